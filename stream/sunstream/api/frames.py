"""The current records of one kind as a pandas DataFrame, from a log or straight from recordings."""

import asyncio
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sunstream.api.arguments import StationLike, WrongType, check_kind, check_text, location_of, station_of
from sunstream.api.calibration import calibrate
from sunstream.api.decoding import decode
from sunstream.errors import ConfigError
from sunstream.export.current import Current, Selection, read_current, typed_time_ms
from sunstream.export.fields import CellType, RecordField, fields_of
from sunstream.files.extras import needing_extra
from sunstream.log import Entry
from sunstream.log.location import Location
from sunstream_schemas import codec
from sunstream_schemas.record import Record
from sunstream_schemas.topics import KINDS, MESSAGE_KINDS, PRODUCT_KINDS, RECORD_TYPES

if TYPE_CHECKING:
    import pandas

AnyPath = str | PathLike[str]

_TABLE_KINDS = tuple(kind for kind in KINDS if kind != "packets")
_RECORDING_KINDS = (*PRODUCT_KINDS, *MESSAGE_KINDS, "rejects")


def dataframe(
    source: AnyPath | Iterable[AnyPath] | None = None,
    kind: str = "tsi",
    *,
    satellite: str | None = None,
    start: str | date | None = None,
    end: str | date | None = None,
    station: StationLike = None,
    link: AnyPath | None = None,
    kafka: str | None = None,
    topic_prefix: str | None = None,
) -> "pandas.DataFrame":
    """The rows that `sunstream export KIND` writes, with times in UTC and NaN for a null.

    `source` is a store's folder, or one or more recordings, which are decoded and calibrated with `station`
    and `link`. `start` is included. `end` is excluded if it is a time, and included if it is a date.
    """
    with needing_extra("dataframe", "pandas", "pandas"):
        import pandas

    if isinstance(source, str) and source in KINDS and not Path(source).exists():
        raise ConfigError(f"the store or recording comes first: dataframe(path, {source!r})")
    check_kind(kind, _TABLE_KINDS)
    check_text(satellite=satellite)
    selection = Selection.parse(satellite, _iso("start", start), _iso("end", end))
    if source is not None and kafka is not None:
        raise ConfigError("give either a source or kafka, not both")

    if source is None or (isinstance(source, str | PathLike) and Path(source).is_dir()):
        if station is not None or link is not None:
            raise ConfigError("station and link are for recordings; a store's records are calibrated already")
        values = _from_log(location_of(source, kafka, topic_prefix), kind, selection)
    else:
        values = _from_recordings(_paths(source), kind, selection, station, link or "fy3")

    records = [codec.decode(kind, value) for value in values]
    fields = fields_of(RECORD_TYPES[kind])
    columns = {field.name: pandas.Series(field.values(records), dtype=_dtype(field)) for field in fields}
    return pandas.DataFrame(columns)


def _iso(name: str, moment: object) -> str | None:
    if isinstance(moment, date):
        return moment.isoformat()
    if getattr(getattr(moment, "dtype", None), "kind", "") == "M":  # numpy's datetime64
        return str(moment)
    if isinstance(moment, str):
        typed_time_ms(moment, name)  # so that a mistake is reported under the argument's name
        return moment
    if moment is None:
        return None
    raise WrongType(name, 'a date or a time, such as "2009-05-16"', moment)


def _paths(source: object) -> list[AnyPath]:
    if isinstance(source, str | PathLike):
        return [source]
    expected = "the path of a store or a recording, or several recordings' paths"
    if not isinstance(source, Iterable) or isinstance(source, bytes):
        raise WrongType("source", expected, source)
    paths = list(source)
    for path in paths:
        if not isinstance(path, str | PathLike):
            raise WrongType("source", expected, path)
    if not paths:
        raise ConfigError("the list of recordings is empty")
    return paths


def _from_log(location: Location, kind: str, selection: Selection) -> list[bytes]:
    async def read() -> list[bytes]:
        async with location.reader() as log:
            return await read_current(log, kind, selection)

    # In a notebook, this thread is running an event loop already.
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, read()).result()


def _from_recordings(
    paths: Sequence[AnyPath], kind: str, selection: Selection, station: StationLike, link: AnyPath
) -> list[bytes]:
    if kind not in _RECORDING_KINDS:
        raise ConfigError(f"only a store holds {kind}; run `sunstream process` on the recordings first")
    station = station_of(station)
    is_product = kind in PRODUCT_KINDS
    decodings = [
        decode(path, station, link=link, satellite=selection.satellite, housekeeping=is_product)
        for path in paths
    ]
    heard = chain.from_iterable(decodings)
    records: Iterable[Record] = calibrate(heard, station) if is_product else heard
    current = Current(kind, selection)
    current.add(Entry(kind, record.id, codec.encode(record)) for record in records if record.kind == kind)
    return current.values()


def _dtype(field: RecordField) -> Any:
    """A column's type depends on its field alone, so that frames of different days can be joined."""
    match field.cell_type:
        case CellType.TIME:
            return "datetime64[ms, UTC]"
        case CellType.DATE:
            return "datetime64[ms]"
        case CellType.REAL:
            return "float64"
        case CellType.INTEGER:
            return "Int64" if field.may_be_null else "int64"
        case CellType.BOOLEAN:
            return "boolean" if field.may_be_null else "bool"
        case CellType.INTEGERS:
            return object
        case _:
            return str
