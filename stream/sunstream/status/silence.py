"""How long each satellite has been silent, against what its own passes lead one to expect.

All times here are the station's wall clock. The packets' own clock plays no part.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Literal, NamedTuple

from sunstream_schemas.passes import Pass
from sunstream_schemas.station import StationUse
from sunstream_schemas.times import DAY_MS, HOUR_MS, to_ms

# A live pass ends after this long without a frame. While it lasts, its record is at most this old.
QUIET_S = 120.0

_ASSUMED_MS = 14 * HOUR_MS  # a low polar orbit is out of one station's sight for up to half a day
_BREAK_MS = 15 * 60_000  # a shorter gap is no break in reception
_MARGIN = 1.25  # on the usual silence
_LEARNING_MS = 3 * DAY_MS  # of passes, before their pattern is trusted
_MEMORY_MS = 14 * DAY_MS  # older breaks count only if there are too few newer ones
_ENOUGH_BREAKS = 5
_MOST_SHARE_DOWN = 0.25  # of its time, for a link that counts as always up
_FRESH_MS = 2.5 * QUIET_S * 1000  # an open pass's record may be late by this much

Basis = Literal["station file", "learnt", "assumed"]


class Hearing(NamedTuple):
    """When a satellite was last heard, and how long it may stay silent."""

    satellite: str
    heard_ms: int
    limit_ms: int
    basis: Basis
    is_open: bool  # whether that pass was still under way

    def is_overdue(self, now_ms: int) -> bool:
        if self.is_open and _is_fresh(self.heard_ms, now_ms):
            return False
        return now_ms - self.heard_ms > self.limit_ms


class _Contact(NamedTuple):
    """When a pass was heard."""

    start_ms: int
    end_ms: int


class _Break(NamedTuple):
    end_ms: int
    length_ms: int


def hearings(passes: Iterable[Pass], uses: Iterable[StationUse]) -> list[Hearing]:
    """One for each satellite that a pass has held, by name. Both arguments are the current records.

    A satellite that has been withdrawn has no `StationUse` left, and is not expected.
    """
    stated_s = {}
    for use in sorted(uses, key=lambda use: use.role == "calibrate"):  # so the worker's file decides
        stated_s[use.satellite] = use.max_silence_s
    by_satellite = defaultdict[str, list[Pass]](list)
    for each in passes:
        for name in each.satellites:
            if name in stated_s or not stated_s:  # with no `StationUse` at all, none was withdrawn
                by_satellite[name].append(each)
    return [_hearing(name, by_satellite[name], stated_s.get(name)) for name in sorted(by_satellite)]


def state_of(record: Pass, now_ms: int) -> Literal["open", "closed", "failed", "interrupted"]:
    """A pass stays open on the topic if its ingest was killed. It is then `interrupted`."""
    if record.status == "open" and not _is_fresh(to_ms(record.ended), now_ms):
        return "interrupted"
    return record.status


def _is_fresh(ended_ms: int, now_ms: int) -> bool:
    """Whether an open pass's record is new enough for its ingest to be alive."""
    return now_ms - ended_ms < _FRESH_MS


def _hearing(satellite: str, passes: list[Pass], stated_s: float | None) -> Hearing:
    last = max(passes, key=lambda each: each.ended)
    basis: Basis = "station file"
    if stated_s is None:
        contacts = sorted(_Contact(to_ms(each.started), to_ms(each.ended)) for each in passes)
        limit_ms, basis = _expected_silence(contacts)
    else:
        limit_ms = round(stated_s * 1000)
    return Hearing(satellite, to_ms(last.ended), limit_ms, basis, is_open=last.status == "open")


def _expected_silence(contacts: list[_Contact]) -> tuple[int, Basis]:
    """In milliseconds. The contacts are in order of their starts."""
    breaks = []
    heard_ms = contacts[0].end_ms
    for contact in contacts:
        if contact.start_ms - heard_ms > _BREAK_MS:
            breaks.append(_Break(contact.start_ms, contact.start_ms - heard_ms))
        heard_ms = max(heard_ms, contact.end_ms)
    span_ms = min(heard_ms - contacts[0].start_ms, _MEMORY_MS)
    recent_ms = [each.length_ms for each in breaks if each.end_ms > heard_ms - _MEMORY_MS]

    if span_ms >= _LEARNING_MS:
        if len(recent_ms) < _ENOUGH_BREAKS and sum(recent_ms) < _MOST_SHARE_DOWN * span_ms:
            return _BREAK_MS, "learnt"  # a link that is always up
        if len(breaks) >= _ENOUGH_BREAKS:
            count = max(len(recent_ms), _ENOUGH_BREAKS)
            usual_ms = [each.length_ms for each in breaks[-count:]]
            second_longest_ms = sorted(usual_ms)[-2]  # one outage teaches nothing
            return round(_MARGIN * second_longest_ms), "learnt"
    longest_ms = max((each.length_ms for each in breaks), default=0)
    return max(_ASSUMED_MS, round(_MARGIN * longest_ms)), "assumed"
