"""Sorted times, cut where they pass from one span of the clock to the next."""

from collections.abc import Iterator

import numpy as np

from sunstream.physics.arrays import Ints
from sunstream_schemas.times import HOUR_MS


def run_starts(keys: Ints) -> Ints:
    """The index of the first of each run of equal keys."""
    is_first = np.ones(len(keys), bool)
    is_first[1:] = keys[1:] != keys[:-1]
    return np.flatnonzero(is_first)


def by_hour(times_ms: Ints) -> Iterator[tuple[int, slice]]:
    """Each hour since 1970 that has some of the times, and where they lie."""
    hours = times_ms // HOUR_MS
    starts = run_starts(hours)
    stops = np.append(starts[1:], len(hours))
    return zip(hours[starts].tolist(), map(slice, starts.tolist(), stops.tolist()), strict=False)
