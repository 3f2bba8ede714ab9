"""Which event is a band's reference: the one at which H is 1."""

from bisect import bisect_left, insort
from collections.abc import Iterable
from itertools import pairwise

from sunstream.instruments.diffuser.summary import EventSummary
from sunstream_schemas.times import DAY_MS

_FOLLOWED_WITHIN_MS = 365 * DAY_MS


class ReferenceChoice:
    """One band's eligible events, in order of time."""

    def __init__(self) -> None:
        self._eligible: list[EventSummary] = []

    @property
    def reference(self) -> EventSummary | None:
        """The first that another follows within a year, so that one dated years off is not taken."""
        for event, following in pairwise(self._eligible):
            if following.time_ms - event.time_ms < _FOLLOWED_WITHIN_MS:
                return event
        return next(iter(self._eligible), None)

    def replace(self, old: Iterable[EventSummary], new: Iterable[EventSummary]) -> None:
        for event in old:
            del self._eligible[bisect_left(self._eligible, _order(event), key=_order)]
        for event in new:
            insort(self._eligible, event, key=_order)


def _order(event: EventSummary) -> tuple[int, int]:
    return event.time_ms, event.number
