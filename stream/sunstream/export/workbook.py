"""Records as an Excel workbook. Times are Excel's own, in UTC. Text never becomes a formula or number."""

import json
import logging
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from typing import Any

from lxml.etree import SerialisationError

from sunstream.errors import ConfigError
from sunstream.export.fields import CellType, fields_of
from sunstream.files.extras import needing_extra
from sunstream.progress import stage
from sunstream_schemas.record import Record

with needing_extra("Excel", "excel", "openpyxl"):
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

logger = logging.getLogger("sunstream.export")

MAX_RECORDS = 1_048_575  # Excel's rows, less the header
MAX_CELL_CHARACTERS = 32_767
_FIRST_YEAR = 1901  # Excel has no dates before 1900, and takes that for a leap year
_TIME_FORMAT = "yyyy-mm-dd hh:mm:ss.000"
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def write_workbook(record_type: type[Record], records: Sequence[Record], path: Path) -> None:
    if len(records) > MAX_RECORDS:
        raise ConfigError(
            f"Excel holds {MAX_RECORDS:,} records, and there are {len(records):,}; "
            "choose fewer with --from and --to, or write .parquet or .csv"
        )
    fields = fields_of(record_type)
    workbook = openpyxl.Workbook(write_only=True)
    worksheet = workbook.create_sheet(record_type.kind)
    worksheet.freeze_panes = "A2"
    columns = []
    for number, field in enumerate(fields, 1):
        values = field.values(records)
        if field.cell_type == CellType.INTEGERS:
            values = [None if value is None else json.dumps(value) for value in values]
        if any(isinstance(value, str) and len(value) > MAX_CELL_CHARACTERS for value in values):
            logger.warning("%s was cut to Excel's %d characters a cell", field.name, MAX_CELL_CHARACTERS)
        # In too narrow a column, Excel shows a time as ####.
        width = len(_TIME_FORMAT) if field.cell_type == CellType.TIME else max(len(field.name), 10)
        worksheet.column_dimensions[get_column_letter(number)].width = width + 2
        columns.append(values)
    try:
        worksheet.append([field.name for field in fields])
        with stage("Writing", len(records)) as writing:
            for row in writing.counting(zip(*columns, strict=True)):
                worksheet.append([_cell(worksheet, value) for value in row])
            workbook.save(path)
    except SerialisationError as error:  # how a full disk is reported, as IO_ENOSPC
        with suppress(SerialisationError):
            worksheet.close()  # or it would fail again, with a traceback, when Python exits
        raise OSError(f"the disk refused it ({error})") from None


def _cell(worksheet: Any, value: Any) -> Any:
    if isinstance(value, date) and value.year < _FIRST_YEAR:
        value = value.isoformat()
    if isinstance(value, datetime):
        cell = WriteOnlyCell(worksheet, value.replace(tzinfo=None))
        cell.number_format = _TIME_FORMAT
        return cell
    if isinstance(value, str) and value:
        return text_cell(worksheet, value)
    return None if value == "" else value


def text_cell(worksheet: Any, text: str) -> Any:
    cell = WriteOnlyCell(worksheet, _NOT_IN_XML.sub("\ufffd", text)[:MAX_CELL_CHARACTERS])
    cell.data_type = "s"  # or openpyxl makes a formula of =1+1, and an error of #N/A
    return cell
