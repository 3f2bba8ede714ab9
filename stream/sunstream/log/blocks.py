"""Entries packed several hundred to a database row.

Python's sqlite3 gives up the interpreter lock at every row, and waits to get it back while packets are being
decoded. A row for each entry would cost more than all the calibration.
"""

from collections.abc import Iterator, Sequence
from sqlite3 import SQLITE_CORRUPT, DatabaseError

import msgspec

from sunstream.log.base import Entry

BLOCK = 500  # entries
BATCH = 4000  # entries, give or take a block
BLOCK_BYTES = 1 << 20  # give or take an entry
BATCH_BYTES = 8 << 20  # give or take a block

_decoder = msgspec.msgpack.Decoder(list[tuple[str, str, bytes]])


def slices(entries: Sequence[Entry]) -> Iterator[Sequence[Entry]]:
    start = 0
    size = 0
    for end, entry in enumerate(entries, 1):
        size += len(entry.value)
        if end - start == BLOCK or size >= BLOCK_BYTES or end == len(entries):
            yield entries[start:end]
            start = end
            size = 0


def pack(entries: Sequence[Entry]) -> bytes:
    return msgspec.msgpack.encode([entry[:3] for entry in entries])


def unpack(block: bytes, written_s: float = 0.0) -> list[Entry]:
    try:
        return [Entry(kind, key, value, written_s) for kind, key, value in _decoder.decode(block)]
    except (msgspec.DecodeError, UnicodeError, TypeError) as error:
        damage = DatabaseError("a block of entries is unreadable")
        damage.sqlite_errorcode = SQLITE_CORRUPT
        raise damage from error
