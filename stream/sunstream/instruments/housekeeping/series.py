"""One parameter at work: its samples in, its bins and alerts out."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sunstream.engine.alerts.drift import DriftAlerts, Watched
from sunstream.engine.changes import Change, RecordBatch, flag_column
from sunstream.engine.clock import iso_times
from sunstream.engine.dates import Exclusions
from sunstream.instruments.housekeeping.bins import BinColumns, Bins
from sunstream.instruments.housekeeping.limits import LimitWatch
from sunstream.instruments.housekeeping.plan import ChosenParameter
from sunstream.instruments.housekeeping.views import DRIFT_RULE, STEP_RULE
from sunstream.physics.arrays import Bools, Floats, Ints
from sunstream_schemas.alerts import Alert
from sunstream_schemas.housekeeping import Housekeeping
from sunstream_schemas.times import to_ms

_BATCH_RECORDS = 16_384


class ParameterSeries:
    def __init__(self, satellite: str, parameter: ChosenParameter, exclusions: Exclusions) -> None:
        self._satellite = satellite
        self._parameter = parameter
        self._exclusions = exclusions
        self._bins = Bins(parameter.bin_ms)
        self._has_news = False  # whether bins have changed since the alerts were updated
        self._limit = None
        if parameter.limits:
            self._limit = LimitWatch(satellite, parameter.name, parameter.unit, parameter.limits)
        self._drift = None
        if parameter.drift_sensitivity:
            self._drift = DriftAlerts(satellite, _watched(parameter, parameter.drift_sensitivity))
        self._watches = [watch for watch in (self._limit, self._drift) if watch]
        self.rules = [rule for watch in self._watches for rule in watch.rules]

    @property
    def episodes(self) -> list[Alert]:
        return [alert for watch in self._watches for alert in watch.episodes]

    def add(self, times_ms: Ints, values: Floats) -> None:
        """The times are in order, and the values finite."""
        self._bins.add(times_ms, values)
        if self._limit:
            is_judged = is_trusted(times_ms, self._exclusions)
            self._limit.add(times_ms[is_judged], values[is_judged])

    def has_lost_samples(self, earlier: Housekeeping) -> bool:
        if earlier.definition != self._parameter.digest:
            return False
        return self._bins.count(to_ms(earlier.time)) < earlier.n

    def changed_bins(self) -> Iterator[RecordBatch]:
        if not self._bins.has_changed:
            return
        self._has_news = True
        changed = self._bins.take_changed()
        for first in range(0, len(changed.start_ms), _BATCH_RECORDS):
            bins = changed.rows(slice(first, first + _BATCH_RECORDS))
            reasons = self._exclusion_reasons(bins.start_ms)
            raised = {
                "excluded": np.not_equal(reasons, np.array(None)),
                "before_launch": bins.start_ms < self._exclusions.launched_ms,
            }
            if self._drift:
                # A bin that is still filling covers a part of its span, so its mean is not yet comparable.
                is_judged = bins.is_final & ~(raised["excluded"] | raised["before_launch"])
                self._drift.set_many(bins.start_ms, np.where(is_judged, bins.mean, np.nan))
            yield RecordBatch(self._records(bins, flag_column(raised), reasons.tolist()), bins.start_ms)

    def update(self) -> Iterator[Change]:
        """The alerts, as of the last `changed_bins`."""
        if not self._has_news:
            return
        self._has_news = False
        if self._limit:
            yield from self._limit.update(self._bins.horizon_ms)
        if self._drift:
            yield from self._drift.update()

    def _exclusion_reasons(self, start_ms: Ints) -> NDArray[Any]:
        """For each bin, that of the first exclusion that overlaps it, or None."""
        reasons = np.full(len(start_ms), None)
        for span in reversed(self._exclusions.spans):
            overlaps = (start_ms <= span.last_ms) & (start_ms + self._parameter.bin_ms > span.first_ms)
            reasons[overlaps] = span.reason
        return reasons

    def _records(
        self, bins: BinColumns, flags: list[tuple[str, ...]], reasons: list[str | None]
    ) -> list[Housekeeping]:
        satellite = self._satellite
        name = self._parameter.name
        unit = self._parameter.unit
        bin_s = self._parameter.bin_ms / 1000
        apid = min(self._parameter.apids)
        definition = self._parameter.digest
        id_prefix = f"{satellite}/{Housekeeping.kind}/{name}/"
        columns = [
            column.tolist() for column in (bins.n, bins.mean, bins.lowest, bins.highest, bins.is_final)
        ]
        rows = zip(iso_times(bins.start_ms), *columns, flags, reasons, strict=True)
        return [
            Housekeeping(
                id=id_prefix + time,
                satellite=satellite,
                parameter=name,
                time=time,
                n=n,
                mean=mean,
                min=lowest,
                max=highest,
                unit=unit,
                bin_s=bin_s,
                status="final" if is_final else "provisional",
                flags=its_flags,
                apid=apid,
                definition=definition,
                exclusion=reason,
            )
            for time, n, mean, lowest, highest, is_final, its_flags, reason in rows
        ]


def is_trusted(times_ms: Ints, exclusions: Exclusions) -> Bools:
    ruled_out = exclusions.flags(times_ms)
    return ~(ruled_out["excluded"] | ruled_out["before_launch"])


def _watched(parameter: ChosenParameter, sensitivity: float) -> Watched:
    return Watched(
        label=parameter.name,
        unit=parameter.unit,
        step_rule=STEP_RULE,
        drift_rule=DRIFT_RULE,
        parameter=parameter.name,
        low=parameter.low,
        high=parameter.high,
        sensitivity=sensitivity,
    )
