"""Values in order of packet time, and the rule that picks one of two messages with one identity."""

from array import array
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Generic, TypeVar

import numpy as np

from sunstream.physics.arrays import Bools, Ints

T = TypeVar("T")
FOREVER_MS = 2**62


class Timeline(Generic[T]):
    """At most one value for each millisecond. Two parallel arrays cost a sixth of a sorted dictionary."""

    def __init__(self) -> None:
        self.times = array("q")
        self.values: list[T] = []

    def __len__(self) -> int:
        return len(self.times)

    def get(self, time_ms: int) -> T | None:
        index = bisect_left(self.times, time_ms)
        if index < len(self.times) and self.times[index] == time_ms:
            return self.values[index]
        return None

    def get_each(self, times_ms: Ints) -> list[T | None]:
        return self.latest_each(times_ms, within_ms=0)

    def put(self, time_ms: int, value: T | None) -> bool:
        """Set the value, or with None remove it. Returns whether that changed anything."""
        if value is not None and (not self.times or time_ms > self.times[-1]):  # as most packets come
            self.times.append(time_ms)
            self.values.append(value)
            return True
        index = bisect_left(self.times, time_ms)
        if index == len(self.times) or self.times[index] != time_ms:
            if value is not None:
                self.times.insert(index, time_ms)
                self.values.insert(index, value)
            return value is not None
        if value is None:
            del self.times[index]
            del self.values[index]
            return True
        is_change = self.values[index] != value
        self.values[index] = value
        return is_change

    def put_each(self, times_ms: Sequence[int], values: Sequence[T | None]) -> list[int]:
        """`put` for distinct times, in order. Returns those at which something changed."""
        # Most times lie beyond the last that is held, and those are appended together.
        beyond = bisect_right(times_ms, self.times[-1]) if self.times else 0
        edits = zip(times_ms[:beyond], values[:beyond], strict=True)
        changed = [time_ms for time_ms, value in edits if self.put(time_ms, value)]
        additions = zip(times_ms[beyond:], values[beyond:], strict=True)
        added = [time_ms for time_ms, value in additions if value is not None]
        self.times.fromlist(added)
        self.values += [value for value in values[beyond:] if value is not None]
        return changed + added

    def replace(self, first_ms: int, last_ms: int, times: list[int], values: list[T]) -> None:
        span = self.span(first_ms, last_ms)
        self.times[span] = array("q", times)
        self.values[span] = values

    def span(self, first_ms: int, last_ms: int) -> slice:
        """The indices from one time to another, both included."""
        return slice(bisect_left(self.times, first_ms), bisect_right(self.times, last_ms))

    def latest_each(self, times_ms: Ints, within_ms: int) -> list[T | None]:
        """For each time, the value at or else before it."""
        if not self.times:
            return [None] * len(times_ms)
        times = np.asarray(self.times)
        indices = np.searchsorted(times, times_ms, side="right") - 1
        is_found = (indices >= 0) & (times_ms - times[indices] <= within_ms)
        values = self.values
        places = zip(indices.tolist(), is_found.tolist(), strict=True)
        return [values[index] if found else None for index, found in places]

    def next_time(self, time_ms: int) -> int:
        """The first time after this one, or FOREVER_MS."""
        index = bisect_right(self.times, time_ms)
        return self.times[index] if index < len(self.times) else FOREVER_MS

    def next_times(self, times_ms: Ints) -> Ints:
        """`next_time` of each."""
        times = np.asarray(self.times)
        indices = np.searchsorted(times, times_ms, side="right")
        has_next = indices < len(times)
        found = np.full(len(times_ms), FOREVER_MS)
        found[has_next] = times[indices[has_next]]
        return found


class Inbox(Timeline[bytes]):
    """The packed messages of one kind and channel.

    Of different messages with one time, the lowest in byte order is picked. The packed status comes first,
    so a nominal message beats any other.
    """

    def __init__(self, tally: Counter[str]) -> None:
        super().__init__()
        self.rivals: dict[int, set[bytes]] = {}
        self._new: set[int] = set()
        self._tally = tally

    def offer(self, time_ms: int, packed: bytes) -> None:
        held = self.get(time_ms)
        if held is not None:
            if held == packed or packed in self.rivals.get(time_ms, ()):
                self._tally["duplicates"] += 1
                return
            self._tally["conflicts"] += 1
            self.rivals.setdefault(time_ms, {held}).add(packed)
            packed = min(held, packed)
        self.put(time_ms, packed)
        self._new.add(time_ms)

    def offer_each(self, times_ms: Ints, messages: list[bytes]) -> None:
        """`offer` of each in turn."""
        newest_ms = self.times[-1] if self.times else -FOREVER_MS
        times = times_ms.tolist()
        if (np.diff(times_ms, prepend=newest_ms) > 0).all():  # as most packets come
            self.times.fromlist(times)
            self.values += messages
            self._new.update(times)
        else:
            for time_ms, packed in zip(times, messages, strict=True):
                self.offer(time_ms, packed)

    def take_new(self) -> set[int]:
        new = self._new
        self._new = set()
        return new

    def in_conflict(self, times_ms: Ints) -> Bools:
        """Whether different messages have claimed each time."""
        if not self.rivals:
            return np.zeros(len(times_ms), dtype=bool)
        return np.array([time_ms in self.rivals for time_ms in times_ms.tolist()], dtype=bool)

    def covering(self, spans: list[tuple[int, int]]) -> set[int]:
        """The times within any of the spans, each visited once however much the spans overlap."""
        found: set[int] = set()
        for first_ms, last_ms in _merged(spans):
            found.update(self.times[self.span(first_ms, last_ms)])
        return found


def _merged(spans: list[tuple[int, int]]) -> Iterator[tuple[int, int]]:
    """Those that overlap become one."""
    if not spans:
        return
    rising = sorted(spans)
    start_ms, end_ms = rising[0]
    for first_ms, last_ms in rising:
        if first_ms > end_ms:
            yield start_ms, end_ms
            start_ms = first_ms
        if last_ms > end_ms:
            end_ms = last_ms
    yield start_ms, end_ms


def holds_time(times: Sequence[int], first_ms: int, last_ms: int) -> bool:
    """Whether sorted times have one in a span, both ends included."""
    return bisect_left(times, first_ms) < bisect_right(times, last_ms)
