"""What a series of diffuser events shows: the trend of H, and each view's temperature sensitivity."""

from math import nan
from typing import NamedTuple

import numpy as np

from sunstream.physics.arrays import Floats, fit_rows, norm


class Estimate(NamedTuple):
    """NaN where the events cannot give it."""

    value: float = nan
    uncertainty: float = nan


class Trend(NamedTuple):
    at_zero: Estimate
    per_hour: Estimate
    stability: float  # the relative standard deviation about the line, as in Wang 4.1


def _regress(y: Floats, *terms: Floats) -> tuple[list[Estimate], float]:
    """The coefficients of a constant and of each term, with standard errors; and the residuals' deviation."""
    fit = fit_rows([np.ones(1), *terms], y[None], np.ones((1, len(y)), dtype=bool))
    if fit.degrees_of_freedom[0] < 1 or np.ptp(terms[0]) == 0:
        return [Estimate()] * (1 + len(terms)), nan
    sd = float(np.sqrt(fit.squared_residuals / fit.degrees_of_freedom)[0])
    pairs = zip(fit.coefficients, fit.weights, strict=True)
    return [Estimate(float(value[0]), sd * float(norm(weights)[0])) for value, weights in pairs], sd


def degradation_trend(uv_exposure_s: Floats, degradation: Floats) -> Trend:
    (at_zero, per_hour), sd = _regress(degradation, uv_exposure_s / 3600)
    return Trend(at_zero, per_hour, sd / float(degradation.mean()))


def temperature_sensitivity(signal: Floats, warming_k: Floats, ageing: Floats) -> Estimate:
    """Wang, Table 1: the k of 1 + k (T − T_ref), fitted together with a smooth loss of signal along `ageing`.

    A step in temperature, as at a yaw flip, is what tells the two apart.
    """
    middle_k = float(warming_k.mean())
    age = (ageing - ageing.mean()) / max(float(np.ptp(ageing)), 1e-9)
    slope = _regress(np.log(signal), warming_k - middle_k, age, age**2)[0][1]
    return Estimate(slope.value / (1 - slope.value * middle_k), slope.uncertainty)
