"""The charts that the instruments' views declare, and all that is drawn on them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sunstream.engine.views import Chart, ProductView
from sunstream.export.current import EVERYTHING, Selection
from sunstream.instruments.registry import VIEWS
from sunstream.web.archive import SatelliteArchive
from sunstream.web.guides import guide
from sunstream.web.series import MAX_POINTS, binned_series, measured_series
from sunstream.web.table import RecordTable
from sunstream_schemas.alerts import Alert
from sunstream_schemas.station import SeriesNote

MAX_EPISODES = 200  # the latest, on one chart


def declared_charts() -> list[dict[str, Any]]:
    """Each view's charts, as the page's script reads them."""
    return [
        {**chart._asdict(), "kind": view.kind, "part": view.part, "named_parts": view.named_parts}
        for view in VIEWS.values()
        for chart in view.charts
    ]


def shown_charts(table: RecordTable) -> list[Chart]:
    """A product's first chart, and those of its others whose field has had a value."""
    if not table.blocks or table.kind not in VIEWS:
        return []
    charts = VIEWS[table.kind].charts
    if len(charts) < 2:
        return list(charts)
    points = table.points()
    return [charts[0], *(chart for chart in charts[1:] if not np.isnan(points[chart.field]).all())]


def overlaps(alert: Alert, selection: Selection) -> bool:
    return alert.started < selection.end and (alert.ended is None or alert.ended >= selection.start)


@dataclass(frozen=True)
class Drawing:
    """One satellite's charts over one span of time."""

    held: SatelliteArchive
    notes: Sequence[SeriesNote]
    selection: Selection = EVERYTHING
    history: SatelliteArchive | None = None  # where `held` lacks the past that the expected bands need

    def answer(
        self, part: str | None = None, *, thin: bool = True, most_bins: int = MAX_POINTS
    ) -> dict[str, list[Any]]:
        """The charts of one named part, or with None those of the products that have no named parts."""
        series: dict[str, list[Any]] = {}  # by chart, since products may share one
        guides: list[Any] = []
        shaded: dict[str, Alert] = {}
        for view in VIEWS.values():
            table = self.held.table(view.kind, part)
            for chart in shown_charts(table):
                series.setdefault(chart.id, []).extend(self._series(table, chart, thin, most_bins))
                guides += self._guides(view, chart, part)
                shaded |= {alert.id: alert for alert in self._episodes(chart, part)}
        return {
            "series": [each for of_chart in series.values() for each in of_chart],
            "guides": guides,
            "episodes": [_episode(alert) for alert in shaded.values()],
        }

    def _series(
        self, table: RecordTable, chart: Chart, thin: bool, most_bins: int
    ) -> Iterator[dict[str, Any]]:
        points = table.points(self.selection)
        if chart.spread:
            found = binned_series(points, chart.field, chart.spread, most_bins)
        else:
            found = measured_series(points, chart, thin=thin)
        for series in found:
            yield {"kind": table.kind, "field": chart.field, **series}

    def _guides(self, view: ProductView, chart: Chart, part: str | None) -> Iterator[dict[str, Any]]:
        table = (self.history or self.held).table(view.kind, part)
        for note in self.notes:
            is_of_chart = note.kind == view.kind and note.field == chart.field
            if is_of_chart and (part is None or note.part in (None, part)):
                yield guide(note, chart, table, self.selection)

    def _episodes(self, chart: Chart, part: str | None) -> list[Alert]:
        own = [
            alert for alert in self._alerts if alert.rule in chart.rules and part in (None, alert.parameter)
        ]
        return own[-MAX_EPISODES:]

    @cached_property
    def _alerts(self) -> list[Alert]:
        return [alert for alert in self.held.alerts if overlaps(alert, self.selection)]


def _episode(alert: Alert) -> dict[str, Any]:
    return {"rule": alert.rule, "severity": alert.severity, "started": alert.started, "ended": alert.ended}
