"""From a packet to its message or reject: a function of the packet, its origin and the station file."""

import io
import re
from collections.abc import Callable
from datetime import datetime
from hashlib import blake2b
from typing import TYPE_CHECKING, Any

import construct
import msgspec
import numpy as np

from sunstream.config.layouts import Layout
from sunstream.config.station import Satellite, Station
from sunstream.errors import ConfigError
from sunstream.physics.ephemeris import tai_minus_utc_s
from sunstream_schemas.ccsds import PRIMARY_HEADER_BYTES
from sunstream_schemas.fields import MillisecondError
from sunstream_schemas.messages import Message, Sdrdm
from sunstream_schemas.products import Reject
from sunstream_schemas.times import DAY_MS, iso_time, to_ms

if TYPE_CHECKING:
    from sunstream.link.decoder import Packet

REJECT_REASONS = (
    "wrong_length",
    "wrong_crc",
    "wrong_channel",
    "wrong_step",
    "wrong_millisecond",
    "wrong_value",
)
_TAI_MINUS_GPS_MS = 19_000


class _Wrong(Exception):
    """Its arguments are what was wrong, and the detail."""


class Parser:
    """Packet files name no spacecraft: theirs is `satellite`, or else the only one that has the APID.

    Where several have it, that is an error; or with `guess`, the first is taken.
    """

    def __init__(
        self,
        station: Station,
        *,
        satellite: str | None = None,
        packet_files: bool = False,
        guess: bool = False,
    ) -> None:
        self._routes: dict[tuple[int | None, int], tuple[Satellite, Layout]] = {}
        for owner in station.chosen(satellite):
            for apid, layout in owner.layouts.items():
                first, _ = self._routes.setdefault(
                    (None if packet_files else owner.scid, apid), (owner, layout)
                )
                if first is not owner and not guess:
                    both = f"{first.name} and {owner.name} both have APID {apid}"
                    raise ConfigError(f"packet files name no spacecraft, and {both}: choose with --satellite")

    @property
    def checks(self) -> dict[int, Callable[[bytes], bool]]:
        """For each known APID, whether bytes are a sound packet of it."""
        return {apid: layout.is_sound for (_, apid), (_, layout) in reversed(self._routes.items())}

    def knows(self, spacecraft: int | None, apid: int) -> bool:
        return (spacecraft, apid) in self._routes

    def parse(self, packet: "Packet") -> Message | Reject | None:
        """None for a spacecraft or APID that the station does not know."""
        if (route := self._routes.get((packet.spacecraft, packet.apid))) is None:
            return None
        try:
            return _message(packet.data, packet.apid, *route)
        except _Wrong as wrong:
            origin = f"{packet.spacecraft}/{packet.virtual_channel}/".encode()
            return Reject(
                id=blake2b(origin + packet.data, digest_size=12).hexdigest(),
                reason=f"wrong_{wrong.args[0]}",
                detail=wrong.args[1],
                data_hex=packet.data.hex(),
                satellite=route[0].name,
                spacecraft_id=packet.spacecraft,
                virtual_channel=packet.virtual_channel,
                apid=packet.apid,
            )


def _message(data: bytes, apid: int, satellite: Satellite, layout: Layout) -> Message:
    fields = _fields(data, layout)
    try:
        time = iso_time(_utc_ms(fields["time"], layout.time_scale))
    except (ValueError, OverflowError, TypeError):
        raise _Wrong("value", f"time: {fields['time']!r} is no date") from None
    part = fields["step" if layout.message is Sdrdm else "channel"]
    fields.update(
        id=f"{satellite.name}/{layout.message.kind}/{part}/{time}",
        satellite=satellite.name,
        time=time,
        apid=apid,
        sequence_count=(data[2] & 0x3F) << 8 | data[3],
    )
    fields.setdefault("sample_interval_s", layout.sample_interval_s)
    try:
        message = msgspec.convert(fields, layout.message)
    except msgspec.ValidationError as error:
        name = re.search(r"\$\.(channel|step)`", str(error))
        raise _Wrong(
            *((name[1], f"there is no {name[1]} {part}") if name else ("value", str(error)))
        ) from None
    if layout.message is not Sdrdm and satellite.sim and part > len(satellite.sim.settings.channels):
        raise _Wrong("channel", f"there is no channel {part}")
    return message


def _fields(data: bytes, layout: Layout) -> dict[str, Any]:
    # A compiled parser accepts short input in silence, so the length and checksum come first.
    if not layout.is_sound(data):
        if layout.packet_bytes not in (None, len(data)):
            raise _Wrong("length", f"{len(data)} bytes, where the layout has {layout.packet_bytes}")
        raise _Wrong("crc", "the checksum does not match")
    stream = io.BytesIO(data[PRIMARY_HEADER_BYTES:])
    try:
        fields = {**layout.parse(stream)}
    except MillisecondError as error:
        raise _Wrong("millisecond", str(error)) from None
    except construct.StreamError:
        raise _Wrong("length", f"{len(data)} bytes are too few for the layout") from None
    except Exception as error:  # a layout may run any code of the operator's
        reason = "crc" if isinstance(error, construct.ChecksumError) else "value"
        raise _Wrong(reason, f"{type(error).__name__}: {' '.join(str(error).split())}") from None
    if left := len(stream.read()):
        raise _Wrong("length", f"{left} bytes are left over after the layout")
    fields.pop("schema_version", None)
    return fields


def _utc_ms(time: int | datetime, scale: str) -> int:
    time_ms = to_ms(time) if isinstance(time, datetime) else time
    if scale == "utc":
        return time_ms
    tai_ms = time_ms + (_TAI_MINUS_GPS_MS if scale == "gps" else 0)
    day = tai_ms // DAY_MS
    yesterday_ms, today_ms = (
        tai_ms - round(1000 * offset) for offset in tai_minus_utc_s(np.array([day - 1, day]))
    )
    # TAI's day begins before UTC's; and a leap second is held at the last millisecond of its own day.
    return int(today_ms if today_ms >= day * DAY_MS else min(yesterday_ms, day * DAY_MS - 1))
