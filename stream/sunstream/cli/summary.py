"""Runs `process` or `demo`, and then says what it did."""

import asyncio
import time
from collections.abc import Mapping

from sunstream.cli.lines import listed, show, show_alert, show_link
from sunstream.cli.stages import run_with_progress
from sunstream.engine.latest import Newest
from sunstream.engine.views import ProductView
from sunstream.errors import SunstreamError
from sunstream.ingest.ingest import Ingest
from sunstream.instruments.registry import VIEWS
from sunstream.link.counts import LinkCounts
from sunstream.log.location import Location
from sunstream.service.handover import read_others_work
from sunstream.service.service import Service
from sunstream.worker.standing import Standing, describe_revisions, dropped_by_reason
from sunstream.worker.worker import Worker
from sunstream_schemas.times import iso_time


def run_with_summary(service: Service) -> None:
    assert service.ingest and service.worker
    service.worker.logs_alerts = False
    started_s = time.time()
    run_with_progress(service)
    if service.stop.is_set():
        raise SunstreamError(
            "stopped before the end; nothing is lost, and the same command completes the work"
        )
    counts = LinkCounts()
    for source in service.ingest.sources:
        counts.add(source.counts)
    if not counts.frames and not counts.packets:
        return
    _show_ingest(service.ingest, counts)
    if service.worker.standings:
        _show_own_work(service.worker, service.location)
    else:
        _show_others_work(service, started_s)
    if service.notifier and service.notifier.posted:
        show("Notified", listed({"post(s) to the webhook": service.notifier.posted}))
    if service.station.is_built_in:
        show(
            "Note",
            "The built-in constants are partly assumed; `sunstream init` writes a station file to edit.",
        )


def _show_ingest(ingest: Ingest, counts: LinkCounts) -> None:
    if len(ingest.sources) > 1:
        show("Files", listed({"read": ingest.passes["closed"], "failed": ingest.passes["failed"]}))
    for link_file in ingest.links_found:
        show("Link", link_file)
    show_link(counts, ingest.router)
    messages = listed({f"{name} {kind}": n for (name, kind), n in sorted(ingest.messages.items())})
    others = listed({f"{name} packet(s)": n for name, n in sorted(ingest.other_packets.items())})
    if messages or not others:
        show("Messages", messages or "none")
    show("Kept", others)
    if ingest.duplicates:
        show("Duplicates", f"{ingest.duplicates:,}, left out")
    if ingest.rejects:
        show("Rejects", f"{listed(ingest.rejects)} (see `sunstream export rejects`)")


def _show_own_work(worker: Worker, location: Location) -> None:
    show("Published", f"{_by_kind(worker.published)}, in {location}")
    if worker.revised:
        show("Revised", f"{describe_revisions(worker.revised)}: by new packets, or by another station file")
    for standing in worker.standings:
        _show_standing(standing)


def _show_others_work(service: Service, since_s: float) -> None:
    work = asyncio.run(read_others_work(service.location, service.station, since_s))
    show("Published", f"{_by_kind(work.published)}, in {service.location}, by the worker that runs there")
    for name in service.station.satellites:
        _show_headlines(name, work.latest)
    for alert in work.firing:
        show_alert(alert)
    for path in work.other_station_files:
        show(
            "Note", f"That worker calibrates with {path} as it was at its start, which differs from this one."
        )
    assert service.ingest
    for name in sorted(service.ingest.heard - work.calibrated):
        show("Note", f"That worker's station file lacks {name}, whose packets are stored but not calibrated.")
    if service.notifier:
        show("Note", "Alerts are posted by that worker, if it was given --notify.")


def _by_kind(published: Mapping[str, int]) -> str:
    return ", ".join(f"{kind} {n:,}" for kind, n in sorted(published.items())) or "nothing new"


def _show_standing(standing: Standing) -> None:
    for name, tally in standing.tallies.items():
        _show_headlines(name, standing.latest)
        show(name, listed({"conflict(s) between packets": tally["conflicts"]}))
        show(name, listed({"message(s) of channels not configured": tally["unconfigured"]}))
        dropped = listed({reason.replace("_", " "): n for reason, n in dropped_by_reason(tally).items()})
        if dropped:
            show(name, f"Left out: {dropped}")
    show("Ignored", listed({"message(s) of satellites not in the station file": standing.unconfigured}))
    show("Unreadable", listed(standing.rejected))
    for alert in standing.firing:
        show_alert(alert)


def _show_headlines(satellite: str, latest: list[Newest]) -> None:
    for kind, view in VIEWS.items():
        own = [each for each in latest if each.key.kind == kind and each.key.satellite == satellite]
        show(satellite, _headline(view, own))


def _headline(view: ProductView, latest: list[Newest]) -> str:
    """The values of the parts that were measured last."""
    if not (view.headline and latest):
        return ""
    field, decimals, unit = view.headline
    time_ms = max(each.time_ms for each in latest)
    texts = [
        f"{view.part} {each.key.part} {each.values[field]:.{decimals}f}"
        for each in latest
        if each.time_ms == time_ms
    ]
    return f"{', '.join(texts)} {unit}, at {iso_time(time_ms)[:16]}Z"
