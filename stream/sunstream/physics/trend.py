"""What a series of diffuser events shows: the trend of H, and each view's temperature sensitivity."""

from math import nan
from typing import NamedTuple

import numpy as np

from sunstream.physics.arrays import Floats, fit_rows, norm

_HOUR_S = 3600


class Estimate(NamedTuple):
    """NaN where the events cannot give it."""

    value: float = nan
    uncertainty: float = nan


class Trend(NamedTuple):
    """H as a straight line against UV exposure."""

    at_zero: Estimate
    per_hour: Estimate
    stability: float  # the relative standard deviation about the line, as in Wang 4.1


class _Regression(NamedTuple):
    constant: Estimate
    slope: Estimate
    residual_sd: float


def _regress(y: Floats, x: Floats, *other_terms: Floats) -> _Regression:
    """`y` against `x` by least squares, with standard errors. Other terms are fitted too, and not given."""
    every = np.ones((1, len(y)), dtype=bool)
    fit = fit_rows([np.ones(1), x, *other_terms], y[None], every)
    if fit.degrees_of_freedom[0] < 1 or np.ptp(x) == 0:
        return _Regression(Estimate(), Estimate(), nan)
    sd = float(np.sqrt(fit.squared_residuals / fit.degrees_of_freedom)[0])

    def estimate(term: int) -> Estimate:
        return Estimate(float(fit.coefficients[term][0]), sd * float(norm(fit.weights[term])[0]))

    return _Regression(constant=estimate(0), slope=estimate(1), residual_sd=sd)


def degradation_trend(uv_exposure_s: Floats, degradation: Floats) -> Trend:
    """Wang, section 4.1."""
    line = _regress(degradation, uv_exposure_s / _HOUR_S)
    return Trend(line.constant, line.slope, line.residual_sd / float(degradation.mean()))


def temperature_sensitivity(signal: Floats, warming_k: Floats, ageing: Floats) -> Estimate:
    """Wang, Table 1: the k of 1 + k (T − T_ref), fitted together with a smooth loss of signal along `ageing`.

    A step in temperature, as at a yaw flip, is what tells the two apart.
    """
    middle_k = float(warming_k.mean())
    age = (ageing - ageing.mean()) / max(float(np.ptp(ageing)), 1e-9)
    slope = _regress(np.log(signal), warming_k - middle_k, age, age**2).slope
    # The logarithm's slope is k / (1 + k × middle_k).
    return Estimate(slope.value / (1 - slope.value * middle_k), slope.uncertainty)
