"""The progress of a service that ends by itself, read from the counts that its ingest and worker keep."""

from contextlib import ExitStack
from functools import partial

from sunstream.ingest.ingest import Ingest
from sunstream.progress import Stage, stage
from sunstream.service.service import Service
from sunstream.worker.worker import Worker


def run_with_progress(service: Service) -> None:
    with ExitStack() as stages:
        if service.ingest:
            stages.enter_context(stage("Decoding", refresh=partial(_count_bytes, service.ingest)))
        if service.worker:
            stages.enter_context(stage("Calibrating", refresh=partial(_count_inputs, service.worker)))
        service.main()


def _count_bytes(ingest: Ingest, decoding: Stage) -> None:
    decoding.name = "Decoding" if ingest.ready else "Preparing the decoder"
    decoding.done = sum(source.read_bytes for source in ingest.sources)
    sizes = [source.size_bytes for source in ingest.sources]
    if None not in sizes:  # a pipe has none
        decoding.total = sum(filter(None, sizes))


def _count_inputs(worker: Worker, calibrating: Stage) -> None:
    if holdings := list(worker.holdings.values()):
        waiting = sum(holding.claim.lag for holding in holdings)
        calibrating.done = sum(holding.replayed for holding in holdings)
        calibrating.total = calibrating.done + waiting + 1  # the 1 stands for publishing the results
