"""The commands for calibration on the ground. What they need is imported when they run."""

import json
import math
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from sunstream.cli.options import Json, Plot
from sunstream.errors import ConfigError, SunstreamError
from sunstream.progress import stage


class CompareCommand(TyperCommand):
    """Lets --reference and --sky take every word up to the next option, as a shell's glob gives them."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        return super().parse_args(ctx, _one_value_each(args))


def _one_value_each(words: list[str]) -> list[str]:
    """`--reference a b` as `--reference a --reference b`."""
    spread: list[str] = []
    option = None  # the one that is taking words
    for index, word in enumerate(words):
        if word == "--":
            return spread + words[index:]
        is_first_value = option is not None and spread[-1] == option
        if word.startswith("-") and not is_first_value:
            name = word.partition("=")[0]
            option = name if name in ("--reference", "--sky") else None
        elif option and not is_first_value:
            spread.append(option)
        spread.append(word)
        if option == "--sky" and _number(word.removeprefix("--sky=")) is not None:
            option = None  # a constant stands alone
    return spread


def compare(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE", help="Readings of the instruments to calibrate.")
    ],
    reference: Annotated[
        list[Path], typer.Option(metavar="FILE...", help="Readings of the reference radiometers.")
    ],
    reference_factor: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[NAME=]FACTOR", help="A reference's WRR factor, in place of its file's. Repeatable."
        ),
    ] = None,
    reference_uncertainty_ppm: Annotated[
        float, typer.Option(min=0, max=1e5, metavar="PPM", help="The references' own uncertainty, 1 sigma.")
    ] = 800.0,
    sky: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FILE...|NUMBER",
            help="Sky background: its files, or a constant in W/m2. By default, a file's own sky column.",
        ),
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Use only this column of instruments. Repeatable."),
    ] = None,
    reference_column: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Use only this column of references. Repeatable.")
    ] = None,
    tolerance: Annotated[
        float | None,
        typer.Option(
            min=0,
            metavar="SECONDS",
            help="How far apart paired readings may be. By default half the logging interval, up to 5 s.",
        ),
    ] = None,
    clip: Annotated[
        float, typer.Option(min=2, metavar="SD", help="Reject ratios this many standard deviations off.")
    ] = 4.0,
    start: Annotated[
        str | None,
        typer.Option(
            "--from", metavar="TIME", help="From this UTC date or time on; 11:15 means on each day."
        ),
    ] = None,
    end: Annotated[
        str | None,
        typer.Option("--to", metavar="TIME", help="Before this UTC time, or to the end of this date."),
    ] = None,
    clock_offset: Annotated[
        float,
        typer.Option(
            min=-1e9,
            max=1e9,
            metavar="SECONDS",
            help="How far the instruments' clock is ahead of the references'.",
        ),
    ] = 0.0,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Find radiometers' WRR factors from a ground comparison.

    The files are loggers' tables (CSV, .xlsx, Campbell TOA5, Kipp & Zonen, NREL) or pyrheliometer
    comparison files. An instrument whose comparison failed gets no factor, and the exit status is 1.
    """
    from sunstream.ground import compare as method
    from sunstream.ground import printing
    from sunstream.ground.period import Period

    if not all(map(math.isfinite, (reference_uncertainty_ppm, tolerance or 0, clip, clock_offset))):
        raise ConfigError(
            "--reference-uncertainty-ppm, --tolerance, --clip and --clock-offset must be finite"
        )
    settings = method.Settings(
        columns=column or (),
        reference_columns=reference_column or (),
        reference_factors=reference_factor or (),
        reference_uncertainty_ppm=reference_uncertainty_ppm,
        sky=_sky(sky or []),
        tolerance_s=tolerance,
        clip_sd=clip,
        period=Period.parse(start, end),
        clock_offset_s=clock_offset,
    )
    with stage("Comparing"):
        result = method.compare(files, reference, settings)
    _show(printing.comparison_json(result) if as_json else printing.comparison_text(result), result.notes)
    if plot:
        from sunstream.ground.plots import plot_comparison

        plot_comparison(result, plot)
    if result.failures:
        raise SunstreamError("; ".join(result.failures))


def characterise(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="The cavity's responses to steps on the bench.")
    ],
    align_onsets: Annotated[
        bool,
        typer.Option(
            "--align-onsets", help="The curves have separate clocks: a later onset is no part of the delay."
        ),
    ] = False,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Find a cavity's time constants and delay from bench steps.

    FILE has the columns time, optical and electrical, or time, source and signal.
    """
    from sunstream.ground import characterise as method
    from sunstream.ground import printing

    with stage("Fitting"):
        result = method.characterise(file, common_clock=not align_onsets)
    _show(
        printing.characterisation_json(result) if as_json else printing.characterisation_text(result),
        result.notes,
    )
    if plot:
        from sunstream.ground.plots import plot_characterisation

        plot_characterisation(result, plot)


def _sky(words: list[str]) -> list[Path] | float | None:
    numbers = [number for number in map(_number, words) if number is not None]
    if numbers and len(words) > 1:
        raise ConfigError("--sky takes either files or one number")
    if numbers:
        return numbers[0]
    return [Path(word) for word in words] or None


def _number(word: str) -> float | None:
    """A word of --sky as an irradiance. A larger number, such as 20251008, is a file's name."""
    try:
        number = float(word.replace(",", "."))
    except ValueError:
        return None
    return number if abs(number) < 1e4 else None


def _show(result: dict[str, Any] | str, notes: list[str]) -> None:
    for note in notes:
        typer.echo(f"note: {note}", err=True)
    typer.echo(result if isinstance(result, str) else json.dumps(result, indent=2))
