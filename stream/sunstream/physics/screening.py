"""Tests for glitches: in the samples of one measurement, and in a series of measurements."""

from math import erf

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sunstream.physics import robust
from sunstream.physics.arrays import Bools, Fit, Floats, Ints

OUTLIER_PPM = 350.0  # several times what the Sun changes in an orbit, even in its deepest dips
NEIGHBOURS = 5  # on each side; so a change that lasts for one more than this is no glitch
_FEWEST = 3  # values, for a median that one glitch cannot carry off
_OUTLIER_SIGMAS = 5
_SPIKE_SIGMAS = 6.5
_FEWEST_REPEATS = 8
_CHANCE_OF_A_RUN = 1e-9
_CODE_BITS = 1 << np.arange(32)


def has_spike(fit: Fit, expected_noise: float) -> Bools:
    """Whether one residual stands out from both the expected noise and the scatter of the others."""
    largest = np.square(fit.residuals).max(axis=-1)
    others = (fit.squared_residuals - largest) / np.maximum(fit.degrees_of_freedom - 1, 1)
    stands_out: Bools = largest > _SPIKE_SIGMAS**2 * np.maximum(others, expected_noise**2)
    return stands_out & (fit.degrees_of_freedom > 0)


def is_stuck(samples: Floats, noise_codes: Floats) -> Bools:
    """Whether a code is repeated more often in a row than this much noise would ever leave it unchanged."""
    position = np.arange(1, samples.shape[-1], dtype=np.int16)
    last_change = np.maximum.accumulate((samples[:, 1:] != samples[:, :-1]) * position, axis=-1)
    repeats = (position - last_change).max(axis=-1)
    stuck = np.zeros(len(samples), dtype=bool)
    for row in np.flatnonzero((repeats >= _FEWEST_REPEATS) & (noise_codes > 0)):
        chance_of_one_code = erf(0.5 / (noise_codes[row] * np.sqrt(2)))
        stuck[row] = chance_of_one_code ** (repeats[row] + 1) < _CHANCE_OF_A_RUN
    return stuck


def is_one_bit_from(code: Floats, wanted: Floats, tolerance: Floats) -> Bools:
    """Whether changing one bit of each code would bring it to the value that is wanted."""
    flipped = code.astype(np.int64)[:, None] ^ _CODE_BITS
    return np.abs(flipped - wanted[:, None]).min(axis=-1) < tolerance  # type: ignore[no-any-return]


def outliers(time_ms: Ints, values: Floats, noise: Floats, limit: float, reach_ms: int) -> Floats:
    """How far each outlier lies from the median of its neighbours; 0 for every other value.

    Times are sorted. A running median follows a step or a slope, but lags behind a slope where the neighbours
    lie on one side. So a value is also spared if it lies on their robust line.
    """
    if len(values) < _FEWEST:
        return np.zeros(len(values))
    apart_ms = _windows(time_ms.astype(float)) - time_ms[:, None]
    around = np.where(np.abs(apart_ms) <= reach_ms, _windows(values), np.nan)
    departure = values - robust.median(around, _FEWEST)
    found = np.zeros(len(values))
    suspects = np.flatnonzero(np.abs(departure) > limit)
    if len(suspects):
        others = around[suspects]
        others[:, NEIGHBOURS] = np.nan
        usual_noise = robust.median(np.where(np.isnan(others), np.nan, _windows(noise)[suspects]))
        limits = np.maximum(limit, _OUTLIER_SIGMAS * usual_noise)
        on_the_line = np.abs(values[suspects] - _line_at_zero(apart_ms[suspects], others)) <= limits
        wild = suspects[(np.abs(departure[suspects]) > limits) & ~on_the_line]
        found[wild] = departure[wild]
    return found


def _windows(values: Floats) -> Floats:
    padding = np.full(NEIGHBOURS, np.nan)
    return sliding_window_view(np.concatenate([padding, values, padding]), 2 * NEIGHBOURS + 1)


def _line_at_zero(x: Floats, y: Floats) -> Floats:
    """Theil and Sen's line: its slope is the median of the slopes between all pairs of points."""
    left, right = np.triu_indices(x.shape[-1], 1)
    with np.errstate(all="ignore"):
        slope = robust.median((y[:, right] - y[:, left]) / (x[:, right] - x[:, left]))
    return robust.median(y - slope[:, None] * x)
