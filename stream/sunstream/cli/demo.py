"""The demonstration: four simulated weeks, a noisy link, and a heat sink that starts to drift."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sunstream.cli import options as o
from sunstream.cli.diagnostics import start_logging
from sunstream.cli.lines import show
from sunstream.cli.processing import DEFAULT_HTTP, default_http, new_ingest

if TYPE_CHECKING:
    from collections.abc import Iterator

    from sunstream.address import Address
    from sunstream.engine.station import Station
    from sunstream.simulate.mission import SimulatedPass

_DAYS = 28
_DRIFT_DAY = 18
_DRIFT_K_PER_DAY = 0.03
_FAULTS = (
    f"heat-sink-drift={_DRIFT_K_PER_DAY}@{_DRIFT_DAY}",
    "symbol-errors=3",
    "frame-loss=0.008",
    "noise-bytes=40",
)


def demo(
    folder: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="Where the files go.")] = Path(
        "sunstream-demo"
    ),
    serve: Annotated[bool, typer.Option("--serve", help="Play it live, on the web page.")] = False,
    http: Annotated[
        str | None, o.option("--http", "HOST:PORT", f"With --serve. Default: {DEFAULT_HTTP}.")
    ] = None,
    seconds: Annotated[
        float, typer.Option(min=1, max=86400, metavar="S", help="With --serve: how long it plays.")
    ] = 60,
    store: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: store, among the files.")
    ] = None,
    config: o.Config = None,
) -> None:
    """Simulate, process and show four weeks, with a thermal fault."""
    import shlex
    import shutil
    import sys

    from sunstream.address import parse_address
    from sunstream.cli.summary import run_with_summary
    from sunstream.log.location import Location
    from sunstream.service.service import Service
    from sunstream.simulate.mission import Simulation
    from sunstream.simulate.scenario import Scenario, SimulatedFault
    from sunstream.simulate.sender import send
    from sunstream.station.links import load_profile
    from sunstream.station.loading import load_station
    from sunstream.web.report import write_report

    start_logging(service=serve)
    station = load_station(config)
    scenario = Scenario(days=_DAYS, faults=tuple(map(SimulatedFault.parse, _FAULTS)))
    passes = Simulation(station.chosen(None), scenario).passes(load_profile("fy3"))
    show(
        "Simulated",
        f"{_DAYS} days of {' and '.join(station.satellites)}. "
        f"From day {_DRIFT_DAY} the heat sink warms by {_DRIFT_K_PER_DAY} K a day.",
    )
    if serve:
        address = parse_address(http or default_http())
        show("Playing", f"Open the address below. The four weeks pass in {seconds:g} s; Ctrl-C ends it.")
        sys.stdout.flush()
        _play(station, passes, store, address, _DAYS * 86400 / seconds)
        return
    folder.mkdir(parents=True, exist_ok=True)
    recording = str(folder / "downlink.cadu")
    location = Location(store or folder / "store")
    report = folder / "report.html"
    send(passes, recording, speed=None, rate_mbit_s=None)
    ingest = new_ingest(station, [recording], "fy3", None)
    run_with_summary(Service(station, location, ingest, until_idle=True))
    write_report(report, location, ingest=ingest, note="of simulated data")
    program = "sunstream"
    if not shutil.which(program):  # its virtual environment is not activated
        program = shlex.quote(str(Path(sys.executable).with_name(program)))
    show("Try", f"{program} export tsi-daily --store {shlex.quote(str(location))}")
    show("", f"{program} demo --serve")
    print(f"{'Report':<11} {report.absolute()}")  # never wrapped, so that it can be copied


def _play(
    station: "Station", passes: "Iterator[SimulatedPass]", store: Path | None, http: "Address", speed: float
) -> None:
    import asyncio
    import logging
    import tempfile
    import time

    from sunstream.ingest.ingest import Ingest
    from sunstream.ingest.router import Router
    from sunstream.ingest.sources import Consume, Source
    from sunstream.ingest.streams import Chunks
    from sunstream.log.location import Location
    from sunstream.log.waiting import wait_for
    from sunstream.service.service import Service
    from sunstream.station.links import load_link

    class Player(Source):
        async def run(self, consume: Consume, stop: asyncio.Event) -> None:
            async def chunks() -> Chunks:
                origin_s = None  # what the clock read at the simulation's time 0
                while made := await asyncio.to_thread(next, passes, None):
                    played_s = made.time_ms / 1000 / speed
                    if origin_s is None:
                        origin_s = time.monotonic() - played_s
                    if await wait_for(stop, origin_s + played_s - time.monotonic()):
                        return
                    yield made.data
                logging.getLogger("sunstream").info("all is played; the page stays until Ctrl-C")

            await consume(self, self.name, chunks())

    with tempfile.TemporaryDirectory(prefix="sunstream-") as empty:
        ingest = Ingest([Player("simulator")], load_link("fy3"), Router(station))
        Service(station, Location(store or Path(empty)), ingest, http=http, page=True).main()
