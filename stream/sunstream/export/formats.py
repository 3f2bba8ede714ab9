"""The format and the compression that an output's name calls for."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from io import BufferedIOBase
from pathlib import Path

from sunstream.progress import stage


class FileFormat(StrEnum):
    CSV = "csv"
    TSV = "tsv"
    JSON = "json"
    JSONL = "jsonl"
    XLSX = "xlsx"
    PARQUET = "parquet"
    NETCDF = "netcdf"
    LASP = "lasp"

    @property
    def is_text(self) -> bool:
        return self not in (FileFormat.XLSX, FileFormat.PARQUET, FileFormat.NETCDF)

    @property
    def delimiter(self) -> str:
        return "\t" if self == FileFormat.TSV else ","


_FORMAT_BY_SUFFIX = {
    ".csv": FileFormat.CSV,
    ".tsv": FileFormat.TSV,
    ".json": FileFormat.JSON,
    ".jsonl": FileFormat.JSONL,
    ".ndjson": FileFormat.JSONL,
    ".xlsx": FileFormat.XLSX,
    ".parquet": FileFormat.PARQUET,
    ".nc": FileFormat.NETCDF,
    ".nc4": FileFormat.NETCDF,
}
_CHUNK_BYTES = 1 << 16
_COMPRESSIONS = (".gz", ".bz2", ".xz")
# Suffixes that promise no particular format.
_NEUTRAL = frozenset(
    {
        ".txt",
        ".text",
        ".asc",
        ".dat",
        ".data",
        ".out",
        ".log",
        ".tmp",
        ".temp",
        ".part",
        ".new",
        ".old",
        ".bak",
    }
)
# What follows the last dot of tsi.2009-08, tsi.v2 or mktemp's tmp.Xq3bT9kLw2 is no suffix at all.
_SUFFIX = re.compile(r"\.(?!v\d+$)([a-z][a-z0-9]{0,7}|7z)")


def named_format(output: Path | None) -> FileFormat | None:
    """The format that the name's suffix stands for, under any compression."""
    return _FORMAT_BY_SUFFIX.get(_suffix(output))


def format_of(output: Path | None) -> FileFormat:
    """The named format, or else CSV."""
    return named_format(output) or FileFormat.CSV


def foreign_suffix(output: Path | None) -> str | None:
    """The name's suffix, if it promises a format that sunstream does not write, as .xls does."""
    suffix = _suffix(output)
    if suffix in _FORMAT_BY_SUFFIX or suffix in _NEUTRAL or not _SUFFIX.fullmatch(suffix):
        return None
    return suffix


@contextmanager
def output_file(output: Path) -> Iterator[Path]:
    """As `whole_file`, and what is written is then compressed if the name ends in .gz, .bz2 or .xz."""
    from sunstream.files.atomic import whole_file

    with whole_file(output) as draft:
        compression = output.suffix.lower()
        if compression not in _COMPRESSIONS:
            yield draft
            return
        plain = draft.with_suffix("")
        yield plain
        with (
            plain.open("rb") as source,
            _compressing(draft, compression) as sink,
            stage("Compressing", plain.stat().st_size) as compressing,
        ):
            while chunk := source.read(_CHUNK_BYTES):
                sink.write(chunk)
                compressing.done += len(chunk)


def _suffix(output: Path | None) -> str:
    if output is None:
        return ""
    if output.suffix.lower() in _COMPRESSIONS:
        return Path(output.stem).suffix.lower()
    return output.suffix.lower()


def _compressing(path: Path, compression: str) -> BufferedIOBase:
    import bz2
    import gzip
    import lzma

    if compression == ".gz":
        return gzip.GzipFile(path, "wb", mtime=0)  # with no time in it, equal records give equal bytes
    if compression == ".bz2":
        return bz2.BZ2File(path, "wb")
    return lzma.LZMAFile(path, "wb")
