"""The tables that a station file names, read and checked."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sunstream.config.settings import Band, Sim
from sunstream.errors import ConfigError
from sunstream.files.grid import read_grids
from sunstream.files.table import Table, read_table
from sunstream.physics.arrays import Bools, Floats
from sunstream.physics.diffuser import Surface, band_irradiance
from sunstream.physics.ephemeris import SunAngles


def read_surfaces(path: Path, columns: tuple[str, str, str], bands: int) -> tuple[Surface, ...]:
    grids = read_grids(path, *columns)
    for band in range(1, bands + 1):
        if band not in grids:
            raise ConfigError(f"{path}: no rows for band {band}")
        if grids[band].values.min() <= 0:
            raise ConfigError(
                f"{path}: band {band} has a {columns[2]} of {grids[band].values.min():g}, not above 0"
            )
    return tuple(Surface(grids[band].x, grids[band].y, grids[band].values) for band in range(1, bands + 1))


def read_sun_angles(path: Path, sim: Sim) -> SunAngles:
    columns = {
        "time": ("utc", "date", "datetime", "timestamp"),
        "angle_deg": ("sun_angle_deg", "solar_angle_deg", "alpha_deg", "beta_deg"),
    }
    table = read_table(path, columns, times=["time"])
    _refuse(table, np.abs(table["angle_deg"]) > 90, "the Sun's angle to the orbit plane lies within ±90°")
    time_ms, angle_deg = _curve(table, "time", "angle_deg")
    # A beta angle's sign is a convention. It is dropped where every channel sees only one side of the plane.
    if min(channel.pointing_deg for channel in sim.channels) > sim.full_half_angle_deg:
        angle_deg = np.abs(angle_deg)
    return SunAngles(time_ms.astype(np.int64), angle_deg)


def read_band_irradiances(
    spectrum_path: Path, responses_path: Path, bands: Sequence[Band]
) -> tuple[float, ...]:
    """The Sun's spectral irradiance at 1 AU as each band weighs it, in W/m²/µm."""
    spectrum = read_table(spectrum_path, {"wavelength_um": (), "irradiance_w_m2_um": ("ssi_w_m2_um",)})
    responses = read_table(responses_path, {"band": (), "wavelength_um": (), "response": ("srf", "rsr")})
    _refuse(spectrum, spectrum["irradiance_w_m2_um"] < 0, "an irradiance cannot be negative")
    sun = _curve(spectrum, "wavelength_um", "irradiance_w_m2_um")
    irradiances = []
    for band, settings in enumerate(bands, 1):
        rows = responses["band"] == band
        if rows.sum() < 2 or responses["response"][rows].max() <= 0:
            raise ConfigError(
                f"{responses_path}: band {band} needs at least two rows, and a response above 0"
            )
        noise = 0.01 * responses["response"][rows].max()  # a measured response dips below 0 in its wings
        _refuse(responses, rows & (responses["response"] < -noise), "a response cannot be negative")
        band_um, response = _curve(responses, "wavelength_um", "response", rows)
        if not band_um[0] <= settings.wavelength_um <= band_um[-1]:
            raise ConfigError(
                f"{responses_path}: band {band} spans {band_um[0]:g} to {band_um[-1]:g} µm, which misses the "
                f"station file's {settings.wavelength_um:g}; for nanometres, head the column wavelength_nm"
            )
        beyond = (responses["wavelength_um"] < sun[0][0]) | (responses["wavelength_um"] > sun[0][-1])
        span = f"{spectrum_path}, which spans {sun[0][0]:g} to {sun[0][-1]:g} µm"
        _refuse(responses, rows & beyond, f"this wavelength lies beyond the spectrum in {span}")
        irradiances.append(band_irradiance(*sun, band_um, response))
        if not 5 < irradiances[-1] < 3000:
            raise ConfigError(f"{spectrum_path}: band {band} gets {irradiances[-1]:g}; is the unit W/m²/µm?")
    return tuple(irradiances)


def _curve(table: Table, x: str, y: str, rows: Bools | None = None) -> tuple[Floats, Floats]:
    """Sorted by `x`, which may repeat only with the same `y`."""
    chosen = np.arange(len(table.lines)) if rows is None else np.flatnonzero(rows)
    xs, first, each = np.unique(table[x][chosen], return_index=True, return_inverse=True)
    ys = table[y][chosen][first]
    differs = np.zeros(len(table.lines), dtype=bool)
    differs[chosen] = table[y][chosen] != ys[each]
    _refuse(table, differs, f"an earlier row has this {x} with another {y}")
    return xs.astype(float), ys.astype(float)


def _refuse(table: Table, wrong: Bools, problem: str) -> None:
    if wrong.any():
        raise ConfigError(f"{table.path}, line {table.lines[int(wrong.argmax())]}: {problem}")
