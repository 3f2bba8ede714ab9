"""Packet times, in milliseconds since 1970, from a spacecraft's time scale to UTC."""

from collections.abc import Sequence

import numpy as np

from sunstream.physics.arrays import Floats, Ints
from sunstream.physics.ephemeris import tai_minus_utc_s
from sunstream_schemas.station import ClockField, PacketClock
from sunstream_schemas.times import DAY_MS, to_ms

_TAI_MINUS_GPS_MS = 19_000
_FAR_FUTURE_MS = to_ms("2200-01-01")
_LAST_MS = to_ms("9999-01-01")


def utc_ms(time_ms: Ints, scale: str) -> Ints:
    """`scale` is utc, tai or gps. A leap second is held at the last millisecond of its own day."""
    if scale == "utc":
        return time_ms
    tai_ms = time_ms + (_TAI_MINUS_GPS_MS if scale == "gps" else 0)
    days, day_of_each = np.unique(tai_ms // DAY_MS, return_inverse=True)
    midnight_ms = days[day_of_each] * DAY_MS
    as_of_today_ms = tai_ms - _tai_minus_utc_ms(days)[day_of_each]
    as_of_yesterday_ms = tai_ms - _tai_minus_utc_ms(days - 1)[day_of_each]
    # TAI's day begins before UTC's.
    return np.where(
        as_of_today_ms >= midnight_ms, as_of_today_ms, np.minimum(as_of_yesterday_ms, midnight_ms - 1)
    )


def iso_times(time_ms: Ints) -> list[str]:
    """`iso_time` of each."""
    return [f"{time}Z" for time in np.datetime_as_string(time_ms.astype("datetime64[ms]")).tolist()]


def latest_offset_ms(scale: str) -> int:
    """How far the scale runs ahead of UTC after the last leap second that is known."""
    return _FAR_FUTURE_MS - int(utc_ms(np.array([_FAR_FUTURE_MS]), scale)[0])


def read_clock(clock: PacketClock, packets: Sequence[bytes]) -> Floats:
    """Each packet's UTC time; NaN for one that is too short, or dated beyond any calendar."""
    time_ms = np.full(len(packets), float(clock.epoch_ms))
    for field in clock.fields:
        time_ms += field.tick_ms * np.array([_ticks(field, packet) for packet in packets])
    known = time_ms < _LAST_MS
    time_ms[known] = utc_ms(np.floor(time_ms[known]).astype(np.int64), clock.time_scale)
    return np.where(known, time_ms, np.nan)


def _ticks(field: ClockField, packet: bytes) -> float:
    end_bit = field.bit_offset + field.bits
    end_byte = (end_bit + 7) // 8
    if end_byte > len(packet):
        return np.nan
    ticks = int.from_bytes(packet[field.bit_offset // 8 : end_byte]) >> (8 * end_byte - end_bit)
    ticks &= (1 << field.bits) - 1
    if field.little_endian:
        ticks = int.from_bytes(ticks.to_bytes((field.bits + 7) // 8), "little")
    return float(ticks)


def _tai_minus_utc_ms(days: Ints) -> Ints:
    return np.round(1000 * tai_minus_utc_s(days)).astype(np.int64)
