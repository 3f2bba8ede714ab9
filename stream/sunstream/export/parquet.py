"""Records as a Parquet file, with a typed column for each field. An empty export has the same schema."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sunstream.errors import SunstreamError
from sunstream.export.fields import CellType, RecordField, fields_of
from sunstream.files.extras import needing_extra
from sunstream.progress import stage
from sunstream_schemas.record import Record

with needing_extra("Parquet", "parquet", "pyarrow"):
    import pyarrow
    import pyarrow.parquet

_TYPES = {
    CellType.TIME: pyarrow.timestamp("ms", tz="UTC"),
    CellType.DATE: pyarrow.date32(),
    CellType.BOOLEAN: pyarrow.bool_(),
    CellType.INTEGER: pyarrow.int64(),
    CellType.INTEGERS: pyarrow.int64(),
    CellType.REAL: pyarrow.float64(),
}


def write_parquet(record_type: type[Record], records: Sequence[Record], path: Path) -> None:
    fields = fields_of(record_type)
    schema = pyarrow.schema(map(_arrow_field, fields), metadata={"sunstream_kind": record_type.kind})
    try:
        with stage("Writing", len(fields)) as writing:
            columns = {field.name: field.values(records) for field in writing.counting(fields)}
            table = pyarrow.table(columns, schema=schema)
    except (OverflowError, pyarrow.ArrowInvalid):
        raise SunstreamError("a record holds an integer too large for Parquet; export it as jsonl") from None
    with path.open("wb") as file:
        pyarrow.parquet.write_table(table, file)


def _arrow_field(field: RecordField) -> Any:
    arrow_type = _TYPES.get(field.cell_type, pyarrow.string())
    if field.cell_type == CellType.INTEGERS:
        for _ in range(field.depth):
            arrow_type = pyarrow.list_(arrow_type)
    return pyarrow.field(field.name, arrow_type, metadata={"description": field.description})
