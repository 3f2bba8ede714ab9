"""One kind of packet that stops while the others go on.

Silence is measured in the other kinds' packets as well as in time, so a gap in all the data is none.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from sunstream.engine.alerts.wording import when
from sunstream.engine.changes import Change, Gone
from sunstream.engine.instrument import RuleLabel
from sunstream.engine.timeline import FOREVER_MS, Timeline, holds_time
from sunstream.physics.arrays import Ints
from sunstream_schemas.alerts import Alert
from sunstream_schemas.times import DAY_MS, iso_time

_INTERVALS = 6  # the latest ones, whose longest is the kind's usual interval
_COMPANY_MS = DAY_MS  # a packet further than this from any of another kind may be misdated, and is ignored


class Cadence(NamedTuple):
    """The shortest silence of one kind that is worth an alert. Twice its usual interval must pass too."""

    noun: str  # "self-test"
    days: float
    other_packets: int


class _Gap(NamedTuple):
    last_heard_ms: int
    ended_ms: int  # FOREVER_MS while it lasts
    alert: Alert


class SilenceAlerts:
    """A kind that has never been heard has not stopped. Alerts name the kind as their `parameter`."""

    def __init__(self, satellite: str, rule: str, cadences: Mapping[str, Cadence]) -> None:
        self._satellite = satellite
        self._rule = rule
        self._cadences = cadences
        self.heard = {kind: Timeline[int]() for kind in cadences}  # a bit for each channel
        self._gaps: dict[str, list[_Gap]] = {kind: [] for kind in cadences}
        self._changed_ms = FOREVER_MS
        self.rules = [RuleLabel(rule, "warning", parameter=kind) for kind in cadences]

    @property
    def episodes(self) -> list[Alert]:
        return [gap.alert for gaps in self._gaps.values() for gap in gaps]

    def set(self, kind: str, time_ms: int) -> None:
        """A packet was heard, of a kind that has no channels."""
        if self.heard[kind].put(time_ms, 1):
            self._changed_ms = min(self._changed_ms, time_ms)

    def set_each(self, kind: str, channel: int, times_ms: Ints, is_heard: Iterable[bool]) -> None:
        """Whether the channel has a packet that counts at each of these times, which are in order."""
        timeline = self.heard[kind]
        bit = 1 << channel
        edits = {}
        for time_ms, held, heard in zip(
            times_ms.tolist(), timeline.get_each(times_ms), is_heard, strict=True
        ):
            others = (held or 0) & ~bit
            channels = others | bit if heard else others
            if channels != (held or 0):
                edits[time_ms] = channels or None
        if changed := timeline.put_each(list(edits), list(edits.values())):
            self._changed_ms = min(self._changed_ms, changed[0])

    def update(self) -> Iterator[Change]:
        if self._changed_ms == FOREVER_MS:
            return
        from_ms = self._changed_ms - _COMPANY_MS
        self._changed_ms = FOREVER_MS
        for kind, gaps in self._gaps.items():
            times = self.heard[kind].times
            first = max(bisect_left(times, from_ms) - 1, 0)
            old = {}
            while gaps and gaps[-1].ended_ms >= from_ms:
                gap = gaps.pop()
                first = min(first, bisect_left(times, gap.last_heard_ms))
                old[gap.alert.id] = gap.alert
            found = list(self._gaps_from(kind, first))
            gaps += found
            new = {gap.alert.id: gap.alert for gap in found}
            yield from (Gone(Alert.kind, name) for name in old if name not in new)
            yield from (alert for name, alert in new.items() if old.get(name) != alert)

    def _gaps_from(self, kind: str, index: int) -> Iterator[_Gap]:
        times = self.heard[kind].times
        while index < len(times):
            started_ms = self._overdue_ms(kind, index)
            last_heard_ms = times[index]
            index += 1
            if started_ms is not None:
                while index < len(times) and not self._has_company(kind, times[index]):
                    index += 1
                ended_ms = times[index] if index < len(times) else FOREVER_MS
                yield _Gap(last_heard_ms, ended_ms, self._record(kind, last_heard_ms, started_ms, ended_ms))

    def _overdue_ms(self, kind: str, index: int) -> int | None:
        """The time of the packet of another kind that shows the next after `index` to be overdue."""
        cadence = self._cadences[kind]
        times = self.heard[kind].times
        last_ms = times[index]
        next_ms = times[index + 1] if index + 1 < len(times) else FOREVER_MS
        soonest_ms = last_ms + round(cadence.days * DAY_MS)
        if next_ms <= soonest_ms or not self._has_company(kind, last_ms):
            return None
        others = self._others(kind)
        earlier = [
            sum(bisect_right(other.times, time_ms) for other in others)
            for time_ms in times[max(index - _INTERVALS, 0) : index + 1]
        ]
        usual = max((after - before for before, after in pairwise(earlier)), default=0)
        count = max(2 * usual + 1, cadence.other_packets)
        following: list[int] = []
        for other in others:
            first = bisect_right(other.times, last_ms)
            following += other.times[first : first + count]
        if len(following) < count:
            return None
        due_ms = max(sorted(following)[count - 1], soonest_ms)
        overdue_ms = min(other.next_time(due_ms - 1) for other in others)
        return overdue_ms if overdue_ms < next_ms else None

    def _others(self, kind: str) -> list[Timeline[int]]:
        return [timeline for other, timeline in self.heard.items() if other != kind]

    def _has_company(self, kind: str, time_ms: int) -> bool:
        span_ms = (time_ms - _COMPANY_MS, time_ms + _COMPANY_MS)
        return any(holds_time(other.times, *span_ms) for other in self._others(kind))

    def _record(self, kind: str, last_heard_ms: int, started_ms: int, ended_ms: int) -> Alert:
        cadence = self._cadences[kind]
        days = (started_ms - last_heard_ms) / DAY_MS
        is_firing = ended_ms == FOREVER_MS
        return Alert(
            id=f"{self._satellite}/{self._rule}/{kind}/{iso_time(started_ms)}",
            satellite=self._satellite,
            rule=self._rule,
            channel=None,
            parameter=kind,
            severity="warning",
            status="firing" if is_firing else "resolved",
            started=iso_time(started_ms),
            ended=None if is_firing else iso_time(ended_ms),
            value=round(days, 3),
            threshold=float(cadence.days),
            unit="days",
            message=(
                f"No {cadence.noun} came in the {days:.1f} days after {when(last_heard_ms)}, "
                "while other kinds of packet went on."
            ),
        )
