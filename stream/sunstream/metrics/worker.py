"""A worker's progress, and what the partitions that it holds contain."""

from collections.abc import Iterator, Mapping

from prometheus_client import Metric

from sunstream.metrics.families import MetricValues, counter, gauge
from sunstream.worker.standing import Standing, dropped_by_reason
from sunstream.worker.worker import Worker
from sunstream_schemas.runs import Packets
from sunstream_schemas.topics import MESSAGE_KINDS, PRODUCT_KINDS

_REJECT_REASONS = ("not_json", "newer_schema", "invalid_message", "wrong_partition")


def worker_metrics(worker: Worker) -> Iterator[Metric]:
    holdings = sorted(worker.holdings.items())
    standings = {number: holding.standing for number, holding in holdings if holding.standing}
    yield counter(
        "published_records",
        "Records committed, republished and retracted ones too.",
        [({"kind": kind}, worker.published[kind]) for kind in (*PRODUCT_KINDS, "rejects")],
    )
    yield gauge(
        "consumer_lag_messages",
        "Messages in the log that the worker has yet to read.",
        [({"partition": number}, holding.claim.lag + holding.claim.hidden) for number, holding in holdings],
    )
    yield from _satellite_metrics(list(standings.values()))
    yield from _partition_metrics(standings)


def _satellite_metrics(standings: list[Standing]) -> Iterator[Metric]:
    tallies = {name: tally for standing in standings for name, tally in standing.tallies.items()}
    heard_s = {name: time_s for standing in standings for name, time_s in standing.heard_s.items()}

    def tallied(key: str) -> MetricValues:
        return [({"satellite": name}, tally[key]) for name, tally in tallies.items()]

    yield gauge(
        "last_message_timestamp_seconds",
        "When the satellite's newest message was written to the log; 0 if none has been.",
        [({"satellite": name}, heard_s.get(name, 0)) for name in tallies],
    )
    yield gauge(
        "stored_messages",
        "Messages in the log, duplicates too.",
        [
            ({"satellite": name, "kind": kind}, tally[kind])
            for name, tally in tallies.items()
            for kind in MESSAGE_KINDS
        ],
    )
    yield gauge("stored_duplicates", "Messages in the log that are copies of others.", tallied("duplicates"))
    yield gauge(
        "stored_conflicts",
        "Messages in the log that share an identity with another, and differ from it.",
        tallied("conflicts"),
    )
    yield gauge("stored_packets", "Packets in the log, duplicates too.", tallied(Packets.kind))
    yield gauge(
        "stored_dropped",
        "Packets and samples in the log that an instrument could not use.",
        [
            ({"satellite": name, "reason": reason}, count)
            for name, tally in tallies.items()
            for reason, count in dropped_by_reason(tally).items()
        ],
    )
    losses = [loss for standing in standings for loss in standing.losses]
    yield gauge(
        "records_without_inputs",
        "Published records whose packets or messages the log has lost. Their instrument publishes nothing.",
        [
            ({"satellite": name}, sum(loss.records for loss in losses if loss.satellite == name))
            for name in tallies
        ],
    )


def _partition_metrics(standings: Mapping[int, Standing]) -> Iterator[Metric]:
    yield gauge(
        "stored_unconfigured_messages",
        "Messages in the log of a satellite, instrument or channel that the station file lacks.",
        [({"partition": number}, _unconfigured(standing)) for number, standing in standings.items()],
    )
    yield gauge(
        "stored_unreadable_messages",
        "Messages in the log that the worker rejected.",
        [
            ({"partition": number, "reason": reason}, standing.rejected[reason])
            for number, standing in standings.items()
            for reason in dict.fromkeys((*_REJECT_REASONS, *standing.rejected))
        ],
    )


def _unconfigured(standing: Standing) -> int:
    """Of satellites that the station file lacks, and of those that it has."""
    return standing.unconfigured + sum(tally["unconfigured"] for tally in standing.tallies.values())
