"""The corrections that do not depend on a measurement's samples: Sun angle, distance and cold space."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sunstream.engine.timeline import FOREVER_MS
from sunstream.instruments.radiometer.cavity import ColdLevel
from sunstream.instruments.radiometer.readings import Readings
from sunstream.instruments.radiometer.settings import Radiometer, Sim
from sunstream.physics.arrays import Bools, Floats, Ints
from sunstream.physics.ephemeris import earth, sun_to_plane_deg
from sunstream.physics.papers import DISTANCE_MODELS
from sunstream.physics.substitution import cold_space_w_m2

_NO_LEVEL = ColdLevel(FOREVER_MS, np.nan, np.nan, np.nan, np.nan)


class SunAngle(NamedTuple):
    angle_deg: Floats  # the one to use; NaN if there is none
    reported_deg: Floats  # the same, but NaN where it is only assumed
    source: list[str | None]
    checked: Bools  # whether the packet and the element sets both give it
    mismatch: Bools


class Distance(NamedTuple):
    factor: Floats
    earth_factor: Floats
    error: Floats  # relative
    epoch_ms: Floats  # of the element set that was used; NaN if none was
    sun_angle_deg: Floats  # to that set's orbit plane


class Cold(NamedTuple):
    irradiance_w_m2: Floats
    precision_w_m2: Floats
    error_w_m2: Floats
    closed_excess_w_m2: Floats  # NaN unless the reading is the orbit's own
    borrowed: Bools
    modelled: Bools


def sun_angle(radiometer: Radiometer, looks: Readings, expected_deg: Floats) -> SunAngle:
    """From the first source that has it. On a tracking mount it is the pointing error, and 0 if unknown.

    The packet's own is checked against `expected_deg`, which has no sign.
    """
    sim = radiometer.settings
    lookups = {}
    if radiometer.sun_angles:
        lookups["table"] = radiometer.sun_angles.at
    if radiometer.orbit and not sim.is_tracking:
        lookups["elements"] = radiometer.orbit.sun_angle_deg
    angle_deg = looks.sun_angle_deg.copy()
    source = np.full(len(angle_deg), "packet", dtype=object)
    for name, lookup in lookups.items():
        unknown = np.isnan(angle_deg)
        if unknown.any():
            angle_deg[unknown] = lookup(looks.time_ms[unknown])
            source[unknown] = name
    source[np.isnan(angle_deg)] = None
    apart_deg = np.abs(np.abs(looks.sun_angle_deg) - expected_deg)
    checked = np.isfinite(apart_deg) & (not sim.is_tracking)
    return SunAngle(
        angle_deg=np.nan_to_num(angle_deg) if sim.is_tracking else angle_deg,
        reported_deg=angle_deg,
        source=source.tolist(),
        checked=checked,
        mismatch=checked & (apart_deg > sim.screening.sun_angle_deg),
    )


def distance(radiometer: Radiometer, time_ms: Ints) -> Distance:
    state = earth(time_ms)
    earth_factor = state.distance_factor()
    unknown = np.full(len(time_ms), np.nan)
    own = unknown
    epoch_ms = unknown
    sun_angle_deg = unknown
    if radiometer.orbit:
        spacecraft = radiometer.orbit.state(time_ms)
        own = state.plus(spacecraft).distance_factor()
        epoch_ms = np.where(np.isfinite(own), radiometer.orbit.epoch_ms(time_ms), np.nan)
        sun_angle_deg = sun_to_plane_deg(spacecraft, state)
    has_elements = np.isfinite(own)
    best = np.where(has_elements, own, earth_factor)
    error = np.where(has_elements, 0.0, radiometer.settings.uncertainty.no_elements_ppm / 1e6)
    if series := DISTANCE_MODELS.get(radiometer.settings.distance_model):
        factor = series(time_ms)
        return Distance(factor, factor, np.hypot(error, factor / best - 1), epoch_ms, sun_angle_deg)
    return Distance(best, earth_factor, error, epoch_ms, sun_angle_deg)


def cold_space(sim: Sim, looks: Readings, levels: Sequence[ColdLevel | None]) -> Cold:
    """The orbit's own level; or an earlier one, scaled by the heat sink's T⁴; or the model."""
    modelled = np.array([level is None for level in levels])
    known = [level or _NO_LEVEL for level in levels]
    borrowed = np.array([level.time_ms for level in known]) <= looks.time_ms
    irradiance = np.array([level.irradiance_w_m2 for level in known])
    precision = np.array([level.precision_w_m2 for level in known])
    heat_sink_k = np.array([level.heat_sink_k for level in known])
    excess = np.array([level.closed_excess_w_m2 for level in known])
    irradiance = np.where(borrowed, irradiance * (looks.heat_sink_k / heat_sink_k) ** 4, irradiance)
    irradiance = np.where(
        modelled, cold_space_w_m2(looks.heat_sink_k, sim.cold_space_half_angle_deg), irradiance
    )
    budget = sim.uncertainty
    percent = borrowed * budget.borrowed_cold_space_percent + modelled * budget.modelled_cold_space_percent
    return Cold(
        irradiance_w_m2=irradiance,
        precision_w_m2=np.where(modelled, 0.0, precision),
        error_w_m2=irradiance * percent / 100,
        closed_excess_w_m2=np.where(borrowed, np.nan, excess),
        borrowed=borrowed,
        modelled=modelled,
    )
