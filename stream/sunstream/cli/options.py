"""The options that several commands share. Each can also come from a SUNSTREAM_* variable."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sunstream.errors import ConfigError

if TYPE_CHECKING:
    from sunstream.export.current import Selection


class LogFormat(StrEnum):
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
Link = Annotated[str, option("--link", "NAME|FILE", "fy3, snpp, jpss2, metop, packets, or a TOML file.")]
Http = Annotated[str | None, option("--http", "HOST:PORT", "Serve /metrics, /healthz and /readyz here.")]
Logs = Annotated[LogFormat, option("--log-format", "text|json", "How logs are written to standard error.")]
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


def time_ms(text: str, name: str) -> int:
    from sunstream_schemas.times import to_ms

    try:
        return min(max(to_ms(text.strip()), to_ms("0001-01-02")), to_ms("9999-12-29"))
    except ValueError:
        raise ConfigError(
            f"{name} takes a date or time such as 2009-05-16 or 2009-05-16T12:00Z, not {text!r}"
        ) from None


def selection(satellite: str | None, start: str | None, end: str | None) -> "Selection":
    from sunstream.export.current import Selection
    from sunstream_schemas.times import DAY_MS, iso_time

    chosen = Selection(satellite)
    if start:
        chosen = chosen._replace(start=iso_time(time_ms(start, "--from")))
    if end:
        whole_day = len(end.strip()) <= len("2009-05-16")
        chosen = chosen._replace(end=iso_time(time_ms(end, "--to") + DAY_MS * whole_day))
    if chosen.start > chosen.end:
        raise ConfigError(f"--from {start} is after --to {end}")
    return chosen


def known_kind(kind: str) -> str:
    from sunstream_schemas.topics import KINDS

    if kind not in KINDS:
        raise ConfigError(f"there is no kind {kind!r}; the kinds are {', '.join(KINDS)}")
    return kind
