"""Messages that name no packet: release 1's, and those of other programs.

Such a message cannot be made again, so it is used as it is. Once its packet has been stored, the log has a
message that does name that packet. The nameless one then gives way, or a mended layout would double it.
"""

from array import array
from bisect import bisect_left
from collections.abc import Iterator
from functools import cache
from itertools import chain, repeat
from typing import NewType

import numpy as np
from msgspec.inspect import StructType, TupleType, VarTupleType, type_info
from xxhash import xxh3_64_intdigest

from sunstream.engine.message_batch import MessageBatch
from sunstream.physics.arrays import Ints
from sunstream_schemas.codec import content_of, decode
from sunstream_schemas.messages import Message
from sunstream_schemas.times import to_ms

_WINDOW_MS = 120_000  # more than lies between any two of UTC, GPS time and TAI
_SPARE_BITS = 2  # a digest is shortened, so that a fingerprint fits 63 bits


# What two layouts' messages of one packet share, though their times and other fields may differ. It is a
# digest of the satellite, the kind, the APID, the sequence count and the samples, plus the number of the
# time's window. So one packet's fingerprints differ by 1 at most.
Fingerprint = NewType("Fingerprint", int)


def fingerprint_of(message: Message, time_ms: int) -> Fingerprint:
    numbers = [message.apid, message.sequence_count]
    for name in _array_fields(type(message)):
        samples = getattr(message, name)
        if isinstance(samples[0], tuple):  # a row for each band
            samples = chain.from_iterable(samples)
        numbers += samples
    try:
        data = array("q", numbers).tobytes()
    except OverflowError:
        data = " ".join(map(hex, numbers)).encode()
    digest = xxh3_64_intdigest(data, _seed(message)) >> _SPARE_BITS
    return Fingerprint(digest + time_ms // _WINDOW_MS)


def _fingerprints_of(batch: MessageBatch) -> Ints:
    """`fingerprint_of` each."""
    count = len(batch.times_ms)
    columns = [np.full(count, batch.model.apid), batch.columns.sequence_counts()]
    for name in _array_fields(type(batch.model)):
        columns.append(batch.columns.numbers(name).reshape(count, -1))
    table = np.column_stack(columns)
    digests = np.fromiter(map(xxh3_64_intdigest, table, repeat(_seed(batch.model))), np.uint64, count)
    return (digests >> _SPARE_BITS).astype(np.int64) + batch.times_ms // _WINDOW_MS


def _seed(message: Message) -> int:
    return xxh3_64_intdigest(f"{message.satellite}/{message.kind}".encode())


@cache
def _array_fields(message_type: type[Message]) -> list[str]:
    info = type_info(message_type)
    assert isinstance(info, StructType)
    types = {field.name: getattr(field.type, "type", field.type) for field in info.fields}  # without metadata
    return [name for name, each in types.items() if isinstance(each, TupleType | VarTupleType)]


class _Digests:
    """A set of 64-bit digests at 8 bytes each, since there is one for every message.

    Most stations never have a nameless message, so the digests are sorted only when one is looked up.
    """

    def __init__(self) -> None:
        self._digests = array("q")
        self._sorted_count = 0

    def add(self, digest: int) -> None:
        self._digests.append(digest)

    def extend(self, digests: Ints) -> None:
        self._digests.frombytes(digests.tobytes())

    def __contains__(self, digest: int) -> bool:
        if self._sorted_count < len(self._digests):
            np.asarray(self._digests).sort(kind="stable")  # in place, and quick where most are in order
            self._sorted_count = len(self._digests)
        index = bisect_left(self._digests, digest)
        return digest in self._digests[index : index + 1]


class Fingerprints(_Digests):
    """A set of them, in which neighbouring windows match too."""

    def matches(self, fingerprint: Fingerprint) -> bool:
        if not self._digests:
            return False
        return any(near in self for near in range(fingerprint - 1, fingerprint + 2))


class NamelessMessages:
    """Decides which of one satellite's nameless messages are calibrated."""

    def __init__(self) -> None:
        self.is_wrongly_in_use = False  # one that was let through should have given way
        self._waiting: list[tuple[str, bytes]] = []  # kind and value
        self._outdated = Fingerprints()  # of messages that name their packets
        self._current = Fingerprints()  # likewise
        self._in_use = Fingerprints()
        self._contents_in_use = _Digests()

    def put_off(self, message: Message, value: bytes) -> None:
        """During a replay, since the message that it gives way to may be yet to come."""
        self._waiting.append((message.kind, value))

    def take_put_off(self) -> Iterator[tuple[Message, int]]:
        """Each with its time."""
        waiting = self._waiting
        self._waiting = []
        for kind, value in waiting:
            message = decode(kind, value)
            assert isinstance(message, Message)
            yield message, to_ms(message.time)

    def admit(self, message: Message, time_ms: int) -> bool:
        """Whether to calibrate this nameless message."""
        fingerprint = fingerprint_of(message, time_ms)
        if self._outdated.matches(fingerprint) or self._current.matches(fingerprint):
            return False
        self._in_use.add(fingerprint)
        self._contents_in_use.add(content_of(message))
        return True

    def has_successor(self, message: Message, time_ms: int) -> bool:
        """Whether the present layout's message of the same packet is calibrated in its place."""
        return self._current.matches(fingerprint_of(message, time_ms))

    def note_current(self, named: Message, time_ms: int) -> None:
        """A message of the present layout. If it says just the same as one in use, it is a mere duplicate."""
        fingerprint = fingerprint_of(named, time_ms)
        self._current.add(fingerprint)
        if self._in_use.matches(fingerprint) and content_of(named) not in self._contents_in_use:
            self.is_wrongly_in_use = True

    def note_current_batch(self, batch: MessageBatch) -> None:
        """`note_current` of each. It is only for a replay, during which no nameless message is in use."""
        self._current.extend(_fingerprints_of(batch))

    def note_outdated(self, named: Message, time_ms: int) -> None:
        """A message of another layout."""
        fingerprint = fingerprint_of(named, time_ms)
        self._outdated.add(fingerprint)
        if self._in_use.matches(fingerprint):
            self.is_wrongly_in_use = True
