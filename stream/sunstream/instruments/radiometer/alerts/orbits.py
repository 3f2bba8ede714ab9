"""A series with one point an orbit, though its channels' packets may be stamped a little apart.

Measurements are grouped on a fixed grid, which no order of arrival can change.
"""

from collections.abc import Callable, Iterable
from statistics import median

import msgspec
import numpy as np

from sunstream.engine.alerts.watch import Row, Series

_CELL_MS = 20 * 60_000


class ChannelReading(msgspec.Struct, frozen=True, gc=False):
    """What the alerts need of one channel's measurement."""

    time_ms: int
    heat_sink_k: float | None
    tsi: float | None
    is_untested: bool


class OrbitReadings(msgspec.Struct, frozen=True, gc=False):
    channels: tuple[ChannelReading | None, ...]  # from channel 1
    heat_sink_k: float | None  # their median

    def heat_sink_row(self) -> Row:
        return (self.heat_sink_k,)

    def tsi_row(self) -> Row:
        """Each channel's irradiance."""
        return tuple([reading.tsi if reading else None for reading in self.channels])

    def tsi_and_untested_row(self) -> Row:
        """Each channel's irradiance, and last whether any of them has had no self-test."""
        untested = [reading for reading in self.channels if reading and reading.is_untested]
        return (*self.tsi_row(), bool(untested))


class OrbitSeries(Series[OrbitReadings]):
    """An orbit's time is its latest channel's. `on_heat_sink` hears of each median that changes or goes."""

    def __init__(self, channels: int, on_heat_sink: Callable[[int, float | None], None]) -> None:
        super().__init__()
        self._channels = channels
        self._on_heat_sink = on_heat_sink
        self._open: dict[int, list[ChannelReading | None]] = {}  # by cell of the grid, until `apply`

    def add(self, channel: int, readings: Iterable[ChannelReading]) -> None:
        """Of a channel's readings in one cell, the earliest holds."""
        for reading in readings:
            cell = reading.time_ms // _CELL_MS
            if cell not in self._open:
                self._open[cell] = self._reopen(cell)
            orbit = self._open[cell]
            held = orbit[channel - 1]
            if held is None or reading.time_ms <= held.time_ms:
                orbit[channel - 1] = reading

    def apply(self) -> list[int]:
        for channels in self._open.values():
            latest_ms = max([reading.time_ms for reading in channels if reading])
            kelvins = [each.heat_sink_k for each in channels if each and each.heat_sink_k is not None]
            self.set(latest_ms, OrbitReadings(tuple(channels), median(kelvins) if kelvins else None))
        self._open = {}
        changed = super().apply()
        for time_ms, orbit in zip(changed, self.get_each(np.array(changed)), strict=True):
            self._on_heat_sink(time_ms, orbit.heat_sink_k if orbit else None)
        return changed

    def _reopen(self, cell: int) -> list[ChannelReading | None]:
        """Take the cell's orbit out of the series, since its time may change."""
        time_ms = self.next_time(cell * _CELL_MS - 1)
        if time_ms // _CELL_MS != cell:
            return [None] * self._channels
        orbit = self.get(time_ms)
        assert orbit
        self.set(time_ms, None)
        return list(orbit.channels)
