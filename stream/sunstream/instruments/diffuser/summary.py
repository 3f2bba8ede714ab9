"""All that is kept of an event once its samples have been read."""

from statistics import median
from typing import NamedTuple

import numpy as np

from sunstream.instruments.diffuser.events import Event
from sunstream.instruments.diffuser.settings import DiffuserMonitor
from sunstream.instruments.diffuser.signals import BandReader, Signals
from sunstream.physics.arrays import norm
from sunstream.physics.ephemeris import earth


class EventSummary(NamedTuple):
    """No two have the same time and number, so they sort by those alone."""

    time_ms: int
    number: int
    is_complete: bool
    conflict: bool
    uv_exposure_s: int
    detector_k: float
    r2_au2: float  # the square of the Earth's distance from the Sun
    bands: list[Signals]


def summarise(event: Event, monitor: DiffuserMonitor) -> EventSummary:
    steps = list(event.steps.values())
    distance_au = norm(earth(np.array([event.time_ms])).position_au)[0]
    band_count = len(monitor.settings.bands)
    return EventSummary(
        time_ms=event.time_ms,
        number=event.number,
        is_complete=event.is_complete,
        conflict=event.conflict,
        uv_exposure_s=steps[0].uv_exposure_s,
        detector_k=round(median(step.detector_mk for step in steps) / 1e3, 3),
        r2_au2=float(distance_au**2),
        bands=[BandReader(monitor, index, event.steps).signals() for index in range(band_count)],
    )
