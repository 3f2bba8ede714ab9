"""Many messages that are still their packets' bytes, and are read a field at a time."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from sunstream.engine.changes import records_like
from sunstream.engine.clock import iso_times
from sunstream.engine.columns import PacketColumns
from sunstream.physics.arrays import Ints
from sunstream_schemas.codec import encode
from sunstream_schemas.messages import Message
from sunstream_schemas.runs import digest


class MessageBatch(NamedTuple):
    """The messages of some packets of one layout, with no object for each."""

    model: Message  # one of them. The others differ in their names, and in the fields that a packet holds
    times_ms: Ints  # UTC
    columns: PacketColumns

    def messages(self) -> list[Message]:
        return self._messages(self.columns.values)

    def encoded(self) -> list[bytes]:
        """`encode` of each message. Most of the work would be to make each sample a number, and then text."""
        return list(map(encode, self._messages(self._values_for_json)))

    def _values_for_json(self, name: str) -> list[Any]:
        if self.columns.is_words(name):
            return json_arrays(self.columns.numbers(name))
        return self.columns.values(name)

    def _messages(self, values_of: Callable[[str], list[Any]]) -> list[Message]:
        model = self.model
        names = [name for name in self.columns.names if name in model.__struct_fields__ and name != "time"]
        fields = {name: values_of(name) for name in names}
        parts = fields[model.part_field]
        prefixes = {part: id_prefix(model.satellite, model.kind, part) for part in set(parts)}
        times = iso_times(self.times_ms)
        fields["time"] = times
        fields["id"] = [prefixes[part] + time for part, time in zip(parts, times, strict=True)]
        fields["packet"] = list(map(digest, self.columns.packets))
        fields["sequence_count"] = self.columns.sequence_counts().tolist()
        return records_like(model, fields)


def id_prefix(satellite: str, kind: str, part: int) -> str:
    """A message's id is this, and then its time."""
    return f"{satellite}/{kind}/{part}/"


def json_arrays(words: Ints) -> list[msgspec.Raw]:
    """Each row of 16-bit numbers as JSON."""
    characters = _numerals().take(words).view(np.uint8)
    characters[:, -1] = ord("]")  # in place of the last comma
    rows = characters.view(f"V{characters.shape[1]}").ravel().tolist()
    return [msgspec.Raw(b"[" + row.replace(b"\0", b"")) for row in rows]


@cache
def _numerals() -> NDArray[np.void]:
    """Each 16-bit number's digits and a comma, padded in front with zero bytes."""
    numbers = np.arange(1 << 16)[:, None]
    places = 10 ** np.arange(4, -1, -1)
    table = np.full((1 << 16, 6), ord(","), np.uint8)
    table[:, :5] = np.where((numbers >= places) | (places == 1), numbers // places % 10 + ord("0"), 0)
    return table.view("V6").ravel()
