"""The `sdrdm` section of a station file: every key, its bounds and its default."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from msgspec import Meta

from sunstream.engine.dates import Eras
from sunstream.engine.settings import DatedChange, HalfAngle, Kelvin, Section, Share, eras_of
from sunstream.instruments.diffuser.alert_settings import SdrdmAlerts
from sunstream.physics.diffuser import Surface
from sunstream_schemas.messages import MAX_CHANNELS

PerKelvin = Annotated[float, Meta(ge=-0.05, le=0.05)]
Cosine = Annotated[float, Meta(ge=-1.001, le=1.001)]
Direction = tuple[Cosine, Cosine, Cosine]
Rotation = tuple[Direction, Direction, Direction]  # by rows

_ROTATION_TOLERANCE = 2e-3
# Wang, Table 2. The lamp was weak in the blue, so that band's geometry table is the less certain.
_BLUE_BELOW_UM = 0.5
_BLUE_GEOMETRY_PERCENT = 0.48
_GEOMETRY_PERCENT = 0.16


class SdrdmBand(Section, frozen=True, kw_only=True):
    wavelength_um: Annotated[float, Meta(ge=0.1, le=20)]
    sun_view_per_k: PerKelvin
    diffuser_view_per_k: PerKelvin
    geometry_uncertainty_percent: Share | None = None

    @property
    def geometry_percent(self) -> float:
        """The uncertainty of its geometry table: the station file's, or else the paper's."""
        if self.geometry_uncertainty_percent is not None:
            return self.geometry_uncertainty_percent
        if self.wavelength_um < _BLUE_BELOW_UM:
            return _BLUE_GEOMETRY_PERCENT
        return _GEOMETRY_PERCENT


class SdrdmBudget(Section, frozen=True, kw_only=True):
    """The parts of H's uncertainty that all bands share. The defaults are from Wang, Table 2."""

    brdf_percent: Share = 0.5
    stray_light_percent: Share = 0.13
    angle_deg: Annotated[float, Meta(ge=0, le=10)] = 0.1
    largest_zenith_deg: HalfAngle = 50.0


class SdrdmChange(DatedChange, frozen=True, kw_only=True):
    """New values of a band's keys, for one band or all, and of the whole monitor's."""

    band: Annotated[int, Meta(ge=1)] | None = None
    sun_view_per_k: PerKelvin | None = None
    diffuser_view_per_k: PerKelvin | None = None
    geometry_uncertainty_percent: Share | None = None
    geometry_table: str | None = None
    brdf_table: str | None = None
    diffuser_from_instrument: Rotation | None = None


class SdrdmSection(Section, frozen=True, kw_only=True):
    bands: Annotated[tuple[SdrdmBand, ...], Meta(min_length=1, max_length=MAX_CHANNELS)]
    geometry_table: str
    brdf_table: str
    diffuser_from_instrument: Rotation
    reference_temperature_k: Kelvin = 288.0
    reference_event: Any = None  # a date or a time
    code_min: int = 0
    code_max: int = 65535
    solar_spectrum: str | None = None
    band_responses: str | None = None
    uncertainty: SdrdmBudget = SdrdmBudget()
    changes: tuple[SdrdmChange, ...] = ()
    alerts: SdrdmAlerts = SdrdmAlerts()

    def __post_init__(self) -> None:
        self._ordered("code_min", "code_max")
        self.start_ms("reference_event")  # raises unless it is a date or a time
        matrix = np.array(self.diffuser_from_instrument)
        if np.abs(matrix @ matrix.T - np.eye(3)).max() > _ROTATION_TOLERANCE:
            raise ValueError("`diffuser_from_instrument` must have rows of unit length, at right angles")
        if (self.solar_spectrum is None) != (self.band_responses is None):
            raise ValueError("`solar_spectrum` and `band_responses` go together")
        self.eras()  # raises if a change is wrong

    def eras(self) -> Eras["SdrdmSection"]:
        """The section as it stands at each time."""
        return eras_of(self, self.changes, "bands")


@dataclass(frozen=True)
class DiffuserMonitor:
    """The section, with the tables that it names. Each tuple has an item for each band."""

    settings: SdrdmSection
    geometry: tuple[Surface, ...]
    brdf: tuple[Surface, ...]
    band_irradiances_w_m2_um: tuple[float, ...] | None
