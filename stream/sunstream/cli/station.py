"""The commands that write and check a station file."""

from pathlib import Path
from typing import Annotated

import typer

from sunstream.cli import options as o
from sunstream.cli.diagnostics import start_logging
from sunstream.cli.lines import show
from sunstream.errors import ConfigError


def init(
    path: Annotated[Path, typer.Argument(metavar="[FILE]", help="A .toml file, or a folder for one.")] = Path(
        "station.toml"
    ),
    force: Annotated[bool, typer.Option("--force", help="Replace the station file if it exists.")] = False,
) -> None:
    """Write a commented station file, with its tables."""
    from sunstream.files.atomic import whole_file
    from sunstream.station.loading import BUILT_IN_FOLDER

    if path.suffix.lower() != ".toml":
        path /= "station.toml"
    if path.exists() and not force:
        raise ConfigError(f"{path} exists; --force replaces it")
    path.parent.mkdir(parents=True, exist_ok=True)
    for source in sorted(BUILT_IN_FOLDER.iterdir(), reverse=True):
        target = path if source.suffix == ".toml" else path.parent / source.name
        if target != path and target.exists():
            print(f"Kept {target}")
            continue
        with whole_file(target) as temporary:
            temporary.write_bytes(source.read_bytes())
        print(f"Wrote {target}")


def check(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="The station file; or use --config.")
    ] = None,
    config: o.Config = None,
    link: o.Link = "fy3",
    kafka: o.Kafka = None,
    prefix: o.Prefix = None,
) -> None:
    """Check a station file, with its tables and layouts.

    With --kafka, it also checks the topics and the user's rights.
    """
    import asyncio

    from sunstream.log.location import Location
    from sunstream.station.links import load_link
    from sunstream.station.loading import load_station

    start_logging()
    path = file or config
    location = Location.of(None, kafka, prefix)
    station = load_station(path)
    load_link(link)
    for name, satellite in station.satellites.items():
        facts = ["no spacecraft id" if satellite.scid is None else f"spacecraft {satellite.scid}"]
        facts += [fact for instrument in satellite.instruments for fact in instrument.facts()]
        layouts = sorted(satellite.layouts.items())
        facts.append(", ".join(f"APID {apid} {layout.message.kind}" for apid, layout in layouts))
        if satellite.keep_apids:
            facts.append(f"keeps APID {', '.join(map(str, sorted(satellite.keep_apids)))}")
        show(name, "; ".join(filter(None, facts)))
    if location.kafka:
        show("Kafka", asyncio.run(location.check()))
    print(f"{path or 'The built-in station file'} is valid.")
