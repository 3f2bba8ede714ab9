"""A Solar Irradiance Monitor in orbit, simulated forwards: from a made-up Sun to the codes in its packets.

It shares only the ephemeris with the calibration. This module makes the orbits and their sunlight, and
`channel` what each channel does with it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sunstream.instruments.radiometer.settings import Radiometer
from sunstream.physics.arrays import Bools, Floats, Ints
from sunstream.physics.ephemeris import earth
from sunstream.simulate.channel import SimulatedChannel, Sunlight
from sunstream.simulate.glitches import eclipse_share, spoil
from sunstream.simulate.readout import Readout, Timing
from sunstream.simulate.scenario import YEAR_MS, Scenario
from sunstream_schemas.messages import SimMessage, Solar
from sunstream_schemas.times import DAY_MS, to_ms

__all__ = ["SimulatedRadiometer", "Timing", "TrueTsi"]

_SELF_TEST_INTERVAL_MS = 7 * DAY_MS
_ORBITS_WITHOUT_ANGLE = 0.02  # a share of them, where the station has another source of the angle
_TRACKING_ERROR_DEG = 0.05
_ECLIPSES = 0.2  # a share of the glitches
_GLITCH_STREAM = 1  # glitches have random numbers of their own, so that they change no noise
# With no source of the Sun's angle, it swings once a year about the middle of the channels' pointings.
_WIDEST_SWING_DEG = 4.0
_POINTING_RANGE_OVER_SWING = 2.5
_SWING_PHASE_YEARS = 0.58


class TrueTsi(NamedTuple):
    time_ms: int
    channel: int
    tsi_1au: float


def solar_constant_w_m2(time_ms: Ints) -> Floats:
    """Made up: active regions that come round every 27 days, and a faster ripple."""
    days = time_ms / DAY_MS
    return 1360.8 + 0.2 * np.sin(2 * np.pi * days / 27.3) + 0.05 * np.sin(2 * np.pi * days / 8.6)


class SimulatedRadiometer:
    """`truth` and `spoiled` fill as `messages` is run."""

    def __init__(
        self, satellite: str, radiometer: Radiometer, scenario: Scenario, timing: Timing | None = None
    ) -> None:
        self._radiometer = radiometer
        self._sim = radiometer.settings
        self._scenario = scenario
        self._timing = timing or Timing()
        self._rng = np.random.default_rng([scenario.seed, *satellite.encode()])
        self._glitch_rng = np.random.default_rng([scenario.seed, _GLITCH_STREAM, *satellite.encode()])
        self._readout = Readout(satellite, self._sim, self._timing, self._rng)
        self.truth: list[TrueTsi] = []
        self.spoiled: set[tuple[int, int]] = set()  # the time and channel of each measurement with a glitch

    def messages(self) -> Iterator[SimMessage]:
        """In no particular order."""
        period_ms = self._sim.orbit_period_min * 60_000
        captures_ms = self._scenario.times_ms(period_ms / 2, period_ms)
        if not len(captures_ms):
            return
        self_tests_ms = captures_ms[:: round(_SELF_TEST_INTERVAL_MS / period_ms)] - round(period_ms / 4)
        sunlight = self._sunlight(captures_ms)
        has_glitches = self._glitch_chance(captures_ms).any()
        for number in range(1, len(self._sim.channels) + 1):
            channel = SimulatedChannel(number, sunlight, self._scenario, self._readout)
            self._note_truth(number, sunlight, channel.sees_sun)
            yield from channel.self_tests(self_tests_ms)
            if has_glitches:
                yield from map(self._perhaps_spoiled, channel.solar_looks())
            else:
                yield from channel.solar_looks()
            yield from channel.cold_looks()

    def _sunlight(self, captures_ms: Ints) -> Sunlight:
        closing_ms = captures_ms + round(self._timing.sun * self._timing.interval_s * 1000)
        angle_rad = np.radians(self._sun_angle_deg(captures_ms))
        return Sunlight(
            capture_ms=captures_ms,
            closing_ms=closing_ms,
            irradiance_w_m2=solar_constant_w_m2(captures_ms) / self._distance_factor(closing_ms),
            uneclipsed=eclipse_share(self._glitch_rng, _ECLIPSES * self._glitch_chance(captures_ms)),
            angle_rad=angle_rad,
            reported_angle_mdeg=self._reported_mdeg(angle_rad),
        )

    def _sun_angle_deg(self, time_ms: Ints) -> Floats:
        """From the station's table, else from its element sets, else made up."""
        if self._sim.is_tracking:
            return np.abs(self._rng.normal(0, _TRACKING_ERROR_DEG, len(time_ms)))
        pointings_deg = [channel.pointing_deg for channel in self._sim.channels]
        range_deg = max(pointings_deg) - min(pointings_deg)
        swing_deg = min(range_deg / _POINTING_RANGE_OVER_SWING, _WIDEST_SWING_DEG)
        phase_rad = 2 * np.pi * (time_ms / YEAR_MS - _SWING_PHASE_YEARS)
        angle_deg: Floats = np.mean(pointings_deg) + swing_deg * np.sin(phase_rad)
        if self._radiometer.orbit:
            angle_deg = _where_known(self._radiometer.orbit.sun_angle_deg(time_ms), angle_deg)
        if self._radiometer.sun_angles:
            angle_deg = _where_known(self._radiometer.sun_angles.at(time_ms), angle_deg)
        return angle_deg

    def _reported_mdeg(self, angle_rad: Floats) -> list[int | None]:
        reported: list[int | None] = [round(np.degrees(angle) * 1000) for angle in angle_rad]
        is_withheld = self._rng.random(len(angle_rad)) < _ORBITS_WITHOUT_ANGLE
        if self._radiometer.orbit or self._radiometer.sun_angles:
            for index in np.flatnonzero(is_withheld):
                reported[index] = None
        return reported

    def _distance_factor(self, time_ms: Ints) -> Floats:
        of_earth = earth(time_ms)
        if not self._radiometer.orbit:
            return of_earth.distance_factor()
        of_spacecraft = of_earth.plus(self._radiometer.orbit.state(time_ms))
        return _where_known(of_spacecraft.distance_factor(), of_earth.distance_factor())

    def _note_truth(self, number: int, sunlight: Sunlight, sees_sun: Bools) -> None:
        tsi_1au = solar_constant_w_m2(sunlight.capture_ms)
        for orbit in np.flatnonzero(sees_sun):
            time_ms = int(sunlight.capture_ms[orbit])
            self.truth.append(TrueTsi(time_ms, number, float(tsi_1au[orbit])))
            if sunlight.uneclipsed[orbit] < 1:
                self.spoiled.add((time_ms, number))

    def _glitch_chance(self, time_ms: Ints) -> Floats:
        return self._scenario.step("glitches", time_ms) / 100

    def _perhaps_spoiled(self, message: Solar) -> Solar:
        time_ms = to_ms(message.time)
        chance = (1 - _ECLIPSES) * self._glitch_chance(np.array([time_ms]))[0]
        if self._glitch_rng.random() >= chance:
            return message
        self.spoiled.add((time_ms, message.channel))
        return spoil(message, self._glitch_rng)


def _where_known(values: Floats, otherwise: Floats) -> Floats:
    return np.where(np.isnan(values), otherwise, values)
