from binascii import crc_hqx

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sunstream.link.batch import PacketBatch
from sunstream.link.crc import Crc16Check
from sunstream.link.decoder import LinkDecoder, Packet
from sunstream.simulate.downlink import idle_packet
from sunstream_schemas.ccsds import PRIMARY_HEADER
from tests.link.support import CHECKS, PACKETS, decode, packet, packets

either = pytest.mark.parametrize("checks", [CHECKS, None], ids=["checked", "unchecked"])
SENT = packets(18)


def split(pieces, checks=CHECKS, sizes=None):
    return decode(b"".join(pieces), PACKETS, sizes, checks=checks)


@either
@pytest.mark.parametrize("count", [1, 2, 9])
@pytest.mark.parametrize("kept", [1, 5, 6, 100])
def test_a_file_that_ends_inside_a_packet(checks, count, kept):
    found, counts = split([*SENT[:count], SENT[count][:kept]], checks)
    assert found == SENT[:count]
    assert counts.losses == ({"incomplete_packet": 1} if kept >= 6 else {"garbage_byte": kept})


@either
@pytest.mark.parametrize("zeros", [1, 6, 7, 70_000])
def test_zeros_are_padding(checks, zeros):
    found, counts = split([*SENT[:9], bytes(zeros), *SENT[9:], bytes(zeros)], checks)
    assert (found, counts.losses) == (SENT, {"padding_byte": 2 * zeros})


@either
def test_zeros_at_the_start_are_padding(checks):
    assert split([bytes(100), *SENT], checks)[0] == SENT


@either
def test_the_packets_after_garbage_are_found(checks):
    for seed in range(100):
        garbage = np.random.default_rng(seed).bytes(1 + seed * 37)
        assert split([*SENT[:9], garbage, *SENT[9:]], checks)[0] == SENT, seed


@either
@pytest.mark.parametrize("apid", [258, 77])
@pytest.mark.parametrize("length", [65_542, 6 + 154 + 292, 1000])
def test_garbage_that_looks_like_a_header_swallows_nothing(checks, apid, length):
    false_header = packet(apid, 9999, length)[:6]
    assert split([*SENT[:9], false_header, *SENT[9:]], checks)[0] == SENT


@either
@pytest.mark.parametrize("kept", [3, 6, 100, 291])
def test_a_truncated_packet_is_dropped_and_the_next_are_found(checks, kept):
    assert split([*SENT[:7], SENT[7][:kept], *SENT[8:]], checks)[0] == SENT[:7] + SENT[8:]


def test_a_check_finds_a_truncation_that_ends_exactly_on_a_later_header():
    assert len(SENT[7]) == 26 + len(SENT[8])
    assert split([*SENT[:7], SENT[7][:26], *SENT[8:]])[0] == SENT[:7] + SENT[8:]


def test_a_memory_dump_that_holds_packets_stays_whole():
    dump = packet(700, 0, 12 + sum(map(len, SENT[:6])))
    sent = [*SENT[:9], dump[:10] + b"".join(SENT[:6]) + dump[-2:], *SENT[9:]]
    assert split(sent, None)[0] == sent


@pytest.mark.parametrize("wrong", [0, 5, 17])
def test_a_well_framed_packet_that_fails_its_check_is_returned(wrong):
    sent = [each[:-1] + bytes([each[-1] ^ (n == wrong)]) for n, each in enumerate(SENT)]
    assert split(sent)[0] == sent
    assert split([sent[wrong]])[0] == [sent[wrong]]


def test_checked_packets_come_out_with_their_last_byte_even_after_a_long_false_header():
    decoder = LinkDecoder(PACKETS, checks=CHECKS)
    decoder.feed(packet(258, 0, 65_000)[:50])
    for each in SENT:
        assert list(decoder.feed(each[:-1])) == []
        assert list(decoder.feed(each[-1:])) == [Packet(None, None, PRIMARY_HEADER.parse(each).apid, each)]


@either
def test_noise_and_text_hold_no_packets(checks):
    rng = np.random.default_rng(3)
    texts = [
        b"\n2009-05-01\t1361.2\r\n" * 9000,
        "\n太阳辐照度\n".encode() * 9000,
        "a,b\n".encode("utf-16") * 9000,
    ]
    small = rng.integers(0, 32, 1_000_000, np.uint8).tobytes()
    for data in [
        small,
        rng.bytes(3_000_000),
        *(rng.bytes(n * 97) for n in range(200)),
        *texts,
        b"\x01" * 9999,
    ]:
        assert split([data], checks)[0] == []


@pytest.mark.parametrize("step", [0, 1])
def test_a_mission_that_leaves_its_sequence_flags_zero_splits_exactly(step):
    sent = [each[:2] + (n * step).to_bytes(2) + each[4:] for n, each in enumerate(packets(30, (50,), apid=9))]
    assert split(sent)[0] == sent


def test_idle_packets_are_counted_and_not_returned():
    found, counts = split([piece for each in SENT for piece in (each, idle_packet(20))])
    assert (found, counts.idle_packets, counts.losses) == (SENT, 18, {})


@given(st.lists(st.tuples(st.integers(0, 2046), st.integers(0, 2**14), st.integers(7, 9000)), max_size=12))
def test_any_whole_packets_split_exactly(fields):
    sent = [packet(*each) for each in fields]
    assert split(sent)[0] == split(sent, None)[0] == sent


PIECES = st.one_of(
    st.sampled_from([*SENT, *packets(6, (40,), apid=9)]),
    st.builds(lambda each, kept: each[:kept], st.sampled_from(SENT), st.integers(1, 150)),
    st.builds(bytes, st.integers(1, 20)),
    st.binary(max_size=40),
)


@either
@given(st.lists(PIECES, min_size=5, max_size=25), st.lists(st.integers(1, 400), min_size=1, max_size=4))
def test_chunking_changes_nothing_and_no_checked_packet_is_lost(checks, pieces, sizes):
    found, counts = split(pieces, checks)
    assert split(pieces, checks, sizes) == (found, counts)
    if checks:
        assert [each for each in found if each in SENT] == [each for each in pieces if each in SENT]


@pytest.mark.parametrize("copies", [1, 300], ids=["a few", "in bulk"])
def test_a_crc16_check_wants_the_length_and_the_crc(copies):
    sound = packet(257, 1, 154)
    flipped = sound[:-1] + bytes([sound[-1] ^ 1])
    mixed = [flipped, sound, packet(257, 2, 152), packet(257, 3, 156)] * copies
    expected = [False, True, False, False] * copies
    check = Crc16Check(154)
    assert check.of_each(PacketBatch.of(mixed)).tolist() == expected
    assert [check(each) for each in mixed] == expected


@pytest.mark.parametrize(
    "checks", [CHECKS, {257: Crc16Check(154), 258: Crc16Check(292), 259: Crc16Check(266)}]
)
def test_a_sound_packet_inside_another_comes_out_alone(checks):
    inner = packet(257, 1, 154)
    start = packet(258, 1, 292)[:20] + inner + bytes(116)
    outer = start + crc_hqx(start, 0xFFFF).to_bytes(2)
    assert split([outer, SENT[2]], checks)[0] == [inner, SENT[2]]
