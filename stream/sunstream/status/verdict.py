"""The answer to "is all well?": one finding each on the link, the alerts and the workers. It does no I/O."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from msgspec import Struct

from sunstream.status.silence import Hearing
from sunstream_schemas.alerts import Alert
from sunstream_schemas.passes import Pass

Level = Literal["ok", "unknown", "warning", "critical"]
_LEVELS: tuple[Level, ...] = ("ok", "unknown", "warning", "critical")  # from best to worst

_SEVERITIES = ("critical", "warning", "info")

_BEHIND_MS = 300_000  # longer than a replay of some years takes


class Assessment(Struct, frozen=True):
    """One of a verdict's findings."""

    subject: Literal["link", "alerts", "workers"]
    level: Level
    text: str


class Verdict(Struct, frozen=True):
    level: Level  # that of the worst finding
    headline: str
    findings: list[Assessment]


class Workers(NamedTuple):
    """What is known of the workers."""

    is_running: bool
    waiting: int = 0  # inputs that the log holds and no worker has dealt with
    oldest_s: float | None = None  # when the oldest of those was written
    problems: Sequence[str] = ()  # what the asking process knows to be wrong with itself
    delays: Sequence[str] = ()  # what keeps it from being ready


def verdict(
    now_ms: int,
    hearings: Sequence[Hearing],
    last_pass: Pass | None,
    firing: Sequence[Alert],
    workers: Workers | None,
    *,
    holds_records: bool = False,
) -> Verdict:
    """`last_pass` is the one that ended last. With `workers` None, nothing is said of them.

    A log may hold records and no pass: format 1 kept none, and neither does someone's own producer.
    """
    findings = [*_link(now_ms, hearings, last_pass, holds_records), _alerts(firing)]
    if workers is not None:
        findings += _workers(now_ms, workers)
    level = max((finding.level for finding in findings), key=_LEVELS.index)
    if level == "ok":
        headline = "All is well"
    elif level != "unknown":
        headline = "Needs attention"
    elif not hearings and not holds_records:
        headline = "Waiting for a first pass"
    elif workers and workers.is_running:
        headline = "Waiting for the next pass"
    else:
        headline = "Idle"
    return Verdict(level, headline, findings)


def gravest_first(alerts: Iterable[Alert]) -> list[Alert]:
    return sorted(alerts, key=lambda alert: _SEVERITIES.index(alert.severity))


def duration(span_ms: float) -> str:
    """Such as "40 s", "12 min", "3.2 h" or "2.0 days"."""
    seconds = max(span_ms, 0) / 1000
    if seconds < 120:
        return f"{seconds:.0f} s"
    if seconds < 2 * 3600:
        return f"{seconds / 60:.0f} min"
    if seconds < 48 * 3600:
        return f"{seconds / 3600:.1f} h".replace(".0", "")
    return f"{seconds / 86400:.1f} days"


def describe_silence(hearing: Hearing, now_ms: int) -> str:
    age = duration(now_ms - hearing.heard_ms)
    expected = f"one is expected within {duration(hearing.limit_ms)} ({hearing.basis})"
    if hearing.is_overdue(now_ms):
        return f"No packet from {hearing.satellite} for {age}; {expected}"
    return f"The last packet from {hearing.satellite} came {age} ago; {expected}"


def _link(
    now_ms: int, hearings: Sequence[Hearing], last_pass: Pass | None, holds_records: bool
) -> list[Assessment]:
    findings = []
    for hearing in hearings:
        level: Level = "critical" if hearing.is_overdue(now_ms) else "ok"
        findings.append(Assessment("link", level, describe_silence(hearing, now_ms)))
    if last_pass and last_pass.status == "failed":
        findings.append(Assessment("link", "warning", f"The last pass failed: {last_pass.source}"))
    elif last_pass and not hearings:
        findings.append(
            Assessment("link", "warning", "No pass has held a packet that the station file names")
        )
    elif not hearings and holds_records:
        text = "No pass is on record: these records came from release 1, or from another producer"
        findings.append(Assessment("link", "unknown", text))
    elif not hearings:
        findings.append(Assessment("link", "unknown", "No pass is on record"))
    return findings


def _alerts(firing: Sequence[Alert]) -> Assessment:
    if not firing:
        return Assessment("alerts", "ok", "No alert is firing")
    counts = Counter(alert.severity for alert in firing)
    level: Level = "ok"  # an `info` alert asks for nothing
    if counts["critical"]:
        level = "critical"
    elif counts["warning"]:
        level = "warning"
    subject = "1 alert is" if len(firing) == 1 else f"{len(firing)} alerts are"
    listing = ", ".join(f"{count} {severity}" for severity, count in sorted(counts.items()))
    return Assessment("alerts", level, f"{subject} firing: {listing}")


def _workers(now_ms: int, workers: Workers) -> list[Assessment]:
    findings = [Assessment("workers", "critical", _sentence(problem)) for problem in workers.problems]
    findings += [Assessment("workers", "warning", _sentence(delay)) for delay in workers.delays]
    if findings:
        return findings
    waited_ms = 0.0
    if workers.oldest_s:
        waited_ms = now_ms - 1000 * workers.oldest_s
    backlog = f"{workers.waiting:,} inputs wait, the oldest for {duration(waited_ms)}"
    if not workers.is_running and workers.waiting:
        return [Assessment("workers", "critical", f"No worker is running, and {backlog}")]
    if not workers.is_running:
        # A store that `process` fills has no worker between its runs.
        return [Assessment("workers", "unknown", "No worker is running, and nothing waits for one")]
    if waited_ms > _BEHIND_MS:
        return [Assessment("workers", "warning", f"Calibration is behind: {backlog}")]
    return [Assessment("workers", "ok", "Calibration is running and keeps up")]


def _sentence(text: str) -> str:
    """It may name a file, whose name may be any bytes."""
    text = text.encode(errors="backslashreplace").decode()
    return text[:1].upper() + text[1:]
