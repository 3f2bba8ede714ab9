"""Yi's model of a cavity that answers light and electrical heating at different speeds.

Temperatures are above the heat sink, in any one unit.
"""

import math
from typing import NamedTuple

import numpy as np

from sunstream.physics.arrays import Floats


class Measured(NamedTuple):
    value: float
    uncertainty: float = 0.0  # 1 σ


def rise(t_s: Floats, time_constant_s: float) -> Floats:
    """Yi 9, for a step of 1 at t = 0."""
    return -np.expm1(-np.maximum(t_s, 0.0) / time_constant_s)


def double_exponential(
    t_s: Floats,
    *,
    start: float,
    electrical: float,
    optical: float,
    electrical_tau_s: float,
    optical_tau_s: float,
    delay_s: float = 0.0,
) -> Floats:
    """Yi 12: from `start` to the sum of the two equilibria, with the light `delay_s` behind the heater."""
    return (
        start
        + (electrical - start) * rise(t_s, electrical_tau_s)
        + optical * rise(t_s - delay_s, optical_tau_s)
    )


def forecast_equilibrium(first: float, second: float, apart_s: float, time_constant_s: float) -> float:
    """Yi 14, with the exponent −(t₂ − t₁)/τ."""
    if apart_s <= 0 or time_constant_s <= 0:
        raise ValueError("the time between the samples and the time constant must be positive")
    decay = math.exp(-apart_s / time_constant_s)
    return (second - decay * first) / (1 - decay)


def compensating_power_mw(
    power_mw: float, wanted: float, forecast: float, sensitivity_mw_per_code: float
) -> float:
    """Yi 15: the heater's power that brings the forecast equilibrium to the wanted one."""
    return power_mw + (wanted - forecast) * sensitivity_mw_per_code


def overlay_delay_s(optical_tau_s: float, electrical_tau_s: float) -> float:
    """The shift of the optical step that overlays the electrical best, by least squares, if both start at 0.

    The integral of the squared difference is least where exp(−shift / τ_slow) = (τ_O + τ_E) / 2 τ_slow,
    which is at about half of Yi 13's a.
    """
    slow_s = max(optical_tau_s, electrical_tau_s)
    shift_s = slow_s * math.log(2 * slow_s / (optical_tau_s + electrical_tau_s))
    return math.copysign(shift_s, electrical_tau_s - optical_tau_s)


def radiant_power_mw(
    *,
    open_code: Measured,
    closed_code: Measured,
    reference_code: Measured,
    reference_voltage_v: Measured,
    resistance_ohm: Measured,
    imbalance_codes: Measured,
    sensitivity_mw_per_code: Measured,
) -> Measured:
    """Yi 20 and its uncertainty, Yi 21. The arguments are D₁, D₂, Dₛ, Vₛ, R, Δ and S."""
    mw_per_code2 = (reference_voltage_v.value / reference_code.value) ** 2 / resistance_ohm.value * 1e3
    substituted_mw = (closed_code.value**2 - open_code.value**2) * mw_per_code2
    imbalance_mw = imbalance_codes.value * sensitivity_mw_per_code.value
    uncertainty_mw = math.hypot(
        2 * mw_per_code2 * closed_code.value * closed_code.uncertainty,
        2 * mw_per_code2 * open_code.value * open_code.uncertainty,
        2 * substituted_mw * reference_voltage_v.uncertainty / reference_voltage_v.value,
        2 * substituted_mw * reference_code.uncertainty / reference_code.value,
        substituted_mw * resistance_ohm.uncertainty / resistance_ohm.value,
        sensitivity_mw_per_code.value * imbalance_codes.uncertainty,
        imbalance_codes.value * sensitivity_mw_per_code.uncertainty,
    )
    return Measured(substituted_mw + imbalance_mw, uncertainty_mw)
