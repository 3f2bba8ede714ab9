"""The record itself: packets as they were received. All else can be made again from them."""

from array import array
from collections.abc import Iterable
from hashlib import blake2b, sha256
from itertools import accumulate, groupby, pairwise
from operator import itemgetter
from typing import Annotated

import msgspec
import pybase64
from msgspec import Meta

from sunstream_schemas.ccsds import PRIMARY_HEADER_BYTES
from sunstream_schemas.record import Record

RUN_BYTES = 360_000  # in base64, under half of what a Kafka broker accepts by default
_DATA_KEY = b',"data":"'
_END = b'"}'
_SHORTEST_BYTES = PRIMARY_HEADER_BYTES + 1


class Packets(Record, kw_only=True):
    """A run of whole space packets of one satellite, back to back. One packet may lie in several runs."""

    kind = "packets"

    satellite: str
    count: int
    layouts: (
        Annotated[str, Meta(description="A digest of the layouts that made this run's messages")] | None
    ) = None
    data: bytes

    def split(self) -> list[bytes]:
        """The packets. Raises ValueError if the last one is cut short."""
        offsets = accumulate(packet_lengths(self.data), initial=0)
        return [self.data[start:end] for start, end in pairwise(offsets)]


def run_of(satellite: str, data: bytes, count: int, layouts: str | None = None) -> Packets:
    name = sha256(data).hexdigest()[:24]  # on long data, several times as fast as `digest`
    return Packets(id=name, satellite=satellite, count=count, layouts=layouts, data=data)


def encode_run(run: Packets) -> bytes:
    """The JSON that `codec.encode` gives. pybase64 is fifteen times as fast as msgspec's own base64."""
    without_data = msgspec.json.encode(msgspec.structs.replace(run, data=b""))
    return b"".join([without_data.removesuffix(_END), pybase64.b64encode(run.data), _END])


def decode_run(value: bytes) -> Packets | None:
    """The reverse. None unless the data comes last and is plain base64, as it does in our own records."""
    start = value.find(_DATA_KEY) + len(_DATA_KEY)
    if start < len(_DATA_KEY) or not value.endswith(_END, start):
        return None
    try:
        run = msgspec.json.decode(value[:start] + _END, type=Packets)
        run.data = pybase64.b64decode(memoryview(value)[start : -len(_END)], validate=True)
    except (ValueError, RecursionError):
        return None
    return run


def packet_lengths(data: bytes) -> "array[int]":
    """Of packets that lie back to back. Raises ValueError if the last one is cut short."""
    if length := _common_length(data):
        return array("q", [length]) * (len(data) // length)
    lengths = array("q")
    start = 0
    last_start = len(data) - PRIMARY_HEADER_BYTES
    while start <= last_start:
        length = _SHORTEST_BYTES + (data[start + 4] << 8 | data[start + 5])  # CCSDS 133.0-B, 4.1.3.5
        lengths.append(length)
        start += length
    if start != len(data):
        raise ValueError("the run ends inside a packet")
    return lengths


def _common_length(data: bytes) -> int | None:
    """The packets' length if they all have the same, as housekeeping's often do. It is quick to tell."""
    length = _SHORTEST_BYTES + int.from_bytes(data[4:6])
    count, left_over = divmod(len(data), length)
    if left_over or data[4::length] != data[4:5] * count or data[5::length] != data[5:6] * count:
        return None
    return length


def apid_of(packet: bytes) -> int:
    return (packet[0] & 0x07) << 8 | packet[1]


def by_apid(packets: Iterable[bytes]) -> dict[int, list[bytes]]:
    found: dict[int, list[bytes]] = {}
    for head, together in groupby(packets, itemgetter(slice(2))):  # no step in Python for each packet
        found.setdefault(apid_of(head), []).extend(together)
    return found


def digest(data: bytes) -> str:
    """How a message or a reject names its packet: BLAKE2b of 12 bytes, in hex."""
    return blake2b(data, digest_size=12).hexdigest()
