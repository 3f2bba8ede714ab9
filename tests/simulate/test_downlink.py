import numpy as np
import pytest

from sunstream.link.sync import Synchroniser
from sunstream.link.tally import new_tally
from sunstream.simulate.downlink import Framer, LinkFaults, damage, encode
from sunstream_schemas.ccsds import AOS_HEADER, IDLE_CHANNEL, M_PDU_HEADER, TM_HEADER
from tests.link.support import FY3, PACKETS, SNPP, WITH_CRC, decode, framer, invert, packets, whole_frames

CLEAN = encode(whole_frames(FY3, 50)[1], FY3)


def damaged(**faults):
    return damage(CLEAN, FY3, LinkFaults(**faults), np.random.default_rng(1))


def test_encoding_real_frames_gives_back_what_the_spacecraft_sent(shared):
    sent = (shared / "outside/snpp_synchronized_cadus.dat").read_bytes()
    assert encode([frame.tobytes() for frame in Synchroniser(SNPP, new_tally()).feed(sent)], SNPP) == sent


@pytest.mark.parametrize(
    ("profile", "header", "wrap"), [(FY3, AOS_HEADER, 2**24), (WITH_CRC, TM_HEADER, 256)]
)
def test_counts_run_on_between_calls_and_wrap(profile, header, wrap):
    source = Framer(profile, 49, 5)
    headers = [header.parse(frame) for _ in range(8) for frame in source.frames(packets(1))]
    assert [each.frame_count for each in headers] == [n % wrap for n in range(-5, 3)]
    assert {(each.spacecraft, each.virtual_channel) for each in headers} == {(49, 5)}


def test_pointers_mark_each_frames_first_header():
    frames = framer(FY3).frames(packets(2, (2000,)))
    assert [M_PDU_HEADER.parse(frame[8:]).first_header_pointer for frame in frames] == [
        0,
        2047,
        236,
        2047,
        472,
    ]


@pytest.mark.parametrize("room", range(9))
def test_each_call_is_flushed_whatever_room_is_left(room):
    sent = packets(1, (FY3.zone_bytes - room,))
    found, counts = decode(encode(framer(FY3).frames(sent), FY3), FY3)
    assert (found, counts.losses, counts.idle_packets) == (sent, {}, room > 0)


def test_filler_frames_carry_no_packets():
    source = Framer(FY3, 49, 3)
    frames = source.idle_frames(2) + source.bitstream_frames(3, np.random.default_rng(1))
    found, counts = decode(encode(frames, FY3), FY3)
    assert (found, counts.frames_by_channel, counts.losses) == ([], {IDLE_CHANNEL: 2, 3: 3}, {})


def test_a_packet_file_is_the_packets_themselves():
    assert encode(framer(PACKETS).frames(packets(4)), PACKETS) == b"".join(packets(4))


def test_symbol_and_marker_errors_are_exact():
    changes = np.frombuffer(damaged(symbol_errors=9, marker_errors=3), np.uint8) ^ np.frombuffer(
        CLEAN, np.uint8
    )
    changes = changes.reshape(50, 1024)
    assert (np.unpackbits(changes[:, :4], axis=1).sum(axis=1) == 3).all()
    assert (np.count_nonzero(changes[:, 4:].reshape(50, 255, 4), axis=1) == 9).all()


def test_each_other_fault_does_what_it_says():
    assert damaged() == CLEAN
    assert damaged(inverted=True) == invert(CLEAN)
    assert damaged(cut_bytes=10) == CLEAN[:-10]
    assert damaged(noise_bytes=10)[10:-10] == CLEAN
    assert int.from_bytes(damaged(bit_offset=3)) >> 5 & (1 << 8 * len(CLEAN)) - 1 == int.from_bytes(CLEAN)
    assert 15 < len(damaged(frame_loss=0.5)) / 1024 < 35
    assert 47 <= decode(damaged(slips=3), FY3)[1].frames < 50
