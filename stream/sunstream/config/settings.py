"""The station file's shape: every key, its bounds and its default. builtin/station.toml explains them."""

from datetime import date
from typing import Annotated, Any, Literal

import numpy as np
from msgspec import Meta, Struct

from sunstream_schemas.messages import MAX_CHANNELS
from sunstream_schemas.times import to_ms

Positive = Annotated[float, Meta(gt=0, le=1e6)]
Share = Annotated[float, Meta(ge=0, le=1e6)]
NearOne = Annotated[float, Meta(ge=0.5, le=2)]
HalfAngle = Annotated[float, Meta(gt=0, lt=90)]
Kelvin = Annotated[float, Meta(ge=100, le=500)]
PerKelvin = Annotated[float, Meta(ge=-0.05, le=0.05)]
Unit = Annotated[float, Meta(ge=-1.001, le=1.001)]
Row = tuple[Unit, Unit, Unit]


class Section(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    def _ordered(self, low: str, high: str) -> None:
        if getattr(self, low) >= getattr(self, high):
            raise ValueError(f"`{low}` must be less than `{high}`")

    def start_ms(self, key: str) -> int:
        """An optional date from which something counts, as a time that any packet's can be compared with."""
        moment = getattr(self, key)
        try:
            return (
                -(2**62)
                if moment is None
                else to_ms(moment.isoformat() if isinstance(moment, date) else moment)
            )
        except (ValueError, AttributeError):
            raise ValueError(f"`{key}` must be a date, such as 2009-01-31") from None


class Channel(Section, frozen=True, kw_only=True):
    pointing_deg: Annotated[float, Meta(gt=-90, lt=90)]
    wrr_factor: NearOne
    time_constant_s: Annotated[float, Meta(ge=0.01, le=600)]
    sensitivity_mw_per_code: Positive
    absorptance: Annotated[float, Meta(ge=0.5, le=1)]
    aperture_mm2: Positive
    resistance_ohm: Positive
    non_equivalent_time_s: Annotated[float, Meta(ge=-60, le=60)] = 0.0
    wrr_uncertainty_ppm: Share = 800.0

    def __post_init__(self) -> None:
        if abs(self.non_equivalent_time_s) > self.time_constant_s / 2:
            raise ValueError("`non_equivalent_time_s` must be within half of `time_constant_s`")


class Noise(Section, frozen=True, kw_only=True):
    cavity_codes: Positive = 1.5
    heater_codes: Share = 0.58
    reference_codes: Share = 0.3


class SimBudget(Section, frozen=True, kw_only=True):
    aperture_ppm: Share = 200.0
    absorptance_ppm: Share = 100.0
    resistance_ppm: Share = 23.0
    voltage_ppm: Share = 20.0
    scale_ppm: Share = 900.0
    pointing_deg: Annotated[float, Meta(ge=0, le=10)] = 0.1
    no_elements_ppm: Share = 50.0
    no_self_test_percent: Share = 5.0
    borrowed_cold_space_percent: Share = 0.5
    modelled_cold_space_percent: Share = 5.0
    penumbra_percent: Share = 50.0


class SimAlerts(Section, frozen=True, kw_only=True):
    heat_sink_limit_k: Positive = 1.0
    heat_sink_drift_k_per_day: Positive = 0.012
    heat_sink_step_k: Positive = 0.1
    time_constant_percent: Positive = 2.0
    sensitivity_percent: Positive = 2.0
    cold_space_w_m2: Positive = 0.2
    channel_disagreement_ppm: Positive = 250.0
    irradiance_min_w_m2: Positive = 1352.0
    irradiance_max_w_m2: Positive = 1372.0
    baseline_from: Any = None  # a date or a time

    def __post_init__(self) -> None:
        self._ordered("irradiance_min_w_m2", "irradiance_max_w_m2")
        self.start_ms("baseline_from")


class Sim(Section, frozen=True, kw_only=True):
    channels: Annotated[tuple[Channel, ...], Meta(min_length=1, max_length=MAX_CHANNELS)]
    reference_voltage_v: Positive
    heat_sink_set_point_k: Kelvin = 290.0
    orbit_period_min: Annotated[float, Meta(ge=80, le=2000)] = 101.5
    full_half_angle_deg: HalfAngle = 17.2
    clear_half_angle_deg: HalfAngle = 9.3
    cold_space_half_angle_deg: HalfAngle = 13.3
    wrr_over_si: NearOne = 1.0034
    incidence_model: Literal["thermal", "zhang2011", "yang2010"] = "thermal"
    distance_model: Literal["ephemeris", "yang_eq4", "yang_eq8"] = "ephemeris"
    code_min: int = 0
    code_max: int = 65535
    sun_angle_table: str | None = None
    noise: Noise = Noise()
    uncertainty: SimBudget = SimBudget()
    alerts: SimAlerts = SimAlerts()

    def __post_init__(self) -> None:
        self._ordered("clear_half_angle_deg", "full_half_angle_deg")
        self._ordered("code_min", "code_max")


class Band(Section, frozen=True, kw_only=True):
    wavelength_um: Annotated[float, Meta(ge=0.1, le=20)]
    sun_view_per_k: PerKelvin
    diffuser_view_per_k: PerKelvin
    geometry_uncertainty_percent: Share | None = None

    @property
    def geometry_percent(self) -> float:
        """Wang's lamp was weak in the blue, so that band's table is the less certain."""
        if self.geometry_uncertainty_percent is not None:
            return self.geometry_uncertainty_percent
        return 0.48 if self.wavelength_um < 0.5 else 0.16


class SdrdmBudget(Section, frozen=True, kw_only=True):
    brdf_percent: Share = 0.5
    stray_light_percent: Share = 0.13
    angle_deg: Annotated[float, Meta(ge=0, le=10)] = 0.1
    largest_zenith_deg: HalfAngle = 50.0


class SdrdmAlerts(Section, frozen=True, kw_only=True):
    detector_change_k: Positive = 3.0
    yaw_flip_min_k: Positive = 5.0
    yaw_flip_max_k: Positive = 11.0
    degradation_limit_percent: Positive = 5.0
    below_trend_percent: Positive = 0.3

    def __post_init__(self) -> None:
        self._ordered("yaw_flip_min_k", "yaw_flip_max_k")


class Sdrdm(Section, frozen=True, kw_only=True):
    bands: Annotated[tuple[Band, ...], Meta(min_length=1, max_length=MAX_CHANNELS)]
    geometry_table: str
    brdf_table: str
    diffuser_from_instrument: tuple[Row, Row, Row]
    reference_temperature_k: Kelvin = 288.0
    reference_event: Any = None  # a date or a time
    code_min: int = 0
    code_max: int = 65535
    solar_spectrum: str | None = None
    band_responses: str | None = None
    uncertainty: SdrdmBudget = SdrdmBudget()
    alerts: SdrdmAlerts = SdrdmAlerts()

    def __post_init__(self) -> None:
        self._ordered("code_min", "code_max")
        self.start_ms("reference_event")
        matrix = np.array(self.diffuser_from_instrument)
        if np.abs(matrix @ matrix.T - np.eye(3)).max() > 2e-3:
            raise ValueError("`diffuser_from_instrument` must have rows of unit length, at right angles")
        if (self.solar_spectrum is None) != (self.band_responses is None):
            raise ValueError("`solar_spectrum` and `band_responses` go together")


class OwnLayout(Section, frozen=True, kw_only=True):
    apid: Annotated[int, Meta(ge=0, le=2046)]
    message: Literal["selftest", "solar", "coldspace", "sdrdm"]
    layout: str
    checksum: str = "crc16"
    time_scale: Literal["utc", "tai", "gps"] = "utc"
    sample_interval_s: Annotated[float, Meta(ge=0.001, le=600)] | None = None


class SatelliteSettings(Section, frozen=True, kw_only=True):
    scid: Annotated[int, Meta(ge=0, le=1023)]
    tle: str | None = None
    norad_id: Annotated[int, Meta(ge=1)] | None = None
    tle_max_age_days: Positive = 90.0
    sim: Sim | None = None
    sdrdm: Sdrdm | None = None
    layouts: tuple[OwnLayout, ...] = ()

    def __post_init__(self) -> None:
        if self.sim is None and self.sdrdm is None:
            raise ValueError("a satellite needs a sim or an sdrdm section")
