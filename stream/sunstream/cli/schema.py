"""The command that describes the topics and packets to other people's software."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from sunstream.cli import options as o
from sunstream.errors import ConfigError


def schema(
    kind: Annotated[
        str,
        typer.Argument(
            metavar="KIND",
            help="A topic's kind, such as tsi; xtce for the packets; or all, into the folder --output.",
        ),
    ],
    output: o.Output = None,
    config: o.UnusedConfig = None,
) -> None:
    """Print a topic's JSON Schema, or the packets as XTCE."""
    from sunstream.files.atomic import whole_file
    from sunstream_schemas.json_schema import json_schema
    from sunstream_schemas.topics import KINDS
    from sunstream_schemas.xtce import xtce

    def write(name: str, path: Path | None) -> None:
        text = xtce() if name == "xtce" else json_schema(name)
        if path is None:
            print(text, end="")
            sys.stdout.flush()
        else:
            with whole_file(path) as draft:
                draft.write_bytes(text.encode())

    files = {name: f"json/{name}.json" for name in KINDS} | {"xtce": "xtce/packets.xml"}
    if kind in files:
        write(kind, output)
    elif kind != "all":
        raise ConfigError(f"there is no schema {kind!r}; choose from {', '.join(files)} and all")
    elif output is None:
        raise ConfigError("`schema all` writes several files: name a folder with --output")
    else:
        for name, relative in files.items():
            (output / relative).parent.mkdir(parents=True, exist_ok=True)
            write(name, output / relative)
