"""Work on packets in bulk, held equal to the same work on one packet at a time."""

from binascii import crc_hqx

import numpy as np
import pytest

from sunstream.link.batch import PacketBatch
from sunstream.link.crc import crc_of_rows
from sunstream.link.decoded import DecodedPackets, Packet
from sunstream.link.digests import digests_of, is_first
from sunstream_schemas.ccsds import PRIMARY_HEADER
from tests.link.support import packet, packets

LENGTHS = [(7,), (150,), (150, 150), (7, 8, 293), (65542, 9)]


@pytest.mark.parametrize("lengths", LENGTHS)
def test_any_choice_of_packets_keeps_their_bytes(lengths):
    sent = packets(30, lengths)
    batch = PacketBatch.split(b"".join(sent))
    rng = np.random.default_rng(1)
    for rows in [np.arange(30), np.arange(0), np.arange(5, 9), *rng.integers(0, 30, (5, 12))]:
        expected = [sent[row] for row in rows]
        chosen = batch[rows]
        assert list(chosen) == [chosen[row] for row in range(len(rows))] == expected
        assert chosen.joined() == b"".join(expected)
        assert list(PacketBatch.concatenate([chosen, chosen.compacted()])) == expected * 2
        apids = [PRIMARY_HEADER.parse(each).apid for each in expected]
        assert chosen.apids.tolist() == apids
        assert {apid: list(some) for apid, some in chosen.by_apid().items()} == {
            apid: [each for each, its in zip(expected, apids, strict=True) if its == apid] for apid in apids
        }


@pytest.mark.parametrize("cut", [1, 5, 149])
def test_a_run_that_ends_inside_a_packet_is_refused(cut):
    with pytest.raises(ValueError, match="ends inside a packet"):
        PacketBatch.split(b"".join(packets(3, (150,)))[:-cut])


def test_pieces_are_as_long_as_they_may_be_and_hold_a_packet_at_least():
    sent = [packet(1, 0, length) for length in (40, 60, 10, 200, 50, 51)]
    pieces = PacketBatch.of(sent).in_pieces(100)
    assert [piece.lengths.tolist() for piece in pieces] == [[40, 60], [10], [200], [50], [51]]


def test_of_equal_packets_only_the_first_is_first():
    a, b, c = packets(3, (7, 8, 7))
    firsts = is_first(digests_of(PacketBatch.of([a, b, a, c, b, a])))
    assert firsts.tolist() == [True, True, False, True, False, False]


@pytest.mark.parametrize("width", [1, 2, 7, 292])
def test_the_crc_of_rows_is_the_standard_librarys(width):
    rows = np.random.default_rng(width).integers(0, 256, (50, width), np.uint8)
    assert crc_of_rows(rows).tolist() == [crc_hqx(row.tobytes(), 0xFFFF) for row in rows]


def test_decoded_packets_keep_their_frames_ids():
    sent = [Packet(49 + n % 2, n, 257 + n % 3, each) for n, each in enumerate(packets(6))]
    whole = DecodedPackets.of(sent)
    assert list(DecodedPackets.concatenate([whole[:2], whole[:0], whole[2:]])) == sent
    assert whole[-1] == sent[-1]
    assert {origin: np.flatnonzero(rows).tolist() for origin, rows in whole.by_origin()} == {
        (each.spacecraft, each.apid): [row] for row, each in enumerate(sent)
    }
