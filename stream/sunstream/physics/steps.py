"""Time constants and delay from bench curves (Yi, section 3).

A curve is a level and any number of rises and declines that share one time constant. The level, and each
step's size and onset, are fitted. Times ascend.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter
from scipy.optimize import least_squares

from sunstream.physics.arrays import Bools, Floats
from sunstream.physics.bench import Measured, overlay_delay_s, rise

FEWEST_SAMPLES = 12
MOST_STEPS = 40
_SPIKE_SD = 6
_SD_PER_MAD = 1.4826


@dataclass(frozen=True, eq=False)
class StepsFit:
    time_constant_s: Measured
    onsets_s: Floats
    sizes: Floats
    level: float  # before the first step
    overlay_uncertainty_s: float  # of the mean onset plus τ / 2, which is this curve's part in the delay
    residual_rms: float
    noise: float  # from one sample to the next; a residual well above it means that the model does not fit
    kept: Bools  # all but spikes

    def at(self, t_s: Floats) -> Floats:
        return self.level + rise(t_s[:, None] - self.onsets_s, self.time_constant_s.value) @ self.sizes


class Response(NamedTuple):
    optical_tau_s: Measured
    electrical_tau_s: Measured
    non_equivalent_time_s: Measured
    delay_s: Measured
    lag_s: float | None  # of the electrical onsets behind the optical; None if they were taken as equal


def fit_steps(t_s: Floats, signal: Floats) -> StepsFit:
    """Yi 9, superposed for each step that the curve holds."""
    if len(t_s) < FEWEST_SAMPLES:
        raise ValueError(f"a curve needs at least {FEWEST_SAMPLES} samples")
    smooth = median_filter(signal, size=5, mode="mirror")
    noise = float(_SD_PER_MAD * np.median(np.abs(np.diff(signal, 2))) / math.sqrt(6))
    if np.ptp(smooth) <= 10 * noise:
        raise ValueError("there is no step that stands out from the noise")
    onsets_s, tau_s = _first_guess(t_s, smooth)
    kept = np.abs(signal - smooth) < np.ptp(smooth) / 2
    fit = _best_fit(t_s, signal, kept, onsets_s, tau_s, noise)
    for _ in range(3):
        off = np.abs(signal - fit.at(t_s))
        inside = off <= max(_SPIKE_SD * _SD_PER_MAD * float(np.median(off)), 1e-3 * np.ptp(smooth))
        # A spike stands apart from its neighbours; a run of samples off the curve is a misfit, and stays.
        inside |= np.abs(signal - smooth) < off / 2
        if (inside == fit.kept).all():
            break
        fit = _best_fit(t_s, signal, inside, onsets_s, tau_s, noise)
    tau = fit.time_constant_s
    if not tau.uncertainty < 0.2 * tau.value or tau.value > 5 * np.ptp(t_s):
        raise ValueError(
            "the curve does not settle like an exponential; record a step for a few time constants"
        )
    if tau.value < np.median(np.diff(t_s)):
        raise ValueError("the step is over within one sample; is this the cavity's temperature?")
    return fit


def response(
    optical: Sequence[StepsFit], electrical: Sequence[StepsFit], *, common_clock: bool = True
) -> Response:
    """Yi 13 and the delay. Onsets that pair off within τ / 2 are taken to follow the same command."""
    tau_o, tau_e = (_weighted_mean([fit.time_constant_s for fit in fits]) for fits in (optical, electrical))
    a = Measured(tau_e.value - tau_o.value, math.hypot(tau_o.uncertainty, tau_e.uncertainty))
    shift_s = overlay_delay_s(tau_o.value, tau_e.value)
    onsets_o, onsets_e = (
        np.sort(np.concatenate([f.onsets_s for f in fits])) for fits in (optical, electrical)
    )
    if (
        common_clock
        and len(onsets_o) == len(onsets_e)
        and np.abs(onsets_e - onsets_o).max() < tau_o.value / 2
    ):
        lag_s = float(np.mean(onsets_e - onsets_o))
        parts = [f.overlay_uncertainty_s * len(f.onsets_s) / len(onsets_o) for f in (*optical, *electrical)]
        return Response(tau_o, tau_e, a, Measured(lag_s + shift_s, math.hypot(*parts)), lag_s)
    return Response(tau_o, tau_e, a, Measured(shift_s, a.uncertainty / 2), None)


def _weighted_mean(results: Sequence[Measured]) -> Measured:
    """Where the results disagree by more than their uncertainties, the disagreement counts."""
    values, uncertainties = np.array(results).T
    weights = np.maximum(uncertainties, 1e-9) ** -2
    mean = float(np.average(values, weights=weights))
    excess = (weights * (values - mean) ** 2).sum() / max(len(values) - 1, 1)
    return Measured(mean, math.sqrt(max(excess, 1.0) / weights.sum()))


def _first_guess(t_s: Floats, smooth: Floats) -> tuple[Floats, float]:
    """A step is a passage between the lowest and the highest third of the range."""
    share = (smooth - smooth.min()) / np.ptp(smooth)
    outer = np.flatnonzero(np.abs(share - 0.5) > 1 / 6)
    turns = np.flatnonzero(np.diff(share[outer] > 0.5))
    if len(turns) > MOST_STEPS:
        raise ValueError(f"the curve has more than {MOST_STEPS} steps, or is too noisy to tell them")
    left_s, reached_s = t_s[outer[turns]], t_s[outer[turns + 1]]
    tau_s = float(np.median(reached_s - left_s)) / math.log(2)
    return left_s - tau_s * math.log(1.5), tau_s


def _best_fit(
    t_s: Floats, signal: Floats, kept: Bools, onsets_s: Floats, tau_s: float, noise: float
) -> StepsFit:
    """A curve that starts with its step cannot show the onset, which is then held at the first sample."""
    later_s = np.append(max(onsets_s[0], t_s[2]), onsets_s[1:])
    free = _fit(t_s, signal, kept, later_s, tau_s, noise, held=0)
    if free.onsets_s[0] > t_s[0] + free.time_constant_s.value / 2:
        return free
    held = _fit(t_s, signal, kept, np.append(t_s[0], onsets_s[1:]), tau_s, noise, held=1)
    gain = kept.sum() * (held.residual_rms**2 - free.residual_rms**2)
    shows_onset = gain > 16 * free.residual_rms**2 and free.onsets_s[0] > t_s[0]
    return free if shows_onset else held


def _fit(
    t_s: Floats, signal: Floats, kept: Bools, onsets_s: Floats, tau_s: float, noise: float, held: int
) -> StepsFit:
    """Least squares in τ, the level, the sizes and all but the first `held` onsets, on scaled axes."""
    count, span, zero = len(onsets_s), np.ptp(signal), signal[0]
    x, y, starts = (t_s[kept] - t_s[0]) / tau_s, (signal[kept] - zero) / span, (onsets_s - t_s[0]) / tau_s

    def since(p: Floats) -> Floats:
        return np.asarray(x[:, None] - np.append(starts[:held], p[2 + count :]))

    def residuals(p: Floats) -> Floats:
        return np.asarray(p[1] + rise(since(p), p[0]) @ p[2 : 2 + count] - y)

    def jacobian(p: Floats) -> Floats:
        risen = rise(since(p), p[0])
        slope = (since(p) > 0) * (1 - risen) * p[2 : 2 + count] / p[0]
        return np.column_stack(
            [-(slope * since(p)).sum(axis=1) / p[0], np.ones(len(x)), risen, -slope[:, held:]]
        )

    linear = np.linalg.lstsq(np.column_stack([np.ones(len(x)), rise(x[:, None] - starts, 1.0)]), y)[0]
    guess = np.concatenate([[1.0], linear, starts[held:]])
    lowest = np.append(1e-3, np.full(len(guess) - 1, -np.inf))
    found = least_squares(residuals, guess, jacobian, bounds=(lowest, np.inf), max_nfev=100)
    p, left = found.x, found.fun
    variance = left @ left / max(len(x) - len(p), 1)
    # Residuals that follow one another are fewer independent samples than they seem.
    likeness = np.clip(left[1:] @ left[:-1] / (left @ left + 1e-300), 0.0, 0.99)
    covariance = np.linalg.pinv(found.jac.T @ found.jac) * variance * (1 + likeness) / (1 - likeness)
    overlay = np.concatenate([[0.5], np.zeros(1 + count), np.full(count - held, 1 / count)])
    return StepsFit(
        Measured(float(p[0] * tau_s), math.sqrt(abs(covariance[0, 0])) * tau_s),
        t_s[0] + np.append(starts[:held], p[2 + count :]) * tau_s,
        p[2 : 2 + count] * span,
        float(zero + p[1] * span),
        math.sqrt(abs(overlay @ covariance @ overlay)) * tau_s,
        float(math.sqrt(variance) * span),
        noise,
        kept,
    )
