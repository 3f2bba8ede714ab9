"""The command that looks for drift in a table."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sunstream.cli import options as o
from sunstream.progress import stage

if TYPE_CHECKING:
    from sunstream.ground.recorded import WatchedSeries

_LIMIT_HELP = "A limit, in the series' unit. Messages say when a drift would reach it."


def watch(
    files: Annotated[list[Path], typer.Argument(metavar="FILE", help="Tables of times and values.")],
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="Watch only this column. Repeatable. Default: all that hold numbers."
        ),
    ] = None,
    sensitivity: Annotated[
        float, typer.Option(metavar="N", help="Higher finds more, and raises more false alarms. Default: 1.")
    ] = 1.0,
    low: Annotated[float | None, typer.Option(metavar="N", help=_LIMIT_HELP)] = None,
    high: Annotated[float | None, typer.Option(metavar="N", help=_LIMIT_HELP)] = None,
    floor: Annotated[
        tuple[float, float] | None,
        typer.Option(
            metavar="STEP RATE", help="The smallest step, and the smallest rate a day, that matter."
        ),
    ] = None,
    plot: o.Plot = None,
    as_json: o.Json = False,
    config: o.UnusedConfig = None,
) -> None:
    """Find drift and steps in a temperature, or any other series.

    The detector is the one that runs live. It learns each series' scale from that series' own past.
    """
    import msgspec

    from sunstream.api.watching import watched
    from sunstream.drift.band import band_of
    from sunstream.ground.recorded import WatchedSeries, read_recorded

    notes: list[str] = []
    with stage("Reading the tables"):
        recorded = read_recorded(files, column or (), notes)
    results = []
    with stage("Looking for drift", len(recorded) if len(recorded) > 1 else None) as looking:
        for series in looking.counting(recorded):
            found = watched(
                series.times_ms.astype("datetime64[ms]"),
                series.values,
                source=series.files[0].name.partition(".")[0],
                name=series.name,
                unit=series.unit,
                limits=(low, high),
                sensitivity=sensitivity,
                floor=floor,
            )
            band = band_of(found.detector)
            if band.learning:
                notes.append(f"{series.title}: still learning, which takes about 45 days of data")
            results.append(WatchedSeries(series, band, found.episodes))

    for note in notes:
        typer.echo(f"note: {note}", err=True)
    if as_json:
        alerts = [alert for result in results for alert in result.alerts]
        typer.echo(msgspec.json.format(msgspec.json.encode(alerts)).decode())
    else:
        typer.echo("\n\n".join(map(_text, results)))
    if plot:
        _plot(results, [limit for limit in (low, high) if limit is not None], plot)


def _text(result: "WatchedSeries") -> str:
    from textwrap import fill

    from sunstream_schemas.times import iso_time

    series = result.series
    first = iso_time(int(series.times_ms.min()))[:10]
    last = iso_time(int(series.times_ms.max()))[:10]
    count = len(result.alerts)
    episodes = f"{count} episodes" if count > 1 else f"{count or 'no'} episode"
    lines = [f"{series.title}: {episodes} in {len(series.values):,} points from {first} to {last}"]
    for alert in result.alerts:
        end = f"to {alert.ended[:10]}" if alert.ended else "and still firing"
        lines.append(f"  {alert.rule} from {alert.started[:10]} {end}")
        lines.append(
            fill(alert.message, 106, initial_indent="    ", subsequent_indent="    ", break_on_hyphens=False)
        )
    return "\n".join(lines)


def _plot(results: "list[WatchedSeries]", limits: list[float], path: Path) -> None:
    from sunstream.ground.drift_plot import MAX_PANELS, plot_panels

    if len(results) > MAX_PANELS:
        note = f"the plot shows {MAX_PANELS} of {len(results)} series, those with episodes first"
        typer.echo(f"note: {note}", err=True)
        results = sorted(results, key=lambda result: not result.alerts)
    plot_panels(results[:MAX_PANELS], limits, path)
