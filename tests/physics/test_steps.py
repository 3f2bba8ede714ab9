import numpy as np
import pytest
from scipy.signal import lfilter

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
