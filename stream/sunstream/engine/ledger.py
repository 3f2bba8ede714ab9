"""What is published, so that only changes go out: never one record twice in a row for one id."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import partial
from itertools import compress, repeat
from typing import NamedTuple

import msgspec

from sunstream.engine.changes import Change, Gone
from sunstream.engine.shelves import LastingShelf, Shelf
from sunstream_schemas.codec import decode, encode
from sunstream_schemas.products import Product


class Publication(NamedTuple):
    kind: str
    id: str  # its key on the topic
    value: bytes


class RecordName(NamedTuple):
    kind: str
    id: str


class Revision(NamedTuple):
    """What became of an earlier run's record."""

    kind: str
    fate: str  # replaced or retracted


class Ledger:
    def __init__(self, lasting: Collection[str] = ()) -> None:
        """Records of the `lasting` kinds are never `Gone`."""
        self.revised: Counter[Revision] = Counter()
        self._shelves = defaultdict[str, Shelf | LastingShelf](Shelf)
        self._shelves.update({kind: LastingShelf() for kind in sorted(lasting)})

    def recall(self, kind: str, key: str, value: bytes, *, retracted: bool) -> None:
        """Note a record that an earlier run published. It is unconfirmed until this run makes it."""
        self._shelves[kind].recall(key, None if retracted else value)

    def holds(self, kind: str, key: str, value: bytes, *, retracted: bool) -> bool:
        return self._shelves[kind].holds(key, None if retracted else value)

    def unconfirmed(self) -> Iterator[Product]:
        for kind, shelf in self._shelves.items():
            for value in shelf.unconfirmed():
                yield decode_product(kind, value)

    def earlier(self, product: Product) -> Product | None:
        """The unconfirmed record with this one's id."""
        value = self._shelves[product.kind].earlier(product.id)
        return None if value is None else decode_product(product.kind, value)

    def enter(self, change: Change) -> Publication | None:
        shelf = self._shelves[change.kind]
        if isinstance(change, Gone):
            if shelf.earlier(change.id):
                self.revised[Revision(change.kind, "retracted")] += 1
            last = shelf.remove(change.id)
            return _retraction(change.kind, last) if last else None
        value = encode(change)
        entered = shelf.enter(change.id, value)
        if not entered.is_change:
            return None
        if entered.was_unconfirmed:
            self.revised[Revision(change.kind, "replaced")] += 1
        return Publication(change.kind, change.id, value)

    def enter_many(self, records: Sequence[Product]) -> Iterable[Publication]:
        """`enter` for records of one lasting kind, no two with the same id."""
        if not records:
            return ()
        kind = records[0].kind
        shelf = self._shelves[kind]
        assert isinstance(shelf, LastingShelf)
        ids = [record.id for record in records]
        values = list(map(encode, records))
        is_change, was_unconfirmed = shelf.enter_many(ids, values)
        if replaced := int((is_change & was_unconfirmed).sum()):
            self.revised[Revision(kind, "replaced")] += replaced
        changed = compress(zip(repeat(kind), ids, values), is_change.tolist())
        return map(partial(tuple.__new__, Publication), changed)  # twice as quick as the constructor

    def retract_unconfirmed(self) -> Iterator[Publication]:
        """After a replay: what an earlier run published, and this one does not make."""
        for kind, shelf in self._shelves.items():
            for value in shelf.take_unconfirmed():
                self.revised[Revision(kind, "retracted")] += 1
                yield _retraction(kind, value)


def decode_product(kind: str, value: bytes) -> Product:
    product = decode(kind, value)
    assert isinstance(product, Product)
    return product


def _retraction(kind: str, value: bytes) -> Publication:
    fields = msgspec.json.decode(value)
    return Publication(kind, fields["id"], encode(fields | {"status": "retracted"}))
