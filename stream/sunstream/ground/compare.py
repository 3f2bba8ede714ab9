"""Yang's ground comparison, from loggers' files to each instrument's WRR factor.

Every reading in the chosen period is counted once: used, unmatched, cloud or outlier. An instrument's own WRR
factor, if its file states one, is not applied: the new factor is for its raw readings, and replaces the old.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from sunstream.errors import ConfigError, SunstreamError
from sunstream.files import units
from sunstream.files.text import quoted
from sunstream.ground import calibration
from sunstream.ground.calibration import Calibration, Pairs
from sunstream.ground.period import Period
from sunstream.ground.references import Reference, on_wrr_scale
from sunstream.ground.traces import Trace, by_radiometer, joined, read_traces
from sunstream.physics.clock_offset import clock_offset_s
from sunstream.physics.comparison import Ratio, TimeSeries, mean_ratio

_NOTABLE_OFFSET_S = 10  # a smaller one may only be a difference in the radiometers' speeds
_LEAST_RATIO = 1e-6  # below it, an instrument reads nothing, and its factor would be the inverse of 0

Sky = Sequence[TimeSeries] | float


@dataclass(frozen=True)
class Settings:
    columns: Sequence[str] = ()
    reference_columns: Sequence[str] = ()
    reference_factors: Sequence[str] = ()  # each NAME=FACTOR, or one FACTOR for each reference in order
    reference_uncertainty_ppm: float = 800.0  # the 0.08 % that Yi gives for a SIAR
    sky: Sequence[Path] | float | None = None  # by default, the sky columns of each instrument's own file
    tolerance_s: float | None = None
    clip_sd: float = 4.0
    period: Period = field(default_factory=Period)
    clock_offset_s: float = 0.0  # how far the instruments' clock is ahead of the references'


@dataclass(frozen=True, eq=False)
class Comparison:
    instruments: list[Calibration]  # all that have a ratio, sound or not
    references: list[Reference]
    settings: Settings
    notes: list[str]
    failures: list[str]  # the instruments that get no factor, and why


class _Paired(NamedTuple):
    pairs: Pairs
    ratio: Ratio


def compare(
    files: Sequence[Path], reference_files: Sequence[Path], settings: Settings | None = None
) -> Comparison:
    """Raises SunstreamError if no instrument has so much as a ratio."""
    settings = settings or Settings()
    notes: list[str] = []
    traces = [
        replace(trace, series=_set_back(trace.series, settings.clock_offset_s))
        for trace in _read(files, settings.columns, notes)
    ]
    reference_traces = _sunlit(_read(reference_files, settings.reference_columns, notes))
    if not reference_traces:
        raise ConfigError("the --reference files hold no readings of the Sun")
    instrument_traces = _sunlit(traces)
    # One logger may hold both. A column that was named for one part does not also play the other.
    if settings.reference_columns:
        instrument_traces = _without(instrument_traces, reference_traces)
    elif settings.columns:
        reference_traces = _without(reference_traces, instrument_traces) or reference_traces
    references = on_wrr_scale(reference_traces, settings.reference_factors, notes)
    sky_traces = None
    if isinstance(settings.sky, Sequence):
        sky_traces = _read(settings.sky, (), notes, of_sky=True)

    instruments = []
    failures = []
    for name, own in by_radiometer(instrument_traces).items():
        sky = _sky_of(name, sky_traces or _skies_beside(own, traces), settings, notes)
        try:
            result = _calibrate(name, joined([trace.series for trace in own]), references, sky, settings)
        except ValueError as error:
            failures.append(f"{name}: {error}")
            continue
        instruments.append(result)
        notes += _remarks(result, own, settings)
        if result.problems:
            failures.append(f"{name} gets no factor: {'; '.join(result.problems)}")
    if not instruments:
        raise SunstreamError("; ".join(failures) or "the files hold no readings of the Sun")
    return Comparison(instruments, references, settings, list(dict.fromkeys(notes)), failures)


def _read(
    paths: Sequence[Path], columns: Sequence[str], notes: list[str], *, of_sky: bool = False
) -> list[Trace]:
    """With `columns`, a file that has none of them gives all its radiometers."""
    traces = []
    for path in dict.fromkeys(paths):
        found = read_traces(path, columns, notes, of_sky=of_sky)
        wanted = [trace for trace in found if any(map(trace.is_called, columns))]
        if wanted:  # such as some of those that share a column of readings
            found = [trace for trace in found if trace in wanted or trace.is_sky]
        traces += found
    listed = ", ".join(map(str, paths))
    if not traces:
        raise SunstreamError(f"there are no readings in {listed}")
    for column in columns:
        if not any(trace.is_called(column) for trace in traces):
            found = [trace for path in dict.fromkeys(paths) for trace in read_traces(path, (), [])]
            names = ", ".join(dict.fromkeys(quoted(trace.name) for trace in found))
            raise ConfigError(f"no column {quoted(column)} with readings in {listed}; there are {names}")
    return traces


def _sunlit(traces: Sequence[Trace]) -> list[Trace]:
    return [trace for trace in traces if not trace.is_sky]


def _without(traces: Sequence[Trace], others: Sequence[Trace]) -> list[Trace]:
    taken = {(trace.path, trace.name) for trace in others}
    return [trace for trace in traces if (trace.path, trace.name) not in taken]


def _set_back(series: TimeSeries, seconds: float) -> TimeSeries:
    return TimeSeries(series.times_ms - round(seconds * 1000), series.values)


def _sky_of(instrument: str, skies: Sequence[Trace], settings: Settings, notes: list[str]) -> Sky:
    """The background to subtract: the number that was given, or else readings of the sky, or else none."""
    if isinstance(settings.sky, float | int):
        return settings.sky
    if skies:
        return _backgrounds(instrument, skies)
    notes.append(f"{instrument}: no sky background was subtracted; give one with --sky")
    return 0.0


def _skies_beside(instrument: Sequence[Trace], traces: Sequence[Trace]) -> list[Trace]:
    """The sky columns of the instrument's own files, or else the files that hold only the sky."""
    own_files = {trace.path for trace in instrument}
    sunlit_files = {trace.path for trace in _sunlit(traces)}
    skies = [trace for trace in traces if trace.is_sky]
    in_own_files = [trace for trace in skies if trace.path in own_files]
    return in_own_files or [trace for trace in skies if trace.path not in sunlit_files]


def _backgrounds(instrument: str, skies: Sequence[Trace]) -> list[TimeSeries]:
    """Those named for the instrument, such as `AR1_sky`, or else all."""
    named = [trace for trace in skies if f" {units.words(instrument)} " in f" {units.words(trace.name)} "]
    return [joined([trace.series for trace in own]) for own in by_radiometer(named or skies).values()]


def _calibrate(
    name: str, series: TimeSeries, references: Sequence[Reference], sky: Sky, settings: Settings
) -> Calibration:
    """Raises ValueError if there is no ratio."""
    chosen = settings.period.holds(series.times_ms)
    if not chosen.any():
        raise ValueError(
            f"no reading is between --from and --to: it runs {calibration.span(series.times_ms)}"
        )
    series = TimeSeries(series.times_ms[chosen], series.values[chosen])
    densest = max(references, key=lambda reference: len(reference.series.times_ms))
    offset_s = clock_offset_s(series, densest.series)
    try:
        pairs, ratio = _ratio(series, references, sky, settings)
    except ValueError as error:
        if offset_s:
            raise ValueError(f"{error}; {_about_clock(offset_s, settings)}") from None
        raise
    uncertainty_ppm = calibration.uncertainty_ppm(pairs, ratio, settings.reference_uncertainty_ppm)
    problems = calibration.problems_of(pairs, ratio)
    if offset_s and (problems or abs(offset_s) >= _NOTABLE_OFFSET_S):
        try:
            in_step = _ratio(_set_back(series, offset_s), references, sky, settings)
        except ValueError:  # set back, its readings fall between the references'
            in_step = _Paired(pairs, ratio)
        change_ppm = 1e6 * abs(in_step.ratio.mean / ratio.mean - 1)
        if problems or change_ppm > uncertainty_ppm:
            problems = [_about_clock(offset_s, settings), *calibration.problems_of(*in_step)]
    return Calibration(
        name=name,
        pairs=pairs,
        unmatched=len(series.times_ms) - len(pairs.times_ms),
        ratio=ratio,
        days=calibration.ratios_by_day(pairs, ratio, settings.clip_sd),
        uncertainty_ppm=uncertainty_ppm,
        clock_offset_s=offset_s,
        problems=problems,
    )


def _ratio(series: TimeSeries, references: Sequence[Reference], sky: Sky, settings: Settings) -> _Paired:
    tolerance_ms = None if settings.tolerance_s is None else settings.tolerance_s * 1000
    pairs = calibration.pair(series, [reference.series for reference in references], sky, tolerance_ms)
    ratio = mean_ratio(pairs.net, pairs.reference, settings.clip_sd)
    if ratio.mean < _LEAST_RATIO:
        raise ValueError("it reads nothing above the sky background while the references see the Sun")
    return _Paired(pairs, ratio)


def _remarks(result: Calibration, traces: Sequence[Trace], settings: Settings) -> list[str]:
    remarks = []
    for trace in traces:
        if trace.wrr_factor not in (None, 1.0) and not result.problems:
            remarks.append(
                f"its file's own WRR factor, {trace.wrr_factor}, was not applied; the new one replaces it"
            )
    if result.clock_offset_s and abs(result.clock_offset_s) >= _NOTABLE_OFFSET_S and not result.problems:
        remarks.append(_about_clock(result.clock_offset_s, settings))
    if result.ratio.outlier.sum() > result.ratio.kept.sum() / 2:
        remarks.append("over a third of its readings are outliers; look at the plot")
    return [f"{result.name}: {remark}" for remark in remarks]


def _about_clock(offset_s: int, settings: Settings) -> str:
    direction = "ahead of" if offset_s > 0 else "behind"
    return (
        f"its clock seems to be {abs(offset_s)} s {direction} the references'; "
        f"try --clock-offset {offset_s + settings.clock_offset_s:g}"
    )
