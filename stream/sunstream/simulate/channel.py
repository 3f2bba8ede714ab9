"""One channel of the simulated radiometer: its self-tests, and its looks at the Sun and at cold space.

Each array has a row for every orbit, also for those on which the channel sends nothing.
"""

from collections.abc import Callable, Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from sunstream.physics.arrays import Bools, Floats, Ints
from sunstream.simulate.optics import SimulatedCavity, shutter, sweep
from sunstream.simulate.readout import AnyMessage, Readout
from sunstream.simulate.scenario import YEAR_MS, Scenario
from sunstream_schemas.messages import ColdSpace, SelfTest, Solar
from sunstream_schemas.times import DAY_MS

_STEFAN_BOLTZMANN_W_M2_K4 = 5.670374e-8
_BALANCE_MW = 75.0  # the heater's power with the shutter closed
_SELF_TEST_LOW_MW = 10.0
_FORECAST_ERROR = 0.005  # of the light that the heater makes up for, at 1 σ
_LEAST_SUN_SHARE = 0.7  # a channel that gets less of the light at the closing sends nothing
_SPARE_FIRST_DAYS = 2
# No channel is quite what the station file and the model say. These are the largest relative errors.
_SENSITIVITY_ERROR = 0.015
_COLD_SPACE_ERROR = 0.02
# The amplitudes of the heat sink's cycles.
_YEARLY_SWING_K = 0.05
_DAILY_SWING_K = 0.015


class Sunlight(NamedTuple):
    """What all the channels share on each orbit."""

    capture_ms: Ints  # when the first channel sees the Sun, and all the shutters open
    closing_ms: Ints
    irradiance_w_m2: Floats  # at the spacecraft, on the SI scale
    uneclipsed: Floats  # the share of it that the Moon leaves
    angle_rad: Floats  # to the orbit plane
    reported_angle_mdeg: list[int | None]


class SimulatedChannel:
    def __init__(self, number: int, sunlight: Sunlight, scenario: Scenario, readout: Readout) -> None:
        self._number = number
        self._sunlight = sunlight
        self._scenario = scenario
        self._readout = readout
        self._sim = readout.sim
        self._timing = readout.timing
        self._settings = readout.sim.channels[number - 1]
        self._mw_per_w_m2 = self._settings.aperture_mm2 * self._settings.absorptance / 1e3

        pointing_deg = self._settings.pointing_deg + self._fault("pointing", sunlight.capture_ms)
        self._sun_share = sweep(self._sim, sunlight.angle_rad, np.radians(pointing_deg))
        share_at_closing = self._sun_share(self._timing.sun * self._timing.interval_s)
        self.sees_sun: Bools = (share_at_closing > _LEAST_SUN_SHARE) & self._is_opened()

    def self_tests(self, time_ms: Ints) -> Iterator[SelfTest]:
        timing = self._timing
        cavity = self._cavity(time_ms, _SELF_TEST_LOW_MW)
        before = cavity.run(timing.before, timing.interval_s, _SELF_TEST_LOW_MW)
        after = cavity.run(timing.after, timing.interval_s, _BALANCE_MW)
        return self._readout.messages(
            SelfTest,
            self._number,
            time_ms,
            heat_sink_k=self._heat_sink_k(time_ms),
            heater_mw={"heater_low_code": _SELF_TEST_LOW_MW, "heater_high_code": _BALANCE_MW},
            cavity_codes={"samples_before": before, "samples_after": after},
        )

    def solar_looks(self) -> Iterator[Solar]:
        sunlight = self._sunlight
        offset = self._fault("channel-offset", sunlight.capture_ms) / 1e6
        gain = self._sim.wrr_over_si / self._settings.wrr_factor * (1 + offset)  # undoes Yang 18
        sun_mw = sunlight.irradiance_w_m2 * gain * self._mw_per_w_m2
        sun_mw *= sunlight.uneclipsed * self._aged_gain()
        cold_mw = self._cold_space_mw()

        def light_mw(t_s: float) -> Floats:
            return sun_mw * self._sun_share(t_s) + cold_mw

        messages = self._look(Solar, sunlight.capture_ms, self._timing.sun, light_mw)
        angles_mdeg = compress(sunlight.reported_angle_mdeg, self.sees_sun)
        for message, angle_mdeg in zip(messages, angles_mdeg, strict=True):
            yield replace(message, sun_angle_mdeg=angle_mdeg)

    def cold_looks(self) -> Iterator[ColdSpace]:
        timing = self._timing
        stray_mw = self._fault("cold-space", self._sunlight.capture_ms) * self._mw_per_w_m2
        light_mw = self._cold_space_mw() + stray_mw
        start_ms = self._sunlight.closing_ms + round(timing.closed * timing.interval_s * 1000)
        return self._look(ColdSpace, start_ms, timing.cold, lambda t_s: light_mw)

    def _look(
        self, kind: type[AnyMessage], start_ms: Ints, samples: int, light_mw: Callable[[float], Floats]
    ) -> Iterator[AnyMessage]:
        """So many samples with the shutter open, and then the closed phase."""
        interval_s = self._timing.interval_s
        delay_s = self._scenario.delay_s
        last_light_mw = light_mw(samples * interval_s)
        # The heater makes up for the light that is expected, and that forecast is never quite right.
        expected_mw = last_light_mw * self._readout.rng.normal(1, _FORECAST_ERROR, len(start_ms))
        open_heater_mw = np.maximum(_BALANCE_MW - expected_mw, 0)

        def opening_mw(t_s: float) -> Floats:
            return light_mw(t_s) * shutter(t_s - delay_s)

        def closing_mw(t_s: float) -> Floats:
            return last_light_mw * shutter(delay_s - t_s)

        cavity = self._cavity(start_ms, _BALANCE_MW)
        opened = cavity.run(samples, interval_s, open_heater_mw, opening_mw)
        closed = cavity.run(self._timing.closed, interval_s, _BALANCE_MW, closing_mw)
        messages = self._readout.messages(
            kind,
            self._number,
            start_ms,
            heat_sink_k=self._heat_sink_k(start_ms),
            heater_mw={"heater_open_code": open_heater_mw, "heater_closed_code": _BALANCE_MW},
            cavity_codes={"samples_open": opened, "samples_closed": closed},
        )
        return compress(messages, self.sees_sun)

    def _fault(self, name: str, time_ms: Ints) -> Floats:
        return self._scenario.step(name, time_ms, self._number)

    def _cavity(self, time_ms: Ints, power_mw: float) -> SimulatedCavity:
        settings = self._settings
        tau_s = settings.time_constant_s * (1 + self._fault("time-constant", time_ms) / 100)
        sound_mw_per_code = settings.sensitivity_mw_per_code * (1 + _SENSITIVITY_ERROR * np.sin(self._number))
        return SimulatedCavity(
            electrical_tau_s=tau_s,
            optical_tau_s=tau_s - settings.non_equivalent_time_s,
            slow_share=self._fault("slow-pole", time_ms) / 100,
            sensitivity_mw_per_code=sound_mw_per_code * (1 + self._fault("sensitivity", time_ms) / 100),
            power_mw=power_mw,
        )

    def _cold_space_mw(self) -> Floats:
        """Yi 6. It is negative, since the cavity radiates to space."""
        view = np.sin(np.radians(self._sim.cold_space_half_angle_deg)) ** 2
        loss_w_m2_k4 = _STEFAN_BOLTZMANN_W_M2_K4 * view * (1 + _COLD_SPACE_ERROR * np.cos(2.0 * self._number))
        cold_w_m2: Floats = -loss_w_m2_k4 * self._heat_sink_k(self._sunlight.capture_ms) ** 4
        return cold_w_m2 * self._mw_per_w_m2

    def _heat_sink_k(self, time_ms: Ints) -> Floats:
        yearly_k = _YEARLY_SWING_K * np.sin(2 * np.pi * time_ms / YEAR_MS)
        daily_k = _DAILY_SWING_K * np.sin(2 * np.pi * time_ms / DAY_MS)
        drift_k = self._scenario.ramp("heat-sink-drift", time_ms)
        step_k = self._scenario.step("heat-sink-step", time_ms)
        return np.maximum(self._sim.heat_sink_set_point_k + (yearly_k + daily_k) + (drift_k + step_k), 1)

    def _is_opened(self) -> Bools:
        """A spare is opened on every orbit at first, and then weekly."""
        time_ms = self._sunlight.capture_ms
        if not self._sim.ageing or self._sim.ageing.spare_channel != self._number:
            return np.ones(len(time_ms), dtype=bool)
        orbits_a_week = round(7 * DAY_MS / (self._sim.orbit_period_min * 60_000))
        at_first: Bools = time_ms < time_ms[0] + _SPARE_FIRST_DAYS * DAY_MS
        weekly: Bools = np.arange(len(time_ms)) % orbits_a_week == 0
        return at_first | weekly

    def _aged_gain(self) -> Floats:
        """Each look at the Sun takes a little from the cavity's gain, and less than the look before."""
        looks_a_year = YEAR_MS / (self._sim.orbit_period_min * 60_000)
        fading = np.exp(-np.cumsum(self.sees_sun, dtype=float) / looks_a_year) / (1 - np.exp(-1))
        first_year_ppm = self._fault("ageing", self._sunlight.capture_ms)
        losses_ppm: Floats = self.sees_sun * first_year_ppm * fading / looks_a_year
        return 1 - np.cumsum(losses_ppm) / 1e6
