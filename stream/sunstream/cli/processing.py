"""The commands that ingest and calibrate."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from sunstream.cli import options as o
from sunstream.cli.diagnostics import start_logging
from sunstream.service.signals import catching_signals

if TYPE_CHECKING:
    from sunstream.engine.station import Station
    from sunstream.ingest.ingest import Ingest
    from sunstream.notify.hook import Hook
    from sunstream.service.service import Service

DEFAULT_HTTP = "127.0.0.1:8642"

Sources = Annotated[
    list[str],
    typer.Argument(
        metavar="SOURCE...",
        help="A file (.gz too), a folder to watch, -, tcp://HOST:PORT, tcp-listen://HOST:PORT or udp://HOST:PORT.",
    ),
]
Patterns = Annotated[
    list[str] | None,
    o.option("--match", "PATTERN", "In a folder, take only such names, as '*.cadu'; may be repeated."),
]
PageAddress = Annotated[
    str | None, o.option("--http", "HOST:PORT", f"The page and /metrics. Default: {DEFAULT_HTTP}.")
]
Notify = Annotated[
    str | None,
    o.option("--notify", "URL", "Post each alert that starts or ends to this Slack or Mattermost webhook."),
]
UntilIdle = Annotated[bool, o.option("--until-idle", None, "Exit once caught up.")]
AllowRetract = Annotated[
    bool, typer.Option("--allow-retract", help="Retract products whose packets the log has lost.")
]


@catching_signals()
def process(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...", help="Recordings (.gz too), folders of them, or - for standard input."
        ),
    ],
    config: o.Config = None,
    link: o.Link = "fy3",
    satellite: o.Satellite = None,
    patterns: Patterns = None,
    store: o.Store = None,
    kafka: o.Kafka = None,
    prefix: o.Prefix = None,
    group: o.Group = None,
    allow_retract: AllowRetract = False,
    notify: Notify = None,
    spool: o.Spool = None,
    log_format: o.Diagnostics = o.DiagnosticsFormat.TEXT,
) -> None:
    """Ingest and calibrate recordings, and print a summary."""
    from sunstream.cli.summary import run_with_summary
    from sunstream.log.location import Location
    from sunstream.service.service import Service
    from sunstream.station.loading import load_station

    start_logging(log_format)
    station = load_station(config)
    location = Location.of(store, kafka, prefix, group)
    service = Service(
        station,
        location,
        new_ingest(station, files, link, satellite, patterns or (), live=False),
        until_idle=True,
        allow_retract=allow_retract,
        spool_directory=spool,
        hook=_hook(notify),
    )
    run_with_summary(service)
    _raise_failures(service)


@catching_signals()
def run(
    sources: Sources,
    config: o.Config = None,
    link: o.Link = "fy3",
    satellite: o.Satellite = None,
    patterns: Patterns = None,
    store: o.Store = None,
    kafka: o.Kafka = None,
    prefix: o.Prefix = None,
    group: o.Group = None,
    allow_retract: AllowRetract = False,
    notify: Notify = None,
    spool: o.Spool = None,
    http: PageAddress = None,
    log_format: o.Diagnostics = o.DiagnosticsFormat.TEXT,
) -> None:
    """Ingest and calibrate live, with the web page, until stopped."""
    from sunstream.address import parse_address
    from sunstream.log.location import Location
    from sunstream.service.service import Service
    from sunstream.station.loading import load_station

    start_logging(log_format, service=True)
    station = load_station(config)
    location = Location.of(store, kafka, prefix, group)
    address = parse_address(http or default_http())
    ingest = new_ingest(station, sources, link, satellite, patterns or ())
    Service(
        station,
        location,
        ingest,
        allow_retract=allow_retract,
        http=address,
        page=True,
        spool_directory=spool,
        hook=_hook(notify),
    ).main()


@catching_signals()
def ingest(
    sources: Sources,
    config: o.Config = None,
    link: o.Link = "fy3",
    satellite: o.Satellite = None,
    patterns: Patterns = None,
    store: o.Store = None,
    kafka: o.Kafka = None,
    prefix: o.Prefix = None,
    spool: o.Spool = None,
    http: o.Http = None,
    log_format: o.Diagnostics = o.DiagnosticsFormat.TEXT,
) -> None:
    """Decode a downlink, and store its packets and messages."""
    import logging

    from sunstream.address import parse_address
    from sunstream.cli.stages import run_with_progress
    from sunstream.log.location import Location
    from sunstream.service.service import Service
    from sunstream.station.loading import load_station

    start_logging(log_format, service=True)
    station = load_station(config)
    location = Location.of(store, kafka, prefix)
    address = parse_address(http) if http else None
    work = new_ingest(station, sources, link, satellite, patterns or ())
    service = Service(station, location, work, calibrates=False, http=address, spool_directory=spool)
    if any(source.live for source in work.sources):
        service.main()
    else:
        run_with_progress(service)
    logger = logging.getLogger("sunstream")
    facts = work.messages.total(), work.duplicates, work.rejects.total()
    logger.info("decoded %d messages; %d duplicates, %d rejects", *facts)
    if work.other_packets.total():
        logger.info("kept %d other packets", work.other_packets.total())
    _raise_failures(service)


@catching_signals()
def calibrate(
    config: o.Config = None,
    store: o.Store = None,
    kafka: o.Kafka = None,
    prefix: o.Prefix = None,
    group: o.Group = None,
    allow_retract: AllowRetract = False,
    notify: Notify = None,
    until_idle: UntilIdle = False,
    http: o.Http = None,
    log_format: o.Diagnostics = o.DiagnosticsFormat.TEXT,
) -> None:
    """Turn the stored packets and messages into products."""
    from sunstream.address import parse_address
    from sunstream.cli.stages import run_with_progress
    from sunstream.log.location import Location
    from sunstream.service.service import Service
    from sunstream.station.loading import load_station

    start_logging(log_format, service=True)
    station = load_station(config)
    location = Location.of(store, kafka, prefix, group)
    service = Service(
        station,
        location,
        until_idle=until_idle,
        allow_retract=allow_retract,
        http=parse_address(http) if http else None,
        hook=_hook(notify),
    )
    if until_idle:
        run_with_progress(service)
    else:
        service.main()


def new_ingest(
    station: "Station",
    names: list[str],
    link: str,
    satellite: str | None,
    patterns: Sequence[str] = (),
    *,
    live: bool = True,
) -> "Ingest":
    """A `live` ingest watches a folder and takes sockets. Any other reads what a folder holds now."""
    from sunstream.ingest.ingest import Ingest
    from sunstream.ingest.opening import open_recordings, open_source
    from sunstream.ingest.router import Router
    from sunstream.station.links import load_link

    profile = load_link(link)
    router = Router(
        station, satellite=satellite, packet_files=profile != "auto" and profile.frame == "packets"
    )
    sources = []
    for name in dict.fromkeys(names):
        if live:
            sources.append(open_source(name, patterns))
        else:
            sources += open_recordings(name, patterns)
    return Ingest(sources, profile, router)


def default_http() -> str:
    """Any free port if the usual one is taken: a pass must not be lost for the page's sake."""
    import socket

    from sunstream.address import parse_address

    try:
        socket.create_server(parse_address(DEFAULT_HTTP)).close()
    except OSError:
        return "127.0.0.1:0"
    return DEFAULT_HTTP


def _hook(url: str | None) -> "Hook | None":
    from sunstream.notify.hook import Hook

    return Hook(url) if url else None


def _raise_failures(service: "Service") -> None:
    """Each has been logged. A service that ran until it was told to stop has not failed."""
    if service.ingest and service.ingest.failures and not service.stop.is_set():
        raise typer.Exit(1)
