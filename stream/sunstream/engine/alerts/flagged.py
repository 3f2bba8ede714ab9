"""The rule that most of a channel's records are flagged, for any instrument."""

from collections import Counter
from collections.abc import Iterable, Mapping

from sunstream.engine.alerts.watch import Row, Rule, Series, Spell, Watch, Windows
from sunstream.engine.alerts.wording import first_time, last_time
from sunstream.physics import robust

_MOST_PERCENT = 50.0


class FlagWatch(Watch):
    """`subject` is as in "channel 2's measurements". The rule has a value once half its window is there."""

    def __init__(self, name: str, channel: int, subject: str, window: Spell, days: float) -> None:
        rule = Rule(
            name=name,
            quantity="the flagged share",
            unit="%",
            threshold=_MOST_PERCENT,
            window=window,
            days=days,
            measure=lambda windows: 100 * robust.mean(windows.values[0], fewest=window.points // 2 + 1),
            describe=self._describe,
            channels=[channel],
        )
        self._faults = Series[tuple[str, ...]]()
        self._subject = subject
        super().__init__(rule, self._faults, _is_flagged)

    def set(self, time_ms: int, faults: Iterable[str] | None) -> None:
        """`faults` are those of a record's flags that count. None removes the record."""
        self._faults.set(time_ms, None if faults is None else tuple(faults))

    def set_each(self, faults: Mapping[int, tuple[str, ...]]) -> None:
        self._faults.set_each(faults)

    def _describe(self, value: float, _: int | None, windows: Windows) -> str:
        times_ms = windows.time_ms[0, windows.values[0, 0] == 1]
        counts = Counter(flag for time_ms in times_ms for flag in self._faults.get(int(time_ms)) or ())
        commonest = max(sorted(counts), key=counts.__getitem__)
        return (
            f"From {first_time(windows)} to {last_time(windows)}, {value:.0f} % of {self._subject} were "
            f"flagged, most often as `{commonest}`. Flagged values are not fit for science."
        )


def _is_flagged(faults: tuple[str, ...]) -> Row:
    return (bool(faults),)
