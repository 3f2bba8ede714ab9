"""How far one logger's clock is ahead of another's, from the haze and cloud that both radiometers saw.

With the clocks in step, the ratio of the two is smooth however the sunshine varies. So each likely offset is
tried, and judged by the ratio's roughness from one minute to the next. A slow drift of the ratio adds little
to that, and is not mistaken for an offset. Under a perfectly steady sky no offset can be seen.
"""

import numpy as np

from sunstream.physics.arrays import Floats, Ints
from sunstream.physics.comparison import TimeSeries, is_clear

_OFFSETS_S = np.unique(
    np.concatenate(
        [
            np.arange(-120, 121),  # a clock that has drifted
            np.arange(-900, 901, 10),  # one that was set by hand
            np.arange(-56, 57) * 900,  # one in another zone
        ]
    )
)
_REFINEMENTS_S = np.arange(-180, 181)
_MOST_READINGS = 2000
_FEWEST_PAIRS = 20
_LAG_S = 60  # from one second to the next, noise would hide the haze
_LARGEST_JUMP = 0.02  # so that a few cleanings do not outweigh all other readings
_NOISE_FLOOR = 2e-5  # added to each roughness, so that two that are both near 0 count as equal
_LONGEST_GAP = 2.5  # in the reference's usual intervals: one skipped reading is bridged
_CLEAR_GAIN = 2  # how many times smoother the ratio must become


def clock_offset_s(instrument: TimeSeries, reference: TimeSeries) -> int | None:
    """The whole seconds by which the instrument's clock is ahead. None if no offset is evident."""
    if min(len(instrument.times_ms), len(reference.times_ms)) < _FEWEST_PAIRS:
        return None
    if _interval_s(instrument) < _interval_s(reference):  # the quicker logger interpolates better
        behind_s = clock_offset_s(reference, instrument)
        if behind_s is None:
            return None
        return -behind_s
    roughness = _Roughness(instrument, reference)
    coarse = roughness.at_each(_OFFSETS_S)
    if np.isnan(coarse).all():
        return None
    nearby_s = _OFFSETS_S[np.nanargmin(coarse)] + _REFINEMENTS_S
    refined = roughness.at_each(nearby_s)
    best = np.nanargmin(refined)
    # A true offset stands out from no offset, and from its neighbours too. A broad fit is a coincidence.
    rivals = np.array([coarse[_OFFSETS_S == 0].item(), refined[0], refined[-1]])
    rivals = rivals[np.isfinite(rivals)]
    if len(rivals) == 0 or refined[best] * _CLEAR_GAIN > rivals.min():
        return None
    return int(nearby_s[best])


def _interval_s(series: TimeSeries) -> float:
    return float(np.median(np.diff(series.times_ms))) / 1000


class _Roughness:
    """The mean relative jump of the two radiometers' ratio over about a minute, at any offset."""

    def __init__(self, instrument: TimeSeries, reference: TimeSeries) -> None:
        sunlit = np.flatnonzero(is_clear(instrument.values))
        stride = len(sunlit) // _MOST_READINGS + 1
        chosen = sunlit[::stride]
        self._lag = int(np.clip(_LAG_S / (stride * _interval_s(instrument)), 1, len(chosen) // 8 + 1))
        self._times_s = instrument.times_ms[chosen] / 1000
        self._readings = instrument.values[chosen]
        self._reference_s = reference.times_ms / 1000
        self._reference = reference.values
        self._longest_gap_s = _LONGEST_GAP * _interval_s(reference)

    def at_each(self, offsets_s: Ints) -> Floats:
        """NaN for an offset that pairs under half as many readings as the one that pairs most."""
        ratios = [self._ratios(offset_s) for offset_s in offsets_s]
        fewest = max(_FEWEST_PAIRS + self._lag, max(map(len, ratios)) / 2)
        roughness = np.full(len(offsets_s), np.nan)
        for index, each in enumerate(ratios):
            if len(each) >= fewest:
                jumps = np.abs(np.log(each[self._lag :] / each[: -self._lag]))
                roughness[index] = np.minimum(jumps, _LARGEST_JUMP).mean() + _NOISE_FLOOR
        return roughness

    def _ratios(self, offset_s: float) -> Floats:
        """With the reference interpolated, but not across its gaps."""
        times_s = self._times_s - offset_s
        after = np.searchsorted(self._reference_s, times_s).clip(1, len(self._reference_s) - 1)
        start_s = self._reference_s[after - 1]
        end_s = self._reference_s[after]
        reference = np.interp(times_s, self._reference_s, self._reference)
        paired = (start_s <= times_s) & (times_s <= end_s) & (end_s - start_s <= self._longest_gap_s)
        paired &= reference > 0
        return np.asarray(self._readings[paired] / reference[paired])
