"""The options that several commands share. Each can also come from a SUNSTREAM_* variable."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sunstream.errors import ConfigError

if TYPE_CHECKING:
    from sunstream.export.current import Selection


class DiagnosticsFormat(StrEnum):
    TEXT = "text"
    JSON = "json"


def option(name: str, metavar: str | None, text: str, *aliases: str) -> Any:
    variable = "SUNSTREAM_" + name.removeprefix("--").upper().replace("-", "_")
    return typer.Option(name, *aliases, metavar=metavar, help=text, envvar=variable, show_envvar=False)


Config = Annotated[
    Path | None, option("--config", "FILE", "The station file. Default: the built-in FY-3A and FY-4A.")
]
# So that one set of options serves every command of a script.
UnusedConfig = Annotated[Path | None, typer.Option("--config", hidden=True)]
Store = Annotated[Path | None, option("--store", "DIR", "The embedded log. Default: sunstream-store.")]
Kafka = Annotated[str | None, option("--kafka", "HOST:PORT", "Use Kafka in place of the embedded log.")]
Prefix = Annotated[
    str | None, option("--topic-prefix", "TEXT", "How Kafka's topics begin. Default: sunstream.")
]
Group = Annotated[str | None, option("--group", "NAME", "The workers' group on Kafka.")]
Spool = Annotated[
    Path | None, option("--spool", "DIR", "Where messages wait for Kafka. Default: under ~/.local/state.")
]
Link = Annotated[
    str, option("--link", "NAME|FILE", "auto, fy3, snpp, jpss2, metop, packets, or a TOML file.")
]
Http = Annotated[str | None, option("--http", "HOST:PORT", "Serve /metrics, /healthz and /readyz here.")]
Diagnostics = Annotated[
    DiagnosticsFormat, option("--log-format", "text|json", "How diagnostics are written to standard error.")
]
Satellite = Annotated[str | None, option("--satellite", "NAME", "This satellite alone.")]
Output = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="FILE", help="Default: standard output.")
]
From = Annotated[str | None, typer.Option("--from", metavar="TIME", help="From this UTC date or time on.")]
To = Annotated[
    str | None, typer.Option("--to", metavar="TIME", help="Before this UTC time, or to the end of this date.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the results as JSON.")]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Write a plot: .png, .svg or .pdf.")]


def selection(satellite: str | None, start: str | None, end: str | None) -> "Selection":
    from sunstream.export.current import Selection

    return Selection.parse(satellite, start or None, end or None, dashes="--")


def known_kind(kind: str) -> str:
    from sunstream_schemas.topics import KINDS

    if kind not in KINDS:
        raise ConfigError(f"there is no kind {kind!r}; the kinds are {', '.join(KINDS)}")
    return kind
