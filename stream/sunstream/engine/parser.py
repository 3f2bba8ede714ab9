"""From a packet to its message or reject: a function of the packet's bytes and the station file."""

import io
import re
from datetime import datetime
from typing import Any

import construct
import msgspec
import numpy as np

from sunstream.engine.clock import utc_ms
from sunstream.engine.layout import Layout
from sunstream.engine.message_batch import id_prefix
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


def has_part(model: Message, layout: Layout, part: int) -> bool:
    """Whether there is such a channel or step. `model` is any message of the layout."""
    try:
        _checked(msgspec.structs.asdict(model) | {model.part_field: part}, layout)
    except _Wrong:
        return False
    return True


def _message(packet: bytes, satellite: Satellite, layout: Layout) -> Message:
    fields = _fields(packet, layout)
    time = _iso_utc(fields["time"], layout.time_scale)
    fields.update(
        id=id_prefix(satellite.name, layout.message.kind, fields[layout.message.part_field]) + time,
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
