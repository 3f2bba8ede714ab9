import pytest
from hypothesis import given
from hypothesis import strategies as st

from sunstream.link.counts import MAX_ORIGINS
from sunstream.link.decoder import LinkDecoder, Packet
from sunstream.link.reassembly import MAX_CHANNELS
from sunstream.simulate.downlink import Framer, encode, idle_packet
from sunstream_schemas import ccsds
from tests.link.support import BARE_AOS, BARE_TM, FY3, decode, framer, packet, packets

both = pytest.mark.parametrize(
    "profile", [BARE_AOS, BARE_TM], ids=["aos", "tm"]
)  # 100 bytes of packets a frame


def unpack(frames, profile):
    return decode(b"".join(frames), profile)


def with_pointer(frame, pointer, profile):
    at = 6 if profile.frame == "aos" else 4
    return frame[:at] + (frame[at] << 8 & 0xF800 | pointer).to_bytes(2) + frame[at + 2 :]


@both
@pytest.mark.parametrize("first", range(93, 102))
def test_a_header_split_across_frames_and_a_packet_across_many(profile, first):
    sent = [packet(1, 0, first), packet(2, 0, ccsds.MAX_PACKET_BYTES), packet(3, 0, 7)]
    found, counts = unpack(framer(profile).frames(sent), profile)
    assert (found, counts.losses) == (sent, {})


@both
def test_wrapping_counters_and_interleaved_apids_are_no_loss(profile):
    sent = packets(300)
    found, counts = unpack(framer(profile).frames(sent), profile)
    assert (found, counts.losses, counts.packets_by_apid) == (sent, {}, {257: 100, 258: 100, 259: 100})


@both
def test_idle_frames_and_packets_are_skipped_even_inside_a_packet(profile):
    sent, source = packet(1, 0, 250), framer(profile)
    frames = [
        source.frame(sent[:100], 0),
        source.frame(bytes(100), ccsds.ONLY_IDLE_DATA),
        source.frame(sent[100:200], ccsds.NO_PACKET_START),
        *source.idle_frames(3),
        source.frame(sent[200:] + idle_packet(50), 50),
    ]
    found, counts = unpack(frames, profile)
    assert (found, counts.losses) == ([sent], {})
    assert (counts.frames, counts.idle_frames, counts.packets, counts.idle_packets) == (7, 4, 1, 1)
    assert unpack(frames[:1] + frames[2:], profile)[1].missing_frames == 1


@both
@pytest.mark.parametrize("pointer", [0, 10, 49, 51, 97, 100, 0x7FD, ccsds.NO_PACKET_START])
def test_a_wrong_pointer_drops_its_packets_and_no_others(profile, pointer):
    sent = packets(6, (150,))
    frames = framer(profile).frames(sent)
    frames[4] = with_pointer(frames[4], pointer, profile)  # in which the third packet ends, at 50
    found, counts = unpack(frames, profile)
    assert found == sent[:2] + sent[4:]
    assert counts.losses["bad_pointer_frame"] >= 1


@both
def test_a_wrong_length_drops_its_packet_alone(profile):
    sent = packets(4, (150,))
    frames = framer(profile).frames([sent[0], sent[1][:-20], *sent[2:]])
    found, counts = unpack(frames, profile)
    assert (found, counts.losses) == ([sent[0], *sent[2:]], {"bad_pointer_frame": 1})


@both
def test_zeros_after_the_last_packet_of_a_frame_are_no_packets(profile):
    source, sent = framer(profile), packets(2, (30,))
    found, counts = unpack([source.frame(each + bytes(70), 0) for each in sent], profile)
    assert (found, counts.losses) == (sent, {})


@both
def test_lost_frames_splice_no_packet_though_the_pointers_agree(profile):
    sent = packets(5, (200,))
    frames = framer(profile).frames(sent)
    found, counts = unpack(frames[:3] + frames[5:], profile)
    assert (found, counts.losses) == (sent[:1] + sent[3:], {"missing_frame": 2, "incomplete_packet": 1})


@both
@pytest.mark.parametrize("repeated", [1, 2, 9])
def test_repeated_frames_double_no_packet(profile, repeated):
    sent = packets(40, (30, 130))
    frames = framer(profile).frames(sent)
    found, counts = unpack(frames[:12] + frames[12 - repeated :], profile)
    assert (found, counts.losses) == (sent, {"repeated_frame": repeated})


@both
def test_a_counter_that_starts_again_loses_nothing(profile):
    first, second = packets(3, (100,)), packets(3, (100,), apid=9)
    found, counts = unpack(framer(profile).frames(first) + framer(profile).frames(second), profile)
    assert (found, counts.losses) == (first + second, {})


@pytest.mark.parametrize("other", [{"spacecraft": 50}, {"replay": True}])
def test_spacecraft_and_replays_on_one_channel_are_reassembled_apart(other):
    first, second = packets(9), packets(9, apid=600)
    pairs = zip(framer(BARE_AOS).frames(first), framer(BARE_AOS, **other).frames(second), strict=True)
    found, counts = unpack([frame for pair in pairs for frame in pair], BARE_AOS)
    assert (sorted(found), counts.losses) == (sorted(first + second), {})


def test_only_the_profiles_channels_carry_packets():
    sent = packets(6)
    found, counts = decode(encode(Framer(FY3, 49, 5).frames(sent) + framer(FY3).frames(sent), FY3), FY3)
    assert (found, counts.frames_by_channel) == (sent, {5: 2, 12: 2})


def test_a_flood_of_spacecraft_and_apids_is_bounded_and_leaves_a_busy_channel_alone():
    sent, frames = packet(257, 0, 60_000), []
    for n, frame in enumerate(framer(BARE_AOS).frames([sent])):
        flood = [packet(n + k, 0, 10) for k in range(0, 900, 100)] + [packet(1, 0, 500)[:10]]
        frames += [frame, Framer(BARE_AOS, n % 256, n // 256).frame(b"".join(flood), 0)]
    found, counts = unpack(frames, BARE_AOS)
    assert len(frames) > 2 * MAX_CHANNELS
    assert sent in found
    assert counts.losses == {"incomplete_packet": 600}
    assert counts.packets == counts.packets_by_apid.total() == 5401
    assert len(counts.packets_by_origin) == MAX_ORIGINS
    assert decode(b"".join(frames), BARE_AOS, [999])[1] == counts


def bits(count):
    return st.integers(0, 2**count - 1)


HEADERS = st.fixed_dictionaries(
    {
        "type": bits(1),
        "secondary_header": st.booleans(),
        "apid": st.integers(1, ccsds.IDLE_APID - 1),
        "sequence_flags": bits(2),
        "sequence_count": bits(14),
    }
)


def filling(fields, size):
    return ccsds.PRIMARY_HEADER.build(fields | {"data_length": size - 7}) + b"\xaa" * (size - 6)


def check_two_frames(frames, profile, expected, gap):
    decoder = LinkDecoder(profile)
    assert list(decoder.feed(b"".join(frames))) == [expected] * 2
    assert decoder.take_counts().missing_frames == gap


@given(bits(8), st.integers(0, 62), bits(24), bits(20), bits(4), HEADERS)
def test_aos_fields_are_read_as_the_schema_defines_them(spacecraft, channel, count, gap, cycle, fields):
    sent = filling(fields, 100)
    header = {"spacecraft": spacecraft, "virtual_channel": channel, "frame_count_cycle": cycle}
    zone = ccsds.M_PDU_HEADER.build({"first_header_pointer": 0}) + sent
    frames = [
        ccsds.AOS_HEADER.build(header | {"frame_count": n % 2**24}) + zone for n in (count, count + gap + 1)
    ]
    check_two_frames(frames, BARE_AOS, Packet(spacecraft, channel, fields["apid"], sent), gap)


@given(bits(10), bits(3), bits(8), bits(7), st.booleans(), st.integers(0, 64), HEADERS)
def test_tm_fields_are_read_as_the_schema_defines_them(
    spacecraft, channel, count, gap, ocf, secondary, fields
):
    """A secondary header's length is stored less one."""
    sent = filling(fields, 100 - secondary - 4 * ocf)
    header = {"spacecraft": spacecraft, "virtual_channel": channel, "ocf": ocf, "master_frame_count": 7}
    header |= {"secondary_header": secondary > 0, "first_header_pointer": 0}
    rest = bytes([secondary - 1] * secondary) + sent + b"\x01" * 4 * ocf
    frames = [
        ccsds.TM_HEADER.build(header | {"frame_count": n % 256}) + rest for n in (count, count + gap + 1)
    ]
    check_two_frames(frames, BARE_TM, Packet(spacecraft, channel, fields["apid"], sent), gap)


def test_tm_frames_that_say_they_hold_no_packets_give_none():
    [frame] = framer(BARE_TM).frames(packets(1, (100,)))
    found, counts = unpack([frame[:4] + bytes([frame[4] | 0x40]) + frame[5:]], BARE_TM)
    assert (found, counts.frames) == ([], 1)
