import struct
from hashlib import blake2b

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from sunstream.engine.bulk import read_packets
from sunstream.engine.parser import read_packet
from sunstream.errors import ConfigError
from sunstream.ingest.router import Router
from sunstream.link.decoded import DecodedPackets, Packet
from sunstream.simulate.mission import to_packet
from sunstream_schemas.messages import Message
from sunstream_schemas.packets import BUILT_IN, crc16
from sunstream_schemas.rejects import Reject
from tests.engine.support import STATION, messages, pick, station_with

ROUTER = Router(STATION)


def packet(apid, body, day=3287, ms=0):
    data = struct.pack(">HHHHI", 0x0800 | apid, 0xC000 | 77, len(body) + 7, day, ms) + body
    return data + crc16(data).to_bytes(2)


def solar(channel=2, angle=27_500, **time):
    return packet(
        258, struct.pack(">BBI4H132H", channel, 0, 290_012, 32767, angle, 18000, 51000, *range(132)), **time
    )


def sdrdm(step=2):
    return packet(
        260, struct.pack(">HBBIHI3i48H", 65535, step, 0, 288_000, 8500, 30, 2**30, -5, 7, *range(48))
    )


def read(packet, router=ROUTER):
    return next(iter(router.read(DecodedPackets.of([packet]))), None)


def parse(data, spacecraft=49):
    return read(Packet(spacecraft, 12, int.from_bytes(data[:2]) & 0x7FF, data))


def test_the_crc_is_ccitt_false():
    assert crc16(b"123456789") == 0x29B1


def test_packets_made_byte_by_byte():
    m, step = parse(solar()), parse(sdrdm(), 100)
    assert (m.satellite, m.channel, m.sequence_count, m.heat_sink_mk) == ("FY-3A", 2, 77, 290_012)
    assert (m.reference_code, m.sun_angle_mdeg, m.heater_open_code, m.heater_closed_code) == (
        32767,
        27_500,
        18000,
        51000,
    )
    assert (m.samples_open, m.samples_closed) == (tuple(range(72)), tuple(range(72, 132)))
    assert parse(solar(angle=65535)).sun_angle_mdeg is None
    assert (step.event, step.step, step.sun, step.counts[2]) == (
        65535,
        2,
        (2**30, -5, 7),
        tuple(range(32, 48)),
    )


@pytest.mark.parametrize(
    ("day", "ms", "time"),
    [
        (0, 0, "2000-01-01T12:00:00.000Z"),
        (3286, 86_399_999, "2008-12-31T11:59:59.999Z"),
        (3287, 43_199_999, "2008-12-31T23:59:59.999Z"),
        (3287, 43_200_000, "2009-01-01T00:00:00.000Z"),
        (3288, 0, "2009-01-01T12:00:00.000Z"),
        (65535, 86_399_999, "2179-06-07T11:59:59.999Z"),
    ],
)
def test_the_day_begins_at_noon_and_knows_no_leap_second(day, ms, time):
    assert parse(solar(day=day, ms=ms)).time == time


@pytest.mark.parametrize(
    ("kind", "size"), [("selftest", 154), ("solar", 292), ("coldspace", 266), ("sdrdm", 136)]
)
def test_a_message_loses_nothing_of_its_packet(kind, size):
    data = to_packet(original := pick(messages(None), kind), 123)
    message = parse(data, 100 if kind == "sdrdm" else 49)
    assert len(data) == size
    assert message.packet == blake2b(data, digest_size=12).hexdigest()
    assert message.layout.startswith(f"{kind}/")
    message = replace(message, packet=None, layout=None)
    assert message == replace(original, id=message.id, apid=BUILT_IN[kind][0], sequence_count=123)


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (packet(258, solar()[12:-4]), "wrong_length"),
        (packet(258, solar()[12:]), "wrong_length"),
        (solar()[:7], "wrong_length"),
        (solar()[:-1] + b"\0", "wrong_crc"),
        (solar(channel=0), "wrong_channel"),
        (solar(channel=4), "wrong_channel"),
        (solar(ms=86_400_000), "wrong_millisecond"),
        (sdrdm(step=4), "wrong_step"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_reject_has_its_reason_bytes_and_origin(data, reason):
    spacecraft = 100 if reason == "wrong_step" else 49
    reject = parse(data, spacecraft)
    assert (reject.reason, bytes.fromhex(reject.data_hex)) == (reason, data)
    assert (reject.spacecraft_id, reject.virtual_channel) == (spacecraft, None)
    assert reject == read(Packet(spacecraft, 5, reject.apid, data))


def test_another_spacecraft_or_apid_is_not_ours():
    assert parse(solar(), 50) is parse(solar(), 100) is parse(packet(5, b"other")) is None


@given(st.binary(min_size=284, max_size=284))
def test_any_content_is_a_message_or_a_reject(content):
    data = solar()[:6] + content
    assert isinstance(parse(data + crc16(data).to_bytes(2)), Message | Reject)


@st.composite
def any_packets(draw, kind):
    """Mostly sound, with any content. Their times and their channels or steps are often right."""
    apid, layout = BUILT_IN[kind]
    body = bytearray(draw(st.binary(min_size=layout.sizeof() - 8, max_size=layout.sizeof() - 8)))
    body[2 if kind == "sdrdm" else 0] = draw(st.integers(0, 4))
    ms = draw(st.integers(0, 86_399_999) | st.sampled_from([86_399_999, 86_400_000, 2**32 - 1]))
    data = bytearray(packet(apid, bytes(body), draw(st.integers(0, 65535)), ms)[:-2])
    data[2:4] = draw(st.binary(min_size=2, max_size=2))
    sound = bytes(data) + crc16(data).to_bytes(2)
    return draw(st.sampled_from([sound] * 8 + [sound[:-1], sound[:-1] + bytes([sound[-1] ^ 1])]))


@pytest.mark.parametrize("kind", BUILT_IN)
@settings(max_examples=25)
@given(data=st.data())
def test_packets_read_in_bulk_are_what_construct_makes_of_each(kind, data):
    satellite = STATION.satellites["FY-4A" if kind == "sdrdm" else "FY-3A"]
    packets = data.draw(st.lists(any_packets(kind), min_size=10, max_size=14))
    assert read_packets(packets, satellite) == [read_packet(each, satellite) for each in packets]


def test_packets_of_several_kinds_are_read_in_bulk_in_their_order(monkeypatch):
    satellite = STATION.satellites["FY-3A"]
    packets = [to_packet(each) for each in messages(None) if each.satellite == "FY-3A"]
    packets += [solar(angle=65535), solar(angle=65534), solar(channel=4)]
    expected = [read_packet(each, satellite) for each in packets]
    read_alone = []
    monkeypatch.setattr(
        "sunstream.engine.bulk.read_packet", lambda *each: read_alone.append(each) or read_packet(*each)
    )
    assert read_packets(packets, satellite) == expected
    assert len(read_alone) < len(packets) / 4


def test_a_packet_file_needs_its_satellite_named_where_two_share_an_apid(tmp_path):
    first = STATION.path.read_text().partition("[satellites.FY-4A]")[0]
    second = first.replace("FY-3A", "FY-3B").replace("scid = 49", "scid = 50")
    station = station_with(tmp_path, (first, first + second))
    with pytest.raises(ConfigError, match="--satellite"):
        Router(station, packet_files=True)
    router = Router(station, satellite="FY-3B", packet_files=True)
    assert read(Packet(None, None, 258, solar()), router).satellite == "FY-3B"
