"""The sending side of the link, and what a radio path does to it.

Headers are built from the construct layouts, not by the decoder's arithmetic. All damage is drawn from the
generator that is passed in, so a seed fixes it.
"""

from binascii import crc_hqx
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from sunstream.link import reed_solomon
from sunstream.link.codeblock import randomiser
from sunstream.link.kernel import Bytes
from sunstream.link.profile import FECF_BYTES, MARKER, OCF_BYTES, LinkProfile
from sunstream_schemas import ccsds

_FRAMES_BEFORE_WRAP = 5
_IDLE_BYTE = b"\x55"


class Framer:
    """Makes the frames of one virtual channel. Its count runs on between calls, from just below its wrap."""

    def __init__(
        self, profile: LinkProfile, spacecraft: int, virtual_channel: int, *, replay: bool = False
    ) -> None:
        self._profile = profile
        self._count = -_FRAMES_BEFORE_WRAP
        self._identity = {"spacecraft": spacecraft, "virtual_channel": virtual_channel, "frame_count": 0}
        self._replay = replay
        if profile.frame != "packets":
            self._header = self._build_header(virtual_channel)

    def frames(self, packets: Iterable[bytes]) -> list[bytes]:
        """Frames that hold all of `packets`, the last filled up with an idle packet."""
        packets = list(packets)
        if self._profile.frame == "packets":
            return packets
        size = self._profile.zone_bytes
        room = -sum(map(len, packets)) % size
        while 0 < room <= ccsds.PRIMARY_HEADER_BYTES:  # too little for a packet
            room += size
        if room:
            packets.append(idle_packet(room))
        data = b"".join(packets)
        pointers: dict[int, int] = {}  # by frame: where its first packet starts
        for start in accumulate(map(len, packets), initial=0):
            pointers.setdefault(start // size, start % size)
        return [
            self.frame(data[n * size : (n + 1) * size], pointers.get(n, ccsds.NO_PACKET_START))
            for n in range(len(data) // size)
        ]

    def idle_frames(self, count: int) -> list[bytes]:
        """Frames of idle data: on AOS's idle channel, or on this one for TM."""
        if self._profile.frame == "packets":
            return []
        zone = _IDLE_BYTE * self._profile.zone_bytes
        if self._profile.frame == "tm":
            return [self.frame(zone, ccsds.ONLY_IDLE_DATA) for _ in range(count)]
        return [self._assemble(self._build_header(ccsds.IDLE_CHANNEL), 0, zone, ccsds.ONLY_IDLE_DATA)] * count

    def bitstream_frames(self, count: int, rng: np.random.Generator) -> list[bytes]:
        """Frames of another instrument's raw bits, for a channel that the profile takes no packets from."""
        if self._profile.frame == "packets":
            return []
        size = self._profile.zone_bytes
        data = rng.bytes(count * size)
        return [self.frame(data[n * size : (n + 1) * size], ccsds.NO_PACKET_START) for n in range(count)]

    def frame(self, zone: bytes, pointer: int) -> bytes:
        """The channel's next frame, with any packet zone and first header pointer."""
        frame = self._assemble(self._header, self._count, zone, pointer)
        self._count += 1
        return frame

    def _build_header(self, virtual_channel: int) -> bytes:
        fields = self._identity | {"virtual_channel": virtual_channel}
        if self._profile.frame == "aos":
            return bytes(ccsds.AOS_HEADER.build(fields | {"replay": self._replay}))
        unset = {"master_frame_count": 0, "first_header_pointer": 0}
        return bytes(ccsds.TM_HEADER.build(fields | unset | {"ocf": self._profile.ocf}))

    def _assemble(self, header: bytes, count: int, zone: bytes, pointer: int) -> bytes:
        """Count and pointer are patched into the header, since building a header is slow."""
        profile = self._profile
        if profile.frame == "aos":
            counted = header[:2] + (count % 2**24).to_bytes(3) + header[5:]
            header = counted + bytes(profile.insert_zone) + pointer.to_bytes(2)
        else:
            counts = bytes([count % 256] * 2)  # the master channel's and the virtual channel's
            status = header[4] << 8 | pointer
            header = header[:2] + counts + status.to_bytes(2)
        frame = header + zone
        if profile.ocf:
            frame += bytes(OCF_BYTES)
        if profile.fecf:
            frame += crc_hqx(frame, 0xFFFF).to_bytes(FECF_BYTES)
        return frame


def idle_packet(length: int) -> bytes:
    size = length - ccsds.PRIMARY_HEADER_BYTES
    fields = {
        "secondary_header": False,
        "apid": ccsds.IDLE_APID,
        "sequence_count": 0,
        "data_length": size - 1,
    }
    return bytes(ccsds.PRIMARY_HEADER.build(fields)) + _IDLE_BYTE * size


def encode(frames: Sequence[bytes], profile: LinkProfile) -> bytes:
    """The frames as they are sent: with parity, randomised, each after a marker, with zeros as affixes."""
    data = b"".join(frames)
    if profile.frame == "packets" or not data:
        return b"".join(bytes(profile.prefix) + packet + bytes(profile.suffix) for packet in frames)
    blocks = np.frombuffer(data, np.uint8).reshape(len(frames), profile.frame_length)
    if profile.interleave:
        code = reed_solomon.code_of(profile.basis, profile.parity_symbols)
        blocks = reed_solomon.encode(blocks, profile.interleave, code)
    if profile.randomised:
        blocks = blocks ^ randomiser(profile.randomiser_bits)[: profile.block_bytes]
    if profile.sync_marker:
        marker = np.frombuffer(bytes.fromhex(profile.marker), np.uint8)
        blocks = np.hstack([np.tile(marker, (len(blocks), 1)), blocks])
    return np.pad(blocks, ((0, 0), (profile.prefix, profile.suffix))).tobytes()


@dataclass(frozen=True)
class LinkFaults:
    symbol_errors: int = 0  # in every codeword, or in every frame where there is no Reed-Solomon
    marker_errors: int = 0  # wrong bits in every marker
    frame_loss: float = 0.0  # the chance that a frame never arrives
    slips: int = 0  # places where a bit is lost or doubled
    noise_bytes: int = 0  # before the pass and after it
    bit_offset: int = 0  # stray bits before the first frame
    inverted: bool = False
    cut_bytes: int = 0  # missing from the end of the pass


def damage(data: bytes, profile: LinkProfile, faults: LinkFaults, rng: np.random.Generator) -> bytes:
    """One pass, as `encode` made it, as a station hears it. Packet files suffer only cut and noise."""
    stream = np.frombuffer(data, np.uint8)
    framed = profile.frame != "packets"
    if framed:
        stream = _damage_frames(stream.reshape(-1, profile.cadu_bytes), profile, faults, rng).ravel()
    stream = stream[: max(len(stream) - faults.cut_bytes, 0)]
    if framed and (faults.slips or faults.bit_offset):
        stream = _shift_bits(stream, faults, rng)
    if framed and faults.inverted:
        stream = ~stream
    return rng.bytes(faults.noise_bytes) + stream.tobytes() + rng.bytes(faults.noise_bytes)


def _damage_frames(cadus: Bytes, profile: LinkProfile, faults: LinkFaults, rng: np.random.Generator) -> Bytes:
    cadus = cadus[rng.random(len(cadus)) >= faults.frame_loss]
    marked = cadus[:, profile.prefix : profile.cadu_bytes - profile.suffix]
    if faults.symbol_errors:
        columns = max(profile.interleave, 1)
        shape = len(cadus), profile.block_bytes // columns, columns
        errors = np.zeros(shape, np.uint8)
        wrong = errors[:, : faults.symbol_errors]
        wrong[:] = rng.integers(1, 256, wrong.shape, np.uint8)
        marked[:, -profile.block_bytes :] ^= rng.permuted(errors, axis=1).reshape(-1, profile.block_bytes)
    if faults.marker_errors and profile.sync_marker:
        flips = np.tile(np.arange(8 * len(MARKER)) < faults.marker_errors, (len(cadus), 1))
        marked[:, : len(MARKER)] ^= np.packbits(rng.permuted(flips, axis=1), axis=1)
    return cadus


def _shift_bits(stream: Bytes, faults: LinkFaults, rng: np.random.Generator) -> Bytes:
    bits = np.unpackbits(stream)
    places = np.sort(rng.choice(len(bits), min(faults.slips, len(bits)), replace=False)).tolist()
    pieces = [rng.integers(0, 2, faults.bit_offset, np.uint8)]
    for start, end in pairwise([0, *places, len(bits)]):
        slip = 0
        if end < len(bits):
            slip = int(rng.choice((-1, 1)))  # a bit is lost, or doubled
        pieces.append(bits[start : max(end + slip, 0)])
    return np.packbits(np.concatenate(pieces))
