"""Yang's ground comparison, from files to each instrument's WRR factor.

Every reading of an instrument is counted once: used, unmatched, cloud or outlier. Its own WRR factor, if its
file states one, is not applied: the result is the factor for its raw readings, and takes the old one's place.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from sunstream.errors import ConfigError, SunstreamError
from sunstream.files import units
from sunstream.files.text import quoted
from sunstream.ground.logs import Log, by_radiometer, checked_factor, is_called, joined, read_logs
from sunstream.physics import comparison
from sunstream.physics.arrays import Floats, Ints
from sunstream.physics.comparison import Ratio, Series


@dataclass(frozen=True)
class Settings:
    columns: Sequence[str] = ()
    reference_columns: Sequence[str] = ()
    reference_factors: Sequence[str] = ()  # each NAME=FACTOR, or one FACTOR for each reference in order
    reference_uncertainty_ppm: float = 800.0  # the 0.08 % that Yi gives for a SIAR
    sky: Sequence[Path] | float | None = None  # by default, the sky columns of each instrument's own file
    tolerance_s: float | None = None
    clip_sd: float = 4.0


@dataclass(frozen=True, eq=False)
class Instrument:
    name: str
    ratio: Ratio
    wrr_uncertainty_ppm: float
    unmatched: int
    times_ms: Ints  # of the matched readings, as are the next three
    readings: Floats
    sky: Floats
    reference: Floats

    @property
    def wrr_factor(self) -> float:
        return 1 / self.ratio.mean


@dataclass(frozen=True, eq=False)
class Comparison:
    instruments: list[Instrument]
    reference_factors: dict[str, float]
    settings: Settings
    notes: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)  # instruments that gave no result, and why


def compare(
    files: Sequence[Path], references: Sequence[Path], settings: Settings | None = None
) -> Comparison:
    settings = settings or Settings()
    notes: list[str] = []
    logs = _read(files, settings.columns, notes)
    standards = [log for log in _read(references, settings.reference_columns, notes) if not log.is_sky]
    if not standards:
        raise ConfigError("the --reference files hold no readings of the Sun")
    series, factors = _references(by_radiometer(standards), settings.reference_factors, notes)
    # One logger may hold the references beside the instruments.
    taken = {(log.path, log.name) for log in standards} if settings.reference_columns else set()
    radiometers = by_radiometer([log for log in logs if not log.is_sky and (log.path, log.name) not in taken])
    skies = _read(settings.sky, (), notes, of_sky=True) if isinstance(settings.sky, Sequence) else []
    result = Comparison([], factors, settings, notes)
    for name, parts in radiometers.items():
        backgrounds = _backgrounds(name, _skies_beside(parts, logs) if settings.sky is None else skies)
        if settings.sky is None and not backgrounds:
            notes.append(f"{name}: no sky background was subtracted; give one with --sky")
        try:
            result.instruments.append(_instrument(name, parts, series, backgrounds, settings))
        except ValueError as error:
            result.failures.append(f"{name}: {error}")
        else:
            notes += _cautions(result.instruments[-1], parts)
    if not result.instruments:
        raise SunstreamError("; ".join(result.failures) or "the files hold no readings of the Sun")
    result.notes[:] = dict.fromkeys(notes)
    return result


def _read(
    paths: Sequence[Path], columns: Sequence[str], notes: list[str], *, of_sky: bool = False
) -> list[Log]:
    logs = [log for path in dict.fromkeys(paths) for log in read_logs(path, columns, notes, of_sky=of_sky)]
    for column in columns:
        if not any(is_called(log.name, column) for log in logs):
            raise ConfigError(f"no column {quoted(column)} with readings in {', '.join(map(str, paths))}")
    if not logs:
        raise SunstreamError(f"there are no readings in {', '.join(map(str, paths))}")
    return logs


def _references(
    radiometers: dict[str, list[Log]], options: Sequence[str], notes: list[str]
) -> tuple[list[Series], dict[str, float]]:
    """Each reference's readings on the WRR scale, and the factor that brought them there."""
    given = _given_factors(list(radiometers), options)
    series, factors = [], {}
    for name, logs in radiometers.items():
        stated = [log.wrr_factor for log in logs if log.wrr_factor]
        if name not in given and not stated:
            notes.append(f"reference {name} has no WRR factor, so 1 is used; give it with --reference-factor")
        factors[name] = given.get(name, stated[-1] if stated else 1.0)
        each = [given.get(name) or log.wrr_factor or factors[name] for log in logs]
        if len(set(each)) > 1:
            notes.append(
                f"the files of reference {name} state different WRR factors; each file's own is used"
            )
        series.append(
            joined(
                [
                    Series(log.series.times_ms, log.series.values * k)
                    for log, k in zip(logs, each, strict=True)
                ]
            )
        )
    return series, factors


def _given_factors(names: list[str], options: Sequence[str]) -> dict[str, float]:
    listed = ", ".join(names)
    if options and not any("=" in option for option in options):
        if len(options) != len(names):
            raise ConfigError(f"--reference-factor: give one for each of {listed}, or write NAME=FACTOR")
        return dict(zip(names, map(checked_factor, options), strict=True))
    given = {}
    for option in options:
        wanted, _, factor = option.rpartition("=")
        matches = [name for name in names if is_called(name, wanted)]
        if not matches:
            raise ConfigError(f"--reference-factor {quoted(option)}: write NAME=FACTOR, for one of {listed}")
        given[matches[0]] = checked_factor(factor)
    return given


def _skies_beside(instrument: list[Log], logs: list[Log]) -> list[Log]:
    """The sky columns of the instrument's own files, or else the files that hold only the sky."""
    own, sunlit = {log.path for log in instrument}, {log.path for log in logs if not log.is_sky}
    skies = [log for log in logs if log.is_sky]
    return [log for log in skies if log.path in own] or [log for log in skies if log.path not in sunlit]


def _backgrounds(instrument: str, logs: list[Log]) -> list[Series]:
    """Those named for the instrument, such as `AR1_sky`, or else all."""
    named = [log for log in logs if f" {units.words(instrument)} " in f" {units.words(log.name)} "]
    return [joined([log.series for log in parts]) for parts in by_radiometer(named or logs).values()]


def _instrument(
    name: str, logs: list[Log], references: list[Series], backgrounds: list[Series], settings: Settings
) -> Instrument:
    times_ms, readings = joined([log.series for log in logs])
    tolerance_ms = None if settings.tolerance_s is None else settings.tolerance_s * 1000
    each = comparison.references_at(times_ms, references, tolerance_ms)
    reference = comparison.mean_of_rows(each)
    if np.isnan(reference).all():
        spans = " and ".join(dict.fromkeys(_span(series.times_ms) for series in references))
        raise ValueError(
            f"no reading matches the references in time: it runs {_span(times_ms)}, they {spans}; "
            "check the clocks and time zones, or widen --tolerance"
        )
    constant = settings.sky if isinstance(settings.sky, float | int) else 0.0
    sky = comparison.sky_at(times_ms, backgrounds) if backgrounds else np.full(len(times_ms), float(constant))
    matched = np.isfinite(reference) & np.isfinite(sky)
    if not matched.any():
        raise ValueError(f"the sky background has no reading within an hour of its own, {_span(times_ms)}")
    times_ms, readings, sky, reference = (
        times_ms[matched],
        readings[matched],
        sky[matched],
        reference[matched],
    )
    ratio = comparison.mean_ratio(readings - sky, reference, settings.clip_sd)
    if ratio.mean < 1e-6:
        raise ValueError("it reads nothing above the sky background while the references see the Sun")
    parts = (ratio.uncertainty / ratio.mean, comparison.disagreement(each[:, matched][:, ratio.kept]))
    uncertainty_ppm = math.hypot(1e6 * math.hypot(*parts), settings.reference_uncertainty_ppm)
    return Instrument(name, ratio, uncertainty_ppm, int((~matched).sum()), times_ms, readings, sky, reference)


def _cautions(instrument: Instrument, logs: list[Log]) -> list[str]:
    ratio = instrument.ratio
    old = next((log.wrr_factor for log in logs if log.wrr_factor not in (None, 1.0)), None)
    cautions = {
        f"its file's own WRR factor, {old}, was not applied; the new one replaces it": old is not None,
        "its ratio is far from 1; is it an irradiance in W/m²?": abs(ratio.mean - 1) > 0.1,
        "its ratios scatter by over 1 %; check the clocks, the time zones and the plot": ratio.sd
        > 0.01 * ratio.mean,
        "over a third of its readings are outliers; look at the plot": ratio.outlier.sum()
        > ratio.kept.sum() / 2,
    }
    return [f"{instrument.name}: {caution}" for caution, applies in cautions.items() if applies]


def _span(times_ms: Ints) -> str:
    first, last = times_ms[[0, -1]].astype("datetime64[ms]").astype("datetime64[s]")
    return f"from {first} to {last}"
