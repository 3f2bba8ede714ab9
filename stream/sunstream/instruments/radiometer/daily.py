"""Daily means. Sums are exact (fsum), so they do not depend on the order in which a day was filled."""

import struct
from collections.abc import Iterator, Mapping, Sequence
from math import fsum, nan, sqrt
from operator import mul

from sunstream.engine.changes import Change, Gone, rounded
from sunstream.engine.timeline import Timeline
from sunstream_schemas.radiometer import Tsi, TsiDaily
from sunstream_schemas.times import DAY_MS, iso_date, iso_time

_CLOSED_WITHIN_DAYS = 60  # a later measurement closes a day, but one dated years off must not
_FINEST_PRECISION_W_M2 = 1e-4
# A measurement's millisecond of the day, irradiance at 1 AU and at the Earth, precision and accuracy. Packed,
# it takes a third of the memory.
_MEMBER = struct.Struct("5d")


class _Day:
    def __init__(self) -> None:
        # By a number that stands for the measurement's time and channel.
        self.members: dict[int, bytes] = {}
        self.provisional: set[int] = set()

    def add(self, record: Tsi, ms_of_day: int) -> None:
        key = record.channel * DAY_MS + ms_of_day
        if record.status == "provisional":
            self.provisional.add(key)
        else:
            self.provisional.discard(key)
        if record.flags or record.tsi_1au is None or record.tsi_true_earth is None:
            self.members.pop(key, None)
            return
        precision = max(record.precision or 0.0, _FINEST_PRECISION_W_M2)
        self.members[key] = _MEMBER.pack(
            ms_of_day, record.tsi_1au, record.tsi_true_earth, precision, record.accuracy or 0.0
        )


class _Weights:
    """Each measurement weighs the inverse square of its precision."""

    def __init__(self, precisions: Sequence[float]) -> None:
        self._weights = [precision**-2 for precision in precisions]
        self._total = fsum(self._weights)
        self.precision_of_mean: float = self._total**-0.5

    def mean(self, values: Sequence[float]) -> float:
        return fsum(map(mul, self._weights, values)) / self._total

    def standard_deviation(self, values: Sequence[float]) -> float:
        """With Bessel's correction, so NaN for a single value."""
        n = len(values)
        if n == 1:
            return nan
        centre = self.mean(values)
        return sqrt(self.mean([(value - centre) ** 2 for value in values]) * n / (n - 1))


class DailyConsumer:
    def __init__(self, satellite: str) -> None:
        self._satellite = satellite
        self._days = Timeline[_Day]()  # by the day's number, counted from 1970-01-01
        self._stale: set[int] = set()

    def add(self, records: Mapping[int, Tsi]) -> None:
        """New or revised records, by their times in milliseconds."""
        days = {number: self._open(number) for number in {time_ms // DAY_MS for time_ms in records}}
        for time_ms, record in records.items():
            days[time_ms // DAY_MS].add(record, time_ms % DAY_MS)

    def update(self) -> Iterator[Change]:
        stale = sorted(self._stale)
        self._stale = set()
        return map(self._mean, stale)

    def _open(self, number: int) -> _Day:
        self._stale.add(number)
        day = self._days.get(number)
        if day is None:
            day = _Day()
            earlier = self._days.times[self._days.span(number - _CLOSED_WITHIN_DAYS, number)]
            self._stale.update(earlier[-1:])  # a new day closes the one before it
            self._days.put(number, day)
        return day

    def _mean(self, number: int) -> Change:
        day = self._days.get(number)
        record_id = f"{self._satellite}/{iso_date(number)}"
        if day is None or not day.members:
            return Gone(TsiDaily.kind, record_id)
        members = map(_MEMBER.unpack, day.members.values())
        ms_of_day, tsi_1au, tsi_true_earth, precision, accuracy = zip(*members, strict=True)
        weights = _Weights(precision)
        is_closed = self._days.next_time(number) - number <= _CLOSED_WITHIN_DAYS
        return TsiDaily(
            id=record_id,
            satellite=self._satellite,
            date=iso_date(number),
            time=iso_time(number * DAY_MS + round(weights.mean(ms_of_day))),
            status="final" if is_closed and not day.provisional else "provisional",
            tsi_1au=round(weights.mean(tsi_1au), 4),
            tsi_true_earth=round(weights.mean(tsi_true_earth), 4),
            precision=round(weights.precision_of_mean, 5),
            accuracy=round(weights.mean(accuracy), 4),  # systematic, so it does not average down
            sd=rounded(weights.standard_deviation(tsi_1au), 4),
            sd_true_earth=rounded(weights.standard_deviation(tsi_true_earth), 4),
            time_sd_s=rounded(weights.standard_deviation(ms_of_day) / 1000, 1),
            n=len(ms_of_day),
        )
