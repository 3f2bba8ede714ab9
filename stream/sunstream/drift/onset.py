"""When a change began, and whether it came at once or little by little."""

from typing import NamedTuple

import numpy as np

from sunstream.drift.scales import Shape
from sunstream.physics.arrays import Floats

_CLEARLY_BETTER = 4  # twice the logarithm of the likelihood ratio by which a step must beat a ramp
# In units of the change. Departures are clipped to these, so that one wild sample does not decide.
_LOWEST_DEPARTURE = -2
_HIGHEST_DEPARTURE = 3


class Onset(NamedTuple):
    step_ms: float  # the first sample at the new level, if it was a step
    ramp_ms: float  # the last sample at the old level, if it was a ramp
    shape: Shape  # the one that fits


def find_onset(time_ms: Floats, departure: Floats, change: float) -> Onset:
    """Fit a step and a ramp from each sample on to the departures from the baseline, by least squares."""
    departure = np.clip(departure / change, _LOWEST_DEPARTURE, _HIGHEST_DEPARTURE)
    # Each sample that may be the last sound one has a row.
    elapsed_ms = np.maximum(time_ms - time_ms[:-1, None], 0)
    step_errors = _squared_errors((elapsed_ms > 0).astype(float), departure)
    ramp_errors = _squared_errors(elapsed_ms, departure)
    shape: Shape = "drift"
    if step_errors.min() * np.exp(_CLEARLY_BETTER / len(time_ms)) < ramp_errors.min():
        shape = "step"
    return Onset(
        step_ms=float(time_ms[step_errors.argmin() + 1]),
        ramp_ms=float(time_ms[ramp_errors.argmin()]),
        shape=shape,
    )


def _squared_errors(shapes: Floats, departure: Floats) -> Floats:
    """For each row of `shapes`, scaled to fit by a factor that is not negative."""
    sizes = np.maximum((shapes * departure).sum(axis=1), 0) / (shapes**2).sum(axis=1)
    errors: Floats = ((departure - sizes[:, None] * shapes) ** 2).sum(axis=1)
    return errors
