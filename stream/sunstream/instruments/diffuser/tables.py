"""The tables that the diffuser's section names, read and checked."""

from collections.abc import Sequence
from pathlib import Path

from sunstream.errors import ConfigError
from sunstream.files.curves import curve, refuse
from sunstream.files.grid import read_grids
from sunstream.files.table import read_table
from sunstream.instruments.diffuser.settings import SdrdmBand
from sunstream.physics.diffuser import Surface, band_irradiance

_DEEPEST_DIP = 0.01  # of the peak: a measured response dips below 0 in its wings
# A band's irradiance outside these bounds means that the spectrum has another unit.
_LEAST_W_M2_UM = 5
_MOST_W_M2_UM = 3000


def read_geometry(path: Path, bands: int) -> tuple[Surface, ...]:
    return _read_surfaces(path, "north_south_deg", "east_west_deg", "factor", bands)


def read_brdf(path: Path, bands: int) -> tuple[Surface, ...]:
    return _read_surfaces(path, "zenith_deg", "azimuth_deg", "brdf", bands)


def _read_surfaces(path: Path, x_name: str, y_name: str, value_name: str, bands: int) -> tuple[Surface, ...]:
    grids = read_grids(path, x_name, y_name, value_name)
    surfaces = []
    for band in range(1, bands + 1):
        if band not in grids:
            raise ConfigError(f"{path}: no rows for band {band}")
        grid = grids[band]
        if grid.values.min() <= 0:
            raise ConfigError(f"{path}: band {band} has a {value_name} of {grid.values.min():g}, not above 0")
        surfaces.append(Surface(grid.x, grid.y, grid.values))
    return tuple(surfaces)


def read_band_irradiances(
    spectrum_path: Path, responses_path: Path, bands: Sequence[SdrdmBand]
) -> tuple[float, ...]:
    """The Sun's spectral irradiance at 1 AU as each band weighs it, in W/m²/µm."""
    spectrum = read_table(spectrum_path, {"wavelength_um": (), "irradiance_w_m2_um": ("ssi_w_m2_um",)})
    responses = read_table(responses_path, {"band": (), "wavelength_um": (), "response": ("srf", "rsr")})
    refuse(spectrum, spectrum["irradiance_w_m2_um"] < 0, "an irradiance cannot be negative")
    sun_um, sun_w_m2_um = curve(spectrum, "wavelength_um", "irradiance_w_m2_um")
    irradiances = []
    for band, settings in enumerate(bands, 1):
        rows = responses["band"] == band
        if rows.sum() < 2 or responses["response"][rows].max() <= 0:
            raise ConfigError(
                f"{responses_path}: band {band} needs at least two rows, and a response above 0"
            )
        noise = _DEEPEST_DIP * responses["response"][rows].max()
        refuse(responses, rows & (responses["response"] < -noise), "a response cannot be negative")
        band_um, response = curve(responses, "wavelength_um", "response", rows)
        if not band_um[0] <= settings.wavelength_um <= band_um[-1]:
            raise ConfigError(
                f"{responses_path}: band {band} spans {band_um[0]:g} to {band_um[-1]:g} µm, which misses the "
                f"station file's {settings.wavelength_um:g}; for nanometres, head the column wavelength_nm"
            )
        beyond = (responses["wavelength_um"] < sun_um[0]) | (responses["wavelength_um"] > sun_um[-1])
        span = f"{spectrum_path}, which spans {sun_um[0]:g} to {sun_um[-1]:g} µm"
        refuse(responses, rows & beyond, f"this wavelength lies beyond the spectrum in {span}")
        irradiance = band_irradiance(sun_um, sun_w_m2_um, band_um, response)
        if not _LEAST_W_M2_UM < irradiance < _MOST_W_M2_UM:
            raise ConfigError(f"{spectrum_path}: band {band} gets {irradiance:g}; is the unit W/m²/µm?")
        irradiances.append(irradiance)
    return tuple(irradiances)
