"""The limit rule, judged on every sample in whatever order the samples come.

An episode starts at a sample beyond a limit, and ends at the next that lies inside both limits by the margin.
A late sample can split an episode anywhere, so the samples are kept: compressed, in blocks of time.
"""

import math
import zlib
from bisect import bisect_right
from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from sunstream.engine.alerts.wording import when
from sunstream.engine.changes import Change, Gone
from sunstream.engine.instrument import RuleLabel
from sunstream.instruments.housekeeping.runs import run_starts
from sunstream.instruments.housekeeping.views import LIMIT_RULE
from sunstream.physics.arrays import Floats, Ints
from sunstream_schemas.alerts import Alert, Severity
from sunstream_schemas.times import iso_time

_SEVERITY: Severity = "critical"
_INSIDE = math.inf  # takes the place of a value that is well inside the limits; no sample is infinite
_BLOCK_SAMPLES = 4096


class Limits(NamedTuple):
    low: float  # -inf for none
    high: float  # inf for none
    hysteresis_percent: float

    @property
    def margin(self) -> float:
        """A share of the span between the limits, or of the size of a lone limit."""
        sizes = [abs(each) for each in (self.high - self.low, self.low, self.high) if math.isfinite(each)]
        return sizes[0] * self.hysteresis_percent / 100


class _Turn(NamedTuple):
    """A sample that is beyond a limit when the one before it was inside, or the other way about."""

    time_ms: int
    value: float


class _LimitEpisode(NamedTuple):
    start: _Turn
    ended_ms: int | None


class _SampleBlock(NamedTuple):
    """The samples from its first up to the next block's first."""

    first_ms: int
    packed: bytes
    turns: list[_Turn]  # its first sample counts as one


class LimitWatch:
    def __init__(self, satellite: str, parameter: str, unit: str, limits: Limits) -> None:
        self._satellite = satellite
        self._parameter = parameter
        self._unit = unit
        self._limits = limits
        self._blocks: list[_SampleBlock] = []  # in order of time
        self._alerts: dict[_LimitEpisode, Alert] = {}
        self._is_stale = False
        self._horizon_ms = 0
        self.rules = [RuleLabel(LIMIT_RULE, _SEVERITY, parameter=parameter)]

    @property
    def episodes(self) -> list[Alert]:
        return list(self._alerts.values())

    def add(self, times_ms: Ints, values: Floats) -> None:
        """The times are in order, and the values finite."""
        low = self._limits.low
        high = self._limits.high
        is_inside = (values >= low + self._limits.margin) & (values <= high - self._limits.margin)
        decides = is_inside | (values < low) | (values > high)
        times_ms = times_ms[decides]
        values = np.where(is_inside, _INSIDE, values + 0.0)[decides]
        stop = len(times_ms)
        while stop:  # from the last block back, so that cutting one in two moves none that is still to come
            index = max(bisect_right(self._blocks, times_ms[stop - 1], key=attrgetter("first_ms")) - 1, 0)
            first = int(np.searchsorted(times_ms, self._blocks[index].first_ms)) if index else 0
            self._merge(index, times_ms[first:stop], values[first:stop])
            stop = first

    def update(self, horizon_ms: int) -> Iterator[Change]:
        """A sample dated beyond the horizon has a wrong clock, and ends no episode."""
        if not self._is_stale and horizon_ms == self._horizon_ms:
            return
        self._is_stale = False
        self._horizon_ms = horizon_ms
        old = self._alerts
        self._alerts = {each: old.get(each) or self._record(each) for each in self._episodes(horizon_ms)}
        lost_ids = {alert.id for alert in old.values()} - {alert.id for alert in self._alerts.values()}
        yield from (Gone(Alert.kind, alert_id) for alert_id in sorted(lost_ids))
        yield from (alert for episode, alert in self._alerts.items() if episode not in old)

    def _merge(self, index: int, times_ms: Ints, values: Floats) -> None:
        earlier_turns = None
        if self._blocks:
            earlier_turns = self._blocks[index].turns
            earlier_ms, earlier_values = _unpack(self._blocks[index].packed)
            times_ms = np.concatenate([earlier_ms, times_ms])
            values = np.concatenate([earlier_values, values])
        if (times_ms[1:] <= times_ms[:-1]).any():
            # Of the samples of one millisecond the lowest is kept, which is one beyond a limit if any is.
            order = np.lexsort((values, times_ms))
            order = order[run_starts(times_ms[order])]
            times_ms = times_ms[order]
            values = values[order]
        pieces = math.ceil(len(values) / _BLOCK_SAMPLES)
        blocks = list(map(_block_of, np.array_split(times_ms, pieces), np.array_split(values, pieces)))
        self._blocks[index : index + 1] = blocks
        if [block.turns for block in blocks] != [earlier_turns]:
            self._is_stale = True

    def _episodes(self, horizon_ms: int) -> Iterator[_LimitEpisode]:
        start = None
        for block in self._blocks:
            for turn in block.turns:
                if turn.value != _INSIDE:
                    start = start or turn
                elif start and turn.time_ms < horizon_ms:
                    yield _LimitEpisode(start, turn.time_ms)
                    start = None
        if start:
            yield _LimitEpisode(start, None)

    def _record(self, episode: _LimitEpisode) -> Alert:
        started_ms, value = episode.start
        is_high = value > self._limits.high
        limit = self._limits.high if is_high else self._limits.low
        unit = f" {self._unit}".rstrip()
        side = "above" if is_high else "below"
        return Alert(
            id=f"{self._satellite}/{LIMIT_RULE}/{self._parameter}/{iso_time(started_ms)}",
            satellite=self._satellite,
            rule=LIMIT_RULE,
            channel=None,
            parameter=self._parameter,
            severity=_SEVERITY,
            status="firing" if episode.ended_ms is None else "resolved",
            started=iso_time(started_ms),
            ended=None if episode.ended_ms is None else iso_time(episode.ended_ms),
            value=value,
            threshold=limit,
            unit=self._unit,
            message=(
                f"{self._parameter} read {value:.7g}{unit} at {when(started_ms)}, "
                f"{side} its limit of {limit:.7g}{unit}."
            ),
        )


def _block_of(times_ms: Ints, values: Floats) -> _SampleBlock:
    rows = run_starts((values == _INSIDE).astype(np.int64))
    turns = list(map(_Turn, times_ms[rows].tolist(), values[rows].tolist()))
    return _SampleBlock(int(times_ms[0]), _pack(times_ms, values), turns)


def _pack(times_ms: Ints, values: Floats) -> bytes:
    """Samples come at steady intervals, and those compress to almost nothing."""
    return zlib.compress(np.diff(times_ms, prepend=0).tobytes() + values.tobytes(), level=1)


def _unpack(packed: bytes) -> tuple[Ints, Floats]:
    intervals_ms, values = np.frombuffer(zlib.decompress(packed), np.int64).reshape(2, -1)
    return np.cumsum(intervals_ms), values.view(np.float64)
