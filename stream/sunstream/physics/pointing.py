"""Each channel's pointing, from the way that its signal rises as the Sun sweeps in.

The further the Sun passes from a channel's axis, the later it crosses the penumbra. That timing moves by
seconds for a tenth of a degree, and does not depend on the channel's calibration. The penumbra's shape is
fitted too, since it is known only roughly. So are the small ways in which channels of one design may differ.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import hypot
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from sunstream.physics.arrays import Floats, fit_rows
from sunstream.physics.incidence import FieldOfView, Sweep
from sunstream.physics.trend import Estimate

_KNOT_SPACING_DEG = 0.25
_MOST_KNOTS = 50
_MARGIN_DEG = 0.75  # by which the true penumbra may pass the configured one, on either side
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(2)  # for the integral over one sample's interval
_MOST_ITERATIONS = 15
_NUDGE = 1e-5  # of each unknown, for the slopes by finite differences
_SETTLED = 0.25  # the fit ends once each step is under this share of its unknown's uncertainty
# The fitted penumbra is never quite the true one. In simulation that leaves these errors: the first
# always, and the second when the Sun's angle has changed by only 1°.
_MODEL_ERROR_DEG = 0.005
_ERROR_OVER_ONE_DEGREE_DEG = 0.025

# How far each thing is expected to be from its configured value, at 1 σ.
_POINTING_DEG = 2.0
_CAPTURE_DEG = 0.5  # of the axes that trigger the capture
_WIDTH_DEG = 0.05  # of one channel's field from the others'
_LAG_S = 1.0
_LIT = 1.0  # of the share of the aperture that is lit, from a straight penumbra's


class Sweeps(NamedTuple):
    """One channel's looks at the Sun, a row for each."""

    pointing_deg: float  # as configured
    codes: Floats  # above the level with no Sun
    interval_s: float
    sun_angle_deg: Floats
    tau_s: Floats


class _Departures(NamedTuple):
    """Departures from the configured values. The first three have one for each channel."""

    pointing_deg: Floats
    width_deg: Floats
    lag_s: Floats
    capture_deg: Floats
    lit: Floats  # at each inner knot


def fit_pointing(field: FieldOfView, channels: Sequence[Sweeps], noise_codes: float) -> list[Estimate]:
    """Each channel's pointing in degrees. Where the data say little, the uncertainty is large."""
    low_deg = field.clear_half_angle_deg - _MARGIN_DEG
    high_deg = field.full_half_angle_deg + _MARGIN_DEG
    knots = min(round((high_deg - low_deg) / _KNOT_SPACING_DEG), _MOST_KNOTS)
    knots_deg = np.linspace(low_deg, high_deg, knots)
    straight = np.interp(knots_deg, [field.clear_half_angle_deg, field.full_half_angle_deg], [1, 0])
    count = len(channels)
    # The solver sees the unknowns as one vector, in the order of `_Departures`.
    sizes = [count, count, count, 1, knots - 2]
    prior_sd = np.repeat([_POINTING_DEG, _WIDTH_DEG, _LAG_S, _CAPTURE_DEG, _LIT], sizes)

    def misfits(values: Floats) -> list[Floats]:
        unknowns = _Departures(*np.split(values, np.cumsum(sizes)[:-1]))
        lit = CubicSpline(knots_deg, straight + np.pad(unknowns.lit, 1), bc_type="clamped")
        return [_misfit(field, each, index, unknowns, lit) for index, each in enumerate(channels)]

    values, uncertainty = _solve(misfits, prior_sd, noise_codes)
    range_deg = max(float(np.ptp(np.concatenate([each.sun_angle_deg for each in channels]))), 1e-3)
    error_deg = hypot(_MODEL_ERROR_DEG, _ERROR_OVER_ONE_DEGREE_DEG / range_deg)
    return [
        Estimate(each.pointing_deg + float(values[index]), hypot(uncertainty[index], error_deg))
        for index, each in enumerate(channels)
    ]


def _solve(
    misfits: Callable[[Floats], list[Floats]], prior_sd: Floats, noise_codes: float
) -> tuple[Floats, Floats]:
    """Gauss-Newton. Each look is weighted by its own scatter, so that one with a glitch counts for little.

    Returns the unknowns and their uncertainties, which are NaN if the fit does not settle.
    """
    values = np.zeros(len(prior_sd))
    for _ in range(_MOST_ITERATIONS):
        now = misfits(values)
        scatters = [np.maximum(each.std(axis=-1, keepdims=True), noise_codes) for each in now]
        residuals = _weighted(now, scatters)
        nudged = [_weighted(misfits(values + nudge), scatters) for nudge in _NUDGE * np.eye(len(values))]
        slopes = (np.array(nudged) - residuals) / _NUDGE
        covariance = np.linalg.inv(slopes @ slopes.T + np.diag(prior_sd**-2))
        step = -covariance @ (slopes @ residuals + values / prior_sd**2)
        values += step
        uncertainty = np.sqrt(np.diag(covariance))
        if (np.abs(step) < _SETTLED * uncertainty).all():
            return values, uncertainty
    return values, np.full(len(values), np.nan)


def _weighted(misfits: list[Floats], scatters: list[Floats]) -> Floats:
    return np.concatenate([(each / scatter).ravel() for each, scatter in zip(misfits, scatters, strict=True)])


def _misfit(
    field: FieldOfView, sweeps: Sweeps, index: int, unknowns: _Departures, lit: CubicSpline
) -> Floats:
    """In codes. Each look's irradiance, and the decay from the level at which it began, are free."""
    capturing = replace(field, pointings_deg=[each + unknowns.capture_deg[0] for each in field.pointings_deg])
    sweep = Sweep(capturing, sweeps.sun_angle_deg, sweeps.pointing_deg + unknowns.pointing_deg[index])
    looks, samples = sweeps.codes.shape
    tau_s = sweeps.tau_s[:, None]
    ends_s = np.arange(1, samples + 1) * sweeps.interval_s

    # Zhang 16, an interval at a time.
    gained = np.zeros((looks, samples))
    for node, weight in zip(_NODES, _WEIGHTS, strict=True):
        before_s = (1 - node) * sweeps.interval_s / 2
        cosine = sweep.cosine(ends_s - before_s - unknowns.lag_s[index])
        angle_deg = np.degrees(np.arccos(np.minimum(cosine, 1))) - unknowns.width_deg[index]
        power = cosine * lit(np.clip(angle_deg, lit.x[0], lit.x[-1]))
        gained += weight * power * np.exp(-before_s / tau_s)
    kept = np.exp(-sweeps.interval_s / sweeps.tau_s)
    response = gained * sweeps.interval_s / (2 * tau_s)
    for sample in range(1, samples):
        response[:, sample] += kept * response[:, sample - 1]

    every = np.ones((looks, samples), dtype=bool)
    return fit_rows([response, np.exp(-ends_s / tau_s)], sweeps.codes, every).residuals
