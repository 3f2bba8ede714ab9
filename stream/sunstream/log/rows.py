"""The embedded log's queries. Each runs inside a transaction that its caller has begun."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import closing
from hashlib import sha256
from sqlite3 import Connection
from typing import NamedTuple

from sunstream.log.base import Entry
from sunstream.log.blocks import BATCH, BATCH_BYTES, pack, slices, unpack
from sunstream_schemas.topics import INPUT_KINDS, PRODUCT_KINDS

_DIGEST_BYTES = 16
# The table `given` has the digests that lie back to back in one parameter.
_GIVEN = f"""
    WITH RECURSIVE
    starts (start) AS (
        SELECT 1
        UNION ALL SELECT start + {_DIGEST_BYTES} FROM starts WHERE start + {_DIGEST_BYTES} <= length(:digests)
    ),
    given (digest) AS (SELECT substr(:digests, start, {_DIGEST_BYTES}) FROM starts)
"""


class Landmark(NamedTuple):
    """A row and all before it, as no other store is likely to have them."""

    seq: int
    entries: int
    written_s: float


def _digest(entry: Entry) -> bytes:
    named = f"{entry.kind}\0{len(entry.key)}\0{entry.key}".encode() + entry.value
    return sha256(named).digest()[:_DIGEST_BYTES]


def admit(entries: Sequence[Entry], connection: Connection) -> list[Entry]:
    """The entries never seen before, whose digests are now recorded. They must then be inserted."""
    by_digest = {_digest(entry): entry for entry in entries}
    terms = {"digests": b"".join(by_digest), "end": end_of(connection)}
    added = connection.execute(
        f"INSERT OR IGNORE INTO digests {_GIVEN} SELECT digest, :end FROM given", terms
    )
    if added.rowcount == len(by_digest):
        return list(by_digest.values())
    # Digests recorded earlier came with a block, so only those just added carry the present end.
    query = f"{_GIVEN} SELECT digest FROM given CROSS JOIN digests USING (digest) WHERE after_seq = :end"
    new = {digest for (digest,) in connection.execute(query, terms)}
    return [entry for digest, entry in by_digest.items() if digest in new]


def insert(entries: Sequence[Entry], written_s: float, connection: Connection) -> None:
    """Each kind's entries keep their order, and the kinds come in the order of their first entries."""
    by_kind = defaultdict[str, list[Entry]](list)
    for entry in entries:
        by_kind[entry.kind].append(entry)
    for kind, of_kind in by_kind.items():
        for block in slices(of_kind):
            row = (kind, len(block), written_s, pack(block))
            connection.execute("INSERT INTO blocks VALUES (NULL, ?, ?, ?, ?)", row)


def insert_copies(entries: Sequence[Entry], connection: Connection) -> None:
    for some in slices(entries):
        # The digests are recorded so that a recording which the original held is a duplicate here too.
        if appended := [entry for entry in some if entry.kind not in PRODUCT_KINDS]:
            admit(appended, connection)
        insert(some, max(entry.written_s for entry in some), connection)


def end_of(connection: Connection) -> int:
    return connection.execute("SELECT max(seq) FROM blocks").fetchone()[0] or 0


def select(
    kinds: Sequence[str], after: int, end: int | None, connection: Connection
) -> tuple[list[Entry], int]:
    """The next batch beyond `after`, and the position that it reaches."""
    end = end_of(connection) if end is None else end
    if after >= end or not kinds:
        return [], end
    # SQLite merges one index range for each kind; with `kind IN (...)` it would sort all that remains.
    one_kind = "SELECT seq, written_s, entries FROM blocks WHERE kind = ? AND seq > ? AND seq <= ?"
    distinct = set(kinds)
    query = f"{' UNION ALL '.join([one_kind] * len(distinct))} ORDER BY seq"
    batch: list[Entry] = []
    size = 0
    with closing(connection.execute(query, [term for k in distinct for term in (k, after, end)])) as rows:
        for seq, written_s, block in rows:
            batch += unpack(block, written_s)
            size += len(block)
            if len(batch) >= BATCH or size >= BATCH_BYTES:
                return batch, seq
    return batch, end


def count_inputs(after: int, connection: Connection) -> int:
    query = "SELECT coalesce(sum(count), 0) FROM blocks WHERE kind = ? AND seq > ?"
    return sum(connection.execute(query, (kind, after)).fetchone()[0] for kind in INPUT_KINDS)


def oldest_input_s(after: int, connection: Connection) -> float | None:
    query = "SELECT written_s FROM blocks WHERE kind = ? AND seq > ? ORDER BY seq LIMIT 1"
    firsts = [connection.execute(query, (kind, after)).fetchone() for kind in INPUT_KINDS]
    return min((first[0] for first in firsts if first), default=None)


def committed_offset(connection: Connection) -> int:
    return connection.execute("SELECT max(seq) FROM offsets").fetchone()[0] or 0


def landmark(seq: int, connection: Connection) -> Landmark:
    query = "SELECT coalesce(sum(count), 0) FROM blocks INDEXED BY by_kind WHERE seq <= ?"
    (entries,) = connection.execute(query, (seq,)).fetchone()
    row = connection.execute("SELECT written_s FROM blocks WHERE seq = ?", (seq,)).fetchone()
    return Landmark(seq, entries, row[0] if row else 0.0)
