"""The commands that make recordings, and the one that looks into them."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from sunstream.cli import options as o
from sunstream.cli.logs import start_logging
from sunstream.errors import ConfigError

_FAULT_HELP = """NAME[:CHANNEL]=SIZE[@DAY]; may be repeated. Of an instrument: heat-sink-drift (K a day),
heat-sink-step (K), channel-offset (ppm), time-constant (%), sensitivity (%), cold-space (W/m²), detector-step
(K), diffuser-loss (% a day). Of the link: symbol-errors, marker-errors, frame-loss, slips, noise-bytes,
bit-offset, inverted, cut-bytes."""


def inspect(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="A recording (.gz too), or - for standard input.")
    ],
    link: o.Link = "fy3",
    config: o.Config = None,
    satellite: o.Satellite = None,
    packets_out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write every packet but idle ones.")
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Show what a recording holds."""
    import asyncio
    from contextlib import ExitStack

    from sunstream.cli.summary import listed, show, show_link
    from sunstream.config.station import load_link, load_station
    from sunstream.files.atomic import whole_file
    from sunstream.parser import Parser
    from sunstream.service.inspection import Inspection

    start_logging()
    if packets_out and packets_out.resolve() == Path(file).resolve():
        raise ConfigError(f"--packets-out {packets_out} is the recording itself")
    station, profile = load_station(config), load_link(link)
    parser = Parser(station, satellite=satellite, packet_files=profile.frame == "packets", guess=True)
    with ExitStack() as stack:
        out = (
            stack.enter_context(stack.enter_context(whole_file(packets_out)).open("wb"))
            if packets_out
            else None
        )
        found = Inspection(profile, parser, out)
        asyncio.run(found.read(file))
    if as_json:
        print(json.dumps(found.facts(), indent=2))
        return
    counts = found.counts
    show_link(counts, parser)
    show(
        "Frames",
        listed({f"from spacecraft {scid}": n for scid, n in counts.frames_by_spacecraft.most_common()}),
    )
    show(
        "",
        listed(
            {f"on virtual channel {channel}": n for channel, n in sorted(counts.frames_by_channel.items())}
        ),
    )
    show("Messages", listed(dict(sorted(found.messages.items()))))
    show("Dated", " to ".join(found.span))
    show("Rejects", listed(found.rejects))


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
    """Write or send a simulated downlink, with faults on request."""
    import math
    import time

    from sunstream.config.station import load_link, load_station
    from sunstream.export.current import typed_time_ms
    from sunstream.simulate.mission import Simulation
    from sunstream.simulate.scenario import Fault, Scenario
    from sunstream.simulate.sender import send

    start_logging(service=True)
    if destination == "-" and sys.stdout.isatty():
        raise ConfigError("a downlink is binary; send it to a file or a pipe")
    if math.isnan(days + delay_s + (speed or 0) + (rate or 0)):
        raise ConfigError("--days, --delay-s, --speed and --rate take numbers")
    start_ms = int(time.time()) * 1000 if start == "now" else typed_time_ms(start, "--start")
    scenario = Scenario(start_ms, days, seed, tuple(map(Fault.parse, fault or ())), delay_s)
    profile, simulation = load_link(link), Simulation(load_station(config).chosen(satellite), scenario)
    if truth:
        simulation.write_truth(truth)
    sent = send(
        simulation.passes(profile, filler_frames=filler_frames), destination, speed=speed, rate_mbit_s=rate
    )
    print(f"{len(simulation.messages):,} packets in {sent:,} bytes, to {destination}", file=sys.stderr)
