"""A station: its file's settings, with everything that they name loaded. Nothing is read after this."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from sunstream.config import layouts, tables
from sunstream.config.layouts import Layout
from sunstream.config.own_code import OwnCode
from sunstream.config.own_layouts import Mistake, own_layout
from sunstream.config.settings import SatelliteSettings, Sdrdm, Section, Sim
from sunstream.config.toml import TomlFile, beside
from sunstream.errors import ConfigError
from sunstream.files.elements import read_elements
from sunstream.link.profile import PROFILES, LinkProfile
from sunstream.physics.diffuser import Surface
from sunstream.physics.ephemeris import Orbit, SunAngles
from sunstream_schemas.packets import BUILT_IN

BUILT_IN_FOLDER = Path(__file__).parent / "builtin"


@dataclass(frozen=True)
class Radiometer:
    settings: Sim
    orbit: Orbit | None
    sun_angles: SunAngles | None


@dataclass(frozen=True)
class DiffuserMonitor:
    settings: Sdrdm
    geometry: tuple[Surface, ...]
    brdf: tuple[Surface, ...]
    band_irradiances_w_m2_um: tuple[float, ...] | None


@dataclass(frozen=True)
class Satellite:
    name: str
    scid: int
    layouts: Mapping[int, Layout]
    sim: Radiometer | None
    sdrdm: DiffuserMonitor | None


@dataclass(frozen=True)
class Station:
    """A validated station file. Only `path` and the keys of `satellites` are public."""

    path: Path
    satellites: Mapping[str, Satellite]

    def chosen(self, name: str | None) -> list[Satellite]:
        """The satellite of this name, or with None all of them."""
        if name is not None and name not in self.satellites:
            raise ConfigError(f"the station file has no satellite {name}, only {', '.join(self.satellites)}")
        return [satellite for satellite in self.satellites.values() if name in (None, satellite.name)]


class _TopLevel(Section, frozen=True):
    satellites: dict[str, Any]


def load_station(path: str | PathLike[str] | None = None) -> Station:
    """Read a station file and all that it names, or else the built-in one. Raises ConfigError."""
    file = TomlFile(BUILT_IN_FOLDER / "station.toml" if path is None else Path(path))
    satellites: dict[str, Satellite] = {}
    for name in file.convert(_TopLevel).satellites:
        if not (0 < len(name) <= 100 and name.isprintable()):
            raise file.error(("satellites", name), "a name is 1 to 100 printable characters")
        satellite = _satellite(file, name)
        if twin := next((other for other in satellites.values() if other.scid == satellite.scid), None):
            raise file.error(("satellites", name, "scid"), f"{twin.name} has this spacecraft id too")
        satellites[name] = satellite
    if not satellites:
        raise file.error(("satellites",), "name at least one satellite")
    return Station(file.path, satellites)


def load_link(name_or_path: str | PathLike[str]) -> LinkProfile:
    if isinstance(name_or_path, str) and name_or_path.lower() in PROFILES:
        return PROFILES[name_or_path.lower()]
    if not Path(name_or_path).exists():
        raise ConfigError(
            f"the link {str(name_or_path)!r} is neither a file nor one of {', '.join(PROFILES)}"
        )
    return TomlFile(Path(name_or_path)).convert(LinkProfile)


def _satellite(file: TomlFile, name: str) -> Satellite:
    settings = file.convert(SatelliteSettings, "satellites", name)

    def named(relative: str, *key: str) -> Path:
        path = beside(file.path.parent, relative)
        if not path.is_file():
            raise file.error(("satellites", name, *key), f"there is no file {path}")
        return path

    orbit = sim = sdrdm = None
    if settings.tle:
        orbit = Orbit(
            read_elements(named(settings.tle, "tle"), settings.norad_id, name), settings.tle_max_age_days
        )
    if settings.sim:
        table = settings.sim.sun_angle_table
        angles = (
            tables.read_sun_angles(named(table, "sim", "sun_angle_table"), settings.sim) if table else None
        )
        sim = Radiometer(settings.sim, orbit, angles)
    if monitor := settings.sdrdm:
        bands, irradiances = len(monitor.bands), None
        geometry = named(monitor.geometry_table, "sdrdm", "geometry_table")
        brdf = named(monitor.brdf_table, "sdrdm", "brdf_table")
        if monitor.solar_spectrum and monitor.band_responses:
            spectrum = named(monitor.solar_spectrum, "sdrdm", "solar_spectrum")
            responses = named(monitor.band_responses, "sdrdm", "band_responses")
            irradiances = tables.read_band_irradiances(spectrum, responses, monitor.bands)
        sdrdm = DiffuserMonitor(
            monitor,
            tables.read_surfaces(geometry, ("north_south_deg", "east_west_deg", "factor"), bands),
            tables.read_surfaces(brdf, ("zenith_deg", "azimuth_deg", "brdf"), bands),
            irradiances,
        )
    return Satellite(name, settings.scid, _layouts(file, name, settings), sim, sdrdm)


def _layouts(file: TomlFile, name: str, settings: SatelliteSettings) -> dict[int, Layout]:
    """An own layout replaces ours for its kind of message, and for its APID."""
    kinds = ["selftest", "solar", "coldspace"] * bool(settings.sim) + ["sdrdm"] * bool(settings.sdrdm)
    replaced = {own.message for own in settings.layouts}
    code, own_layouts = OwnCode(file.path.parent), dict[int, Layout]()
    bands = len(settings.sdrdm.bands) if settings.sdrdm else 0
    for index, own in enumerate(settings.layouts):
        key = ("satellites", name, "layouts", index)
        if own.apid in own_layouts:
            raise file.error((*key, "apid"), "an earlier layout has this APID")
        if own.message not in kinds:
            raise file.error((*key, "message"), "the satellite has no section for this message's instrument")
        try:
            own_layouts[own.apid] = own_layout(own, code, bands)
        except Mistake as mistake:
            raise file.error((*key, mistake.args[0]), mistake.args[1]) from None
    return {BUILT_IN[kind][0]: layouts.built_in(kind) for kind in kinds if kind not in replaced} | own_layouts
