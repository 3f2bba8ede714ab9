"""The cavity as a thermal system: its response to a step, and where it settles. One row is one packet."""

from typing import NamedTuple

import numpy as np

from sunstream.physics.arrays import Bools, Fit, Floats, Ints, fit_rows, norm

SETTLING_TIME_CONSTANTS = 3  # earlier samples would add an error in τ faster than they remove noise
_FEWEST_SETTLED = 12  # samples
_EXPECTED_AS_RESIDUALS = 10
_ITERATIONS = 8  # fixed, so that a row's result does not wait on its neighbours
_SLOW_GUESS = 6  # times the main time constant
_SLOW_EVIDENCE = 40  # the fall in χ² that a second exponential must bring; by chance, once in 10⁸ self-tests
_SLOW_FREEDOM = 20  # the fewest degrees of freedom that can show one
_LARGEST_SLOW_SHARE = 0.2


class SlowPole(NamedTuple):
    """A small share of a cavity's response that is much slower than the rest; 0 if there is none."""

    share: Floats
    time_constant_s: Floats
    error_per_noise: Floats  # relative, of what it still holds back at the end of a phase


class StepFit(NamedTuple):
    time_constant_s: Floats
    rise_codes: Floats
    time_constant_per_noise: Floats  # uncertainties for a noise of one code
    rise_per_noise: Floats
    fit: Fit
    slow: SlowPole


def sample_times_s(count: int, interval_s: float) -> Floats:
    return np.arange(1.0, count + 1) * interval_s


def fit_step(before: Floats, after: Floats, interval_s: float) -> StepFit:
    """Zhang 3 and Yi 9, by Gauss-Newton on all the samples, where Zhang 8 takes them in pairs.

    A second, slow exponential is added to those rows that clearly have one.
    """
    samples = np.concatenate([before, after], axis=-1)
    t = np.concatenate([np.zeros(before.shape[-1]), sample_times_s(after.shape[-1], interval_s)])
    used = np.ones(samples.shape, dtype=bool)
    # The area between a step and its exponential response is τ.
    remaining = (after[:, -1:] - after) / (after[:, -1:] - before[:, -1:])
    shortest_s = interval_s / 10
    longest_s = 10 * t[-1]
    tau_s = np.clip((remaining.sum(axis=-1) + 0.5) * interval_s, shortest_s, longest_s)
    for _ in range(_ITERATIONS):
        fit = fit_rows([np.ones(1), *_rise(t, tau_s)], samples, used)
        rise = fit.coefficients[1]
        tau_s = np.clip(_improved(tau_s, rise, fit.coefficients[2]), shortest_s, longest_s)
    step = StepFit(
        time_constant_s=tau_s,
        rise_codes=rise,
        time_constant_per_noise=tau_s * norm(fit.weights[2]) / np.abs(rise),
        rise_per_noise=norm(fit.weights[1]),
        fit=fit,
        slow=SlowPole(*np.zeros((3, len(samples)))),
    )
    trial = fit_rows([np.ones(1), *_rise(t, tau_s), *_rise(t, _SLOW_GUESS * tau_s)], samples, used)
    rows = np.flatnonzero(_is_better(trial, fit))
    if len(rows):
        _add_slow_pole(step, rows, samples[rows], t)
    return step


def _rise(t: Floats, tau_s: Floats) -> tuple[Floats, Floats]:
    """An exponential rise, and its derivative by the logarithm of τ."""
    x = t / tau_s[:, None]
    return 1 - np.exp(-x), -x * np.exp(-x)


def _improved(tau_s: Floats, rise: Floats, derivative: Floats) -> Floats:
    return tau_s * np.exp(np.clip(derivative / rise, -1, 1))


def _is_better(richer: Fit, plain: Fit) -> Bools:
    variance = richer.squared_residuals / np.maximum(richer.degrees_of_freedom, 1)
    gained = plain.squared_residuals - richer.squared_residuals
    return (gained > _SLOW_EVIDENCE * variance) & (richer.degrees_of_freedom >= _SLOW_FREEDOM)


def _add_slow_pole(step: StepFit, rows: Ints, samples: Floats, t: Floats) -> None:
    """Fit these rows with two exponentials, and put the sensible results in place of the single one's."""
    fast_s = step.time_constant_s[rows]
    slow_s = _SLOW_GUESS * fast_s
    used = np.ones(samples.shape, dtype=bool)
    for _ in range(2 * _ITERATIONS):
        fit = fit_rows([np.ones(1), *_rise(t, fast_s), *_rise(t, slow_s)], samples, used)
        _, fast_rise, fast_change, slow_rise, slow_change = fit.coefficients
        fast_s = _improved(fast_s, fast_rise, fast_change)
        slow_s = np.clip(_improved(slow_s, slow_rise, slow_change), 1.5 * fast_s, 3 * t[-1])
    rise = fast_rise + slow_rise
    share = slow_rise / rise
    held_back = (fit.weights[3] + fit.weights[4] * (t[-1] / slow_s)[:, None]) / slow_rise[:, None]
    sensible = (share > 0) & (share < _LARGEST_SLOW_SHARE)
    for single, double in (
        (step.time_constant_s, fast_s),
        (step.rise_codes, rise),
        (step.time_constant_per_noise, fast_s * norm(fit.weights[2]) / np.abs(fast_rise)),
        (step.rise_per_noise, norm(fit.weights[1] + fit.weights[3])),
        (step.fit.residuals, fit.residuals),
        (step.fit.squared_residuals, fit.squared_residuals),
        (step.fit.degrees_of_freedom, fit.degrees_of_freedom),
        (step.slow.share, share),
        (step.slow.time_constant_s, slow_s),
        (step.slow.error_per_noise, norm(held_back)),
    ):
        single[rows[sensible]] = double[sensible]


def without_slow_pole(
    samples: Floats, start: Floats, interval_s: float, tau_s: Floats, share: Floats, slow_s: Floats
) -> Floats:
    """The samples that a cavity with its main time constant alone would have given, from rest at `start`.

    The true response is the main one's times (1 + s τz) / (1 + s τ₂), with τz = (1 − share) τ₂ + share τ.
    Undoing that needs no model of the light.
    """
    zero_s = (1 - share) * slow_s + share * tau_s
    kept = np.exp(-interval_s / zero_s)
    steps = np.diff(samples, axis=-1, prepend=start[:, None]) * np.sqrt(kept)[:, None]
    lead = np.empty_like(samples)  # of the samples over their own lag by τz
    latest = np.zeros(len(samples))
    for index in range(samples.shape[-1]):
        latest = kept * latest + steps[:, index]
        lead[:, index] = latest
    return np.where(share[:, None] > 0, samples + (slow_s / zero_s - 1)[:, None] * lead, samples)


def from_time(t: Floats, start_s: Floats, fewest: int) -> Bools:
    """The samples from `start_s` on, or else the last `fewest`."""
    latest_start_s = t[-min(fewest, len(t))]
    used: Bools = t >= np.fmin(start_s, latest_start_s)[:, None]
    return used


def settled_level(samples: Floats, interval_s: float, tau_s: Floats, non_equivalent_time_s: float) -> Fit:
    """Yi 12: the level that a phase of constant power tends to is the fit's first coefficient."""
    t = sample_times_s(samples.shape[-1], interval_s)
    tau_s, each = np.unique(tau_s, return_inverse=True)  # one self-test serves a hundred rows
    x = t / tau_s[:, None]
    decay = np.exp(-x)
    # The optical less the electrical decay. Where they are taken as equal, its limit absorbs an error in τ.
    excess = (non_equivalent_time_s / (tau_s - non_equivalent_time_s))[:, None]
    if non_equivalent_time_s:
        pulse = decay * (np.expm1(-excess * x) / excess)
    else:
        pulse = decay * x
    settled = from_time(t, SETTLING_TIME_CONSTANTS * tau_s, _FEWEST_SETTLED)
    return fit_rows([np.ones(1), decay, pulse], samples, settled, each)


def noise_codes(fits: list[Fit], expected_codes: float) -> Floats:
    """The samples' noise as the fits measure it. For short phases, the expected counts as a few residuals."""
    squares = sum(fit.squared_residuals for fit in fits) + _EXPECTED_AS_RESIDUALS * expected_codes**2
    freedom = sum(fit.degrees_of_freedom for fit in fits) + _EXPECTED_AS_RESIDUALS
    return np.sqrt(squares / freedom)
