"""Whether a process is healthy and whether it is ready, each as the list of reasons why not.

- Unhealthy means that waiting will not help. An absent log never counts: a restart would cost a live pass.
- Ready means that it can do all of its job now. An ingest can while Kafka is away, for it has its spool.
"""

import time

from sunstream.log import Log, LogFault
from sunstream.state import ProcessState
from sunstream.status.verdict import Workers
from sunstream.worker.standing import describe_losses
from sunstream.worker.worker import Worker

STUCK_S = 300.0


def why_unhealthy(service: ProcessState) -> list[str]:
    reasons = []
    ingest = service.ingest
    if ingest and len(ingest.failures) >= len(ingest.sources):
        reasons += [f"no source is left: {failure}" for failure in ingest.failures]
    if service.worker:
        for number, holding in sorted(service.worker.holdings.items()):
            still_s = time.monotonic() - holding.active_s
            if still_s > STUCK_S:
                reasons.append(f"partition {number} has neither read nor committed for {still_s:.0f} s")
    return reasons


def why_unready(service: ProcessState) -> list[str]:
    return why_unhealthy(service) + _delays(service)


def remarks(service: ProcessState) -> list[str]:
    """What someone who asks should know, though it fails neither check."""
    hindering = _hindering_faults(service)
    said = [text for text in service.log.faults.values() if text not in hindering]
    if service.spool and not service.spool.connected:
        said.append(f"Kafka is out of reach; {service.spool.waiting:,} entries wait in the spool")
    if service.ingest:
        said += [f"cannot read {source.problem}" for source in service.ingest.sources if source.problem]
    if service.notifier and service.notifier.problem:
        said.append(f"{service.notifier.waiting:,} notifications wait, as {service.notifier.problem}")
    return said


async def workers(service: ProcessState) -> Workers | None:
    """What this process and the log say of the workers, for the page's top line. None if nothing is known."""
    progress = await service.progress.latest()
    problems = why_unhealthy(service)
    delays = _delays(service) + remarks(service)
    if progress is not None:
        return Workers(progress.has_worker, progress.waiting, progress.oldest_s, problems, delays)
    if service.worker:
        return Workers(service.log.serving, problems=problems, delays=delays)
    if service.progress.problem:
        return Workers(False, delays=[f"nothing is known of the workers: {service.progress.problem}"])
    return None


def _delays(service: ProcessState) -> list[str]:
    reasons = []
    if service.stop.is_set():
        reasons.append("stopping")
    if service.ingest and not service.ingest.ready:
        reasons.append("the decoder is warming up")
    reasons += _hindering_faults(service)
    if service.worker:
        reasons += _worker_delays(service.worker, service.log)
    return reasons


def _worker_delays(worker: Worker, log: Log) -> list[str]:
    if not log.serving:
        return ["the worker is out of touch with the log, or waits for its share of it"]
    if LogFault.OPEN_TRANSACTION in log.faults:
        return ["the worker is stalled by another producer"]
    reasons = []
    for number in sorted(log.share):
        holding = worker.holdings.get(number)
        if holding is None:
            reasons.append(f"partition {number} is not claimed yet")
        elif holding.standing is None:
            progress = f"{holding.replayed:,} messages read, {holding.claim.lag:,} to go"
            reasons.append(f"partition {number} is being replayed: {progress}")
        elif holding.standing.losses:
            reasons.append(describe_losses(holding.standing.losses))
    return reasons


def _hindering_faults(service: ProcessState) -> list[str]:
    """Different station files do not count, or a new one could not be rolled out worker by worker."""
    if service.worker is None:
        return []
    return [text for fault, text in service.log.faults.items() if fault != LogFault.STATION_FILES]
