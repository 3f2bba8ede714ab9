"""What other orbits and channels say of each measurement: its glitches, and its cavity's ageing.

Only a few numbers of each measurement are kept. When its verdict changes, its record is made again from its
packets. A verdict is a function of the measurements that are held, whatever their order.
"""

from typing import NamedTuple

import numpy as np

from sunstream.instruments.radiometer.history import History
from sunstream.instruments.radiometer.settings import Radiometer
from sunstream.instruments.radiometer.solar import Measurements
from sunstream.instruments.radiometer.spare import correct_ageing
from sunstream.physics import ageing
from sunstream.physics.arrays import Bools, Floats, Ints


class ReviewVerdicts(NamedTuple):
    departure: Floats  # the logarithm of an outlier over what was expected; 0 for any other value
    dimmed: Bools
    wrong_angle: Bools
    ageing: ageing.Correction | None


class Review:
    def __init__(self, radiometer: Radiometer) -> None:
        self._radiometer = radiometer
        self._histories = {number: History() for number in range(1, len(radiometer.settings.channels) + 1)}

    def update(self, measured: dict[int, list[Measurements]]) -> dict[int, set[int]]:
        """Take new or revised measurements. Returns each channel's other times whose verdict has changed."""
        sim = self._radiometer.settings
        histories = self._histories
        fresh = {number: histories[number].put(batches) for number, batches in measured.items() if batches}
        revised = {number: set[int]() for number in histories}
        for number, time_ms in fresh.items():
            revised[number].update(histories[number].screen(time_ms[0], time_ms[-1], sim))

        corrections: dict[int, ageing.Correction] = {}
        if sim.ageing and fresh:
            corrections, spare_departure = correct_ageing(self._radiometer, histories)
            spare = sim.ageing.spare_channel
            revised[spare].update(histories[spare].set_spare_departure(spare_departure))

        # Whether an outlier counts as dimmed depends on the other channels of its orbit.
        for orbit_ms in set[int]().union(*revised.values()):
            for number, history in histories.items():
                revised[number].update(history.low_outliers_near(orbit_ms))

        for number, correction in corrections.items():
            revised[number].update(histories[number].set_ageing(correction))
        for number, time_ms in fresh.items():
            revised[number].difference_update(time_ms.tolist())
        return revised

    def verdicts(self, number: int, time_ms: Ints) -> ReviewVerdicts:
        history = self._histories[number]
        rows = np.searchsorted(history.time_ms, time_ms)
        departure = history.departures(rows)
        dimmed = departure < 0
        for row in np.flatnonzero(dimmed):
            low_channels = [each for each in self._histories.values() if each.low_outliers_near(time_ms[row])]
            dimmed[row] = len(low_channels) > 1
        correction = None
        if self._radiometer.settings.ageing:
            correction = ageing.Correction(history.factor[rows], history.uncertainty[rows])
        return ReviewVerdicts(departure, dimmed, history.wrong_angle[rows], correction)
