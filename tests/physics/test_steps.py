from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import curve_fit
from scipy.signal import lfilter

from sunstream.physics.bench import Measured, overlay_delay_s
from sunstream.physics.steps import fit_steps, response


def cavity(tau_s, switches_s, length_s, seed=0, noise=5e-4):
    """5 Hz samples of a first-order filter run at 100 Hz, whose power is switched on and off in turn."""
    t_s = np.arange(round(length_s * 100)) / 100
    power = np.searchsorted(switches_s, t_s + 1e-9) % 2
    keep = np.exp(-0.01 / tau_s)
    signal = lfilter([0, 1 - keep], [1, -keep], power)[::20]
    return t_s[::20], signal + np.random.default_rng(seed).normal(0, noise, len(signal))


@pytest.mark.parametrize("taus", [(18.54, 18.60), (14.17, 14.24), (16.09, 16.54), (16.54, 17.23)])
@pytest.mark.parametrize(
    ("switches_s", "length_s"),
    [([0], 120), ([7.33], 90), ([200], 300), ([0, 150], 300), ([5, 50, 95, 140], 185)],
)
def test_yi_table_1_is_recovered(taus, switches_s, length_s):
    fits = [[fit_steps(*cavity(tau, switches_s, length_s, seed))] for seed, tau in enumerate(taus)]
    found = response(*fits)
    assert (found.optical_tau_s.value, found.electrical_tau_s.value) == pytest.approx(taus, abs=0.05)
    assert found.lag_s == pytest.approx(0, abs=0.05)


@pytest.mark.parametrize(("offset", "scale", "start_s"), [(3e4, -6e3, -10), (290, 1e-3, 1.7e9)])
def test_offset_scale_and_clock_do_not_matter(offset, scale, start_s):
    t_s, signal = cavity(17, [10], 120)
    moved = fit_steps(t_s + start_s, offset + scale * signal)
    assert moved.time_constant_s == pytest.approx(fit_steps(t_s, signal).time_constant_s, abs=1e-4)


@pytest.mark.parametrize("start_s", [0, 10])
def test_a_late_heater_adds_to_the_delay_only_on_a_common_clock(start_s):
    fits = [fit_steps(*cavity(16.54, [start_s], 120))], [fit_steps(*cavity(17.23, [start_s + 1.45], 120, 1))]
    assert response(*fits).delay_s.value == pytest.approx(1.8, abs=0.02)
    assert response(*fits, common_clock=False).delay_s.value == pytest.approx(0.35, abs=0.02)


def test_spikes_are_left_out():
    t_s, signal = cavity(17, [10], 120)
    signal[[0, 80, 300, -1]] = [3, -5, 40, 0]
    fit = fit_steps(t_s, signal)
    assert (fit.time_constant_s.value, (~fit.kept).sum()) == (pytest.approx(17, abs=0.05), 4)


def test_the_uncertainties_are_the_scatter():
    errors = []
    for seed in range(0, 120, 2):
        optical, electrical = (fit_steps(*cavity(17, [10 + i], 100, seed + i, 3e-3)) for i in (0, 1))
        found = response([optical], [electrical])
        a, delay = found.non_equivalent_time_s, found.delay_s
        errors.append((a.value / a.uncertainty, (delay.value - 1) / delay.uncertainty))
    assert np.sqrt(np.mean(np.square(errors), axis=0)) == pytest.approx([1, 1], abs=0.25)


@pytest.mark.parametrize(
    ("signal", "cause"),
    [
        (np.ones(5), "at least 12"),
        (np.ones(100), "no step"),
        (np.random.default_rng(0).normal(size=500), "no step"),
        (np.arange(100.0), "does not settle"),
        (np.repeat([0.0, 1.0], 50), "within one sample"),
    ],
)
def test_what_is_no_step_response_is_refused(signal, cause):
    with pytest.raises(ValueError, match=cause):
        fit_steps(np.arange(len(signal)) / 5, signal)


def one_step(t_s, level, size, onset_s, tau_s):
    return level - size * np.expm1(-np.maximum(t_s - onset_s, 0) / tau_s)


@pytest.mark.parametrize("correlation", [0, 0.6])
def test_a_fit_is_scipys_with_fewer_independent_samples_where_residuals_follow_one_another(correlation):
    t_s = np.arange(600) / 5
    noise = lfilter([1], [1, -correlation], np.random.default_rng(2).normal(0, 0.02, 600))
    signal = one_step(t_s, 3, 40, 10.1, 17) + noise
    best, covariance = curve_fit(one_step, t_s, signal, [3, 40, 10.1, 17])
    left = signal - one_step(t_s, *best)
    lag_one = max(left[1:] @ left[:-1] / (left @ left), 0)
    covariance *= (1 + lag_one) / (1 - lag_one)
    onset_plus_half_tau = np.array([0, 0, 1, 0.5])

    fit = fit_steps(t_s, signal)
    assert (fit.level, *fit.sizes, *fit.onsets_s, fit.time_constant_s.value) == pytest.approx(best)
    assert fit.residual_rms == pytest.approx(left.std(ddof=4))
    assert fit.time_constant_s.uncertainty**2 == pytest.approx(covariance[3, 3], rel=1e-3)
    assert fit.overlay_uncertainty_s**2 == pytest.approx(
        onset_plus_half_tau @ covariance @ onset_plus_half_tau, rel=1e-3
    )


def test_the_noise_is_measured_from_sample_to_sample():
    assert fit_steps(*cavity(17, [10], 600, noise=2e-3)).noise == pytest.approx(2e-3, rel=0.06)


@pytest.mark.parametrize(
    ("noise", "spike", "left_out"), [(1e-2, 0.05, 0), (1e-2, -0.07, 1), (0, 9e-4, 0), (0, 11e-4, 1)]
)
def test_a_spike_is_six_deviations_off_and_a_thousandth_of_the_range_at_least(noise, spike, left_out):
    t_s, signal = cavity(17, [10], 120, noise=noise)
    signal[550] = one_step(t_s[550], 0, 1, 10, 17) + spike
    assert (~fit_steps(t_s, 50 * signal).kept).sum() == left_out


def fitted(tau_s, uncertainty_s, onsets_s=(10,), overlay_uncertainty_s=0.0):
    return replace(
        fit_steps(*cavity(17, [10], 60)),
        time_constant_s=Measured(tau_s, uncertainty_s),
        onsets_s=np.array(onsets_s, dtype=float),
        overlay_uncertainty_s=overlay_uncertainty_s,
    )


def test_yi_13_and_without_a_common_clock_half_its_uncertainty_for_the_delay():
    found = response([fitted(16.5, 0.03)], [fitted(17.2, 0.04)], common_clock=False)
    assert found.non_equivalent_time_s == pytest.approx((0.7, 0.05))
    assert found.delay_s == pytest.approx((overlay_delay_s(16.5, 17.2), 0.025))


@pytest.mark.parametrize(("second_s", "expected"), [(17.5, (17.1, 0.5 / 1.25**0.5)), (22, (18, 2))])
def test_several_curves_are_weighted_and_their_disagreement_counts(second_s, expected):
    # With weights of 4 and 1, the second pair's χ² is 20 for one degree of freedom.
    curves = [fitted(17, 0.5), fitted(second_s, 1)]
    assert response(curves, curves).optical_tau_s == pytest.approx(expected)


@pytest.mark.parametrize(("onsets_s", "lag_s"), [((11, 57.9), 4.45), ((11, 41.9), None), ((11,), None)])
def test_onsets_pair_off_within_half_the_time_constant(onsets_s, lag_s):
    found = response([fitted(16, 0.1, (10, 50), 0.03)], [fitted(16, 0.1, onsets_s, 0.04)])
    assert found.lag_s == pytest.approx(lag_s)
    assert found.delay_s == pytest.approx((lag_s, 0.05) if lag_s else (0, 0.1 / 2**0.5))


def test_twelve_samples_are_enough():
    t_s = np.arange(12.0)
    signal = one_step(t_s, 3, 40, 3.5, 2)
    assert fit_steps(t_s, signal).time_constant_s.value == pytest.approx(2)
    with pytest.raises(ValueError, match="at least 12 samples"):
        fit_steps(t_s[:11], signal[:11])


def test_a_run_of_samples_off_the_curve_is_a_misfit_and_is_kept():
    t_s, signal = cavity(17, [10], 120)
    signal[500:520] += 0.02
    signal[550] += 0.02
    assert np.flatnonzero(~fit_steps(t_s, signal).kept).tolist() == [550]


def test_a_curve_may_have_forty_steps():
    assert len(fit_steps(*cavity(1, 5 + 6 * np.arange(40), 246)).onsets_s) == 40
    with pytest.raises(ValueError, match="more than 40 steps"):
        fit_steps(*cavity(1, 5 + 6 * np.arange(41), 252))


@pytest.mark.parametrize(("onset_s", "found_s"), [(0.015, 0), (0.15, 0.15)])
def test_an_onset_near_the_first_sample_is_held_there_unless_it_stands_out_by_four_sigma(onset_s, found_s):
    # By then the first curve would have risen by under one ripple, and the second by nine.
    t_s = np.arange(600) / 5
    signal = one_step(t_s, 0, 1, onset_s, 17) + np.resize([1e-3, -1e-3], 600)
    assert fit_steps(t_s, signal).onsets_s[0] == pytest.approx(found_s, rel=0.2)
