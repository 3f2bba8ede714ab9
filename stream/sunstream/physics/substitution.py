"""Electrical substitution: from codes to irradiance, with the noise that the codes bring."""

from dataclasses import dataclass

import numpy as np

from sunstream.physics.arrays import Floats, in_quadrature

STEFAN_BOLTZMANN_W_M2_K4 = 5.670374419e-8


@dataclass(frozen=True)
class Heater:
    reference_voltage_v: float
    resistance_ohm: float
    noise_codes: float
    reference_noise_codes: float

    def power_mw(self, code: Floats, reference_code: Floats) -> Floats:
        """Yi 19."""
        return (code / reference_code * self.reference_voltage_v) ** 2 / self.resistance_ohm * 1e3

    def step_mw(self, low_code: Floats, high_code: Floats, reference_code: Floats) -> tuple[Floats, Floats]:
        """The difference of two powers, and its noise: the terms of Yi 21 in D₁, D₂ and Dₛ."""
        step = self.power_mw(high_code, reference_code) - self.power_mw(low_code, reference_code)
        per_code = 2 * self.power_mw(np.ones(1), reference_code) * self.noise_codes
        reference = 2 * step / reference_code * self.reference_noise_codes
        return step, in_quadrature(per_code * low_code, per_code * high_code, reference)


def irradiance_w_m2(power_mw: Floats, aperture_mm2: float, absorptance: float) -> Floats:
    """Yi 17 and Yang 9, for the power P_closed − P_open + (T_open − T_closed) S."""
    return power_mw * 1e3 / (aperture_mm2 * absorptance)


def cold_space_w_m2(heat_sink_k: Floats, half_angle_deg: float) -> Floats:
    """Yi 6: what a black cavity loses through its field to a sky at 0 K."""
    return -STEFAN_BOLTZMANN_W_M2_K4 * heat_sink_k**4 * float(np.sin(np.radians(half_angle_deg))) ** 2
