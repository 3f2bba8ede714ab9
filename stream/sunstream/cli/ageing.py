"""The command that corrects a radiometer's record for ageing."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from sunstream.cli import options as o
from sunstream.cli.diagnostics import start_logging
from sunstream.errors import ConfigError
from sunstream.progress import hidden_unless_file, stage

_FILE_HELP = (
    "A table with time, main and spare, and with main_exposure_days and spare_exposure_days if known."
)


def ageing(
    file: Annotated[Path, typer.Argument(metavar="FILE", help=_FILE_HELP)],
    window_days: Annotated[
        float | None,
        typer.Option(metavar="N", help="The span over which the ratio is smoothed. Default: 54."),
    ] = None,
    plot: o.Plot = None,
    config: o.UnusedConfig = None,
) -> None:
    """Correct a radiometer's record by its seldom-opened spare.

    The output is CSV. `corrected` is `main` times `factor`, on the spare's scale. `uncertainty` is the
    factor's, at 1 sigma.
    """
    from sunstream.export.text import write_rows
    from sunstream.ground.ageing import HEADER, correct_file, plot_correction
    from sunstream.physics.ageing import WINDOW_DAYS

    start_logging()
    if window_days is not None and not 2 <= window_days <= 2000:
        raise ConfigError("--window-days must be from 2 to 2000")
    with stage("Correcting"):
        record = correct_file(file, window_days or WINDOW_DAYS)
    if plot:
        plot_correction(record, plot)
    with hidden_unless_file(sys.stdout), stage("Writing", len(record.main)) as writing:
        write_rows(HEADER, writing.counting(record.rows()), sys.stdout)
    print(
        f"{len(record.main):,} readings, corrected by {len(record.comparisons.time_ms):,} comparisons "
        f"with the spare; {record.rejected:,} more were left out as glitches",
        file=sys.stderr,
    )
