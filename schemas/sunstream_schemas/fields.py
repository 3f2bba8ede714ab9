"""construct fields for instrument packets: CCSDS time codes, and runs of samples."""

import struct
from datetime import datetime
from typing import IO, Any

from construct import Adapter, Construct, ConstructError, stream_read, stream_write

from sunstream_schemas.times import DAY_MS, to_ms


class MillisecondError(ConstructError):  # type: ignore[misc]
    """A time code's millisecond lies beyond the day."""


class _Bytes(Construct):  # type: ignore[misc]
    """A field of a fixed size that converts its bytes itself, far more quickly than a nested Struct."""

    def __init__(self, size: int) -> None:
        super().__init__()
        self.size = size

    def decode(self, data: bytes) -> Any:
        raise NotImplementedError

    def encode(self, value: Any) -> bytes:
        raise NotImplementedError

    def _parse(self, stream: IO[bytes], context: Any, path: str) -> Any:
        return self.decode(stream_read(stream, self.size, path))

    def _build(self, value: Any, stream: IO[bytes], context: Any, path: str) -> Any:
        stream_write(stream, self.encode(value), self.size, path)
        return value

    def _sizeof(self, context: Any, path: str) -> int:
        return self.size


class CdsTime(_Bytes):
    """A day and a millisecond of that day (CCSDS 301.0-B, 3.3), as milliseconds since 1970.

    From FY-3E on, the time of day counts tenths of a millisecond: `ticks_per_ms=10`.
    """

    def __init__(
        self,
        epoch: datetime | str,
        *,
        day_bytes: int = 2,
        submillisecond_bytes: int = 0,
        ticks_per_ms: int = 1,
    ) -> None:
        if not 1 <= ticks_per_ms * (DAY_MS + 1000) < 2**32:
            raise ValueError(f"ticks_per_ms must be 1 to 49, for a day to fit 32 bits, not {ticks_per_ms}")
        super().__init__(day_bytes + 4 + submillisecond_bytes)
        self.epoch_ms = to_ms(epoch)
        self.day_bytes = day_bytes
        self.ticks_per_ms = ticks_per_ms
        # Only a day that ends at midnight can end in a leap second.
        self.longest_day_ms = DAY_MS + (0 if self.epoch_ms % DAY_MS else 1000)

    def decode(self, data: bytes) -> int:
        day, ticks = divmod(int.from_bytes(data[: self.day_bytes + 4]), 2**32)
        ms = ticks // self.ticks_per_ms
        if ms >= self.longest_day_ms:
            raise MillisecondError(f"millisecond {ms} lies beyond the day")
        return self.epoch_ms + day * DAY_MS + min(ms, DAY_MS - 1)

    def encode(self, value: int) -> bytes:
        day, ms = divmod(value - self.epoch_ms, DAY_MS)
        return (day.to_bytes(self.day_bytes) + (ms * self.ticks_per_ms).to_bytes(4)).ljust(self.size, b"\0")


class CucTime(_Bytes):
    """Seconds and a binary fraction (CCSDS 301.0-B, 3.2), as milliseconds since 1970."""

    def __init__(self, epoch: datetime | str, *, coarse_bytes: int = 4, fine_bytes: int = 2) -> None:
        super().__init__(coarse_bytes + fine_bytes)
        self.epoch_ms = to_ms(epoch)
        self._ticks_per_s: int = 256**fine_bytes

    def decode(self, data: bytes) -> int:
        return self.epoch_ms + (int.from_bytes(data) * 1000 + self._ticks_per_s // 2) // self._ticks_per_s

    def encode(self, value: int) -> bytes:
        return (((value - self.epoch_ms) * self._ticks_per_s + 500) // 1000).to_bytes(self.size)


class Words(_Bytes):
    """`count` unsigned big-endian 16-bit words, as a tuple."""

    def __init__(self, count: int) -> None:
        super().__init__(2 * count)
        self.count = count
        self._words = struct.Struct(f">{count}H")

    def decode(self, data: bytes) -> tuple[int, ...]:
        return self._words.unpack(data)

    def encode(self, value: tuple[int, ...]) -> bytes:
        return self._words.pack(*value)


class UnknownIf(Adapter):  # type: ignore[misc]
    """A number with one value that stands for None."""

    def __init__(self, unknown: int, number: Construct) -> None:
        super().__init__(number)
        self.unknown = unknown

    def _decode(self, value: int, context: Any, path: str) -> int | None:
        return None if value == self.unknown else value

    def _encode(self, value: int | None, context: Any, path: str) -> int:
        return self.unknown if value is None else value
