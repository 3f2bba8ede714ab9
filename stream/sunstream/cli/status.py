"""The commands that look at a log and write nothing to it."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from sunstream.cli import options as o
from sunstream.cli.diagnostics import start_logging
from sunstream.cli.lines import listed, show, show_alert
from sunstream.cli.processing import PageAddress, default_http
from sunstream.service.signals import catching_signals

if TYPE_CHECKING:
    from sunstream.status.overview import Overview, Stock

_MARKS = {"ok": "", "unknown": "", "warning": "(!) ", "critical": "(!!) "}


def status(
    passes: Annotated[int, typer.Option(min=0, metavar="N", help="How many of the last passes to show.")] = 5,
    as_json: o.Json = False,
    store: o.Store = None,
    kafka: o.Kafka = None,
    prefix: o.Prefix = None,
    group: o.Group = None,
    config: o.UnusedConfig = None,
) -> None:
    """Say whether all is well, and what the log holds."""
    import asyncio

    import msgspec

    from sunstream.ingest.recording import printable
    from sunstream.log.location import Location
    from sunstream.status.overview import read_overview

    async def read() -> "Overview":
        async with location.reader() as log:
            return await read_overview(log, printable(str(location)), passes)

    start_logging()
    location = Location.of(store, kafka, prefix, group)
    overview = asyncio.run(read())
    if as_json:
        print(msgspec.json.format(msgspec.json.encode(overview)).decode())
    else:
        _show(overview)


@catching_signals()
def serve(
    store: o.Store = None,
    kafka: o.Kafka = None,
    prefix: o.Prefix = None,
    group: o.Group = None,
    http: PageAddress = None,
    log_format: o.Diagnostics = o.DiagnosticsFormat.TEXT,
    config: o.UnusedConfig = None,
) -> None:
    """Serve the web page and its API on a log, writing nothing."""
    from pathlib import Path

    from sunstream.address import parse_address
    from sunstream.engine.station import Station
    from sunstream.log.location import Location
    from sunstream.service.service import Service

    start_logging(log_format, service=True)
    location = Location.of(store, kafka, prefix, group)
    address = parse_address(http or default_http())
    Service(Station(Path(), {}), location, calibrates=False, http=address, page=True).main()


def _show(overview: "Overview") -> None:
    show("Status", f"{overview.headline}, at {overview.time[:16]}Z")
    for finding in overview.findings:
        show(finding.subject.capitalize(), _MARKS[finding.level] + finding.text)
    for alert in overview.firing:
        show_alert(alert)
    print()
    files = " and ".join(overview.station_files)
    show("Log", f"{overview.log}, made with {files}" if files else overview.log)
    by_satellite: dict[str, list[Stock]] = {}
    for stock in overview.holds:
        by_satellite.setdefault(stock.satellite or "", []).append(stock)
    for satellite in sorted(by_satellite):
        _show_stocks(satellite, by_satellite[satellite])
    if overview.passes:
        print()
        show(
            "Passes", f"The last {len(overview.passes)} of {overview.passes_total:,}, by the station's clock"
        )
    for each in overview.passes:
        _show_pass(each)


def _show_stocks(satellite: str, stocks: list["Stock"]) -> None:
    texts = []
    for stock in stocks:
        if stock.exact:
            texts.append(f"{stock.records:,} {stock.kind}")
        else:
            texts.append(f"{stock.records:,} entries on {stock.kind}")
    text = ", ".join(texts)
    times = sorted(time for each in stocks for time in (each.first, each.last) if time)
    if times:
        text += f"; from {times[0][:10]} to {times[-1][:10]}"
    show(satellite or "Also", text)


def _show_pass(record: dict[str, Any]) -> None:
    show(record["status"], f"{record['started'][:16]}Z {record['source']}")
    counts = {
        "frame(s)": record["frames"],
        "missing": record["missing_frames"],
        "uncorrectable": record["uncorrectable_frames"],
        "packet(s) kept": record["kept_packets"],
        "reject(s)": record["rejects"],
    }
    text = listed(counts)
    if record["satellites"]:
        text += f"; {' and '.join(record['satellites'])}"
    if record["first_packet_time"] and record["last_packet_time"]:
        text += f", {record['first_packet_time'][:16]}Z to {record['last_packet_time'][:16]}Z"
    show("", text)
    show("", record["error"] or record["warning"] or "")
