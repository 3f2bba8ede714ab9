"""The command that looks into a recording."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sunstream.cli import options as o
from sunstream.cli.diagnostics import start_logging
from sunstream.cli.lines import listed, show, show_link
from sunstream.errors import ConfigError, SunstreamError

if TYPE_CHECKING:
    from sunstream.ingest.inspection import Inspection
    from sunstream.ingest.router import Router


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
    link_out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the link file, such as --link auto finds.")
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Show what a recording holds."""
    import asyncio
    from contextlib import ExitStack

    from sunstream.files.atomic import whole_file
    from sunstream.ingest.inspection import Inspection
    from sunstream.ingest.router import Router
    from sunstream.station.links import load_link
    from sunstream.station.loading import load_station

    start_logging()
    if packets_out and packets_out.resolve() == Path(file).resolve():
        raise ConfigError(f"--packets-out {packets_out} is the recording itself")
    if link_out and link_out.resolve() in (Path(file).resolve(), packets_out and packets_out.resolve()):
        raise ConfigError(f"--link-out {link_out} would overwrite the recording or the packets")
    station = load_station(config)
    chosen = load_link(link)
    router = Router(station, satellite=satellite, guess=True)
    with ExitStack() as stack:
        out = None
        if packets_out:
            out = stack.enter_context(stack.enter_context(whole_file(packets_out)).open("wb"))
        found = Inspection(chosen, router, out)
        asyncio.run(found.read(file))
    if as_json:
        print(json.dumps(found.facts(), indent=2))
    else:
        _show(found, router, with_link=link.lower() == "auto")
    if link_out:
        if found.profile is None:
            raise SunstreamError(f"no link was found that gives packets, so {link_out} is not written")
        with whole_file(link_out) as temporary:
            temporary.write_text(found.profile.as_toml(), encoding="utf-8")


def _show(found: "Inspection", router: "Router", *, with_link: bool) -> None:
    counts = found.counts
    senders = {}
    for scid, frames in counts.frames_by_spacecraft.most_common():
        name = found.name_of(scid)
        senders[f"from spacecraft {scid} ({name})" if name else f"from spacecraft {scid}"] = frames
    channels = {f"on virtual channel {channel}": n for channel, n in sorted(counts.frames_by_channel.items())}
    show_link(counts, router)
    show("Frames", listed(senders))
    show("", listed(channels))
    show("Messages", listed(dict(sorted(found.messages.items()))))
    show("Dated", " to ".join(found.span))
    show("Rejects", listed(found.rejects))
    if with_link and found.profile:
        print(
            "\n# The link that was found. Save these lines, or use --link-out FILE, to give them to --link."
        )
        print(found.profile.as_toml(), end="")
