"""Packets and downlinks for the link layer's tests."""

from binascii import crc_hqx
from itertools import cycle

import numpy as np

from sunstream.link.decoder import LinkDecoder
from sunstream.link.profile import PROFILES, LinkProfile
from sunstream.link.receiver import Receiver
from sunstream.simulate.downlink import Framer
from sunstream_schemas.ccsds import PRIMARY_HEADER

FY3, SNPP, PACKETS = PROFILES["fy3"], PROFILES["snpp"], PROFILES["packets"]
BARE_AOS = LinkProfile("aos", 108, sync_marker=False, randomised=False, interleave=0)
BARE_TM = LinkProfile("tm", 106, sync_marker=False, randomised=False, interleave=0)
MARKED = LinkProfile("tm", 300, interleave=0)
WITH_CRC = LinkProfile("tm", 300, interleave=0, fecf=True, ocf=True)
LINKS = {
    **{name: PROFILES[name] for name in ("fy3", "snpp", "jpss2", "metop")},
    **{f"interleave {depth}": LinkProfile("tm", 223 * depth, interleave=depth) for depth in (1, 2, 3, 8)},
    "shortened": LinkProfile("aos", 400, interleave=2, fecf=True),
    "not randomised": LinkProfile(randomised=False),
    "parity without markers": LinkProfile(sync_marker=False),
    "markers alone": MARKED,
    "crc": WITH_CRC,
    "bare aos": BARE_AOS,
    "bare tm": BARE_TM,
}


def packet(apid, count, length, rng=None):
    """A packet that ends with its CRC."""
    rng = rng or np.random.default_rng([apid, count, length])
    fields = {"secondary_header": True, "apid": apid, "sequence_count": count % 2**14}
    start = PRIMARY_HEADER.build(fields | {"data_length": length - 7}) + rng.bytes(length - 6)
    return start[:-2] + crc_hqx(start[:-2], 0xFFFF).to_bytes(2) if length >= 8 else start


def packets(count, lengths=(154, 292, 266), apid=257):
    """An APID for each length, taking turns, with sequence counts that wrap."""
    kinds = len(lengths)
    return [packet(apid + n % kinds, 2**14 - 3 + n // kinds, lengths[n % kinds]) for n in range(count)]


def has_good_crc(data):
    return crc_hqx(data, 0xFFFF) == 0


CHECKS = dict.fromkeys((257, 258, 259, 260), has_good_crc)


def framer(profile, spacecraft=49, **options):
    return Framer(profile, spacecraft, 12 if profile.frame == "aos" else 2, **options)


def whole_frames(profile, count, spacecraft=49):
    """Packets that fill one frame each, and their frames."""
    sent = packets(count, (profile.zone_bytes,))
    return sent, framer(profile, spacecraft).frames(sent)


def decode(data, profile, sizes=None, **options):
    """The packets' bytes and the counts, with the data fed in chunks of `sizes`, over and over."""
    decoder, found, at = LinkDecoder(profile, **options), [], 0
    for size in cycle(sizes or [len(data)]):
        if at >= len(data):
            break
        found += decoder.feed(data[at : at + size])
        at += size
    return [each.data for each in (*found, *decoder.finish())], decoder.take_counts()


def check_any_input(data, profile, chunk, **options):
    """What holds whatever the bytes are. Returns the packets."""
    found, counts = decode(data, profile, **options)
    assert decode(data, profile, [chunk], **options) == (found, counts)
    assert counts.packets == len(found) == counts.packets_by_apid.total()
    for each in found:
        assert each[0] < 0x20
        assert len(each) == int.from_bytes(each[4:6]) + 7
    return found


def splice_bits(data, at, removed=0, inserted=()):
    bits = np.unpackbits(np.frombuffer(data, np.uint8))
    return np.packbits(
        np.concatenate([bits[:at], np.array(inserted, np.uint8), bits[at + removed :]])
    ).tobytes()


def invert(data):
    return (~np.frombuffer(data, np.uint8)).tobytes()


def receive(data, link="auto", size=None, **options):
    """A file through a receiver: its packets' bytes, the receiver, and all that it said."""
    receiver = Receiver(link, **options)
    size = size or max(len(data), 1)
    receptions = [receiver.feed(data[at : at + size]) for at in range(0, len(data), size)]
    receptions.append(receiver.finish(must_hold_data=True))
    said = [text for each in receptions for text in (*each.warnings, each.failure) if text]
    return [packet.data for each in receptions for packet in each.packets], receiver, said


def check_auto(data, **options):
    """Whatever the bytes are, "auto" gives what the link that it finds gives, or nothing and a reason."""
    found, receiver, said = receive(data, **options)
    if receiver.profile:
        assert found == decode(data, receiver.profile, **options)[0]
    else:
        assert said and not found
