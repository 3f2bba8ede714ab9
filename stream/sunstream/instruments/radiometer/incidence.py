"""The station file's incidence model, applied to the samples that were taken with the shutter open."""

from math import radians
from typing import NamedTuple

import numpy as np

from sunstream.instruments.radiometer.settings import Channel, Sim
from sunstream.physics.arrays import Bools, Fit, Floats, in_quadrature
from sunstream.physics.cavity import sample_times_s, settled_level
from sunstream.physics.incidence import FieldOfView, Sweep
from sunstream.physics.papers import INCIDENCE_MODELS

_CLEAR_ENOUGH_S = 100
_FAINTEST_RESPONSE = 0.01


class Incidence(NamedTuple):
    angle_deg: Floats
    factor: Floats
    error: Floats  # relative
    weights: Floats  # of the open samples, in the reading at the shutter's closing
    clear_s: Floats
    obstructed: Bools
    fit: Fit


class IncidenceModel:
    def __init__(self, sim: Sim, channel: Channel) -> None:
        self._sim = sim
        self._channel = channel
        pointings_deg = [each.pointing_deg for each in sim.channels]
        self._field = FieldOfView(
            pointings_deg, sim.full_half_angle_deg, sim.clear_half_angle_deg, sim.orbit_period_min
        )

    def apply(self, codes: Floats, interval_s: float, sun_angle_deg: Floats, tau_s: Floats) -> Incidence:
        """`codes` count from the level of cold space, and `tau_s` is the electrical time constant."""
        model = self._tracking if self._sim.is_tracking else self._sweeping
        return model(codes, interval_s, sun_angle_deg, tau_s)

    def _tracking(self, codes: Floats, interval_s: float, sun_angle_deg: Floats, tau_s: Floats) -> Incidence:
        """The light is constant, as in a look at cold space. The Sun's angle is the pointing error."""
        angle_deg = np.abs(sun_angle_deg)
        cosine = np.cos(np.radians(angle_deg))
        power = self._field.power(cosine)
        fit = settled_level(codes, interval_s, tau_s, self._channel.non_equivalent_time_s)
        obstructed = angle_deg > self._sim.clear_half_angle_deg
        return Incidence(
            angle_deg=angle_deg,
            factor=_inverse(power),
            error=self._error(angle_deg, lacking=cosine / power - 1),
            weights=fit.weights[0],
            clear_s=np.where(obstructed, 0.0, codes.shape[-1] * interval_s),
            obstructed=obstructed,
            fit=fit,
        )

    def _sweeping(self, codes: Floats, interval_s: float, sun_angle_deg: Floats, tau_s: Floats) -> Incidence:
        t = sample_times_s(codes.shape[-1], interval_s)
        tau_s = tau_s - self._channel.non_equivalent_time_s
        sweep = Sweep(self._field, sun_angle_deg, self._channel.pointing_deg)
        response = sweep.response(t[-1], tau_s)
        thermal = _inverse(response)
        clear_s = sweep.clear_s(t[-1])
        clear = clear_s >= _CLEAR_ENOUGH_S
        fit = sweep.fit_clear(codes, t, tau_s)
        fit = fit._replace(
            squared_residuals=np.where(clear, fit.squared_residuals, 0.0),
            degrees_of_freedom=np.where(clear, fit.degrees_of_freedom, 0.0),
        )
        # Outside the clear field, and in the papers' models, the last sample alone is the reading.
        if paper := INCIDENCE_MODELS.get(self._sim.incidence_model):
            angle_deg, factor = paper(sun_angle_deg, self._field.pointings_deg, self._channel.pointing_deg)
            averaged = np.zeros_like(clear)
        else:
            angle_deg = sweep.incidence_deg(t[-1])
            factor = thermal
            averaged = clear
        weights = np.where(averaged[:, None], fit.weights[0] * response[:, None], t == t[-1])
        lacking = np.where(averaged, 0.0, sweep.clear_response(t[-1:], tau_s)[:, 0] / response - 1)
        error = in_quadrature(self._error(angle_deg, lacking), factor / thermal - 1)
        return Incidence(angle_deg, factor, error, weights, clear_s, clear_s < _CLEAR_ENOUGH_S, fit)

    def _error(self, angle_deg: Floats, lacking: Floats) -> Floats:
        """From the pointing, and from the share of the light that the penumbra has taken."""
        budget = self._sim.uncertainty
        pointing = np.tan(np.radians(angle_deg)) * radians(budget.pointing_deg)
        return in_quadrature(pointing, lacking * budget.penumbra_percent / 100)


def _inverse(response: Floats) -> Floats:
    return np.where(response > _FAINTEST_RESPONSE, 1 / response, np.nan)
