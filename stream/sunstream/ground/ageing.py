"""A radiometer's record from a file, corrected by its spare."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sunstream.errors import ConfigError
from sunstream.files.sheet import Sheet
from sunstream.files.text import fault
from sunstream.files.units import stems_of
from sunstream.physics import ageing
from sunstream.physics.arrays import Floats, Ints
from sunstream.physics.screening import OUTLIER_PPM
from sunstream_schemas.times import iso_time

HEADER = ("time", "main", "corrected", "factor", "uncertainty")
_CHANNELS = ("main", "spare")
_MAD_PER_SIGMA = 0.6745


class CorrectedRecord(NamedTuple):
    time_ms: Ints
    main: Floats
    correction: ageing.Correction
    comparisons: ageing.Comparisons  # those that were used
    rejected: int  # comparisons

    def rows(self) -> Iterator[tuple[str, float, float, float, float]]:
        """Under `HEADER`."""
        columns = (self.time_ms, self.main, self.correction.factor, self.correction.uncertainty)
        for time_ms, main, factor, uncertainty in zip(*(each.tolist() for each in columns), strict=True):
            corrected = float(f"{main * factor:.9g}")
            yield iso_time(time_ms), main, corrected, round(factor, 8), round(uncertainty, 8)


def correct_file(path: Path, window_days: float = ageing.WINDOW_DAYS) -> CorrectedRecord:
    main, spare = _read(path)
    comparisons = ageing.compare(main, spare)
    if len(comparisons.time_ms) < 2:
        raise ConfigError(f"{path}: `spare` needs two or more readings within six hours of a `main` one")
    # A file states no precision. Ageing is slow, so the steps between comparisons are noise.
    noise = np.median(np.abs(np.diff(comparisons.log_ratio))) / (_MAD_PER_SIGMA * np.sqrt(2))
    comparisons = comparisons._replace(noise=np.full(len(comparisons.time_ms), noise))
    wild = ageing.wild_ratios(comparisons, OUTLIER_PPM / 1e6, window_days) != 0
    used = comparisons.only(~wild)
    correction = ageing.Ageing([used], window_days).of_working(used, main.time_ms, main.exposure)
    return CorrectedRecord(main.time_ms, main.irradiance, correction, used, int(wild.sum()))


def _read(path: Path) -> list[ageing.Exposed]:
    """The main channel and the spare. An empty cell, or one of 0 or less, is no reading."""
    stems = stems_of([*_CHANNELS, *(name for each in _CHANNELS for name in _exposure_names(each))])
    sheet = Sheet(path, lambda heading: heading.is_one_of(stems), "the columns time, main and spare")
    time_columns = sheet.time_columns("time")
    if not time_columns:
        raise sheet.header_fault("there is no column time")
    time_ms = sheet.times(time_columns)
    exposures = [sheet.find(*_exposure_names(name)) for name in _CHANNELS]
    if exposures.count(None) == 1:
        raise sheet.header_fault("give both main_exposure_days and spare_exposure_days, or neither")
    return [_channel(sheet, name, time_ms, each) for name, each in zip(_CHANNELS, exposures, strict=True)]


def _exposure_names(channel: str) -> tuple[str, str]:
    return f"{channel}_exposure_days", f"{channel}_exposure_d"


def _channel(sheet: Sheet, name: str, time_ms: Ints, exposure_column: int | None) -> ageing.Exposed:
    column = sheet.find(name)
    if column is None:
        raise sheet.header_fault(f"there is no column {name}")
    irradiance = sheet.numbers(column, "wm2", name, gaps=True)
    if exposure_column is None:
        exposure = np.zeros(len(time_ms))
    else:
        exposure = sheet.numbers(exposure_column, gaps=True)
    order = np.lexsort([irradiance, exposure, time_ms])
    rows = order[irradiance[order] > 0]
    if exposure_column is None:
        exposure[rows] = np.arange(len(rows))  # each reading counts as the same exposure
    wrong = ~(np.diff(exposure[rows], prepend=0) >= 0)  # true for NaN too
    if wrong.any():
        problem = f"{name}_exposure_days is missing or has fallen; it is the total so far, at each reading"
        raise fault(sheet.path, sheet.lines[rows[wrong.argmax()]], problem)
    return ageing.Exposed(time_ms[rows], irradiance[rows], np.zeros(len(rows)), exposure[rows])


def plot_correction(record: CorrectedRecord, path: Path) -> None:
    from sunstream.ground.figure import saved_figure  # matplotlib is slow to import

    times = record.time_ms.astype("datetime64[ms]")
    factor, uncertainty = record.correction
    corrected = record.main * factor
    with saved_figure(path, (10, 7)) as figure:
        upper, lower = figure.subplots(2, sharex=True)
        upper.plot(times, record.main, ".", markersize=2, color="0.6", label="main", rasterized=True)
        upper.plot(times, corrected, ".", markersize=2, label="corrected", rasterized=True)
        low, high = np.quantile([record.main, corrected], [0.002, 0.998])  # a glitch must not set the scale
        if high > low:
            upper.set_ylim(low - (high - low) / 10, high + (high - low) / 10)
        upper.set_ylabel("irradiance (W/m²)")
        upper.legend(markerscale=5)
        compared = record.comparisons.time_ms.astype("datetime64[ms]")
        lower.plot(compared, np.exp(-record.comparisons.log_ratio), ".", color="0.6", label="spare / main")
        lower.plot(times, factor, label="factor")
        lower.fill_between(times, factor - uncertainty, factor + uncertainty, alpha=0.3, label="± 1 σ")
        lower.set(xlabel="time (UTC)", ylabel="factor")
        lower.legend()
