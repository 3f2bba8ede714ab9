"""A file on disk as it was when reading began, so that its pass can be matched with it later."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from sunstream_schemas.passes import Pass
from sunstream_schemas.runs import digest
from sunstream_schemas.times import iso_time, to_ms

_TAIL_BYTES = 4096
_LAST_MS = to_ms("9999-01-01")


class FileVersion(NamedTuple):
    """A file that keeps all three is taken to be unchanged."""

    path: str  # whole, and as text that a record can hold
    size_bytes: int | None
    modified: str | None

    @classmethod
    def of(cls, path: Path, status: os.stat_result) -> "FileVersion":
        modified_ms = min(max(status.st_mtime_ns // 1_000_000, 0), _LAST_MS)
        return cls(printable(str(path)), status.st_size, iso_time(modified_ms))

    @classmethod
    def in_pass(cls, record: Pass) -> "FileVersion":
        return cls(record.source, record.file_bytes, record.file_modified)


@dataclass
class Recording:
    version: FileVersion
    tail: str | None  # a digest of its last bytes, by which to know it again once it has grown
    pass_id: str
    earlier: Pass | None = None  # the pass that this reading continues
    is_growing: bool = False
    is_readable: bool = True

    @classmethod
    def of(cls, path: Path, earlier: Pass | None = None) -> "Recording":
        """A file that has only grown since its `earlier` pass continues that pass. Blocks on the disk."""
        path = path.parent.resolve() / path.name
        try:
            status = path.stat()
        except OSError:
            version = FileVersion(printable(str(path)), None, None)
            return cls(version, None, digest(repr(version).encode()))
        version = FileVersion.of(path, status)
        tail = _tail(path, status.st_size)
        if earlier and earlier.file_tail in (None, _tail(path, earlier.file_bytes or 0)):
            return cls(version, tail, earlier.id, earlier)
        return cls(version, tail, digest(repr(version).encode()))


def printable(text: str) -> str:
    """A file's name may be any bytes, and a record holds UTF-8."""
    return text.encode(errors="backslashreplace").decode()


def _tail(path: Path, end: int) -> str | None:
    """A digest of the bytes just before `end`; None if they cannot be read."""
    start = max(end - _TAIL_BYTES, 0)
    try:
        with path.open("rb") as file:
            file.seek(start)
            return digest(file.read(end - start))
    except OSError:
        return None
