"""Many messages that are still their packets' bytes, and are read a field at a time."""

from typing import Any, NamedTuple

from sunstream.engine.changes import records_like
from sunstream.engine.clock import iso_times
from sunstream.engine.columns import PacketColumns
from sunstream.physics.arrays import Ints
from sunstream_schemas.messages import Message
from sunstream_schemas.runs import digest


class MessageBatch(NamedTuple):
    """The messages of some packets of one layout, with no object for each."""

    model: Message  # one of them. The others differ in their names, and in the fields that a packet holds
    times_ms: Ints  # UTC
    columns: PacketColumns

    def messages(self) -> list[Message]:
        model = self.model
        names = [name for name in self.columns.names if name in model.__struct_fields__ and name != "time"]
        fields: dict[str, list[Any]] = {name: self.columns.values(name) for name in names}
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
