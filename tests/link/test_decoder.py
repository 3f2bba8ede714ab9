import subprocess
import sys
import tracemalloc

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sunstream.link import tally
from sunstream.link.counts import LOSS_REASONS, LinkCounts
from sunstream.link.decoder import LinkDecoder
from sunstream.link.profile import MARKER, LinkProfile
from sunstream.simulate.downlink import LinkFaults, damage, encode
from tests.link.support import CHECKS, FY3, LINKS, MARKED, PACKETS, decode, framer, packet, packets

SENT = packets(30)


def downlink(profile):
    return encode(framer(profile).frames(SENT), profile)


@pytest.mark.parametrize("profile", [*LINKS.values(), PACKETS], ids=[*LINKS, "packets"])
def test_every_link_gives_its_packets_in_chunks_of_any_size(profile):
    for size in 1, 2, 65_507:
        found, counts = decode(downlink(profile), profile, [size])
        assert (found, counts.losses, counts.bytes) == (SENT, {}, len(downlink(profile)))


@pytest.mark.parametrize("name", LINKS)
@given(seed=st.integers(0, 1000), sizes=st.lists(st.integers(1, 3000), min_size=1, max_size=4))
def test_chunking_changes_nothing_on_a_damaged_link(name, seed, sizes):
    profile, rng = LINKS[name], np.random.default_rng(seed)
    faults = LinkFaults(
        seed % 17 * bool(profile.interleave), seed % 7, 0.1, 2, seed, seed % 8, seed % 3 == 0, seed
    )
    data = b"".join(damage(downlink(profile), profile, faults, rng) for _ in range(2))
    found, counts = decode(data, profile)
    assert decode(data, profile, [max(size, 20) for size in sizes]) == (found, counts)
    if profile.sync_marker and (profile.interleave or profile.fecf):
        assert set(found) <= set(SENT)


@pytest.mark.parametrize("name", LINKS)
def test_an_input_that_ends_inside_a_frame_gives_every_whole_packet_before_it(name):
    profile = LINKS[name]
    found, counts = decode(downlink(profile)[: 4 * profile.cadu_bytes - 1], profile)
    whole = np.searchsorted(np.cumsum([len(each) for each in SENT]), 3 * profile.zone_bytes, "right")
    assert (found, counts.losses) == (SENT[:whole], {"truncated_frame": 1, "incomplete_packet": 1})


@pytest.mark.parametrize("profile", [FY3, PACKETS])
def test_all_apids_are_counted_and_only_those_asked_for_returned(profile):
    found, counts = decode(downlink(profile), profile, apids={258})
    spacecraft = 49 if profile is FY3 else None
    assert found == SENT[1::3]
    assert counts.packets_by_origin == {(spacecraft, apid): 10 for apid in (257, 258, 259)}


@pytest.mark.parametrize("profile", [FY3, PACKETS])
def test_after_finish_a_new_input_starts_afresh(profile):
    decoder, data = LinkDecoder(profile), downlink(profile)
    decoder.feed(data[:2500])
    decoder.finish()
    decoder.take_counts()
    assert [each.data for each in (*decoder.feed(data), *decoder.finish())] == SENT
    assert decoder.take_counts() == decode(data, profile)[1]


def test_counts_taken_along_the_way_add_up():
    data = damage(downlink(FY3), FY3, LinkFaults(symbol_errors=2, frame_loss=0.3), np.random.default_rng(1))
    decoder, total = LinkDecoder(FY3), LinkCounts()
    for start in range(0, len(data), 700):
        decoder.feed(data[start : start + 700])
        total.add(decoder.take_counts())
    decoder.finish()
    total.add(decoder.take_counts())
    assert total == decode(data, FY3)[1]
    assert total.missing_frames


def test_each_loss_is_tallied_under_its_own_name():
    assert [getattr(tally, reason.upper()) for reason in LOSS_REASONS] == list(range(len(LOSS_REASONS)))


@pytest.mark.parametrize("profile", [FY3, MARKED, PACKETS])
def test_memory_stays_flat_on_hostile_input(profile):
    chunks = [np.random.default_rng(1).bytes(200_000), MARKER * 2000, packet(258, 0, 65_000)[:6] * 500]
    decoder = LinkDecoder(profile, checks=CHECKS)
    decoder.feed(downlink(profile))
    tracemalloc.start()
    for chunk in chunks * 30:
        decoder.feed(chunk)
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept < 1_500_000


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"frame": "uslp"}, "frame"),
        ({"interleave": 6}, "interleave"),
        ({"frame_length": 1020}, "frame_length"),
        ({"frame_length": 890}, "frame_length"),
        ({"frame_length": 4096, "interleave": 0}, "frame_length"),
        ({"insert_zone": 900}, "insert_zone"),
        ({"insert_zone": -1}, "insert_zone"),
        ({"frame": "tm", "insert_zone": 2}, "insert_zone"),
        ({"frame": "tm", "packet_channels": [12]}, "packet_channels"),
        ({"packet_channels": []}, "packet_channels"),
        ({"randomized": True}, "randomized"),
    ],
)
def test_an_impossible_profile_is_refused_by_key(keys, named):
    with pytest.raises(msgspec.ValidationError, match=named):
        msgspec.convert(keys, LinkProfile)


def test_profiles_and_counts_do_not_import_numba():
    code = "import sys, sunstream.link.profile, sunstream.link.counts; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
