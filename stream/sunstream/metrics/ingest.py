"""The link and the parser. Each count moves once its batch is in the log, or in the spool."""

from collections import defaultdict
from collections.abc import Iterator
from operator import attrgetter

from prometheus_client import Metric

from sunstream.engine.parser import REJECT_REASONS
from sunstream.engine.station import Station
from sunstream.ingest.ingest import Ingest
from sunstream.ingest.sources import Source
from sunstream.link.counts import LOSS_REASONS
from sunstream.metrics.families import MetricValues, counter, gauge


def ingest_metrics(ingest: Ingest, station: Station) -> Iterator[Metric]:
    yield from _source_metrics(ingest)
    kinds = {
        (name, layout.message.kind)
        for name, satellite in station.satellites.items()
        for layout in satellite.layouts.values()
    }
    yield counter(
        "ingest_messages",
        "Packets parsed into messages, without repeats heard lately.",
        [({"satellite": name, "kind": kind}, ingest.messages[name, kind]) for name, kind in sorted(kinds)],
    )
    yield counter(
        "ingest_other_packets",
        "Packets kept that give no message, such as housekeeping, without repeats heard lately.",
        [({"satellite": name}, ingest.other_packets[name]) for name in station.satellites],
    )
    yield counter("ingest_duplicates", "Packets not stored, being copies of others.", ingest.duplicates)
    yield counter(
        "ingest_rejects",
        "Packets of a configured APID that could not be parsed.",
        [({"reason": reason}, ingest.rejects[reason]) for reason in REJECT_REASONS],
    )
    yield counter("source_failures", "Sources that ended in an error.", len(ingest.failures))


def _source_metrics(ingest: Ingest) -> Iterator[Metric]:
    groups = defaultdict[str, list[Source]](list)
    for source in ingest.sources:
        if source.live:
            groups[source.name].append(source)
        else:
            groups["files"].append(source)  # there may be thousands

    def summed(attribute: str) -> MetricValues:
        count = attrgetter(attribute)
        return [({"source": name}, sum(map(count, group))) for name, group in groups.items()]

    def losses(suffix: str) -> MetricValues:
        """By source and reason, for the reasons whose names end so."""
        reasons = [reason for reason in LOSS_REASONS if reason.endswith(suffix)]
        samples = []
        for name, group in groups.items():
            for reason in reasons:
                labels = {"source": name, "reason": reason.removesuffix(suffix)}
                samples.append((labels, sum(source.counts.losses[reason] for source in group)))
        return samples

    yield counter("link_bytes", "Bytes decoded.", summed("counts.bytes"))
    yield counter("link_frames", "Good frames, idle and repeated ones too.", summed("counts.frames"))
    yield counter("link_idle_frames", "Good frames that held no data.", summed("counts.idle_frames"))
    yield counter(
        "link_corrected_symbols", "Symbols that Reed-Solomon put right.", summed("counts.corrected_symbols")
    )
    yield counter(
        "link_packets", "Packets of any spacecraft and APID, without idle ones.", summed("counts.packets")
    )
    yield counter("source_refused_streams", "Senders turned away at the limit.", summed("refused_streams"))
    yield counter(
        "source_dropped_datagrams", "UDP datagrams for which there was no room.", summed("dropped_datagrams")
    )
    yield counter(
        "link_lost_frames", "Frames dropped or missed. A damaged one is also missing.", losses("_frame")
    )
    yield counter("link_lost_packets", "Packets that could not be put together.", losses("_packet"))
    yield counter("link_skipped_bytes", "Bytes that were no part of a frame or packet.", losses("_byte"))
    yield gauge("source_streams", "Open files, connections or UDP senders.", summed("streams"))
    yield gauge(
        "source_last_frame_timestamp_seconds",
        "When the last good frame or packet came; 0 if none has.",
        [({"source": name}, max(each.last_frame_s or 0 for each in group)) for name, group in groups.items()],
    )
