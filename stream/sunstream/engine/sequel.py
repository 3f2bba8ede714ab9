"""What was published after a cached state was saved.

The state knows what was published up to its saving. So the changes that it makes from the later inputs need
publishing only where the log does not have them yet. A later record that it neither makes nor holds shows
that other software or another station has been at work, and that the cache is stale.
"""

from collections.abc import Callable, Iterable, Iterator

from sunstream.engine.ledger import Publication, RecordName, decode_product
from sunstream_schemas.products import Product


class Sequel:
    def __init__(self) -> None:
        self.is_stale = False
        self._values: dict[RecordName, bytes] = {}

    def add(self, product: Product, value: bytes) -> None:
        self._values[RecordName(product.kind, product.id)] = value

    def missing(
        self, publications: Iterable[Publication], holds: Callable[[Product, bytes], bool]
    ) -> Iterator[Publication]:
        """Those that the log lacks. `is_stale` is known once this has run to its end."""
        for publication in publications:
            later = self._values.pop(RecordName(publication.kind, publication.id), None)
            if later is None or not _say_the_same(publication.kind, later, publication.value):
                yield publication
        for name, value in self._values.items():
            if not holds(decode_product(name.kind, value), value):
                self.is_stale = True


def _say_the_same(kind: str, one: bytes, other: bytes) -> bool:
    """Two retractions do, whatever else they hold."""
    if one == other:
        return True
    return all(decode_product(kind, value).status == "retracted" for value in (one, other))
