"""The link "auto", on made-up missions, on live streams and on what is no downlink."""

import asyncio
import tomllib
import tracemalloc

import msgspec
import numpy as np
import pytest
from msgspec.structs import replace

from sunstream.ingest.reception import receive as receive_stream
from sunstream.link.auto.holding import HELD_BYTES
from sunstream.link.profile import LinkProfile
from sunstream.link.receiver import Receiver
from sunstream.simulate.downlink import Framer, LinkFaults, damage, encode
from tests.link.missions import random_mission
from tests.link.support import BARE_AOS, CHECKS, FY3, LINKS, PACKETS, decode, framer, packets, receive

SENT = packets(90)
RNG = np.random.default_rng(1)
NOISE = RNG.bytes(1 << 20)


def downlink(profile, sent=SENT, **faults):
    data = encode(framer(profile).frames(sent), profile)
    return damage(data, profile, LinkFaults(**faults), np.random.default_rng(1))


def test_random_missions_are_recovered_or_refused_and_never_give_a_wrong_packet():
    refused = []
    for seed in range(150):
        mission = random_mission(seed)
        given, _ = decode(mission.data, mission.profile)
        found, receiver, said = receive(mission.data)
        assert set(found) <= set(mission.sent), seed
        if receiver.profile:
            pinned = msgspec.convert(tomllib.loads(receiver.profile.as_toml()), LinkProfile)
            assert found == given == decode(mission.data, pinned)[0], seed
        else:
            assert said and not found, seed
            refused += [seed] * bool(given)
    assert len(refused) <= 7


@pytest.mark.parametrize("profile", [*LINKS.values(), PACKETS], ids=[*LINKS, "packets"])
def test_chunking_changes_nothing_and_a_pass_may_open_with_noise(profile):
    data = NOISE[:600_000] + downlink(profile)
    found, receiver, said = receive(data)
    again, other, said_again = receive(data, size=4099)
    assert found == again == SENT
    assert (receiver.counts, receiver.profile, said) == (other.counts, other.profile, said_again)
    assert receiver.counts.bytes == len(data)


def test_a_rare_packet_channel_among_bitstreams():
    raw = Framer(FY3, 49, 3)
    frames = []
    for frame in framer(FY3).frames(SENT[:12]):
        frames += [raw.frame(RNG.bytes(882), int(RNG.integers(2048))) for _ in range(700)] + [frame]
    found, receiver, _ = receive(encode(frames, FY3), size=1 << 20)
    assert (found, receiver.profile.bitstream_channels) == (SENT[:12], (3,))


def test_a_channel_that_first_speaks_after_the_decision_is_heard():
    first, later = packets(2000), packets(9, apid=700)
    data = downlink(FY3, first) + encode(Framer(FY3, 49, 20).frames(later), FY3)
    assert receive(data, size=100_000)[0] == first + later


@pytest.mark.parametrize("profile", [FY3, LINKS["crc"], replace(LINKS["crc"], suffix=45)])
def test_frames_whose_check_always_fails_are_not_taken_unchecked(profile):
    found, _, [said] = receive(downlink(profile, symbol_errors=17 if profile.interleave else 1))
    assert (found, "too weak" in said) == ([], True)


def test_thin_evidence_is_said():
    found, receiver, [said] = receive(downlink(FY3, packets(1, (60_000,)))[:9000])
    assert (found, receiver.profile, receiver.counts.frames) == ([], None, 8)
    assert "too few packets" in said


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (NOISE, "noise"),
        (bytes(500_000), "0x00"),
        (b"time,value\n2009-01-01,1361.2\n" * 20_000, "text"),
        (np.arange(200_000, dtype=">u4").tobytes(), "noise"),
        (np.sin(np.arange(100_000) / 50).tobytes(), "noise"),
        (np.frombuffer(downlink(FY3), "<u2").byteswap().tobytes(), "swapped"),
    ],
    ids=["noise", "zeros", "text", "counters", "floats", "swapped"],
)
def test_what_is_no_downlink_is_refused(data, cause):
    found, receiver, [said] = receive(data)
    assert (found, receiver.counts.frames) == ([], 0)
    assert cause in said


def test_memory_is_bounded_in_noise_and_the_pass_after_it_is_whole():
    receiver = Receiver("auto")
    tracemalloc.start()
    warnings = [text for _ in range(24) for text in receiver.feed(NOISE).warnings]
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    heard = [*receiver.feed(downlink(FY3)).packets, *receiver.decide().packets]
    assert kept < 1.4 * HELD_BYTES
    assert (len(warnings), [each.data for each in heard]) == (1, SENT)


@pytest.mark.parametrize("profile", [FY3, BARE_AOS, LINKS["crc"], LINKS["bare tm"], PACKETS])
def test_a_slow_stream_that_is_searched_after_every_few_bytes_is_not_misjudged(profile):
    sent = packets(60, (20, 31, 17))
    data, receiver, heard = downlink(profile, sent), Receiver("auto", checks=CHECKS), []
    for at in range(0, len(data), 53):
        heard += [*receiver.feed(data[at : at + 53]).packets, *receiver.decide().packets]
    assert [each.data for each in (*heard, *receiver.finish().packets)] == sent
    assert receiver.profile.frame == profile.frame


def test_a_short_pass_on_a_connection_that_stays_open_is_decoded_and_its_link_logged(caplog):
    heard, arrived = [], asyncio.Event()

    async def chunks():
        yield NOISE[:5000] + downlink(FY3, SENT[:3])
        await arrived.wait()

    async def take(step):
        reception = step()
        heard.extend(each.data for each in reception.packets)
        if heard:
            arrived.set()
        return reception

    Receiver("auto").finish()  # loads the kernels
    with caplog.at_level("INFO", "sunstream.ingest"):
        asyncio.run(asyncio.wait_for(receive_stream("tcp", chunks(), Receiver("auto"), take, bool), 60))
    assert heard == SENT[:3]
    assert "insert_zone = 2" in caplog.text
