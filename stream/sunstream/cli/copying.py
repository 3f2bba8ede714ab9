"""The command that copies a log."""

from pathlib import Path
from typing import Annotated

import typer

from sunstream.cli import options as o
from sunstream.cli.diagnostics import start_logging
from sunstream.errors import ConfigError, SunstreamError
from sunstream.service.signals import catching_signals, setting_on_signal


@catching_signals()
def copy(
    store: o.Store = None,
    kafka: o.Kafka = None,
    prefix: o.Prefix = None,
    group: o.Group = None,
    to_store: Annotated[
        Path | None, typer.Option("--to-store", metavar="DIR", help="Copy to this store.")
    ] = None,
    to_kafka: Annotated[
        str | None, typer.Option("--to-kafka", metavar="HOST:PORT", help="Copy to this Kafka.")
    ] = None,
    to_prefix: Annotated[
        str | None,
        typer.Option(
            "--to-topic-prefix", metavar="TEXT", help="How the copy's topics begin. Default: --topic-prefix."
        ),
    ] = None,
    log_format: o.Diagnostics = o.DiagnosticsFormat.TEXT,
    config: o.UnusedConfig = None,
) -> None:
    """Back up, restore or move a whole log, even one in use.

    Run it again to finish an interrupted copy, or to add what is new. SUNSTREAM_KAFKA_PARTITIONS sets the
    number of partitions of new topics.
    """
    import asyncio

    from sunstream.log.copying import Copy
    from sunstream.log.location import Location
    from sunstream.log.waiting import unless_stopped

    start_logging(log_format)
    if bool(to_store) == bool(to_kafka):
        raise ConfigError("name one target, with either --to-store DIR or --to-kafka HOST:PORT")
    if to_prefix is not None and not to_kafka:
        raise ConfigError("--to-topic-prefix goes with --to-kafka")
    source = Location.of(store, kafka, prefix, group)
    target = Location.of(to_store, to_kafka, prefix if to_prefix is None else to_prefix)
    work = Copy(source, target)

    async def with_signals() -> bool:
        stop = asyncio.Event()
        with setting_on_signal(stop):
            return await unless_stopped(work.run(), stop)

    has_ended = asyncio.run(with_signals())
    if not has_ended:
        raise SunstreamError("stopped before the end; the same command completes the copy")
    print(f"Copied {work.copied.total():,} records from {source.full_name} to {target.full_name}.")
    if work.copied:
        print(", ".join(f"{kind} {count:,}" for kind, count in work.copied.items()))
    if work.held_already:
        print(f"{work.held_already:,} records were there already, and equal the source's.")
