"""The registry that a scrape reads, and the metrics of the process itself."""

import asyncio
from collections.abc import Iterator
from importlib.metadata import version

from prometheus_client import CollectorRegistry, Histogram, Info, Metric, ProcessCollector
from prometheus_client.registry import Collector

from sunstream import health
from sunstream.log import LogFault
from sunstream.metrics.families import counter, gauge
from sunstream.metrics.ingest import ingest_metrics
from sunstream.metrics.instruments import alert_metrics, value_metrics
from sunstream.metrics.worker import worker_metrics
from sunstream.notify.notifier import Notifier
from sunstream.state import ProcessState

_LATENCY_BUCKETS_S = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)


def new_registry(service: ProcessState) -> CollectorRegistry:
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
    registry.register(_ServiceCollector(service))
    return registry


class _ServiceCollector(Collector):
    def __init__(self, service: ProcessState) -> None:
        self._service = service

    def collect(self) -> Iterator[Metric]:
        service = self._service
        worker = service.worker
        standings = worker.standings if worker else []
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
            yield from _notifier_metrics(service.notifier)
            yield from worker_metrics(worker)
            yield from value_metrics(service.station, standings)
            yield from alert_metrics(standings)

    def _process_metrics(self) -> Iterator[Metric]:
        service = self._service
        ingest_in_touch = not service.spool or service.spool.connected
        worker_in_touch = not service.worker or service.log.serving
        in_touch = ingest_in_touch and worker_in_touch
        yield gauge("healthy", "Whether /healthz passes.", not health.why_unhealthy(service))
        yield gauge("ready", "Whether /readyz passes.", not health.why_unready(service))
        yield gauge("log_up", "Whether the last use of the log succeeded.", in_touch)
        yield gauge(
            "log_fault",
            "Whether the topics or the workers' group have this fault, which needs a person.",
            [({"fault": fault.value}, fault in service.log.faults) for fault in LogFault],
        )
        yield gauge("tasks", "Tasks on the event loop.", len(asyncio.all_tasks()))


def _notifier_metrics(notifier: Notifier | None) -> Iterator[Metric]:
    """Without --notify they stay at 0."""
    posted = notifier.posted if notifier else 0
    failures = notifier.failures if notifier else 0
    waiting = notifier.waiting if notifier else 0
    yield counter("notifications_posted", "Posts that the --notify webhook took.", posted)
    yield counter("notification_failures", "Posts that the --notify webhook did not take.", failures)
    yield gauge("notifications_waiting", "Alerts that --notify has yet to post.", waiting)
