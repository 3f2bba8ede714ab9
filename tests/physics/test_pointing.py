"""The pointing fit, on sweeps that scipy's filter makes from a penumbra of another shape than the fit's."""

import numpy as np
import pytest
from scipy.signal import lfilter

from sunstream.physics.incidence import FieldOfView, Sweep
from sunstream.physics.pointing import Sweeps, fit_pointing

FIELD = FieldOfView([22, 27], 17.2, 9.3, 101.5)
TRUE_DEG = [22.2, 26.9]
TAU_S = 18.0
STEP_S = 0.25


def looks(channel, sun_angles_deg, noise_codes):
    sweep = Sweep(FieldOfView(TRUE_DEG, 17.2, 9.3, 101.5), sun_angles_deg, TRUE_DEG[channel])
    cosine = sweep.cosine(np.arange(STEP_S / 2, 360, STEP_S))
    across = np.interp(np.degrees(np.arccos(cosine)), [9.3, 17.2], [1, 0])
    power = 18_000 * cosine * np.sin(np.pi / 2 * across) ** 2
    kept = np.exp(-STEP_S / TAU_S)
    codes = lfilter([1 - kept], [1, -kept], power)[:, 19::20]
    codes += np.random.default_rng(channel).normal(0, noise_codes, codes.shape)
    return Sweeps(FIELD.pointings_deg[channel], codes, 5.0, sun_angles_deg, np.full(len(codes), TAU_S))


def fitted(noise_codes):
    sun_angles_deg = np.linspace(25, 29, 8)  # the second channel always sees the Sun first
    channels = [looks(channel, sun_angles_deg, noise_codes) for channel in (0, 1)]
    return np.transpose(fit_pointing(FIELD, channels, noise_codes))


def test_with_little_noise_the_uncertainty_is_the_models_and_covers_the_error():
    values_deg, uncertainties_deg = fitted(noise_codes=1.5)
    of_the_model_deg = np.hypot(0.005, 0.025 / 4)
    assert uncertainties_deg / of_the_model_deg == pytest.approx(1.05, abs=0.05)
    assert values_deg == pytest.approx(TRUE_DEG, abs=0.004)


def test_noise_widens_the_uncertainty_with_the_error():
    values_deg, uncertainties_deg = fitted(noise_codes=300)
    assert ((uncertainties_deg > 0.05) & (uncertainties_deg < 0.5)).all()
    assert (np.abs(values_deg - TRUE_DEG) < 3 * uncertainties_deg).all()
