"""Arguments and printing. Each command imports what it needs when it runs, so that `--help` is quick."""

import gc
import logging
import os
import sys
from typing import Annotated

import typer

from sunstream.cli import (
    ageing,
    analysis,
    copying,
    demo,
    ground,
    inspection,
    parameters,
    processing,
    products,
    report,
    schema,
    simulation,
    station,
    status,
    watch,
    withdrawal,
)
from sunstream.cli.pipes import until_pipe_closes
from sunstream.cli.progress import showing_progress
from sunstream.errors import ConfigError, SunstreamError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"sunstream {version('sunstream')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
    config: Annotated[str | None, typer.Option(hidden=True)] = None,
    store: Annotated[str | None, typer.Option(hidden=True)] = None,
    kafka: Annotated[str | None, typer.Option(hidden=True)] = None,
) -> None:
    """From a radiometer's CCSDS downlink to total solar irradiance, diffuser degradation and alerts.

    Start with `sunstream demo`.
    """
    # Given before the command, these act as their variables do.
    for name, value in (("CONFIG", config), ("STORE", store), ("KAFKA", kafka)):
        if value is not None:
            os.environ[f"SUNSTREAM_{name}"] = value


for _command in (
    demo.demo,
    processing.process,
    processing.run,
    status.status,
    status.serve,
    processing.ingest,
    processing.calibrate,
    withdrawal.withdraw,
    copying.copy,
    products.export,
    products.tail,
    report.report,
    inspection.inspect,
    parameters.parameters,
    simulation.simulate,
    station.init,
    station.check,
    schema.schema,
    watch.watch,
    analysis.trend,
    ageing.ageing,
    ground.characterise,
):
    app.command()(_command)
app.command(cls=ground.CompareCommand)(ground.compare)


def main() -> None:
    _tune_the_process()
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        with until_pipe_closes(), showing_progress():
            app(prog_name="sunstream")
    except (SunstreamError, OSError) as error:
        if not logging.getLogger("sunstream").handlers:
            logging.basicConfig(format="error: %(message)s")
        logging.getLogger("sunstream").error("%s", _plainly(error))
        sys.exit(2 if isinstance(error, ConfigError) else 1)
    finally:
        gc.freeze()  # or leaving would first search all of it for cycles


def _tune_the_process() -> None:
    gc.set_threshold(200_000)  # the state is millions of small objects, none in a cycle
    sys.setswitchinterval(0.0005)  # the store's thread waits this long for the interpreter after each query
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are 3 by 3, and idle threads spin
    # Once glibc has freed a block of this size, it reuses smaller ones instead of mapping each batch anew.
    bytes(12 << 20)


def _plainly(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)
