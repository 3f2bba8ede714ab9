"""Solar readings to irradiances: Yang 18, with each value's precision and accuracy.

This is all that one orbit's packets can tell. What takes other orbits is in `review`.
"""

from dataclasses import dataclass
from hashlib import blake2b
from math import hypot
from typing import NamedTuple

import msgspec
import numpy as np

from sunstream.instruments.radiometer import corrections
from sunstream.instruments.radiometer.cavity import CavityModel, ColdLevel, Response
from sunstream.instruments.radiometer.incidence import IncidenceModel
from sunstream.instruments.radiometer.readings import Readings, any_raised
from sunstream.instruments.radiometer.settings import Radiometer
from sunstream.physics.arrays import Bools, Floats, Ints, in_quadrature
from sunstream.physics.cavity import noise_codes
from sunstream.physics.temperature import PLAUSIBLE_K

_PLAUSIBLE_W_M2 = (1320.0, 1402.0)  # 3 % either way: ten times the deepest sunspot dip on record
_NOMINAL_W_M2 = 1361.0
_ERROR_PER_TAU = 0.001  # in simulation, 3 % in τ moves the result by 30 ppm


class Surroundings(NamedTuple):
    """What each solar reading of a batch takes from other packets."""

    responses: list[Response]
    cold_levels: list[ColdLevel | None]
    cold_has_arrived: Bools
    cold_conflict: Bools


@dataclass(frozen=True, kw_only=True)
class Measurements:
    """A batch of one channel's, sorted by time and not yet corrected for ageing. Irradiances are in W/m²."""

    model: "SolarModel"
    time_ms: Ints
    flags: dict[str, Bools]
    is_final: Bools
    self_test_ids: list[str | None]
    tsi: Floats
    precision: Floats
    accuracy: Floats
    raw: Floats
    cold_space: Floats
    heat_sink_k: Floats
    sun: corrections.SunAngle
    distance: corrections.Distance
    incidence_deg: Floats
    incidence_factor: Floats
    clear_s: Floats
    open_heater_code: Floats
    tsi_per_squared_code: Floats  # of the heater with the shutter open


class SolarModel:
    """One channel, for as long as its constants stay the same."""

    def __init__(self, radiometer: Radiometer, cavity: CavityModel) -> None:
        self._radiometer = radiometer
        self.cavity = cavity
        sim = cavity.sim
        channel = cavity.channel
        self._incidence = IncidenceModel(sim, channel)
        budget = sim.uncertainty
        parts = budget.aperture_ppm, budget.absorptance_ppm, budget.resistance_ppm, 2 * budget.voltage_ppm
        self._fixed_error = hypot(*parts, budget.scale_ppm, channel.wrr_uncertainty_ppm) / 1e6
        # Only what bears on every record of this channel, so that another constant's change republishes none.
        constants = [
            *(channel.wrr_factor, channel.absorptance, channel.aperture_mm2, channel.resistance_ohm),
            *(channel.pointing_deg, channel.non_equivalent_time_s, sim.reference_voltage_v, sim.wrr_over_si),
            *(sim.full_half_angle_deg, sim.clear_half_angle_deg, sim.orbit_period_min),
        ]
        if sim.ageing:
            constants += [sim.ageing.spare_channel, sim.ageing.window_days]
        digest = blake2b(msgspec.json.encode(constants), digest_size=4).hexdigest()
        self.calibration_id = f"{sim.incidence_model}/{sim.distance_model}/{digest}"

    def measure(self, looks: Readings, around: Surroundings) -> Measurements:
        sim = self.cavity.sim
        closing_ms = looks.time_ms + round(looks.first.shape[-1] * looks.interval_s * 1000)
        distance = corrections.distance(self._radiometer, closing_ms)
        sun = corrections.sun_angle(self._radiometer, looks, distance.sun_angle_deg)
        cold = corrections.cold_space(sim, looks, around.cold_levels)
        balance = self.cavity.balance(looks, around.responses)
        per_code = balance.per_code[:, None]
        above_cold = (balance.offset - cold.irradiance_w_m2)[:, None] + per_code * balance.opened
        incidence = self._incidence.apply(
            above_cold / per_code, looks.interval_s, sun.angle_deg, balance.tau_s
        )
        weights = incidence.weights

        sunlight = (weights * above_cold).sum(axis=-1)
        gain = incidence.factor * distance.factor * self.cavity.channel.wrr_factor / sim.wrr_over_si
        tsi = sunlight * gain

        fits = [incidence.fit, balance.closed]
        own_noise = balance.precision(weights, noise_codes(fits, sim.noise.cavity_codes))
        precision = gain * in_quadrature(own_noise, weights.sum(axis=-1) * cold.precision_w_m2)

        self_test_ids = [response.self_test_id for response in around.responses]
        is_untested = np.array([each is None for each in self_test_ids])
        guess = is_untested * sim.uncertainty.no_self_test_percent / 100  # the error of a configured response
        relative = in_quadrature(self._fixed_error, incidence.error, distance.error, guess * _ERROR_PER_TAU)
        slow_error = (weights * balance.slow_error).sum(axis=-1)
        absolute = in_quadrature(cold.error_w_m2, guess * balance.imbalance(weights), slow_error)

        no_angle = np.isnan(sun.angle_deg)
        explained = no_angle | incidence.obstructed | _within(tsi, _PLAUSIBLE_W_M2)
        # The two closed phases of an orbit are minutes apart, so one heater power must give one temperature.
        heater_error = np.abs(balance.closed_excess - cold.closed_excess_w_m2) / _NOMINAL_W_M2
        faults = looks.faults(sim, fits)
        flags = {
            **faults,
            **self._radiometer.exclusions.flags(looks.time_ms, self.cavity.number),
            "heater_code": (heater_error > sim.screening.outlier_ppm / 1e6) & ~any_raised(faults),
            "obstructed": incidence.obstructed,
            "no_sun_angle": no_angle,
            "sun_angle_mismatch": sun.mismatch,
            "cold_space_borrowed": cold.borrowed,
            "cold_space_modelled": cold.modelled,
            "implausible": ~(explained & _within(looks.heat_sink_k, PLAUSIBLE_K)),
            "conflict": looks.conflict | around.cold_conflict,
        }
        return Measurements(
            model=self,
            time_ms=looks.time_ms,
            flags=flags,
            is_final=around.cold_has_arrived,
            self_test_ids=self_test_ids,
            tsi=tsi,
            precision=precision,
            accuracy=in_quadrature(tsi * relative, gain * absolute),
            raw=sunlight + cold.irradiance_w_m2,
            cold_space=cold.irradiance_w_m2,
            heat_sink_k=looks.heat_sink_k,
            sun=sun,
            distance=distance,
            incidence_deg=incidence.angle_deg,
            incidence_factor=incidence.factor,
            clear_s=incidence.clear_s,
            open_heater_code=looks.first_heater_code,
            tsi_per_squared_code=-gain * weights.sum(axis=-1) * self.cavity.per_squared_code_w_m2(looks),
        )


def _within(values: Floats, limits: tuple[float, float]) -> Bools:
    low, high = limits
    return (values > low) & (values < high)
