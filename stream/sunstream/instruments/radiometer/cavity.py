"""One channel's cavity: its constants, its self-tests, and substitution in it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import msgspec
import numpy as np

from sunstream.engine.changes import column, flag_column
from sunstream.engine.dates import Exclusions
from sunstream.instruments.radiometer.readings import Readings, any_raised
from sunstream.instruments.radiometer.settings import Sim
from sunstream.physics.arrays import Bools, Fit, Floats, Ints, in_quadrature, norm
from sunstream.physics.cavity import fit_step, noise_codes, settled_level, without_slow_pole
from sunstream.physics.substitution import Heater, cold_space_w_m2, irradiance_w_m2
from sunstream_schemas.radiometer import Cavity
from sunstream_schemas.times import iso_time

# Ratios to the configured value, either way. A wrong τ shows in the fit; nothing else shows a wrong power.
_PLAUSIBLE_TAU = 10
_PLAUSIBLE_POWER = 1.5
_LARGEST_TAU_UNCERTAINTY = 0.02  # relative
_PLAUSIBLE_COLD = 0.15  # of the model


class Response(NamedTuple):
    """A cavity's response as a good self-test found it, or else as configured."""

    time_constant_s: float
    sensitivity_mw_per_code: float
    sensitivity_uncertainty: float
    self_test_id: str | None
    slow_share: float = 0.0
    slow_time_constant_s: float = 0.0
    slow_error: float = 0.0  # relative, of the correction for it


class ColdLevel(msgspec.Struct, frozen=True, gc=False):
    """What one look at cold space read."""

    time_ms: int
    irradiance_w_m2: float
    precision_w_m2: float
    heat_sink_k: float
    closed_excess_w_m2: float  # as in Balance


class ColdLevels(NamedTuple):
    """The same for a batch. A level counts only where `is_sound`."""

    time_ms: Ints
    irradiance_w_m2: Floats
    precision_w_m2: Floats
    heat_sink_k: Floats
    closed_excess_w_m2: Floats
    is_sound: Bools

    def each(self, wanted: Bools) -> list[ColdLevel | None]:
        """None where a level is not wanted."""
        levels = map(
            ColdLevel,
            self.time_ms.tolist(),
            self.irradiance_w_m2.tolist(),
            self.precision_w_m2.tolist(),
            self.heat_sink_k.tolist(),
            self.closed_excess_w_m2.tolist(),
        )
        return [level if keep else None for level, keep in zip(levels, wanted.tolist(), strict=True)]


@dataclass(frozen=True)
class Balance:
    """Yi 17 for a batch, in W/m²: a sample taken with the shutter open reads `offset + per_code × sample`."""

    tau_s: Floats
    opened: Floats  # the samples, without any slow part of the response
    slow_error: Floats | float  # what that correction may leave in each
    per_code: Floats
    offset: Floats
    heater_noise: Floats
    closed: Fit
    closed_excess: Floats  # the closed heater's power, less what the cavity's temperature shows
    sensitivity_noise: Floats  # relative

    def precision(self, weights: Floats, noise: Floats) -> Floats:
        """Yi 21, for a weighted sum of the open samples' readings."""
        total = weights.sum(axis=-1)
        codes = noise * in_quadrature(norm(weights), total * norm(self.closed.weights[0]))
        sensitivity = self.imbalance(weights) * self.sensitivity_noise
        return in_quadrature(total * self.heater_noise, self.per_code * codes, sensitivity)

    def imbalance(self, weights: Floats) -> Floats:
        """The part of that sum that rests on the sensitivity."""
        above = self.opened - self.closed.coefficients[0][:, None]
        return self.per_code * (weights * above).sum(axis=-1)  # type: ignore[no-any-return]


class CavityModel:
    def __init__(self, satellite: str, sim: Sim, number: int) -> None:
        channel = sim.channels[number - 1]
        self.satellite = satellite
        self.sim = sim
        self.number = number
        self.channel = channel
        self.configured = Response(channel.time_constant_s, channel.sensitivity_mw_per_code, 0.0, None)
        set_point_k = np.array(sim.heat_sink_set_point_k)
        self._nominal_cold_w_m2 = float(cold_space_w_m2(set_point_k, sim.cold_space_half_angle_deg))
        noise = sim.noise
        self._heater = Heater(
            sim.reference_voltage_v, channel.resistance_ohm, noise.heater_codes, noise.reference_codes
        )

    def record_id(self, time: str) -> str:
        return f"{self.satellite}/{self.number}/{time}"

    def self_tests(self, tests: Readings, exclusions: Exclusions) -> Iterator[tuple[Cavity, Response | None]]:
        step = fit_step(tests.first, tests.second, tests.interval_s)
        power_mw, power_noise = self._step_mw(tests)
        noise = noise_codes([step.fit], self.sim.noise.cavity_codes)
        sensitivity = power_mw / step.rise_codes
        relative = in_quadrature(power_noise / power_mw, noise * step.rise_per_noise / step.rise_codes)
        tau_uncertainty_s = noise * step.time_constant_per_noise
        faults = tests.faults(self.sim, [step.fit], first_may_be_flat=True)
        faults["poor_fit"] |= ~(tau_uncertainty_s < _LARGEST_TAU_UNCERTAINTY * step.time_constant_s)
        faults["implausible"] = ~(
            _is_near(step.time_constant_s, self.configured.time_constant_s, _PLAUSIBLE_TAU)
            & _is_near(sensitivity, self.configured.sensitivity_mw_per_code, _PLAUSIBLE_POWER)
        )
        faults["implausible"] |= step.time_constant_s <= 1.5 * self.channel.non_equivalent_time_s
        faults["conflict"] = tests.conflict
        has_slow_pole = step.slow.share > 0
        columns: dict[str, list[Any]] = {
            "flags": flag_column(faults | exclusions.flags(tests.time_ms, self.number)),
            "time_constant_s": column(step.time_constant_s, 5),
            "time_constant_uncertainty_s": column(tau_uncertainty_s, 5),
            "sensitivity_mw_per_code": column(sensitivity, 12),
            "sensitivity_uncertainty_mw_per_code": column(np.abs(sensitivity) * relative, 12),
            "heat_sink_k": tests.heat_sink_k.tolist(),
            "slow_share": column(np.where(has_slow_pole, step.slow.share, np.nan), 7),
            "slow_time_constant_s": column(np.where(has_slow_pole, step.slow.time_constant_s, np.nan), 2),
        }
        slow_errors = column(noise * step.slow.error_per_noise, 4)
        for row, time_ms in enumerate(tests.time_ms.tolist()):
            record = Cavity(
                id=self.record_id(iso_time(time_ms)),
                satellite=self.satellite,
                channel=self.number,
                time=iso_time(time_ms),
                exclusion=exclusions.reason(time_ms, self.number),
                **{name: values[row] for name, values in columns.items()},
            )
            yield record, response_of(record, slow_errors[row] or 0.0)

    def balance(self, readings: Readings, responses: Sequence[Response]) -> Balance:
        tau_s = np.array([response.time_constant_s for response in responses])
        sensitivity = np.array([response.sensitivity_mw_per_code for response in responses])
        uncertainty = np.array([response.sensitivity_uncertainty for response in responses])
        per_code = self._w_m2(sensitivity)
        opened = readings.first
        shut = readings.second
        slow_error: Floats | float = 0.0
        if any(response.slow_share for response in responses):
            opened, shut = _without_slow_pole(readings, tau_s, responses)
            relative = np.array([response.slow_error for response in responses])
            slow_error = (per_code * relative)[:, None] * (opened - readings.first)
        closed = settled_level(shut, readings.interval_s, tau_s, self.channel.non_equivalent_time_s)
        step_mw, step_noise_mw = self._step_mw(readings)
        closed_mw = self._heater.power_mw(readings.second_heater_code, readings.reference_code)
        # By the configured sensitivity, so that a self-test between two readings does not set them apart.
        shown_mw = self.channel.sensitivity_mw_per_code * closed.coefficients[0]
        return Balance(
            tau_s=tau_s,
            opened=opened,
            slow_error=slow_error,
            per_code=per_code,
            offset=self._w_m2(step_mw) - per_code * closed.coefficients[0],
            heater_noise=self._w_m2(step_noise_mw),
            closed=closed,
            closed_excess=self._w_m2(closed_mw - shown_mw),
            sensitivity_noise=uncertainty / sensitivity,
        )

    def cold_levels(self, looks: Readings, responses: Sequence[Response]) -> ColdLevels:
        balance = self.balance(looks, responses)
        level = settled_level(
            balance.opened, looks.interval_s, balance.tau_s, self.channel.non_equivalent_time_s
        )
        fits = [level, balance.closed]
        irradiance = balance.offset + balance.per_code * level.coefficients[0]
        precision = balance.precision(level.weights[0], noise_codes(fits, self.sim.noise.cavity_codes))
        is_sound = ~any_raised(looks.faults(self.sim, fits)) & np.isfinite(irradiance)
        return ColdLevels(
            looks.time_ms, irradiance, precision, looks.heat_sink_k, balance.closed_excess, is_sound
        )

    def per_squared_code_w_m2(self, readings: Readings) -> Floats:
        return self._w_m2(self._heater.power_mw(np.ones(1), readings.reference_code))

    def is_plausible(self, levels: ColdLevels) -> Bools:
        """Near the model at the set point or at its own heat sink, since that reading may be the fault."""
        ratio = levels.irradiance_w_m2 / self._nominal_cold_w_m2
        warming = (levels.heat_sink_k / self.sim.heat_sink_set_point_k) ** 4
        is_nominal = np.abs(ratio - 1) < _PLAUSIBLE_COLD
        follows_heat_sink: Bools = np.abs(ratio - warming) < _PLAUSIBLE_COLD * warming
        return is_nominal | follows_heat_sink

    def _step_mw(self, readings: Readings) -> tuple[Floats, Floats]:
        return self._heater.step_mw(
            readings.first_heater_code, readings.second_heater_code, readings.reference_code
        )

    def _w_m2(self, power_mw: Floats) -> Floats:
        return irradiance_w_m2(power_mw, self.channel.aperture_mm2, self.channel.absorptance)


def _is_near(values: Floats, expected: float, ratio: float) -> Bools:
    """Whether each lies within this ratio of what is expected, either way."""
    is_near: Bools = np.abs(np.log(values / expected)) < np.log(ratio)
    return is_near


def response_of(record: Cavity, slow_error: float = 0.0) -> Response | None:
    """None if the self-test is unfit for use."""
    if record.flags or not record.time_constant_s or not record.sensitivity_mw_per_code:
        return None
    return Response(
        time_constant_s=record.time_constant_s,
        sensitivity_mw_per_code=record.sensitivity_mw_per_code,
        sensitivity_uncertainty=record.sensitivity_uncertainty_mw_per_code or 0.0,
        self_test_id=record.id,
        slow_share=record.slow_share or 0.0,
        slow_time_constant_s=record.slow_time_constant_s or 0.0,
        slow_error=slow_error,
    )


def _without_slow_pole(readings: Readings, tau_s: Floats, responses: Sequence[Response]) -> list[Floats]:
    """The open and the closed samples. The cavity is taken to start at the level at which it ends."""
    samples = without_slow_pole(
        np.concatenate([readings.first, readings.second], axis=-1),
        start=np.median(readings.second[:, -9:], axis=-1),
        interval_s=readings.interval_s,
        tau_s=tau_s,
        share=np.array([response.slow_share for response in responses]),
        slow_s=np.array([response.slow_time_constant_s for response in responses]),
    )
    return [np.ascontiguousarray(phase) for phase in np.split(samples, [readings.first.shape[-1]], axis=-1)]
