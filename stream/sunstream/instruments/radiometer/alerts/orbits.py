"""The table that the alert rules read: one row an orbit, with every channel's measurement side by side.

The channels' packets of one orbit may be stamped a little apart. So time is cut into cells of 20 minutes,
and the measurements in one cell count as one orbit's. The cells are fixed, so no order of arrival can change
the rows. Most cells are empty, and have no row.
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
    heat_sink_k: float | None  # None if it is no possible temperature
    tsi_1au: float | None  # W/m²; None if its flags make it unfit to compare
    is_untested: bool  # it was calibrated without a self-test


class OrbitReadings(msgspec.Struct, frozen=True, gc=False):
    """One row of the table. Each method picks out the numbers that one rule reads."""

    channels: tuple[ChannelReading | None, ...]  # from channel 1; None where it has no measurement
    heat_sink_k: float | None  # their median

    def heat_sink_row(self) -> Row:
        return (self.heat_sink_k,)

    def tsi_row(self) -> Row:
        """Each channel's irradiance."""
        return tuple([reading.tsi_1au if reading else None for reading in self.channels])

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
        # The rows that `add` is changing, by cell. `apply` puts them back in the series.
        self._edited: dict[int, list[ChannelReading | None]] = {}

    def add(self, channel: int, readings: Iterable[ChannelReading]) -> None:
        """Of a channel's readings in one cell, the earliest holds."""
        for reading in readings:
            cell = reading.time_ms // _CELL_MS
            if cell not in self._edited:
                self._edited[cell] = self._take_out(cell)
            orbit = self._edited[cell]
            held = orbit[channel - 1]
            if held is None or reading.time_ms <= held.time_ms:
                orbit[channel - 1] = reading

    def apply(self) -> list[int]:
        """Returns the times of the rows that have changed or gone, in order."""
        for channels in self._edited.values():
            latest_ms = max([reading.time_ms for reading in channels if reading])
            kelvins = [each.heat_sink_k for each in channels if each and each.heat_sink_k is not None]
            heat_sink_k = median(kelvins) if kelvins else None
            self.set(latest_ms, OrbitReadings(tuple(channels), heat_sink_k))
        self._edited = {}
        changed = super().apply()
        for time_ms, orbit in zip(changed, self.get_each(np.array(changed)), strict=True):
            self._on_heat_sink(time_ms, orbit.heat_sink_k if orbit else None)
        return changed

    def _take_out(self, cell: int) -> list[ChannelReading | None]:
        """Take the cell's orbit out of the series, since its time may change."""
        time_ms = self.next_time(cell * _CELL_MS - 1)  # the first row from the cell's start on
        if time_ms // _CELL_MS != cell:  # the cell has none yet
            return [None] * self._channels
        orbit = self.get(time_ms)
        assert orbit
        self.set(time_ms, None)
        return list(orbit.channels)
