"""Many packets in one buffer, so that they are sorted, compared and read with no Python object for each."""

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from itertools import starmap
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from sunstream_schemas.runs import packet_lengths

_Bytes = NDArray[np.uint8]
_Ints = NDArray[np.int64]
Rows = NDArray[np.bool_] | _Ints | slice  # chooses packets, as it would an array's elements

SLACK_BYTES = 8  # after the last packet, so that a word can be read at any byte
_WORD_BITS = 64
_HALF_WORD_BITS = 32
_APID_OFFSET_BITS = 5  # CCSDS 133.0-B, 4.1.3.3.4
_APID_BITS = 11


class PacketBatch(Sequence[bytes]):
    """Whole packets. Indexing or iterating makes `bytes` of them; nothing else does."""

    def __init__(self, data: _Bytes, starts: _Ints, lengths: _Ints) -> None:
        """`data` goes on for SLACK_BYTES after its last packet, and is never changed."""
        self.data = data
        self.starts = starts
        self.lengths = lengths

    @classmethod
    def of(cls, packets: Sequence[bytes]) -> "PacketBatch":
        """It costs nothing if they are a batch already."""
        if isinstance(packets, PacketBatch):
            return packets
        lengths = np.fromiter(map(len, packets), np.int64, len(packets))
        return cls.back_to_back(_with_slack(packets), lengths)

    @classmethod
    def split(cls, data: bytes) -> "PacketBatch":
        """The packets of a run. Raises ValueError if the last one is cut short."""
        lengths = np.array(packet_lengths(data), np.int64)
        return cls.back_to_back(_with_slack([data]), lengths)

    @classmethod
    def back_to_back(cls, data: _Bytes, lengths: _Ints) -> "PacketBatch":
        return cls(data, np.cumsum(lengths) - lengths, lengths)

    @classmethod
    def concatenate(cls, batches: Sequence["PacketBatch"]) -> "PacketBatch":
        if len(batches) == 1:
            return batches[0]
        data = _with_slack([batch.joined() for batch in batches])
        return cls.back_to_back(data, np.concatenate([batch.lengths for batch in batches]))

    def __len__(self) -> int:
        return len(self.starts)

    @overload
    def __getitem__(self, index: int) -> bytes: ...

    @overload
    def __getitem__(self, index: Rows) -> "PacketBatch": ...

    def __getitem__(self, index: int | Rows) -> "bytes | PacketBatch":
        if isinstance(index, np.ndarray) and index.dtype == bool and index.all():
            return self  # with all that it has worked out
        if isinstance(index, slice | np.ndarray):
            return PacketBatch(self.data, self.starts[index], self.lengths[index])
        start = self.starts[index]
        return self.data[start : start + self.lengths[index]].tobytes()

    def __iter__(self) -> Iterator[bytes]:
        if self._common_length:
            packets: list[bytes] = np.frombuffer(self.joined(), f"V{self._common_length}").tolist()
            return iter(packets)
        ends = np.cumsum(self.lengths)
        spans = zip((ends - self.lengths).tolist(), ends.tolist(), strict=True)
        return map(bytes(self.joined()).__getitem__, starmap(slice, spans))

    @cached_property
    def apids(self) -> _Ints:
        return self.unsigned(_APID_OFFSET_BITS, _APID_BITS).astype(np.int64)

    def has_apid(self, apids: Collection[int]) -> NDArray[np.bool_]:
        """For each packet, whether it has one of these."""
        is_listed = np.zeros(2**_APID_BITS, bool)
        is_listed[list(apids)] = True
        return is_listed[self.apids]

    def by_apid(self) -> dict[int, "PacketBatch"]:
        """In rising order of APID. Each one's packets keep their order."""
        return {apid: self[self.apids == apid] for apid in distinct(self.apids)}

    def joined(self) -> memoryview:
        """The packets back to back. Those that lie so already are not copied."""
        if not len(self):
            return memoryview(b"")
        if not len(self._gaps):
            return self.data.data[self.starts[0] : self.starts[-1] + self.lengths[-1]]
        if self._common_length:
            return self.rows(self._common_length).ravel().data
        ends = self.starts + self.lengths
        stretch_starts = self.starts[np.append(0, self._gaps + 1)].tolist()
        stretch_ends = ends[np.append(self._gaps, -1)].tolist()
        stretches = map(self.data.data.__getitem__, map(slice, stretch_starts, stretch_ends))
        return memoryview(b"".join(stretches))

    def compacted(self) -> "PacketBatch":
        """The same packets, in a buffer that keeps no others in memory."""
        if len(self.data) == self.lengths.sum() + SLACK_BYTES:
            return self
        return self.back_to_back(_with_slack([self.joined()]), self.lengths)

    def in_pieces(self, most_bytes: int) -> Iterator["PacketBatch"]:
        """The same packets in order, in batches of up to so many bytes, or else of one packet."""
        ends = np.cumsum(self.lengths)
        first = 0
        while first < len(self):
            limit = ends[first] - self.lengths[first] + most_bytes
            stop = max(int(np.searchsorted(ends, limit, side="right")), first + 1)
            yield self[first:stop]
            first = stop

    def rows(self, width: int) -> _Bytes:
        """A copy of each packet's first bytes, a row for each. What is beyond a packet's end means nothing.

        The width may exceed the length of the shortest packet by SLACK_BYTES.
        """
        if not len(self):
            return np.empty((0, width), np.uint8)
        return self._at_each_byte(f"V{width}")[self.starts].view(np.uint8).reshape(-1, width)

    def unsigned(self, offset_bits: int | _Ints, bits: int) -> NDArray[Any]:
        """The bits at an offset in each packet, high bit first. Beyond a packet's end they mean nothing.

        They come as uint64, or as Python's integers where they span more than eight bytes.
        """
        lead_bits = np.asarray(offset_bits % 8, np.uint64)
        if int(lead_bits.max(initial=0)) + bits > _WORD_BITS:
            high = self.unsigned(offset_bits, _HALF_WORD_BITS).astype(object)
            low = self.unsigned(offset_bits + _HALF_WORD_BITS, bits - _HALF_WORD_BITS).astype(object)
            return np.asarray(high << (bits - _HALF_WORD_BITS) | low)
        return np.asarray(self._words(offset_bits // 8) << lead_bits >> (_WORD_BITS - bits))

    def _words(self, offset: int | _Ints) -> NDArray[np.uint64]:
        """The eight bytes at an offset in each packet."""
        words = self._at_each_byte(">u8")
        length = self._common_length
        if length and isinstance(offset, int) and offset < length and not len(self._gaps):
            return words[self.starts[0] + offset :: length][: len(self)]  # a view, and so much quicker
        return np.asarray(words[np.minimum(self.starts + offset, len(words) - 1)])

    @cached_property
    def _gaps(self) -> _Ints:
        """The packets that the next one does not follow at once."""
        return np.flatnonzero(self.starts[1:] != self.starts[:-1] + self.lengths[:-1])

    @cached_property
    def _common_length(self) -> int | None:
        if len(self) and self.lengths.min() == self.lengths.max():
            return int(self.lengths[0])
        return None

    def _at_each_byte(self, dtype: str) -> NDArray[Any]:
        """A view of the data whose elements overlap: one starts at every byte."""
        count = len(self.data) - np.dtype(dtype).itemsize + 1
        return np.ndarray(count, dtype, buffer=self.data, strides=1)


def distinct(numbers: _Ints) -> list[int]:
    """In rising order. The numbers are small and not negative, as APIDs and lengths are."""
    return np.flatnonzero(np.bincount(numbers)).tolist()


def _with_slack(parts: Sequence[bytes | memoryview]) -> _Bytes:
    return np.frombuffer(b"".join([*parts, bytes(SLACK_BYTES)]), np.uint8)
