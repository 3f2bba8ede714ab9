"""The series that the diffuser's records make, and the rules that watch them."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from sunstream.engine.alerts.consumer import AlertConsumer
from sunstream.engine.alerts.drift import DriftAlerts
from sunstream.engine.alerts.flagged import FlagWatch
from sunstream.engine.alerts.group import AlertGroup
from sunstream.engine.alerts.watch import Row, Series, Spell, Watch
from sunstream.engine.changes import Change
from sunstream.instruments.diffuser.alerts import rules
from sunstream.instruments.diffuser.settings import SdrdmSection
from sunstream.physics.temperature import is_temperature
from sunstream_schemas.diffuser import Diffuser
from sunstream_schemas.exclusions import DATE_FLAGS
from sunstream_schemas.times import to_ms

_NOT_COUNTED = frozenset({"no_reference"})  # it says nothing of the event itself
_FLAGGED_EVENTS = Spell(8)
_DETECTOR_BAND = 1  # every band's record has the detector's temperature, so one band's is enough


class _BandTime(NamedTuple):
    band: int
    time_ms: int


class DetectorAlerts(AlertGroup):
    """The rules on the detector's jumps, and the drift detector, which does not report them again."""

    def __init__(self, satellite: str, sdrdm: SdrdmSection) -> None:
        self._series = Series[Row]()
        watches = [Watch(rule, self._series) for rule in rules.detector_rules(sdrdm.alerts)]
        self._jumps = AlertConsumer(satellite, watches)
        self._drift = DriftAlerts(satellite, rules.watched_detector(sdrdm.alerts))
        super().__init__(self._jumps, self._drift)

    def set(self, time_ms: int, kelvin: float | None) -> None:
        """Add or replace a point. None removes it."""
        self._series.set(time_ms, None if kelvin is None else (kelvin,))
        self._drift.set(time_ms, kelvin)

    def update(self) -> Iterator[Change]:
        yield from self._jumps.update()
        self._drift.set_breaks([to_ms(alert.started) for alert in self._jumps.episodes])
        yield from self._drift.update()


class MonitorFeed:
    """Records go in, and `alerts` gives their episodes."""

    def __init__(self, satellite: str, sdrdm: SdrdmSection) -> None:
        numbers = range(1, len(sdrdm.bands) + 1)
        self._detector = DetectorAlerts(satellite, sdrdm)
        self._bands = {number: Series[Row]() for number in numbers}
        self._flagged = {number: _flag_watch(number) for number in numbers}
        self._points: dict[str, _BandTime] = {}  # by the record's id
        self._records: defaultdict[_BandTime, dict[str, Diffuser]] = defaultdict(dict)  # and then by id
        watches: list[Watch] = [*self._flagged.values()]
        for number, series in self._bands.items():
            watches += [Watch(rule, series) for rule in rules.band_rules(sdrdm.alerts, number)]
        self.alerts = AlertGroup(self._detector, AlertConsumer(satellite, watches))

    def add(self, change: Change) -> None:
        if isinstance(change, Diffuser):
            self._points[change.id] = _BandTime(change.band, to_ms(change.time))
        point = self._points[change.id]
        records = self._records[point]
        records.pop(change.id, None)
        if isinstance(change, Diffuser) and DATE_FLAGS.keys().isdisjoint(change.flags):
            records[change.id] = change
        # Two events may claim one time, and which came last must not matter.
        record = min(records.values(), key=lambda each: (each.status != "final", each.id), default=None)
        self._flagged[point.band].set(point.time_ms, _faults(record))
        self._bands[point.band].set(point.time_ms, _degradation_row(record))
        if point.band == _DETECTOR_BAND:
            self._detector.set(point.time_ms, _detector_k(record))


def _flag_watch(band: int) -> FlagWatch:
    return FlagWatch("diffuser_flagged", band, f"band {band}'s events", _FLAGGED_EVENTS, days=rules.LONG_DAYS)


# Each of these gives a record's point in one series, or None where the series has no point.


def _faults(record: Diffuser | None) -> list[str] | None:
    if record is None:
        return None
    return [flag for flag in record.flags if flag not in _NOT_COUNTED]


def _degradation_row(record: Diffuser | None) -> rules.DegradationRow | None:
    if record is None or record.status != "final" or record.flags:
        return None
    return rules.DegradationRow(record.degradation, record.uv_exposure_s)


def _detector_k(record: Diffuser | None) -> float | None:
    if record is None or record.status != "final" or not is_temperature(record.detector_k):
        return None
    return record.detector_k
