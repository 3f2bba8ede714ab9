"""The commands that read what is published."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TextIO

import typer

from sunstream.cli import options as o
from sunstream.cli.diagnostics import start_logging
from sunstream.cli.packets import export_packets
from sunstream.errors import ConfigError
from sunstream.export.formats import FileFormat, foreign_suffix, format_of, named_format, output_file
from sunstream.progress import hidden_unless_file, stage
from sunstream.service.signals import setting_on_signal

if TYPE_CHECKING:
    from sunstream.export.current import Selection
    from sunstream.log.location import Location
    from sunstream_schemas.record import Record

_STDOUT = Path("/dev/stdout")

Kind = Annotated[
    str,
    typer.Argument(
        metavar="KIND",
        help="A topic's kind, such as tsi, tsi-daily, housekeeping, alerts or packets.",
    ),
]


def export(
    kind: Kind,
    form: Annotated[
        FileFormat | None,
        o.option(
            "--format",
            "FORMAT",
            f"One of {', '.join(FileFormat)}. Default: what the output's name ends in, or csv. "
            "A further .gz, .bz2 or .xz compresses it.",
        ),
    ] = None,
    output: o.Output = None,
    excel: Annotated[
        bool,
        typer.Option("--excel", help="CSV for Excel: marked as UTF-8, with text never read as a number."),
    ] = False,
    start: o.From = None,
    end: o.To = None,
    satellite: o.Satellite = None,
    apids: Annotated[
        list[int] | None,
        typer.Option(
            "--apid", min=0, max=2046, metavar="N", help="For packets: this APID alone; may be repeated."
        ),
    ] = None,
    store: o.Store = None,
    kafka: o.Kafka = None,
    prefix: o.Prefix = None,
    config: o.UnusedConfig = None,
) -> None:
    """Write the current records, sorted by time."""
    from sunstream.log.location import Location

    start_logging()
    o.known_kind(kind)
    if str(output) == "-":
        output = None
    location = Location.of(store, kafka, prefix)
    selection = o.selection(satellite, start, end)
    if kind == "packets":
        if form or excel or named_format(output):
            raise ConfigError(
                "packets are written as they were received, so they take no --format or --excel; "
                "name the output as in all.pkts"
            )
        with output_file(output) if output else nullcontext() as draft:
            export_packets(location, selection, apids or (), config, draft)
        return
    if apids:
        raise ConfigError(f"--apid is for packets, not {kind}")
    form = form or _format_by_name(output)
    if excel and form not in (FileFormat.CSV, FileFormat.TSV, FileFormat.XLSX):
        raise ConfigError(f"--excel is for csv, not {form}")
    if not form.is_text and output is None and sys.stdout.isatty():
        raise ConfigError(f"{form} is not text: name a file with --output")

    if form == FileFormat.LASP:
        _export_lasp(location, kind, selection, output)
    elif form == FileFormat.NETCDF:
        _export_netcdf(location, kind, selection, output or _STDOUT)
    elif form.is_text:
        _export_text(kind, current(location, kind, selection), form, output, excel)
    else:
        _export_table(location, kind, selection, form, output or _STDOUT)


def _format_by_name(output: Path | None) -> FileFormat:
    """No name is refused, because release 1 wrote CSV under any that it did not know."""
    import logging

    if suffix := foreign_suffix(output):
        logging.getLogger("sunstream").warning(
            "%s will hold CSV, because sunstream does not write %s files. For another format, give --format "
            "or end the name in .tsv, .json, .jsonl, .xlsx, .parquet or .nc",
            output,
            suffix,
        )
    return format_of(output)


def _export_text(kind: str, values: list[bytes], form: FileFormat, output: Path | None, excel: bool) -> None:
    import logging

    from sunstream.export.text import write_csv, write_json, write_jsonl

    with _text_file(output) as out, hidden_unless_file(out), stage("Writing", len(values)) as writing:
        counted = writing.counting(values)
        if form == FileFormat.JSON:
            write_json(counted, out)
        elif form == FileFormat.JSONL:
            write_jsonl(counted, out)
        else:
            write_csv(kind, counted, out, excel=excel, delimiter=form.delimiter)
    if form == FileFormat.CSV and output and not excel and not all(map(bytes.isascii, values)):
        logging.getLogger("sunstream").warning("%s is UTF-8; to open it in Excel, add --excel", output)


def _export_table(
    location: "Location", kind: str, selection: "Selection", form: FileFormat, output: Path
) -> None:
    from sunstream_schemas.topics import RECORD_TYPES

    if form == FileFormat.XLSX:
        from sunstream.export.workbook import write_workbook as write
    else:
        from sunstream.export.parquet import write_parquet as write

    records = _decoded(kind, current(location, kind, selection))
    with output_file(output) as draft:
        write(RECORD_TYPES[kind], records, draft)


def _export_netcdf(location: "Location", kind: str, selection: "Selection", output: Path) -> None:
    import asyncio

    from sunstream.export import netcdf
    from sunstream.export.current import read_current
    from sunstream.export.exposures import Exposures
    from sunstream.instruments.registry import VIEWS

    if kind not in VIEWS:
        raise ConfigError(f"netcdf is for {', '.join(VIEWS)}; {kind} comes as csv, json, xlsx or parquet")
    netcdf.library()
    exposures = Exposures()

    async def read() -> list[bytes]:
        async with location.reader() as log:
            values = await read_current(log, kind, selection)
            if VIEWS[kind].dataset.bounds == "exposure":
                await exposures.read(log)
            return values

    records = _decoded(kind, asyncio.run(read()))
    with output_file(output) as draft:
        netcdf.write_netcdf(kind, records, exposures, draft)


def _decoded(kind: str, values: list[bytes]) -> "list[Record]":
    from sunstream_schemas.codec import decode

    with stage("Preparing the records", len(values)) as preparing:
        return [decode(kind, value) for value in preparing.counting(values)]


def _export_lasp(location: "Location", kind: str, selection: "Selection", output: Path | None) -> None:
    import msgspec

    from sunstream.export.lasp import write_lasp
    from sunstream_schemas.radiometer import TsiDaily

    if kind not in ("tsi", TsiDaily.kind):
        raise ConfigError(f"lasp holds daily mean irradiances: export {TsiDaily.kind}, not {kind}")
    means = [msgspec.json.decode(each, type=TsiDaily) for each in current(location, TsiDaily.kind, selection)]
    with _text_file(output) as out:
        write_lasp(means, out)


@contextmanager
def _text_file(output: Path | None) -> Iterator[TextIO]:
    if output is None:
        yield sys.stdout
        sys.stdout.flush()  # so that a full disk is this command's error
    else:
        with output_file(output) as draft, draft.open("w", encoding="utf-8", newline="") as out:
            yield out


def tail(
    kind: Kind,
    new: Annotated[bool, typer.Option("--new", help="Skip what the topic already holds.")] = False,
    until_idle: Annotated[bool, typer.Option("--until-idle", help="Exit at the topic's end.")] = False,
    store: o.Store = None,
    kafka: o.Kafka = None,
    prefix: o.Prefix = None,
    log_format: o.Diagnostics = o.DiagnosticsFormat.TEXT,
    config: o.UnusedConfig = None,
) -> None:
    """Follow a topic from its beginning, as JSON lines."""
    import asyncio
    import logging

    from sunstream.export.text import write_jsonl
    from sunstream.log.location import Location
    from sunstream.log.waiting import unless_stopped

    async def follow() -> None:
        async with Location.of(store, kafka, prefix).reader() as log:
            async for entries in log.read([kind], follow=not until_idle, from_start=not new):
                for entry in entries:
                    try:
                        write_jsonl([entry.value], sys.stdout)
                    except (ValueError, RecursionError):
                        logging.getLogger("sunstream").warning("skipped a record that is not JSON")
                sys.stdout.flush()

    async def with_signals() -> None:
        stop = asyncio.Event()
        with setting_on_signal(stop):
            await unless_stopped(follow(), stop)

    start_logging(log_format)
    o.known_kind(kind)
    asyncio.run(with_signals())


def current(location: "Location", kind: str, selection: "Selection") -> list[bytes]:
    import asyncio

    from sunstream.export.current import read_current

    async def read() -> list[bytes]:
        async with location.reader() as log:
            return await read_current(log, kind, selection)

    return asyncio.run(read())
