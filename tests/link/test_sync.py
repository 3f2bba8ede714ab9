import numpy as np
import pytest
from msgspec.structs import replace

from sunstream.link.codeblock import RANDOMISER
from sunstream.link.decoder import LinkDecoder
from sunstream.link.profile import MARKER
from sunstream.simulate.downlink import LinkFaults, damage, encode
from tests.link.support import (
    FY3,
    LINKS,
    MARKED,
    WITH_CRC,
    decode,
    framer,
    invert,
    packet,
    splice_bits,
    whole_frames,
)

CODED = [name for name, link in LINKS.items() if link.sync_marker and link.interleave]
CHECKED = [*CODED, "crc"]


def heard(frames, profile, seed=0, **faults):
    return damage(encode(frames, profile), profile, LinkFaults(**faults), np.random.default_rng(seed))


def test_the_randomiser_starts_as_the_standard_says():
    assert RANDOMISER[:5].tobytes().hex() == "ff480ec09a"


@pytest.mark.parametrize("profile", [FY3, MARKED, WITH_CRC])
@pytest.mark.parametrize("inverted", [False, True])
def test_any_bit_offset_and_polarity_with_marker_errors(profile, inverted):
    sent, frames = whole_frames(profile, 5)
    for offset in range(8):
        data = heard(frames, profile, bit_offset=offset, inverted=inverted, marker_errors=4, noise_bytes=700)
        found, counts = decode(data, profile)
        assert (found, counts.losses) == (sent, {})


@pytest.mark.parametrize("name", CODED)
def test_16_wrong_symbols_are_corrected_and_17_drop_the_frame(name):
    profile = LINKS[name]
    sent, frames = whole_frames(profile, 6)
    data = b"".join(heard([frame], profile, n, symbol_errors=16 + (n == 3)) for n, frame in enumerate(frames))
    found, counts = decode(data, profile)
    assert found == sent[:3] + sent[4:]
    assert counts.corrected_symbols == 5 * 16 * profile.interleave
    assert counts.losses == {"uncorrectable_frame": 1, "missing_frame": 1}


def test_a_wrong_bit_fails_the_crc():
    sent, frames = whole_frames(WITH_CRC, 3)
    data = bytearray(encode(frames, WITH_CRC))
    data[400] ^= 4
    found, counts = decode(bytes(data), WITH_CRC)
    assert (found, counts.uncorrectable_frames, counts.losses["bad_crc_frame"]) == (sent[::2], 1, 1)


@pytest.mark.parametrize("name", CHECKED)
def test_a_ruined_marker_is_bridged_between_good_frames(name):
    profile = LINKS[name]
    sent, frames = whole_frames(profile, 4)
    data = encode(frames[:1], profile) + heard(frames[1:], profile, marker_errors=20)
    assert decode(data, profile)[0] == decode(invert(data), profile)[0] == sent


@pytest.mark.parametrize("name", [*CHECKED, "markers alone"])
def test_frames_that_are_already_derandomised_are_told_apart(name):
    profile = replace(LINKS[name], randomised=True)
    plain = replace(profile, randomised=False)
    sent, frames = whole_frames(profile, 6)
    errors = 3 * bool(profile.interleave)
    parts = (frames[:2], plain), (frames[2:4], profile), (frames[4:], plain)
    found, counts = decode(b"".join(heard(*part, symbol_errors=errors) for part in parts), profile)
    assert (found, counts.losses) == (sent, {})


@pytest.mark.parametrize("name", [*CHECKED, "markers alone"])
@pytest.mark.parametrize("bits", [1, 3, 8, 16, 32, 64])
def test_a_slip_anywhere_costs_at_most_its_own_frame(name, bits):
    """Whole bytes near a frame's start are the hard case: Reed-Solomon passes the shifted block."""
    profile = LINKS[name]
    sent, frames = whole_frames(profile, 5)
    data, size = encode(frames, profile), 8 * profile.cadu_bytes
    for at in 0, 16, 32, 40, 56, 100, 300, size // 2, size - 100, size - bits:
        for slip in {"removed": bits}, {"inserted": np.random.default_rng(at).integers(0, 2, bits)}:
            found, counts = decode(splice_bits(data, 2 * size + at, **slip), profile)
            if profile is MARKED and at == 0:  # which may look like a slip in the frame before
                assert found in (sent, sent[:1] + sent[2:], sent[:2] + sent[3:])
            else:
                assert found in (sent, sent[:2] + sent[3:]), (at, slip)
            assert counts.frames_by_spacecraft == {49: len(found)}, (at, slip)


@pytest.mark.parametrize("name", CHECKED)
def test_a_change_of_polarity_costs_at_most_its_own_frame(name):
    profile = LINKS[name]
    sent, frames = whole_frames(profile, 5)
    data = encode(frames, profile)
    for offset in 0, 2, 4, 5, 12, 200, profile.cadu_bytes - 3:
        at = 2 * profile.cadu_bytes + offset
        found, counts = decode(data[:at] + invert(data[at:]), profile)
        assert found in (sent, sent[:2] + sent[3:]), offset
        assert counts.frames_by_spacecraft == {49: len(found)}, offset


@pytest.mark.parametrize("name", ["not randomised", "crc", "markers alone"])
def test_markers_inside_data_make_no_false_frame(name):
    profile = replace(LINKS[name], randomised=False)
    size = profile.zone_bytes
    sent = [(packet(257, n, size)[: 8 + n] + (MARKER + bytes([n]) * 9) * size)[:size] for n in range(8)]
    data = encode(framer(profile).frames(sent), profile)
    for start, whole in (0, sent), (9, sent[1:]):
        found, counts = decode(data[start:], profile)
        assert (found, counts.frames) == (whole, len(whole))


@pytest.mark.parametrize("gap", [0, 1, 4, 12])
def test_a_false_marker_just_before_the_first_frame_does_not_hide_it(gap):
    sent, frames = whole_frames(FY3, 3)
    found, counts = decode(MARKER + b"\x33" * gap + encode(frames, FY3), FY3)
    assert (found, counts.frames) == (sent, 3)


@pytest.mark.parametrize("fill", [b"\x00", b"\xff"])
@pytest.mark.parametrize("name", ["fy3", "interleave 2", "crc", "markers alone"])
def test_constant_fill_between_passes_is_no_frame(name, fill):
    profile = LINKS[name]
    sent, frames = whole_frames(profile, 4, spacecraft=0)
    found, counts = decode(encode(frames[:2], profile) + fill * 5000 + encode(frames[2:], profile), profile)
    assert (found, counts.frames, counts.losses) == (sent, 4, {})


def test_a_second_spacecraft_is_heard_though_its_first_symbol_was_wrong():
    (first, frames), (second, later) = whole_frames(FY3, 2), whole_frames(FY3, 2, spacecraft=50)
    data = bytearray(encode(frames + later, FY3))
    data[2 * 1024 + 4] ^= 0xFF
    assert decode(bytes(data), FY3)[0] == first + second
    assert decode(bytes(data[: 3 * 1024]), FY3)[0] == first + second[:1]


@pytest.mark.parametrize("name", [name for name in LINKS if name != "markers alone"])
def test_packets_come_out_with_their_frames_last_byte(name):
    profile = LINKS[name]
    sent, frames = whole_frames(profile, 20)
    decoder = LinkDecoder(profile)
    if profile.sync_marker:
        decoder.feed(np.random.default_rng(1).bytes(100_000))
    for n, frame in enumerate(frames):
        data = heard([frame], profile, n, symbol_errors=16 * bool(profile.interleave), marker_errors=2)
        assert list(decoder.feed(data[:-1])) == []
        assert [each.data for each in decoder.feed(data[-1:])] == [sent[n]]


@pytest.mark.parametrize("profile", [FY3, MARKED, WITH_CRC])
def test_noise_gives_nothing(profile):
    found, counts = decode(np.random.default_rng(2).bytes(4_000_000), profile)
    assert (found, counts.frames, counts.losses) == ([], 0, {})
