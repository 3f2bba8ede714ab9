import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from sunstream.physics import bench
from sunstream.physics.bench import Measured

YI_TABLE_2 = {
    "open_code": Measured(12173, 1.5),
    "closed_code": Measured(41372, 1.5),  # the code that gives the table's 44.98 mW; it prints 12151
    "reference_code": Measured(32767, 1.5),
    "reference_voltage_v": Measured(5.1287, 0.0001),
    "resistance_ohm": Measured(852.89, 0.02),
    "imbalance_codes": Measured(10, 3),
    "sensitivity_mw_per_code": Measured(7.014e-3, 4.7e-5),
}


def test_yi_table_2():
    power = bench.radiant_power_mw(**YI_TABLE_2)
    assert (round(power.value, 2), round(power.uncertainty, 3)) == (44.98, 0.022)
    assert round(bench.radiant_power_mw(**YI_TABLE_2 | {"closed_code": Measured(12151)}).value, 3) == 0.055


@pytest.mark.parametrize("uncertain", [*([name] for name in YI_TABLE_2), list(YI_TABLE_2)], ids="+".join)
def test_yi_21_agrees_with_a_monte_carlo_term_by_term(uncertain):
    inputs = {name: each if name in uncertain else Measured(each.value) for name, each in YI_TABLE_2.items()}
    random = np.random.default_rng(0)
    d1, d2, ds, volts, ohms, delta, s = (random.normal(*each, 100_000) for each in inputs.values())
    drawn = ((d2 / ds * volts) ** 2 - (d1 / ds * volts) ** 2) / ohms * 1e3 + delta * s
    assert bench.radiant_power_mw(**inputs).uncertainty == pytest.approx(drawn.std(), rel=0.01)


def test_yi_12_as_printed():
    t = np.linspace(0, 100, 11)
    printed = 30 + (75 - 30) * np.exp(-t / 17.23) + 45 + (0 - 45) * np.exp(-t / 16.54)
    ours = bench.double_exponential(
        t, start=75, electrical=30, optical=45, electrical_tau_s=17.23, optical_tau_s=16.54
    )
    assert ours == pytest.approx(printed)


def test_the_forecast_and_the_compensating_power_restore_the_equilibrium():
    sensitivity, light_mw, heater_mw, wanted = 7e-3, 47.0, 30.0, 75 / 7e-3
    heading_for = (light_mw + heater_mw) / sensitivity
    first, second = heading_for + (wanted - heading_for) * np.exp(-np.array([4, 9]) / 17)
    forecast = bench.forecast_equilibrium(first, second, 5, 17)
    assert forecast == pytest.approx(heading_for)
    assert bench.compensating_power_mw(heater_mw, wanted, forecast, sensitivity) == pytest.approx(
        75 - light_mw
    )


def test_a_forecast_needs_two_moments():
    with pytest.raises(ValueError, match="positive"):
        bench.forecast_equilibrium(1, 2, 0, 17)


@pytest.mark.parametrize("taus", [(16.54, 17.23), (20, 12), (15, 15)])
def test_the_delay_is_the_best_overlay(taus):
    t = np.arange(-20, 400, 0.002)
    best = minimize_scalar(
        lambda d: ((bench.rise(t - d, taus[0]) - bench.rise(t, taus[1])) ** 2).sum(), (-1, 1)
    )
    assert bench.overlay_delay_s(*taus) == pytest.approx(best.x, abs=0.002)
