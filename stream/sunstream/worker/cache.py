"""A partition's state on disk, so that a restart replays only what has come since.

The replay from the beginning stays the definition of what is right. A cache is used only by the same
software, with the same station, on the same log. It is never migrated, and one that is missing, damaged or
cannot be written costs only time.
"""

import logging
import struct
import sys
import time
import zlib
from contextlib import suppress
from functools import cache
from hashlib import blake2b
from importlib.metadata import version
from io import BufferedReader
from pathlib import Path
from typing import BinaryIO

import msgspec
import numpy as np
from xxhash import xxh3_64

import sunstream_schemas
from sunstream.engine.station import Station
from sunstream.worker.snapshot.reading import restore
from sunstream.worker.snapshot.skeleton import Skeleton
from sunstream.worker.snapshot.writing import Unsaveable, take_snapshot

logger = logging.getLogger("sunstream.worker")

_LIBRARIES = ("construct", "msgspec", "numpy", "pyerfa", "scipy", "sgp4", "space_packet_parser")
_PREFIX = struct.Struct(">II")  # the header's length and its CRC


class _CacheLabel(msgspec.Struct):
    """Tells one saved cache from another."""

    key: str
    saved_s: float


class _Header(msgspec.Struct):
    label: _CacheLabel
    skeleton: str  # its digest
    bookmark: bytes
    sizes: list[int]  # of the tree, and then of each buffer
    checksum: int  # of all those


class CacheFile:
    """What can be told of a cache without loading it."""

    def __init__(self, path: Path, station: Station) -> None:
        self.path = path
        self._key = f"{_software_digest()} {station.digest}"

    def discard(self) -> None:
        with suppress(OSError):
            self.path.unlink()

    def label(self) -> bytes | None:
        """What a copy of the file is known by. None if there is no file for this software and station."""
        label = self._own_label()
        return msgspec.json.encode(label) if label else None

    def is_older_than(self, label: bytes) -> bool:
        """Whether the cache with this label is for this software and station, and should replace the file."""
        try:
            other = msgspec.json.decode(label, type=_CacheLabel)
        except (ValueError, RecursionError):
            return False
        own = self._own_label()
        return other.key == self._key and (own is None or own.saved_s < other.saved_s)

    def _own_label(self) -> _CacheLabel | None:
        try:
            with self.path.open("rb") as file:
                label = _read_header(file).label
        except (OSError, ValueError, RecursionError, struct.error):
            return None
        return label if label.key == self._key else None


class Cache(CacheFile):
    def __init__(self, path: Path, station: Station, state: object) -> None:
        """`state` has just been made from `station`."""
        super().__init__(path, station)
        self._state = state
        self._skeleton = Skeleton(state, constants=station)

    def load(self) -> bytes | None:
        """Fill the state, and give the log's bookmark for it. With None, the state must be thrown away."""
        try:
            with self.path.open("rb") as file:
                header = _read_header(file)
                if header.label.key != self._key or header.skeleton != self._skeleton.digest:
                    return None
                tree, *buffers = _read_parts(file, header)
            restore(msgspec.msgpack.decode(tree), buffers, self._skeleton)
        except FileNotFoundError:
            return None
        except Exception as error:  # any bytes may be in the file
            logger.info("the cache %s is of no use (%s), so everything is replayed", self.path, error)
            return None
        return header.bookmark

    def save(self, bookmark: bytes) -> None:
        """The state must not change meanwhile."""
        draft = self.path.with_suffix(".new")
        try:
            snapshot = take_snapshot(self._state, self._skeleton)
            parts = [memoryview(msgspec.msgpack.encode(snapshot.tree)), *snapshot.buffers]
            label = _CacheLabel(self._key, time.time())
            sizes = [len(part) for part in parts]
            header = msgspec.msgpack.encode(
                _Header(label, self._skeleton.digest, bookmark, sizes, _checksum(parts))
            )
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with draft.open("wb") as file:
                file.writelines([_PREFIX.pack(len(header), zlib.crc32(header)), header, *parts])
            draft.replace(self.path)
        except (OSError, UnicodeError, Unsaveable) as error:
            logger.info("cannot write the cache %s (%s); the next start will take longer", self.path, error)
            with suppress(OSError):
                draft.unlink()


def _read_header(file: BinaryIO) -> _Header:
    length, crc = _PREFIX.unpack(file.read(_PREFIX.size))
    header = file.read(min(length, 100_000_000))
    if zlib.crc32(header) != crc:
        raise ValueError("its header is damaged")
    return msgspec.msgpack.decode(header, type=_Header)


def _read_parts(file: BufferedReader, header: _Header) -> list[memoryview]:
    # Unlike a bytearray, these are not filled with zeros first.
    parts = [np.empty(size, np.uint8).data for size in header.sizes]
    sizes = [file.readinto(part) for part in parts]
    if sizes != header.sizes or _checksum(parts) != header.checksum:
        raise ValueError("it is damaged")
    return parts


def _checksum(parts: list[memoryview]) -> int:
    digest = xxh3_64()
    for part in parts:
        digest.update(part)
    return digest.intdigest()


@cache
def _software_digest() -> str:
    """Of the source itself, since a checkout changes without its version."""
    digest = blake2b(f"{sys.version} {sys.byteorder} {[version(name) for name in _LIBRARIES]}".encode())
    for folder in (Path(__file__).parent.parent, Path(sunstream_schemas.__file__).parent):
        for file in sorted(folder.rglob("*.py")):
            digest.update(file.read_bytes())
    return digest.hexdigest()[:24]
