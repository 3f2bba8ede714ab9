"""The commands that read what is published."""

import sys
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from sunstream.cli import options as o
from sunstream.cli.logs import start_logging

if TYPE_CHECKING:
    from sunstream.export.current import Selection
    from sunstream.log.location import Location

Kind = Annotated[
    str,
    typer.Argument(
        metavar="KIND",
        help="tsi, tsi-daily, cavity, diffuser, alerts, rejects, selftest, solar, coldspace or sdrdm.",
    ),
]


class Format(StrEnum):
    CSV = "csv"
    JSONL = "jsonl"


def export(
    kind: Kind,
    form: Annotated[Format, o.option("--format", "|".join(Format), "The file's format.")] = Format.CSV,
    output: o.Output = None,
    start: o.From = None,
    end: o.To = None,
    satellite: o.Satellite = None,
    store: o.Store = None,
    kafka: o.Kafka = None,
    prefix: o.Prefix = None,
    config: o.UnusedConfig = None,
) -> None:
    """Write the current records, sorted by time."""
    from functools import partial

    from sunstream.export.text import write_csv, write_jsonl
    from sunstream.files.atomic import whole_file
    from sunstream.log.location import Location

    start_logging()
    values = current(
        Location.of(store, kafka, prefix), o.known_kind(kind), o.selection(satellite, start, end)
    )
    write = partial(write_csv, kind) if form == Format.CSV else write_jsonl
    if output is None:
        write(values, sys.stdout)
    else:
        with whole_file(output) as temporary, temporary.open("w", encoding="utf-8", newline="") as out:
            write(values, out)


def tail(
    kind: Kind,
    new: Annotated[bool, typer.Option("--new", help="Skip what the topic already holds.")] = False,
    until_idle: Annotated[bool, typer.Option("--until-idle", help="Exit at the topic's end.")] = False,
    store: o.Store = None,
    kafka: o.Kafka = None,
    prefix: o.Prefix = None,
    log_format: o.Logs = o.LogFormat.TEXT,
    config: o.UnusedConfig = None,
) -> None:
    """Follow a topic from its beginning, as JSON lines."""
    import asyncio
    import logging
    import signal
    from contextlib import suppress

    from sunstream.export.text import write_jsonl
    from sunstream.log.location import Location

    async def follow() -> None:
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, asyncio.current_task().cancel)  # type: ignore[union-attr]
        with suppress(asyncio.CancelledError):
            async with Location.of(store, kafka, prefix).reader() as log:
                async for entries in log.read([kind], follow=not until_idle, from_start=not new):
                    for entry in entries:
                        try:
                            write_jsonl([entry.value], sys.stdout)
                        except (ValueError, RecursionError):
                            logging.getLogger("sunstream").warning("skipped a record that is not JSON")
                    sys.stdout.flush()

    start_logging(log_format)
    o.known_kind(kind)
    asyncio.run(follow())


def current(location: "Location", kind: str, selection: "Selection") -> list[bytes]:
    import asyncio

    from sunstream.export.current import read_current

    async def read() -> list[bytes]:
        async with location.reader() as log:
            return await read_current(log, kind, selection)

    return asyncio.run(read())
