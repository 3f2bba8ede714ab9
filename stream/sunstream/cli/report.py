"""The command that writes the page as one file."""

from pathlib import Path
from typing import Annotated

import typer

from sunstream.cli import options as o
from sunstream.cli.diagnostics import start_logging


def report(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="Where it goes.")] = Path(
        "report.html"
    ),
    start: o.From = None,
    end: o.To = None,
    satellite: o.Satellite = None,
    parameter: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Only this housekeeping parameter, or pattern. May be repeated."),
    ] = None,
    store: o.Store = None,
    kafka: o.Kafka = None,
    prefix: o.Prefix = None,
    config: o.UnusedConfig = None,
) -> None:
    """Write the web page as one self-contained HTML file."""
    import logging
    import sys

    from sunstream.log.location import Location
    from sunstream.web.report import part_matches, write_report

    start_logging()
    logger = logging.getLogger("sunstream")
    location = Location.of(store, kafka, prefix)
    patterns = parameter or []
    archive = write_report(output, location, o.selection(satellite, start, end), parameters=patterns)
    tables = [table for holdings in archive.satellites.values() for table in holdings.tables.values()]
    for pattern in patterns:
        if not any(table.part and part_matches(table.part, pattern) for table in tables):
            logger.warning("no selected record is of a parameter that matches %s", pattern)
    if shortened := sum(table.held_from is not None for table in tables):
        logger.warning(
            "left out the oldest bins of %d parameters, to save memory; narrow --parameter, --from or --to",
            shortened,
        )
    if archive.unreadable:
        logger.warning("left out %d records that this version cannot read", archive.unreadable)
    if not archive.satellites:
        logger.warning("%s holds no record that matches, so the report is empty", location)
    print(f"Wrote {output}", file=sys.stderr)
