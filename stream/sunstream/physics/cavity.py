"""The cavity as a thermal system: its response to a step, and where it settles. One row is one packet."""

from typing import NamedTuple

import numpy as np

from sunstream.physics.arrays import Bools, Fit, Floats, fit_rows, norm

_SETTLING_TIME_CONSTANTS = 3  # earlier samples would add an error in τ faster than they remove noise
_ITERATIONS = 8  # fixed, so that a row's result does not wait on its neighbours


class StepFit(NamedTuple):
    time_constant_s: Floats
    rise_codes: Floats
    time_constant_per_noise: Floats  # uncertainties for a noise of one code
    rise_per_noise: Floats
    fit: Fit


def sample_times_s(count: int, interval_s: float) -> Floats:
    return np.arange(1.0, count + 1) * interval_s


def fit_step(before: Floats, after: Floats, interval_s: float) -> StepFit:
    """Zhang 3 and Yi 9, by Gauss-Newton on all the samples, where Zhang 8 takes them in pairs."""
    samples = np.concatenate([before, after], axis=-1)
    t = np.concatenate([np.zeros(before.shape[-1]), sample_times_s(after.shape[-1], interval_s)])
    used = np.ones(samples.shape, dtype=bool)
    # The area between a step and its exponential response is τ.
    remaining = (after[:, -1:] - after) / (after[:, -1:] - before[:, -1:])
    shortest_s, longest_s = interval_s / 10, 10 * t[-1]
    tau_s = np.clip((remaining.sum(axis=-1) + 0.5) * interval_s, shortest_s, longest_s)
    for _ in range(_ITERATIONS):
        x = t / tau_s[:, None]
        fit = fit_rows([np.ones(1), 1 - np.exp(-x), -x * np.exp(-x)], samples, used)
        rise = fit.coefficients[1]
        tau_s = np.clip(tau_s * np.exp(np.clip(fit.coefficients[2] / rise, -1, 1)), shortest_s, longest_s)
    return StepFit(tau_s, rise, tau_s * norm(fit.weights[2]) / np.abs(rise), norm(fit.weights[1]), fit)


def from_time(t: Floats, start_s: Floats, fewest: int) -> Bools:
    """The samples from `start_s` on, or else the last `fewest`."""
    used: Bools = t >= np.fmin(start_s, t[-min(fewest, len(t))])[:, None]
    return used


def settled_level(samples: Floats, interval_s: float, tau_s: Floats, non_equivalent_time_s: float) -> Fit:
    """Yi 12: the level that a phase of constant power tends to is the fit's first coefficient."""
    t = sample_times_s(samples.shape[-1], interval_s)
    tau_s, each = np.unique(tau_s, return_inverse=True)  # one self-test serves a hundred rows
    x = t / tau_s[:, None]
    decay = np.exp(-x)
    # The optical less the electrical decay. Where they are taken as equal, its limit absorbs an error in τ.
    excess = (non_equivalent_time_s / (tau_s - non_equivalent_time_s))[:, None]
    pulse = decay * (np.expm1(-excess * x) / excess if non_equivalent_time_s else x)
    return fit_rows(
        [np.ones(1), decay, pulse], samples, from_time(t, _SETTLING_TIME_CONSTANTS * tau_s, 12), each
    )


def noise_codes(fits: list[Fit], expected_codes: float) -> Floats:
    """The samples' noise as the fits measure it. For short phases, the expected counts as ten residuals."""
    squares = sum(fit.squared_residuals for fit in fits) + 10 * expected_codes**2
    return np.sqrt(squares / (sum(fit.degrees_of_freedom for fit in fits) + 10))
