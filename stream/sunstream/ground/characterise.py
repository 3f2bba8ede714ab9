"""Yi's bench characterisation, from a file to each radiometer's time constants and delay."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sunstream.errors import ConfigError, SunstreamError
from sunstream.files.text import printable, quoted
from sunstream.ground.curves import Curve, read_curves
from sunstream.physics.steps import Response, StepsFit, fit_steps, response


@dataclass(frozen=True, eq=False)
class Radiometer:
    name: str
    response: Response
    curves: list[tuple[Curve, StepsFit]]


@dataclass(frozen=True, eq=False)
class Characterisation:
    radiometers: list[Radiometer]
    notes: list[str]


def characterise(path: Path, *, common_clock: bool = True) -> Characterisation:
    """With `common_clock`, an electrical step that starts after the optical one adds to the delay."""
    curves = read_curves(path)
    if sorted(curve.source for curve in curves) == ["electrical", "optical"]:
        # A lone pair belongs together, whatever else its headings say.
        name = curves[0].radiometer if curves[0].radiometer == curves[1].radiometer else ""
        curves = [replace(curve, radiometer=name) for curve in curves]
    if not curves:
        raise ConfigError(f"{path}: the curves hold no values")
    result = Characterisation([], [])
    for name in dict.fromkeys(curve.radiometer for curve in curves):
        fitted = [(curve, _fit(path, curve, result.notes)) for curve in curves if curve.radiometer == name]
        optical = [fit for curve, fit in fitted if curve.source == "optical"]
        electrical = [fit for curve, fit in fitted if curve.source == "electrical"]
        if not (optical and electrical):
            lacking = "electrical" if optical else "optical"
            raise ConfigError(f"{path}: there is no {lacking} curve to go with {quoted(fitted[0][0].label)}")
        found = response(optical, electrical, common_clock=common_clock)
        shown = printable(name or path.stem)
        if common_clock and found.lag_s is None:
            result.notes.append(f"{shown}: the steps are not at the same times, so their onsets were aligned")
        result.radiometers.append(Radiometer(shown, found, fitted))
    return result


def _fit(path: Path, curve: Curve, notes: list[str]) -> StepsFit:
    try:
        fit = fit_steps(curve.t_s, curve.signal)
    except ValueError as error:
        raise SunstreamError(f"{path}: {quoted(curve.label)}: {error}") from None
    if spikes := int((~fit.kept).sum()):
        notes.append(f"{quoted(curve.label)}: spikes left out: {spikes}")
    share = fit.residual_rms / np.abs(fit.sizes).max()
    if fit.residual_rms > 2 * fit.noise and share > 1e-3:
        notes.append(f"{quoted(curve.label)} is {share:.2%} rms off a single exponential; look at the plot")
    if not 1 <= fit.time_constant_s.value <= 300:
        notes.append(f"{quoted(curve.label)}: an unusual time constant; are the times in seconds?")
    return fit
