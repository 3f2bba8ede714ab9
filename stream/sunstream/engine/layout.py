"""The layout that reads an APID, ours or the operator's own."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import construct

from sunstream.link.crc import Crc16Check
from sunstream_schemas.ccsds import PRIMARY_HEADER_BYTES
from sunstream_schemas.messages import Message
from sunstream_schemas.packets import BUILT_IN, CHECKSUMS, SAMPLE_INTERVAL_S
from sunstream_schemas.topics import MESSAGE_TYPES


class ListLength(NamedTuple):
    field: str
    length: int
    noun: str  # what it counts


class MessageBounds(NamedTuple):
    """What the station file adds to the bounds of an instrument's messages."""

    highest_part: int | None = None
    lists: tuple[ListLength, ...] = ()


def size_of(layout: construct.Construct) -> int | None:
    try:
        return int(layout.sizeof())
    except Exception:  # a size may be any function of the operator's
        return None


@dataclass(frozen=True)
class Layout:
    message: type[Message]
    struct: construct.Construct
    checksum: Callable[[bytes], bool] = CHECKSUMS["crc16"]
    time_scale: str = "utc"
    sample_interval_s: float | None = SAMPLE_INTERVAL_S
    highest_part: int | None = None
    code: str | None = None  # identifies the operator's struct and checksum; None for ours
    digest: str = ""  # the kind of message, a slash, and a digest of all that turns a packet into one

    @property
    def is_built_in(self) -> bool:
        return self.code is None

    @cached_property
    def packet_bytes(self) -> int | None:
        """None where the length depends on the content."""
        size = size_of(self.struct)
        return None if size is None else PRIMARY_HEADER_BYTES + size

    @cached_property
    def check(self) -> Callable[[bytes], bool]:
        """`is_sound`, where possible in a form that can judge many packets at once."""
        if self.packet_bytes and self.checksum is CHECKSUMS["crc16"]:
            return Crc16Check(self.packet_bytes)
        return self.is_sound

    def is_sound(self, packet: bytes) -> bool:
        try:
            return self.packet_bytes in (None, len(packet)) and bool(self.checksum(packet))
        except Exception:  # the operator's own checksum, on bytes of any kind
            return False


def built_in(kind: str) -> Layout:
    _apid, struct = BUILT_IN[kind]
    return Layout(MESSAGE_TYPES[kind], struct)
