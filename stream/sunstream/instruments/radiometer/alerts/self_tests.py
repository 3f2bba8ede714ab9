"""The series of a channel's self-tests, and the rule that they keep failing."""

import numpy as np

from sunstream.engine.alerts.watch import Row, Rule, Series, Spell, Windows
from sunstream.engine.alerts.wording import last_time, since
from sunstream.engine.timeline import Timeline, holds_time
from sunstream.physics.arrays import Floats
from sunstream_schemas.times import DAY_MS, HOUR_MS

_BEFORE_MS = 12 * HOUR_MS
_AFTER_MS = 60 * DAY_MS
_FAILURES = 2
_LONGEST_RUN = 60  # that a message counts


class SelfTestSeries(Series[Row]):
    """One self-test can start or end an episode, so it counts only once other data have reached its date.

    That is a measurement from 12 hours before it on, or the next self-test, within 60 days.
    """

    def __init__(self, measured: Timeline[int]) -> None:
        super().__init__()
        self._measured = measured
        self._tested = Timeline[bool]()
        self._waiting: dict[int, Row | None] = {}

    def set(self, time_ms: int, row: Row | None) -> None:
        self._tested.put(time_ms, True)
        self._waiting[time_ms] = row

    def apply(self) -> list[int]:
        for time_ms in [*filter(self._is_reached, self._waiting)]:
            super().set(time_ms, self._waiting.pop(time_ms))
        return super().apply()

    def _is_reached(self, time_ms: int) -> bool:
        if holds_time(self._measured.times, time_ms - _BEFORE_MS, time_ms + _AFTER_MS):
            return True
        return holds_time(self._tested.times, time_ms + _BEFORE_MS, time_ms + _AFTER_MS)


def failing_rule(channel: int) -> Rule:
    """The series is 1 for a flagged self-test and 0 for a good one."""

    def failures(windows: Windows) -> Floats:
        """Since the last good one."""
        running: Floats = np.cumprod(windows.values[0, :, ::-1] == 1, axis=-1).sum(axis=-1, dtype=float)
        return running

    def describe(value: float, _: int | None, windows: Windows) -> str:
        return (
            f"Channel {channel}'s self-tests of {since(windows, 1)} and {last_time(windows)} both failed. "
            "Until one succeeds, its measurements use the last good self-test, or the station file's values."
        )

    return Rule(
        name="self_test_failing",
        quantity="the run of failures",
        unit="self-tests",
        threshold=_FAILURES - 1,
        window=Spell(_LONGEST_RUN),
        days=400,
        measure=failures,
        describe=describe,
        channels=[channel],
    )
