"""The records that hold now: the last of each id, unless it is retracted."""

import logging
from collections.abc import Iterable
from typing import Any, NamedTuple, TypeVar

import msgspec

from sunstream.engine.nameless import Fingerprint, Fingerprints, fingerprint_of
from sunstream.errors import ConfigError
from sunstream.log import Entry, Log
from sunstream.log.counting import read_with_progress
from sunstream_schemas.codec import UnreadableRecord, content_of, decode
from sunstream_schemas.messages import Message
from sunstream_schemas.record import Record
from sunstream_schemas.rejects import Reject
from sunstream_schemas.times import DAY_MS, iso_time, to_ms

logger = logging.getLogger("sunstream.export")

R = TypeVar("R", bound=Record)

# Times are compared as text, and each begins with a digit.
_BEFORE_ALL_TIMES = ""
_AFTER_ALL_TIMES = "A"


class Selection(NamedTuple):
    """Times are as in records; `start` is included and `end` is not."""

    satellite: str | None = None
    start: str = _BEFORE_ALL_TIMES
    end: str = _AFTER_ALL_TIMES

    @classmethod
    def parse(
        cls, satellite: str | None, start: str | None, end: str | None, *, dashes: str = ""
    ) -> "Selection":
        """From what a user typed as `from` and `to`. A date as the end includes its whole day."""
        chosen = cls(satellite)
        if start is not None:
            chosen = chosen._replace(start=iso_time(typed_time_ms(start, f"{dashes}from")))
        if end is not None:
            end_ms = typed_time_ms(end, f"{dashes}to")
            if len(end.strip()) <= len("2009-05-16"):
                end_ms += DAY_MS
            chosen = chosen._replace(end=iso_time(end_ms))
        if chosen.start > chosen.end:
            raise ConfigError(f"{dashes}from {start} is after {dashes}to {end}")
        return chosen

    def holds(self, record: Any) -> bool:
        if hasattr(record, "time") and not self.start <= record.time < self.end:
            return False
        return self.satellite is None or self.satellite in _satellites_of(record)


EVERYTHING = Selection()


def typed_time_ms(text: str, name: str) -> int:
    """A date or time as a user typed it for the option or argument `name`. Raises ConfigError."""
    try:
        return min(max(to_ms(text.strip()), to_ms("0001-01-01")), to_ms("9999-12-30"))
    except ValueError:
        raise ConfigError(
            f"{name} takes a date or time such as 2009-05-16 or 2009-05-16T12:00Z, not {text!r}"
        ) from None


class _Version(NamedTuple):
    time: str
    id: str
    value: bytes


class _Nameless(NamedTuple):
    held: _Version
    fingerprint: Fingerprint | None  # of a message


class Current:
    """Messages and rejects go by their packet. One that names none gives way to that packet's own."""

    def __init__(self, kind: str, selection: Selection = EVERYTHING) -> None:
        self._kind = kind
        self._selection = selection
        self._held: dict[object, _Version] = {}
        self._nameless: dict[int, _Nameless] = {}  # by content
        self._named_contents: set[int] = set()  # of those that have no fingerprint
        self._named = Fingerprints()
        self.unreadable = 0
        self.satellites: set[str] = set()

    def add(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            try:
                record: Any = decode(self._kind, entry.value)
            except UnreadableRecord:
                self.unreadable += 1
                continue
            self.satellites.update(_satellites_of(record))
            held = _Version(getattr(record, "time", ""), record.id, entry.value)
            key: object = record.id
            if isinstance(record, Message | Reject):
                if record.packet is None:
                    self._add_nameless(record, held)
                    continue
                self._note_named(record)
                key = record.satellite, record.packet  # so both sides of a conflict show
            if is_gone(record) or not self._selection.holds(record):
                self._held.pop(key, None)
            else:
                self._held[key] = held

    def values(self) -> list[bytes]:
        """As published, sorted by time and then id."""
        current = list(self._held.values())
        for content, (held, fingerprint) in self._nameless.items():
            if fingerprint is not None:
                is_named = self._named.matches(fingerprint)
            else:
                is_named = content in self._named_contents
            if not is_named:
                current.append(held)
        return [held.value for held in sorted(current)]

    def _add_nameless(self, record: Message | Reject, held: _Version) -> None:
        if not self._selection.holds(record):
            return
        content = content_of(record)
        if content not in self._nameless or held < self._nameless[content].held:
            self._nameless[content] = _Nameless(held, _fingerprint(record))

    def _note_named(self, record: Message | Reject) -> None:
        fingerprint = _fingerprint(record)
        if fingerprint is not None:
            self._named.add(fingerprint)
        else:
            self._named_contents.add(content_of(record))


def _fingerprint(record: Message | Reject) -> Fingerprint | None:
    if isinstance(record, Reject):
        return None
    try:
        return fingerprint_of(record, to_ms(record.time))
    except ValueError:  # its time is no date
        return None


def _satellites_of(record: Any) -> tuple[str, ...]:
    """A pass may hold several satellites, and a reject may be of none."""
    if satellite := getattr(record, "satellite", None):
        return (satellite,)
    return getattr(record, "satellites", ())


def is_gone(record: Any) -> bool:
    """Whether the record says that its id has ceased to exist."""
    if isinstance(record, Message):
        return record.withdrawn
    return getattr(record, "status", None) == "retracted"


async def read_records(log: Log, sort: type[R], selection: Selection = EVERYTHING) -> list[R]:
    """The current records of one type, sorted. What cannot be read is passed over in silence."""
    current = Current(sort.kind, selection)
    async for entries in log.read([sort.kind]):
        current.add(entries)
    return [msgspec.json.decode(value, type=sort) for value in current.values()]


async def read_current(log: Log, kind: str, selection: Selection = EVERYTHING) -> list[bytes]:
    """For an export: the current records as published, sorted, with progress and with warnings."""
    current = Current(kind, selection)
    async for entries in read_with_progress(log, [kind]):
        current.add(entries)
    if current.unreadable:
        logger.warning("left out %d records that this version cannot read as %s", current.unreadable, kind)
    if selection.satellite and selection.satellite not in current.satellites:
        held = ", ".join(sorted(current.satellites)) or "none"
        logger.warning(
            "no %s record is of %s; the satellites that have some: %s", kind, selection.satellite, held
        )
    return current.values()
