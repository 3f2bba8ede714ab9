"""What is published under each id of one kind.

A record is `unconfirmed` while an earlier run has published it, and this one has yet to make it.
"""

import zlib
from array import array
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, repeat
from typing import Any, NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray
from xxhash import xxh3_64_intdigest

from sunstream.link.digests import is_among
from sunstream.physics.arrays import Bools

_BLOCK_RECORDS = 256
_FEWEST_TO_MERGE = 512
_MERGED_PER_RECENT = 32  # an id costs about so many times more to keep in a dict than to move in a merge
_RETRACTED = 0  # in place of a record's mark
_CONFIRMED = -1  # in place of a row among the recalled records

_Marks = NDArray[np.uint64]


class Entered(NamedTuple):
    is_change: bool
    was_unconfirmed: bool


class Shelf:
    """Holds records whole, so that one that goes can be sent again as retracted."""

    def __init__(self) -> None:
        self._published: dict[str, bytes] = {}
        self._unconfirmed: dict[str, None] = {}

    def recall(self, key: str, value: bytes | None) -> None:
        """None for a retraction."""
        if value is None:
            self.remove(key)
        else:
            self._published[key] = value
            self._unconfirmed[key] = None

    def holds(self, key: str, value: bytes | None) -> bool:
        return self._published.get(key) == value

    def enter(self, key: str, value: bytes) -> Entered:
        entered = Entered(not self.holds(key, value), key in self._unconfirmed)
        self._published[key] = value
        self._unconfirmed.pop(key, None)
        return entered

    def remove(self, key: str) -> bytes | None:
        self._unconfirmed.pop(key, None)
        return self._published.pop(key, None)

    def earlier(self, key: str) -> bytes | None:
        return self._published[key] if key in self._unconfirmed else None

    def unconfirmed(self) -> Iterator[bytes]:
        return (self._published[key] for key in self._unconfirmed)

    def take_unconfirmed(self) -> Iterator[bytes]:
        keys = self._unconfirmed
        self._unconfirmed = {}
        return (self._published.pop(key) for key in keys)


class LastingShelf:
    """For kinds whose records never go once they are made. There may be millions, so each costs 16 bytes.

    An id and a record are each held as a mark, a digest of 64 bits. Recalled records are kept compressed
    until the replay is over. All are recalled before the first is entered.
    """

    def __init__(self) -> None:
        # Parallel, in order of the id's mark. New ids wait in `_recent` until it is worth merging them in.
        self._ids = array("Q")
        self._marks = array("Q")
        self._recent: dict[int, int] = {}
        # While some are unconfirmed: parallel to those too, where each lies in the blocks, or _CONFIRMED.
        self._rows: array[int] | None = None
        self._blocks: list[bytes] = []
        self._open_block: list[bytes] = []
        self._is_recalling = False

    def recall(self, key: str, value: bytes | None) -> None:
        self._is_recalling = True
        self._ids.append(_mark(key.encode()))
        self._marks.append(_RETRACTED if value is None else _mark(value))
        self._open_block.append(value or b"")
        if len(self._open_block) == _BLOCK_RECORDS:
            self._close_block()

    def holds(self, key: str, value: bytes | None) -> bool:
        id_mark = _mark(key.encode())
        index = self._index(id_mark)
        held = self._recent.get(id_mark, _RETRACTED) if index is None else self._marks[index]
        return held == (_RETRACTED if value is None else _mark(value))

    def enter(self, key: str, value: bytes) -> Entered:
        id_mark = _mark(key.encode())
        mark = _mark(value)
        index = self._index(id_mark)
        if index is None:
            is_change = self._recent.get(id_mark) != mark
            self._recent[id_mark] = mark
            if len(self._recent) > self._most_recent:
                self._merge_recent()
            return Entered(is_change, False)
        entered = Entered(self._marks[index] != mark, self._rows is not None and self._rows[index] >= 0)
        self._marks[index] = mark
        if self._rows is not None:
            self._rows[index] = _CONFIRMED
        return entered

    def enter_many(self, keys: Sequence[str], values: Sequence[bytes]) -> tuple[Bools, Bools]:
        """`enter` for keys that all differ. For each, whether it is a change, and was unconfirmed."""
        self._end_recall()
        if self._recent and len(keys) > self._most_recent:
            self._merge_recent()
        ids = _marks_of(map(str.encode, keys))
        order = np.argsort(ids)  # sorted, they are quicker to find and ready to merge
        ids = ids[order]
        marks = _marks_of(values)[order]
        is_change = np.ones(len(ids), bool)
        was_unconfirmed = np.zeros(len(ids), bool)

        is_merged = is_among(ids, _view(self._ids))
        indices = np.searchsorted(_view(self._ids), ids[is_merged])
        is_change[order[is_merged]] = _view(self._marks)[indices] != marks[is_merged]
        _view(self._marks)[indices] = marks[is_merged]
        if self._rows is not None:
            was_unconfirmed[order[is_merged]] = _view(self._rows)[indices] != _CONFIRMED
            _view(self._rows)[indices] = _CONFIRMED

        is_change[order[~is_merged]] = self._enter_unmerged(ids[~is_merged], marks[~is_merged])
        return is_change, was_unconfirmed

    def remove(self, key: str) -> bytes | None:
        raise AssertionError(f"{key} is of a lasting kind, and cannot go")

    def earlier(self, key: str) -> bytes | None:
        index = self._index(_mark(key.encode()))
        if index is None or self._rows is None or self._rows[index] < 0:
            return None
        block, place = divmod(self._rows[index], _BLOCK_RECORDS)
        return self._block(block)[place]

    def unconfirmed(self) -> Iterator[bytes]:
        self._end_recall()
        if self._rows is None:
            return
        rows = np.array(self._rows)
        for block, its_rows in groupby(np.sort(rows[rows >= 0]), lambda row: row // _BLOCK_RECORDS):
            values = self._block(block)
            yield from (values[row % _BLOCK_RECORDS] for row in its_rows)

    def take_unconfirmed(self) -> Iterator[bytes]:
        yield from self.unconfirmed()
        if self._rows is not None:
            for index in np.flatnonzero(np.array(self._rows) >= 0):
                self._marks[index] = _RETRACTED
            self._rows = None
            self._blocks = []

    def _index(self, id_mark: int) -> int | None:
        self._end_recall()
        index = bisect_left(self._ids, id_mark)
        return index if index < len(self._ids) and self._ids[index] == id_mark else None

    def _end_recall(self) -> None:
        """Of each id's records, keep the last."""
        if not self._is_recalling:
            return
        self._is_recalling = False
        self._close_block()
        ids, from_the_end = np.unique(np.array(self._ids)[::-1], return_index=True)
        rows = len(self._ids) - 1 - from_the_end
        marks = np.array(self._marks)[rows]
        self._ids = array("Q", ids.tobytes())
        self._marks = array("Q", marks.tobytes())
        self._rows = array("q", np.where(marks == _RETRACTED, _CONFIRMED, rows).tobytes())

    @property
    def _most_recent(self) -> int:
        return max(_FEWEST_TO_MERGE, len(self._ids) // _MERGED_PER_RECENT)

    def _enter_unmerged(self, ids: _Marks, marks: _Marks) -> Bools:
        """Of sorted ids that are new or recent. For each, whether it is a change."""
        is_change = np.ones(len(ids), bool)
        if self._recent:
            is_change = marks != np.fromiter(
                map(self._recent.get, ids.tolist(), repeat(_RETRACTED)), np.uint64
            )
        elif len(ids) > self._most_recent:
            self._merge(ids, marks)
            return is_change
        self._recent.update(zip(ids.tolist(), marks.tolist(), strict=True))
        if len(self._recent) > self._most_recent:
            self._merge_recent()
        return is_change

    def _merge_recent(self) -> None:
        ids = np.fromiter(self._recent, np.uint64)
        marks = np.fromiter(self._recent.values(), np.uint64)
        order = np.argsort(ids)
        self._recent = {}
        self._merge(ids[order], marks[order])

    def _merge(self, new_ids: _Marks, marks: _Marks) -> None:
        """The ids are sorted."""
        places = np.searchsorted(_view(self._ids), new_ids)
        self._ids = _inserted(self._ids, places, new_ids)
        self._marks = _inserted(self._marks, places, marks)
        if self._rows is not None:
            self._rows = _inserted(self._rows, places, _CONFIRMED)

    def _close_block(self) -> None:
        self._blocks.append(zlib.compress(msgspec.msgpack.encode(self._open_block), 1))
        self._open_block = []

    def _block(self, number: int) -> list[bytes]:
        return msgspec.msgpack.decode(zlib.decompress(self._blocks[number]), type=list[bytes])


def _mark(data: bytes) -> int:
    return xxh3_64_intdigest(data) | 1  # never _RETRACTED


def _marks_of(values: Iterable[bytes]) -> _Marks:
    return np.fromiter(map(xxh3_64_intdigest, values), np.uint64) | np.uint64(1)


def _view(column: "array[int]") -> NDArray[Any]:
    return np.frombuffer(column, column.typecode)


def _inserted(column: "array[int]", places: NDArray[np.intp], values: _Marks | int) -> "array[int]":
    grown = array(column.typecode)
    grown.frombytes(np.insert(_view(column), places, values).data.cast("B"))
    return grown
