"""A diffuser monitor in orbit, simulated forwards through the station file's own tables.

The signals, the noise and the rate of degradation are made up.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sunstream.instruments.diffuser.settings import DiffuserMonitor
from sunstream.physics.arrays import Floats, Ints
from sunstream.physics.diffuser import Vector, diffuser_view_factor, sun_view_factor
from sunstream.physics.ephemeris import earth
from sunstream.simulate.scenario import YEAR_DAYS, YEAR_MS, Scenario
from sunstream_schemas.messages import DARK, DIFFUSER, SUN_CLOSING, SUN_OPENING, SUN_VECTOR_SCALE, Sdrdm
from sunstream_schemas.times import DAY_MS, HOUR_MS, iso_time

_EXPOSURE_S = 30  # of the diffuser to the Sun, in each event
_LOSS_UM4_PER_S = 2.2e-7  # over the wavelength to the fourth: ultraviolet darkens the blue most
_DETECTOR_YEARLY_GAIN = 0.95
_FIRST_EVENT = 65530  # so that the number wraps
_YAW_FLIP_DAYS = 175
_YAW_FLIP_K = 8.0
_DETECTOR_NOISE_K = 0.5
_LEAST_WARMING_K = -99

_SEASONAL_SWING_DEG = 9  # of the Sun's north-south angle
_FIRST_EAST_WEST_DEG = 0.1
_EAST_WEST_S_PER_DEG = 240  # the Earth's rotation

_SAMPLES = 16
_NOISE_CODES = 0.6
_DARK_CODES = 200
_SUN_CODES = 4000
_BLUE_SUN_CODES = 600
_BLUE_BELOW_UM = 0.5
_DIFFUSER_PORT_GAIN = 7  # over the Sun port's


class _PlannedStep(NamedTuple):
    number: int
    after_s: int  # into the event
    door_cdeg: int


_PLAN = (
    _PlannedStep(DARK, after_s=0, door_cdeg=0),
    _PlannedStep(SUN_OPENING, after_s=20, door_cdeg=1500),
    _PlannedStep(DIFFUSER, after_s=50, door_cdeg=8500),
    _PlannedStep(SUN_CLOSING, after_s=80, door_cdeg=1500),
)


class TrueDegradation(NamedTuple):
    time_ms: int
    band: int
    degradation: float


class _TrueEvent(NamedTuple):
    time_ms: int
    number: int
    uv_exposure_s: int
    warming_k: float  # of the detector, from its reference temperature
    brightness: float  # the signals' factor for the Sun's distance and the detectors' age
    degradations: list[float]  # of each band


class SimulatedMonitor:
    """`truth` fills as `messages` is run."""

    def __init__(self, satellite: str, monitor: DiffuserMonitor, scenario: Scenario) -> None:
        self._satellite = satellite
        self._monitor = monitor
        self._settings = monitor.settings
        self._scenario = scenario
        self._rng = np.random.default_rng([scenario.seed, *satellite.encode()])
        self.truth: list[TrueDegradation] = []

    def messages(self) -> Iterator[Sdrdm]:
        for event in self._events():
            for band, degradation in enumerate(event.degradations, 1):
                self.truth.append(TrueDegradation(event.time_ms, band, degradation))
            for step in _PLAN:
                yield self._message(event, step)

    def _events(self) -> Iterator[_TrueEvent]:
        scenario = self._scenario
        times_ms = scenario.times_ms(HOUR_MS, scenario.event_interval_days * DAY_MS)
        days = (times_ms - scenario.start_ms) / DAY_MS
        exposure_s = _EXPOSURE_S * np.arange(len(times_ms))
        is_flipped = days // _YAW_FLIP_DAYS % 2
        warming_k = is_flipped * _YAW_FLIP_K + scenario.step("detector-step", times_ms)
        warming_k = np.maximum(
            warming_k + self._rng.normal(0, _DETECTOR_NOISE_K, len(days)), _LEAST_WARMING_K
        )
        brightness = _DETECTOR_YEARLY_GAIN ** (days / YEAR_DAYS) / earth(times_ms).distance_factor()
        by_band = self._degradations(times_ms, exposure_s)
        for index, time_ms in enumerate(times_ms.tolist()):
            yield _TrueEvent(
                time_ms=time_ms,
                number=(_FIRST_EVENT + index) % 2**16,
                uv_exposure_s=int(exposure_s[index]),
                warming_k=warming_k[index],
                brightness=brightness[index],
                degradations=[float(degradation[index]) for degradation in by_band],
            )

    def _degradations(self, times_ms: Ints, exposure_s: Ints) -> list[Floats]:
        by_band = []
        for number, band in enumerate(self._settings.bands, 1):
            loss = exposure_s * _LOSS_UM4_PER_S / band.wavelength_um**4
            fault = self._scenario.ramp("diffuser-loss", times_ms, number) / 100
            by_band.append(np.exp(-loss - fault))
        return by_band

    def _message(self, event: _TrueEvent, step: _PlannedStep) -> Sdrdm:
        bands = len(self._settings.bands)
        sun = _sun_direction(event.time_ms, step.after_s)
        signals = [event.brightness * self._signal_codes(event, step, index, sun) for index in range(bands)]
        levels = _DARK_CODES + np.nan_to_num(signals)  # beyond the tables no light gets in
        samples = self._rng.normal(levels[:, None], _NOISE_CODES, (bands, _SAMPLES))
        counts = np.clip(np.rint(samples), 0, self._settings.code_max).astype(int)
        x, y, z = (round(part * SUN_VECTOR_SCALE) for part in sun)
        return Sdrdm(
            id="",
            satellite=self._satellite,
            time=iso_time(event.time_ms + 1000 * step.after_s),
            apid=0,
            sequence_count=0,
            event=event.number,
            step=step.number,
            detector_mk=round((self._settings.reference_temperature_k + event.warming_k) * 1e3),
            door_cdeg=step.door_cdeg,
            uv_exposure_s=event.uv_exposure_s,
            sun=(x, y, z),
            counts=tuple(tuple(row) for row in counts.tolist()),
        )

    def _signal_codes(self, event: _TrueEvent, step: _PlannedStep, index: int, sun: Vector) -> float:
        """Of the band at `index`, at 1 AU and with new detectors."""
        if step.number == DARK:
            return 0.0
        band = self._settings.bands[index]
        codes = _SUN_CODES
        if band.wavelength_um < _BLUE_BELOW_UM:
            codes = _BLUE_SUN_CODES
        if step.number == DIFFUSER:
            view = diffuser_view_factor(
                sun, self._settings.diffuser_from_instrument, self._monitor.brdf[index]
            )
            responsivity = 1 + band.diffuser_view_per_k * event.warming_k
            return _DIFFUSER_PORT_GAIN * codes * event.degradations[index] * view * responsivity
        view = sun_view_factor(sun, self._monitor.geometry[index])
        responsivity = 1 + band.sun_view_per_k * event.warming_k
        return codes * view * responsivity


def _sun_direction(event_ms: int, after_s: int) -> Vector:
    """A unit vector in the instrument's frame."""
    north_south_rad = np.radians(_SEASONAL_SWING_DEG * np.sin(2 * np.pi * event_ms / YEAR_MS))
    east_west_rad = np.radians(_FIRST_EAST_WEST_DEG + after_s / _EAST_WEST_S_PER_DEG)
    direction = np.array([1, np.tan(north_south_rad), np.tan(east_west_rad)])
    return [float(part) for part in direction / np.linalg.norm(direction)]
