"""The command that makes recordings."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sunstream.cli import options as o
from sunstream.cli.diagnostics import start_logging
from sunstream.errors import ConfigError
from sunstream.progress import Stage, hidden_unless_file, stage

if TYPE_CHECKING:
    from sunstream.simulate.mission import SimulatedPass

_FAULT_HELP = """NAME[:CHANNEL]=SIZE[@DAY]; may be repeated. Of an instrument: heat-sink-drift (K a day),
heat-sink-step (K), channel-offset (ppm), time-constant (%), sensitivity (%), cold-space (W/m²), ageing (ppm
in the first year), glitches (% of the measurements), pointing (degrees), slow-pole (% of the response),
detector-step (K), diffuser-loss (% a day). Of the link: symbol-errors, marker-errors, frame-loss, slips,
noise-bytes, bit-offset, inverted, cut-bytes."""


def simulate(
    destination: Annotated[
        str,
        typer.Argument(
            metavar="DESTINATION",
            help="A file, -, tcp://HOST:PORT, tcp-listen://HOST:PORT or udp://HOST:PORT.",
        ),
    ],
    days: Annotated[
        float, typer.Option(min=0.1, max=7500, metavar="N", help="How long a time to simulate.")
    ] = 10,
    start: Annotated[
        str, typer.Option(metavar="TIME", help="When it begins: a UTC date or time, or now.")
    ] = "2009-08-01",
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="The same seed gives the same bytes.")] = 0,
    fault: Annotated[list[str] | None, typer.Option("--fault", metavar="FAULT", help=_FAULT_HELP)] = None,
    delay_s: Annotated[
        float, typer.Option(min=0, max=30, metavar="S", help="The shutter's delay after the heater.")
    ] = 0,
    filler_frames: Annotated[
        int, typer.Option(min=0, max=100_000, metavar="N", help="Other data in each pass.")
    ] = 0,
    speed: Annotated[
        float | None, typer.Option(min=1, metavar="N", help="Play at N times real time.")
    ] = None,
    rate: Annotated[
        float | None, typer.Option(min=0.001, metavar="MBIT", help="Send at most this many Mbit/s.")
    ] = None,
    truth: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the true values as CSV.")] = None,
    config: o.Config = None,
    link: o.Link = "fy3",
    satellite: o.Satellite = None,
) -> None:
    """Write or send a simulated downlink, with faults on request.

    A tracking mount and a spare channel's schedule come from the station file.
    """
    import math
    import time

    from sunstream.export.current import typed_time_ms
    from sunstream.simulate.mission import Simulation
    from sunstream.simulate.scenario import Scenario, SimulatedFault
    from sunstream.simulate.sender import send
    from sunstream.station.links import load_profile
    from sunstream.station.loading import load_station
    from sunstream_schemas.times import DAY_MS

    start_logging(service=True)
    if destination == "-" and sys.stdout.isatty():
        raise ConfigError("a downlink is binary; send it to a file or a pipe")
    if math.isnan(days + delay_s + (speed or 0) + (rate or 0)):
        raise ConfigError("--days, --delay-s, --speed and --rate take numbers")
    _confirm_overwriting(Path(destination), truth)
    if start == "now":
        start_ms = int(time.time()) * 1000
    else:
        start_ms = typed_time_ms(start, "--start")
    scenario = Scenario(start_ms, days, seed, tuple(map(SimulatedFault.parse, fault or ())), delay_s)
    profile = load_profile(link)
    satellites = load_station(config).chosen(satellite)
    with hidden_unless_file(sys.stdout) if destination == "-" else nullcontext():
        with stage("Simulating"):
            simulation = Simulation(satellites, scenario)
            if truth:
                simulation.write_truth(truth)
        with stage("Sending", total=days * DAY_MS) as sending:
            passes = _counted(simulation.passes(profile, filler_frames=filler_frames), start_ms, sending)
            sent = send(passes, destination, speed=speed, rate_mbit_s=rate)
    print(f"{simulation.packet_count:,} packets in {sent:,} bytes, to {destination}", file=sys.stderr)


def _counted(passes: "Iterable[SimulatedPass]", start_ms: int, sending: Stage) -> "Iterator[SimulatedPass]":
    for each in passes:
        yield each
        sending.done = each.time_ms - start_ms


def _confirm_overwriting(*paths: Path | None) -> None:
    """A real recording may be the only copy. A script is not asked."""
    if sys.stdin.isatty() and sys.stderr.isatty():
        for path in paths:
            if path and path.is_file():
                typer.confirm(f"{path} exists. Overwrite it?", abort=True, err=True)
