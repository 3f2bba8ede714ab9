"""The `sim` section of a station file: every key, its bounds and its default."""

from dataclasses import dataclass
from typing import Annotated, Literal

from msgspec import Meta

from sunstream.engine.dates import Eras, Exclusions
from sunstream.engine.settings import DatedChange, HalfAngle, Kelvin, Positive, Section, Share, eras_of
from sunstream.instruments.radiometer.alert_settings import SimAlerts
from sunstream.physics import ageing
from sunstream.physics.ephemeris import Orbit, SunAngles
from sunstream.physics.screening import OUTLIER_PPM
from sunstream_schemas.messages import MAX_CHANNELS

NearOne = Annotated[float, Meta(ge=0.5, le=2)]
Pointing = Annotated[float, Meta(gt=-90, lt=90)]
TimeConstant = Annotated[float, Meta(ge=0.01, le=600)]
Absorptance = Annotated[float, Meta(ge=0.5, le=1)]
NonEquivalentTime = Annotated[float, Meta(ge=-60, le=60)]
LONGEST_ORBIT_MIN = 2000
OrbitPeriod = Annotated[float, Meta(ge=80, le=LONGEST_ORBIT_MIN)]
ChannelNumber = Annotated[int, Meta(ge=1, le=MAX_CHANNELS)]


class Channel(Section, frozen=True, kw_only=True):
    pointing_deg: Pointing
    wrr_factor: NearOne
    time_constant_s: TimeConstant
    sensitivity_mw_per_code: Positive
    absorptance: Absorptance
    aperture_mm2: Positive
    resistance_ohm: Positive
    non_equivalent_time_s: NonEquivalentTime = 0.0
    wrr_uncertainty_ppm: Share = 800.0

    def __post_init__(self) -> None:
        if abs(self.non_equivalent_time_s) > self.time_constant_s / 2:
            raise ValueError("`non_equivalent_time_s` must be within half of `time_constant_s`")


class SimChange(DatedChange, frozen=True, kw_only=True):
    """New values of a channel's keys, for one channel or all, and of the whole instrument's."""

    channel: ChannelNumber | None = None
    pointing_deg: Pointing | None = None
    wrr_factor: NearOne | None = None
    time_constant_s: TimeConstant | None = None
    sensitivity_mw_per_code: Positive | None = None
    absorptance: Absorptance | None = None
    aperture_mm2: Positive | None = None
    resistance_ohm: Positive | None = None
    non_equivalent_time_s: NonEquivalentTime | None = None
    wrr_uncertainty_ppm: Share | None = None
    reference_voltage_v: Positive | None = None
    orbit_period_min: OrbitPeriod | None = None
    full_half_angle_deg: HalfAngle | None = None
    clear_half_angle_deg: HalfAngle | None = None
    cold_space_half_angle_deg: HalfAngle | None = None
    wrr_over_si: NearOne | None = None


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


class Screening(Section, frozen=True, kw_only=True):
    outlier_ppm: Positive = OUTLIER_PPM
    sun_angle_deg: Positive = 0.25


class SimAgeing(Section, frozen=True, kw_only=True):
    spare_channel: ChannelNumber
    window_days: Annotated[float, Meta(ge=2, le=2000)] = ageing.WINDOW_DAYS
    fastest_ppm_per_day: Share = ageing.FASTEST_PPM_PER_DAY


class Sim(Section, frozen=True, kw_only=True):
    """The section `sim`, which is named for the Solar Irradiance Monitor and is no simulation."""

    channels: Annotated[tuple[Channel, ...], Meta(min_length=1, max_length=MAX_CHANNELS)]
    reference_voltage_v: Positive
    heat_sink_set_point_k: Kelvin = 290.0
    orbit_period_min: OrbitPeriod = 101.5
    full_half_angle_deg: HalfAngle = 17.2
    clear_half_angle_deg: HalfAngle = 9.3
    cold_space_half_angle_deg: HalfAngle = 13.3
    wrr_over_si: NearOne = 1.0034
    incidence_model: Literal["thermal", "tracking", "zhang2011", "yang2010"] = "thermal"
    distance_model: Literal["ephemeris", "yang_eq4", "yang_eq8"] = "ephemeris"
    code_min: int = 0
    code_max: int = 65535
    sun_angle_table: str | None = None
    noise: Noise = Noise()
    uncertainty: SimBudget = SimBudget()
    screening: Screening = Screening()
    ageing: SimAgeing | None = None
    changes: tuple[SimChange, ...] = ()
    alerts: SimAlerts = SimAlerts()

    def __post_init__(self) -> None:
        self._ordered("clear_half_angle_deg", "full_half_angle_deg")
        self._ordered("code_min", "code_max")
        count = len(self.channels)
        if self.ageing and self.ageing.spare_channel > count:
            raise ValueError(f"`ageing` names channel {self.ageing.spare_channel} as the spare, of {count}")
        if self.ageing and count == 1:
            raise ValueError("`ageing` needs a working channel beside the spare")
        self.eras()

    @property
    def is_tracking(self) -> bool:
        return self.incidence_model == "tracking"

    def eras(self) -> Eras["Sim"]:
        """The section as it stands at each time."""
        return eras_of(self, self.changes, "channels")


@dataclass(frozen=True)
class Radiometer:
    """The section, with the files that it names and what the satellite's own keys say of it."""

    settings: Sim
    orbit: Orbit | None
    sun_angles: SunAngles | None
    exclusions: Exclusions = Exclusions()  # noqa: RUF009 (it is frozen)
    foreign_elements: str | None = None  # why the element sets seem to be another satellite's
