"""What Prometheus scrapes. The names are a public contract, listed in docs/monitoring.md.

- A scrape reads the service as it stands, on the event loop, so it never sees half a batch.
- A counter is this process's own work since it started. What is read from the log is a gauge, for it moves
  between workers with its partition.
- Labels come from the station file, the command line or a fixed list; never from a packet or a peer.
"""

import asyncio
from collections.abc import Iterator
from importlib.metadata import version
from typing import TYPE_CHECKING

from prometheus_client import CollectorRegistry, Histogram, Info, Metric, ProcessCollector
from prometheus_client.registry import Collector

from sunstream.service import health
from sunstream.service.connections import DROP_REASONS, Connections
from sunstream.service.metrics.families import counter, gauge
from sunstream.service.metrics.ingest import ingest_metrics
from sunstream.service.metrics.instruments import alert_metrics, value_metrics
from sunstream.service.metrics.worker import worker_metrics

if TYPE_CHECKING:
    from sunstream.service.service import Service

_LATENCY_BUCKETS_S = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)


def new_registry(service: "Service", connections: Connections) -> CollectorRegistry:
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    Info("sunstream_build", "The version that runs.", registry=registry).info(
        {"version": version("sunstream")}
    )
    if service.worker:
        latency = Histogram(
            "sunstream_latency_seconds",
            "From a batch's oldest message being written to the log until its products are committed.",
            buckets=_LATENCY_BUCKETS_S,
            registry=registry,
        )
        service.worker.on_latency = lambda seconds: latency.observe(max(seconds, 0))  # clocks may differ
    registry.register(_ServiceCollector(service, connections))
    return registry


class _ServiceCollector(Collector):
    def __init__(self, service: "Service", connections: Connections) -> None:
        self._service, self._connections = service, connections

    def collect(self) -> Iterator[Metric]:
        service, worker = self._service, self._service.worker
        standings = [each.standing for each in worker.holdings.values() if each.standing] if worker else []
        owned = {name for standing in standings for name in standing.tallies}
        yield from self._process_metrics()
        yield gauge(
            "satellite_owned",
            "Whether this process calibrates the satellite, with its replay done.",
            [({"satellite": name}, name in owned) for name in service.station.satellites],
        )
        if service.ingest:
            yield from ingest_metrics(service.ingest, service.station)
        if service.spool:
            yield gauge("spool_entries", "Messages and rejects that wait for Kafka.", service.spool.waiting)
        if worker:
            yield from worker_metrics(worker)
            yield from value_metrics(standings)
            yield from alert_metrics(standings)

    def _process_metrics(self) -> Iterator[Metric]:
        service, connections = self._service, self._connections
        spool, worker = service.spool, service.worker
        in_touch = (not spool or spool.connected) and (not worker or service.log.serving)
        yield gauge("healthy", "Whether /healthz passes.", not health.why_unhealthy(service))
        yield gauge("ready", "Whether /readyz passes.", not health.why_unready(service))
        yield gauge("log_up", "Whether the last use of the log succeeded.", in_touch)
        yield gauge("tasks", "Tasks on the event loop.", len(asyncio.all_tasks()))
        yield gauge("http_connections", "Open HTTP connections.", len(connections.open))
        yield counter(
            "http_dropped_connections",
            "HTTP connections that were dropped at a limit.",
            [({"reason": reason}, connections.dropped[reason]) for reason in DROP_REASONS],
        )
