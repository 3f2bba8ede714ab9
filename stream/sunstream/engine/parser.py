"""From a packet to its message or reject: a function of the packet's bytes and the station file.

construct reads one packet at a time. Many sound packets of a built-in layout are read a field at a time
instead, which gives the same messages ten times as fast.
"""

import io
import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import construct
import msgspec
import numpy as np

from sunstream.engine.changes import records_like
from sunstream.engine.clock import iso_times, utc_ms
from sunstream.engine.columns import PacketColumns, placed_fields
from sunstream.engine.layout import Layout
from sunstream.engine.station import Satellite
from sunstream_schemas.ccsds import PRIMARY_HEADER_BYTES
from sunstream_schemas.fields import MillisecondError
from sunstream_schemas.messages import Message
from sunstream_schemas.rejects import Reject
from sunstream_schemas.runs import apid_of, digest
from sunstream_schemas.times import iso_time, to_ms

LATEST_MS = to_ms("9000-01-01")  # leaves room for the arithmetic on times
REJECT_REASONS = (
    "wrong_length",
    "wrong_crc",
    "wrong_channel",
    "wrong_step",
    "wrong_millisecond",
    "wrong_value",
)
_FEWEST_IN_BULK = 8


class _Wrong(Exception):
    """What is wrong with a packet."""

    def __init__(self, what: str, detail: str) -> None:
        super().__init__(detail)
        self.reason = f"wrong_{what}"


def read_packet(packet: bytes, satellite: Satellite) -> Message | Reject:
    """The satellite must have a layout for the packet's APID."""
    apid = apid_of(packet)
    layout = satellite.layouts[apid]
    try:
        return _message(packet, satellite, layout)
    except _Wrong as wrong:
        return Reject(
            id=digest(satellite.name.encode() + b"/" + packet),
            reason=wrong.reason,
            detail=str(wrong),
            data_hex=packet.hex(),
            satellite=satellite.name,
            spacecraft_id=satellite.scid,
            apid=apid,
            packet=digest(packet),
            layout=layout.digest,
        )


def read_packets(packets: Sequence[bytes], satellite: Satellite) -> list[Message | Reject]:
    """`read_packet` of each, in order."""
    rows_by_apid = defaultdict[int, list[int]](list)
    for row, packet in enumerate(packets):
        rows_by_apid[apid_of(packet)].append(row)
    in_bulk: dict[int, Message | None] = {}
    for apid, rows in rows_by_apid.items():
        layout = satellite.layouts[apid]
        if layout.is_built_in and len(rows) >= _FEWEST_IN_BULK:
            sound = [row for row in rows if layout.is_sound(packets[row])]
            messages = _messages([packets[row] for row in sound], satellite, layout)
            in_bulk.update(zip(sound, messages, strict=True))
    return [in_bulk.get(row) or read_packet(packet, satellite) for row, packet in enumerate(packets)]


def _messages(packets: list[bytes], satellite: Satellite, layout: Layout) -> list[Message | None]:
    """Of sound packets of one built-in layout. None stands for one that construct must read.

    One packet is read by construct, and the other messages are copies of its message with their own fields.
    A built-in field has no value beyond its message's bounds, but for the time and the channel or step.
    """
    first = next((each for each in packets if isinstance(read_packet(each, satellite), Message)), None)
    if first is None:
        return [None] * len(packets)
    model = _message(first, satellite, layout)
    table = PacketColumns(packets)
    columns: dict[str, list[Any]] = {}
    for name, offset, field in placed_fields(layout.struct):
        if name == "time":
            times = table.times(field, offset)
        elif name in model.__struct_fields__:
            columns[name] = table.values(field, offset)
    parts = columns[model.part_field]
    columns["time"] = iso_times(utc_ms(times.time_ms, layout.time_scale))
    prefixes = {part: _id_prefix(satellite, layout, part) for part in set(parts)}
    columns["id"] = [prefixes[part] + time for part, time in zip(parts, columns["time"], strict=True)]
    columns["packet"] = [digest(packet) for packet in packets]
    columns["sequence_count"] = table.sequence_counts().tolist()
    is_valid = times.is_valid & np.isin(parts, [part for part in prefixes if _has_part(model, layout, part)])
    messages = records_like(model, columns)
    return [message if valid else None for message, valid in zip(messages, is_valid.tolist(), strict=True)]


def _has_part(model: Message, layout: Layout, part: int) -> bool:
    """Whether there is such a channel or step."""
    try:
        _checked(msgspec.structs.asdict(model) | {model.part_field: part}, layout)
    except _Wrong:
        return False
    return True


def _id_prefix(satellite: Satellite, layout: Layout, part: int) -> str:
    return f"{satellite.name}/{layout.message.kind}/{part}/"


def _message(packet: bytes, satellite: Satellite, layout: Layout) -> Message:
    fields = _fields(packet, layout)
    time = _iso_utc(fields["time"], layout.time_scale)
    fields.update(
        id=_id_prefix(satellite, layout, fields[layout.message.part_field]) + time,
        satellite=satellite.name,
        time=time,
        packet=digest(packet),
        layout=layout.digest,
        apid=apid_of(packet),
        sequence_count=(packet[2] & 0x3F) << 8 | packet[3],
    )
    fields.setdefault("sample_interval_s", layout.sample_interval_s)
    return _checked(fields, layout)


def _checked(fields: dict[str, Any], layout: Layout) -> Message:
    part_field = layout.message.part_field
    part = fields[part_field]
    no_such_part = _Wrong(part_field, f"there is no {part_field} {part}")
    try:
        message = msgspec.convert(fields, layout.message)
    except msgspec.ValidationError as error:
        if re.search(rf"\$\.{part_field}`", str(error)):
            raise no_such_part from None
        raise _Wrong("value", str(error)) from None
    if layout.highest_part is not None and part > layout.highest_part:
        raise no_such_part
    return message


def _fields(packet: bytes, layout: Layout) -> dict[str, Any]:
    if layout.packet_bytes not in (None, len(packet)):
        raise _Wrong("length", f"{len(packet)} bytes, where the layout has {layout.packet_bytes}")
    if not layout.is_sound(packet):
        raise _Wrong("crc", "the checksum does not match")
    stream = io.BytesIO(packet[PRIMARY_HEADER_BYTES:])
    try:
        fields = dict(layout.struct.parse_stream(stream))
    except MillisecondError as error:
        raise _Wrong("millisecond", str(error)) from None
    except construct.StreamError:
        raise _Wrong("length", f"{len(packet)} bytes are too few for the layout") from None
    except Exception as error:  # a layout may run any code of the operator's
        what = "crc" if isinstance(error, construct.ChecksumError) else "value"
        one_line = " ".join(str(error).split())
        raise _Wrong(what, f"{type(error).__name__}: {one_line}") from None
    if left := len(stream.read()):
        raise _Wrong("length", f"{left} bytes are left over after the layout")
    fields.pop("schema_version", None)
    return fields


def _iso_utc(time: int | datetime, scale: str) -> str:
    try:
        time_ms = to_ms(time) if isinstance(time, datetime) else time
        if scale != "utc":
            time_ms = int(utc_ms(np.array([time_ms], dtype=np.int64), scale)[0])
        if time_ms < LATEST_MS:
            return iso_time(time_ms)
    except (ValueError, OverflowError, TypeError):
        pass
    raise _Wrong("value", f"time: {time!r} is no date")
