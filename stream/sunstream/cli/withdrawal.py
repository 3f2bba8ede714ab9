"""The command that retracts a satellite's products."""

from pathlib import Path
from typing import Annotated

import typer

from sunstream.cli import options as o
from sunstream.cli.diagnostics import start_logging
from sunstream.errors import ConfigError, SunstreamError
from sunstream.service.signals import catching_signals


@catching_signals()
def withdraw(
    satellite: Annotated[str, typer.Argument(metavar="SATELLITE", help="Its name in the records.")],
    store: o.Store = None,
    kafka: o.Kafka = None,
    prefix: o.Prefix = None,
    group: o.Group = None,
    config: o.UnusedConfig = None,
) -> None:
    """Retract all of a satellite's products. Its packets stay."""
    import asyncio
    import logging

    from sunstream.cli.stages import run_with_progress
    from sunstream.engine.station import Station
    from sunstream.export.current import Current
    from sunstream.log.counting import read_with_progress
    from sunstream.log.location import Location
    from sunstream.service.service import Service
    from sunstream.worker.standing import describe_revisions
    from sunstream_schemas.codec import satellite_of
    from sunstream_schemas.station import StationUse
    from sunstream_schemas.topics import PRODUCT_KINDS

    start_logging()
    location = Location.of(store, kafka, prefix, group)

    async def known_satellites() -> set[str]:
        """One that was misspelt in a station file has no products, but the log remembers that file."""
        names: set[str] = set()
        async with location.reader() as log:
            for kind in (*PRODUCT_KINDS, StationUse.kind):
                current = Current(kind)
                async for entries in read_with_progress(log, [kind]):
                    current.add(entries)
                names.update(filter(None, map(satellite_of, current.values())))
        return names

    names = asyncio.run(known_satellites())
    if satellite not in names:
        others = ", ".join(sorted(names)) or "none"
        raise ConfigError(
            f"{location} has nothing of {satellite} to withdraw; the satellites that it knows: {others}"
        )
    # With no satellite of its own, the worker leaves every other one as it is, and need not say so.
    logging.getLogger("sunstream.worker").setLevel(logging.ERROR)
    service = Service(Station(Path(), {}), location, until_idle=True, withdraw=(satellite,))
    run_with_progress(service)
    if satellite in asyncio.run(known_satellites()):
        raise SunstreamError(f"{satellite} still has products. Stop the other workers, and withdraw it again")
    assert service.worker
    print(f"{satellite}: {describe_revisions(service.worker.revised)}.")
    print("Its packets stay: a worker whose station file names it will publish its products again.")
