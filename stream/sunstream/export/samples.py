"""A table of numbers under names of the user's choosing, in the format that the file's name calls for.

Records have a type that gives their columns. These rows have none, and may be too many to hold at once.
"""

import itertools
import json
from collections.abc import Iterable, Sequence
from pathlib import Path

from sunstream.errors import ConfigError
from sunstream.export import text
from sunstream.export.formats import FileFormat, foreign_suffix, format_of, output_file
from sunstream.files.extras import needing_extra
from sunstream.files.text import printable

SampleRow = Sequence[float | None]

_EXCEL_COLUMNS = 16_384
_CELLS_AT_ONCE = 1_000_000


def samples_format(path: Path) -> FileFormat:
    """Raises ConfigError for one that cannot hold such a table."""
    chosen = format_of(path)
    if foreign_suffix(path) or chosen == FileFormat.NETCDF:
        raise ConfigError(f"{path}: end the name in .csv, .tsv, .json, .jsonl, .xlsx or .parquet")
    return chosen


def write_samples(header: Sequence[str], rows: Iterable[SampleRow], path: Path) -> None:
    """The file appears whole or not at all. None stands for no value."""
    chosen = samples_format(path)
    with output_file(path) as draft:
        if chosen == FileFormat.XLSX:
            _write_workbook(header, rows, draft)
        elif chosen == FileFormat.PARQUET:
            _write_parquet(header, rows, draft)
        else:
            _write_text(header, rows, draft, chosen)


def _write_text(header: Sequence[str], rows: Iterable[SampleRow], path: Path, chosen: FileFormat) -> None:
    objects = (json.dumps(dict(zip(header, row, strict=True))).encode() for row in rows)
    with path.open("w", encoding="utf-8", newline="") as out:
        if chosen == FileFormat.JSON:
            text.write_json(objects, out)
        elif chosen == FileFormat.JSONL:
            text.write_jsonl(objects, out)
        else:
            text.write_rows(header, rows, out, delimiter=chosen.delimiter)


def _write_workbook(header: Sequence[str], rows: Iterable[SampleRow], path: Path) -> None:
    with needing_extra("Excel", "excel", "openpyxl"):
        import openpyxl
    from sunstream.export.workbook import MAX_RECORDS, text_cell

    too_large = ConfigError(
        "the samples do not fit in an Excel sheet; give --apid, or write .parquet or .csv"
    )
    if len(header) > _EXCEL_COLUMNS:
        raise too_large
    workbook = openpyxl.Workbook(write_only=True)
    worksheet = workbook.create_sheet("samples")
    worksheet.freeze_panes = "A2"
    worksheet.append([text_cell(worksheet, printable(name)) for name in header])
    for count, row in enumerate(rows, 1):
        if count > MAX_RECORDS:
            worksheet.close()
            raise too_large
        worksheet.append(row)
    workbook.save(path)


def _write_parquet(header: Sequence[str], rows: Iterable[SampleRow], path: Path) -> None:
    with needing_extra("Parquet", "parquet", "pyarrow"):
        import pyarrow
        import pyarrow.parquet

    schema = pyarrow.schema((name, pyarrow.float64()) for name in header)
    remaining = iter(rows)
    with pyarrow.parquet.ParquetWriter(path, schema) as writer:
        while batch := list(itertools.islice(remaining, _CELLS_AT_ONCE // len(header) + 1)):
            columns = [list(column) for column in zip(*batch, strict=True)]
            writer.write_table(pyarrow.table(columns, schema=schema))
