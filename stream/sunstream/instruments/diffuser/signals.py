"""One event's steps to each band's Sun and diffuser signals: the part of Wang 9 that needs no other event."""

from collections.abc import Mapping, Sequence
from math import hypot, inf, isfinite, isnan, nan, sqrt
from statistics import fmean
from typing import NamedTuple

from msgspec import Struct

from sunstream.instruments.diffuser.settings import DiffuserMonitor
from sunstream.physics.diffuser import diffuser_view_factor, sun_view_factor
from sunstream_schemas.messages import DARK, DIFFUSER, SUN_CLOSING, SUN_OPENING, SUN_VECTOR_SCALE

_ROUNDING_CODES2 = 1 / 12  # the variance that rounding to whole codes adds
_LARGEST_SPREAD_K = 10  # between the steps of one event
_LARGEST_WARMING_K = 100  # from the reference temperature, either way
_SUN_VECTOR_TOLERANCE = 0.01  # of its length
_FEWEST_FLAT_SAMPLES = 8  # fewer may be equal by chance
# The scatter of a step's samples, as a share of its signal.
_NOISY_SCATTER = 0.02
_NO_SIGNAL_SCATTER = 0.2


class EventStep(Struct, frozen=True, gc=False, array_like=True):
    """What bears on a result. The status comes first, so that a nominal step wins a conflict."""

    status: int
    event: int
    detector_mk: int
    uv_exposure_s: int
    sun: tuple[int, int, int]
    counts: tuple[tuple[int, ...], ...]  # each band's samples

    @property
    def detector_k(self) -> float:
        return self.detector_mk / 1e3


class Signals(NamedTuple):
    """One band's, in one event. NaN where a signal cannot be had."""

    flags: frozenset[str]
    sun: float
    diffuser: float
    ratio: float  # diffuser over Sun, each corrected for temperature
    relative_noise: float  # of the ratio
    diffuser_view: float  # cos θ × BRDF


class _Level(NamedTuple):
    """The mean of a step's samples. NaN for a step that is missing or at fault."""

    codes: float = nan
    noise_codes: float = nan  # its standard error


class _View(NamedTuple):
    """A look at the Sun or at the diffuser. NaN for one that is missing or at fault."""

    codes: float = nan  # above the dark level
    noise_codes: float = nan
    view_factor: float = nan
    signal: float = nan  # the codes over the view factor
    corrected: float = nan  # the signal at the reference temperature


class BandReader:
    """Reads one band of one event. A step that is at fault is flagged and left out."""

    def __init__(self, monitor: DiffuserMonitor, band_index: int, steps: Mapping[int, EventStep]) -> None:
        self._monitor = monitor
        self._index = band_index
        self._steps = steps
        self._flags: set[str] = set()

    def signals(self) -> Signals:
        dark = self._level(DARK)
        diffuser = self._view(DIFFUSER, dark)
        sun_views = [self._view(SUN_OPENING, dark), self._view(SUN_CLOSING, dark)]
        suns = [view for view in sun_views if isfinite(view.signal)]
        self._flag_event(dark, diffuser, suns)
        sun = _mean_view(suns)
        relative_noise = hypot(
            diffuser.noise_codes / diffuser.codes,
            sun.noise_codes / sun.codes / sqrt(max(len(suns), 1)),
            dark.noise_codes * (1 / diffuser.codes - 1 / sun.codes),  # one dark serves both views
        )
        return Signals(
            flags=frozenset(self._flags),
            sun=sun.signal,
            diffuser=diffuser.signal,
            ratio=diffuser.corrected / sun.corrected,
            relative_noise=relative_noise,
            diffuser_view=diffuser.view_factor,
        )

    def _flag_event(self, dark: _Level, diffuser: _View, suns: Sequence[_View]) -> None:
        """Flag the steps that are missing, and those that disagree with each other."""
        if isnan(dark.codes):
            self._flags.add("no_dark_step")
        else:
            if isnan(diffuser.signal):
                self._flags.add("no_diffuser_step")
            if not suns:
                self._flags.add("no_sun_step")
        if len(suns) == 1:
            self._flags.add("one_sun_step")
        if len(suns) == 2 and abs(suns[0].corrected / suns[1].corrected - 1) > _NOISY_SCATTER:
            self._flags.add("noisy")
        temperatures_k = [step.detector_k for step in self._steps.values() if step.status == 0]
        if temperatures_k and max(temperatures_k) - min(temperatures_k) > _LARGEST_SPREAD_K:
            self._flags.add("implausible")

    def _level(self, number: int) -> _Level:
        step = self._steps.get(number)
        if step is None or self._index >= len(step.counts):
            return _Level()
        faults = self._faults(step)
        self._flags |= faults
        if "instrument_status" in faults or "saturated" in faults:
            return _Level()
        if "bad_sun_vector" in faults and number != DARK:  # the dark level does not depend on the Sun
            return _Level()
        counts = step.counts[self._index]
        mean = fmean(counts)
        variance = sum((count - mean) ** 2 for count in counts) / max(len(counts) - 1, 1)
        return _Level(mean, sqrt(max(variance, _ROUNDING_CODES2) / len(counts)))

    def _faults(self, step: EventStep) -> set[str]:
        settings = self._monitor.settings
        counts = step.counts[self._index]
        faults = set()
        if step.status != 0:
            faults.add("instrument_status")
        if abs(hypot(*step.sun) / SUN_VECTOR_SCALE - 1) > _SUN_VECTOR_TOLERANCE:
            faults.add("bad_sun_vector")
        if min(counts) <= settings.code_min or max(counts) >= settings.code_max:
            faults.add("saturated")
        # The noise is under a code, so one flat run may be chance; all bands or two steps are not.
        if _is_flat(counts) and (all(map(_is_flat, step.counts)) or self._flat_steps() > 1):
            faults.add("flat_samples")
        return faults

    def _flat_steps(self) -> int:
        with_band = [step for step in self._steps.values() if self._index < len(step.counts)]
        return sum(_is_flat(step.counts[self._index]) for step in with_band)

    def _view(self, number: int, dark: _Level) -> _View:
        level = self._level(number)
        codes = level.codes - dark.codes
        if isnan(codes):
            return _View()
        step = self._steps[number]
        settings = self._monitor.settings
        band = settings.bands[self._index]
        if number == DIFFUSER:
            brdf = self._monitor.brdf[self._index]
            view_factor = diffuser_view_factor(step.sun, settings.diffuser_from_instrument, brdf)
            sensitivity_per_k = band.diffuser_view_per_k
        else:
            view_factor = sun_view_factor(step.sun, self._monitor.geometry[self._index])
            sensitivity_per_k = band.sun_view_per_k
        warming_k = step.detector_k - settings.reference_temperature_k
        responsivity = 1 + sensitivity_per_k * warming_k  # over that at the reference temperature
        scatter = inf
        if codes > 0:
            scatter = level.noise_codes * sqrt(len(step.counts[self._index])) / codes

        if not view_factor > 0:  # it is NaN beyond the table
            return self._left_out("outside_table")
        if scatter > _NO_SIGNAL_SCATTER:
            return self._left_out("no_signal")
        if abs(warming_k) > _LARGEST_WARMING_K or responsivity <= 0:
            return self._left_out("implausible")
        if scatter > _NOISY_SCATTER:
            self._flags.add("noisy")
        signal = codes / view_factor
        return _View(codes, level.noise_codes, view_factor, signal, corrected=signal / responsivity)

    def _left_out(self, flag: str) -> _View:
        self._flags.add(flag)
        return _View()


def _mean_view(views: Sequence[_View]) -> _View:
    """The mean of each field; NaN if there is no view."""
    return _View(*(fmean(values) for values in zip(*views, strict=True)))


def _is_flat(counts: tuple[int, ...]) -> bool:
    return len(counts) >= _FEWEST_FLAT_SAMPLES and min(counts) == max(counts)
