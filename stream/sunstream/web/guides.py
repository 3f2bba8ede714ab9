"""What a chart draws behind a series: its limits, and the band in which the drift detector expects it."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from sunstream.drift.band import Band, expected_band
from sunstream.engine.views import Chart
from sunstream.export.current import EVERYTHING, Selection
from sunstream.web.table import RecordTable
from sunstream_schemas.station import SeriesNote
from sunstream_schemas.times import DAY_MS, to_ms

HISTORY_MS = 500 * DAY_MS  # the band at a time depends on this much of the series before it

_MARGIN_MS = 2 * DAY_MS  # the band has a point a day, and should reach the chart's edges

# A table never changes, so its bands hold for as long as it lives.
_bands = WeakKeyDictionary[RecordTable, dict[SeriesNote, Band]]()


def guide(note: SeriesNote, chart: Chart, table: RecordTable, selection: Selection) -> dict[str, Any]:
    expected = None
    if note.sensitivity:
        bands = _bands.setdefault(table, {})
        if note not in bands:
            bands[note] = _band(note, note.sensitivity, chart, table)
        expected = _within(bands[note], selection)
    return {
        "kind": note.kind,
        "field": note.field,
        "part": note.part,
        "low": note.low,
        "high": note.high,
        "expected": expected,
    }


def _band(note: SeriesNote, sensitivity: float, chart: Chart, table: RecordTable) -> Band:
    points = table.points()
    used = ~points["ruled_out"] & np.isfinite(points[note.field])
    if isinstance(note.part, int):
        used &= points["channel"] == note.part
    if chart.spread:
        used &= ~points["provisional"]  # a bin that is still filling covers only a part of its span
    # Channels that share a time give the detector one point, their mean.
    times_ms, moment = np.unique(points["time_ms"][used], return_inverse=True)
    means = np.bincount(moment, points[note.field][used]) / np.bincount(moment)
    return expected_band(times_ms, means, sensitivity)


def _within(band: Band, selection: Selection) -> dict[str, Any]:
    shown = np.full(len(band.times_ms), True)
    if selection.start != EVERYTHING.start:
        shown &= band.times_ms >= to_ms(selection.start) - _MARGIN_MS
    if selection.end != EVERYTHING.end:
        shown &= band.times_ms < to_ms(selection.end) + _MARGIN_MS
    return {
        "learning": band.learning,
        "time_ms": band.times_ms[shown].tolist(),
        "level": band.level[shown].tolist(),
        "low": band.low[shown].tolist(),
        "high": band.high[shown].tolist(),
    }
