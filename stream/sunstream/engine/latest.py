"""Each channel's, band's or parameter's newest unflagged values: a function of the current records alone."""

from array import array
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Mapping
from math import isnan, nan
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from sunstream.engine.changes import Change, Gone, RecordBatch
from sunstream.engine.timeline import FOREVER_MS
from sunstream.engine.views import ProductView
from sunstream.physics.arrays import Floats, Ints
from sunstream_schemas.products import Product
from sunstream_schemas.times import to_ms


class SeriesKey(NamedTuple):
    kind: str
    satellite: str
    part: int | str


class Newest(NamedTuple):
    key: SeriesKey
    time_ms: int
    values: dict[str, float]  # by field; those that have none are left out


class _Place(NamedTuple):
    key: SeriesKey
    time_ms: int


class _Rows:
    """The same few numbers at each of many times, with no object for each."""

    def __init__(self) -> None:
        self.times = array("q")
        self._numbers = array("d")

    def put(self, time_ms: int, row: list[float] | None) -> None:
        """None removes the row."""
        if row is not None and (not self.times or time_ms > self.times[-1]):  # as most records come
            self.times.append(time_ms)
            self._numbers.extend(row)
            return
        index = bisect_left(self.times, time_ms)
        if index < len(self.times) and self.times[index] == time_ms:
            del self._numbers[self._span(index)]
            del self.times[index]
        if row is not None:
            self.times.insert(index, time_ms)
            self._numbers[index * len(row) : index * len(row)] = array("d", row)

    def extend(self, times_ms: Ints, rows: Floats) -> None:
        """The times rise, and follow all that it has."""
        self.times.frombytes(times_ms.astype(np.int64).tobytes())
        self._numbers.frombytes(rows.tobytes())

    def row(self, index: int) -> list[float]:
        return self._numbers[self._span(index)].tolist()

    def _span(self, index: int) -> slice:
        width = len(self._numbers) // len(self.times)
        return slice(index * width, (index + 1) * width)


class Latest:
    """It keeps a few numbers of every unflagged record, since the newest may yet be flagged or go."""

    def __init__(self, views: Mapping[str, ProductView]) -> None:
        self._views = {kind: view for kind, view in views.items() if view.gauges}
        self._series = defaultdict[SeriesKey, _Rows](_Rows)
        # Only records that can go need finding by id. Two of them may share a time.
        self._places: dict[Gone, _Place] = {}
        self._rivals = defaultdict[_Place, dict[str, list[float]]](dict)

    def note(self, change: Change) -> None:
        view = self._views.get(change.kind)
        if view is None:
            return
        if isinstance(change, Gone):
            if gone := self._places.pop(change, None):
                self._put_rival(gone, change.id, None)
            return
        place = _Place(_key_of(change, view), to_ms(change.time))
        row = None
        if not getattr(change, "flags", ()):
            values = [getattr(change, gauge.field) for gauge in view.gauges]
            row = [nan if value is None else value for value in values]
        if view.lasting:
            self._series[place.key].put(place.time_ms, row)
        else:
            self._places[Gone(change.kind, change.id)] = place
            self._put_rival(place, change.id, row)

    def note_batch(self, batch: RecordBatch) -> None:
        """`note` of each. Those that are newer than all before, as most are, are taken at once."""
        view = self._views.get(batch.kind)
        if view is None:
            return
        series = self._series[_key_of(batch.records[0], view)]
        older = int(np.searchsorted(batch.times_ms, series.times[-1], side="right")) if series.times else 0
        for record in batch.records[:older]:
            self.note(record)
        newer = batch.records[older:]
        is_unflagged = np.array([not getattr(record, "flags", ()) for record in newer], bool)
        # numpy turns None into NaN.
        columns = [np.fromiter(map(attrgetter(gauge.field), newer), np.float64) for gauge in view.gauges]
        series.extend(batch.times_ms[older:][is_unflagged], np.column_stack(columns)[is_unflagged])

    def newest(self, horizon_ms: int = FOREVER_MS) -> list[Newest]:
        """Records dated after the horizon have a wrong clock, and are passed over."""
        found = []
        for key, series in sorted(self._series.items()):
            count = bisect_right(series.times, horizon_ms)
            if count:
                fields = [gauge.field for gauge in self._views[key.kind].gauges]
                numbers = series.row(count - 1)
                values = {
                    field: value for field, value in zip(fields, numbers, strict=True) if not isnan(value)
                }
                found.append(Newest(key, series.times[count - 1], values))
        return found

    def _put_rival(self, place: _Place, record_id: str, row: list[float] | None) -> None:
        rivals = self._rivals[place]
        if row is None:
            rivals.pop(record_id, None)
        else:
            rivals[record_id] = row
        self._series[place.key].put(place.time_ms, rivals[min(rivals)] if rivals else None)


def _key_of(record: Product, view: ProductView) -> SeriesKey:
    assert view.part
    return SeriesKey(record.kind, record.satellite, getattr(record, view.part))
