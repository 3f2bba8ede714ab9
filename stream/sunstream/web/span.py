"""The span of time that the page opens on."""

import numpy as np

from sunstream.physics.arrays import Ints
from sunstream_schemas.times import DAY_MS

# A long gap is longer than both of these.
_LONG_GAP_MS = 7 * DAY_MS
_LONG_GAP_INTERVALS = 20
_FAR_MS = 365 * DAY_MS
_FEW_MOMENTS = 2
_SMALL_SHARE = 0.05  # of the longest stretch's times


def main_span(times_ms: Ints) -> tuple[int, int]:
    """The first and last of sorted, distinct times, leaving out those that a wrong clock has flung far.

    Long gaps split the times into stretches. A stray stretch is a moment or two beside a longer stretch,
    or a small one more than a year from the longest.
    """
    gaps_ms = np.diff(times_ms)
    long_gap_ms = _LONG_GAP_MS
    if len(gaps_ms):
        usual_ms = int(np.quantile(gaps_ms, 0.5, method="lower"))
        long_gap_ms = max(long_gap_ms, _LONG_GAP_INTERVALS * usual_ms)
    stretches = np.split(times_ms, np.flatnonzero(gaps_ms > long_gap_ms) + 1)
    longest = max(stretches, key=len)
    kept = [stretch for stretch in stretches if not _is_stray(stretch, longest)]
    return int(kept[0][0]), int(kept[-1][-1])


def _is_stray(stretch: Ints, longest: Ints) -> bool:
    apart_ms = max(stretch[0] - longest[-1], longest[0] - stretch[-1])
    if apart_ms > _FAR_MS:
        is_small = len(stretch) <= _FEW_MOMENTS or len(stretch) < _SMALL_SHARE * len(longest)
        return is_small and len(stretch) < len(longest)
    return len(stretch) <= _FEW_MOMENTS < len(longest)
