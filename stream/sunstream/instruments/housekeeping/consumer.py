"""A satellite's housekeeping at work. Packets wait until there are enough to decode in bulk, or an update."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from sunstream.engine.alerts.group import AlertGroup
from sunstream.engine.alerts.silence import Cadence, SilenceAlerts
from sunstream.engine.changes import Change, RecordBatch
from sunstream.engine.dates import Exclusions
from sunstream.engine.instrument import Consumer, Heard
from sunstream.instruments.housekeeping.plan import ChosenParameter, PacketSource, Samples
from sunstream.instruments.housekeeping.runs import by_hour
from sunstream.instruments.housekeeping.seen import Seen
from sunstream.instruments.housekeeping.series import ParameterSeries, is_trusted
from sunstream.instruments.housekeeping.views import MISSING_RULE
from sunstream.link.batch import PacketBatch
from sunstream.link.digests import digests_of
from sunstream.physics.arrays import Bools, Ints
from sunstream_schemas.housekeeping import Housekeeping
from sunstream_schemas.products import Product
from sunstream_schemas.times import HOUR_MS

_BATCH_PACKETS = 32_768
_BATCH_BYTES = 4 << 20
_LEAST_WAITING_BYTES = 1024  # what a batch of even one packet takes in memory
_BATCH_VALUES = 4_000_000  # so that a thousand parameters take no more memory than a hundred
_SILENT_DAYS = 1
_SILENT_HOURS_OF_OTHERS = 10
_NO_TIME_MS = -(2**60)  # packets without a time are filed here, so that each is counted once


class HousekeepingConsumer(Consumer):
    def __init__(
        self,
        satellite: str,
        sources: Sequence[PacketSource],
        parameters: Mapping[str, ChosenParameter],
        exclusions: Exclusions,
        tally: Counter[str],
    ) -> None:
        self._tally = tally
        self._parameters = parameters
        self._series = {
            name: ParameterSeries(satellite, each, exclusions) for name, each in parameters.items()
        }
        self._sources = defaultdict[int, list[tuple[PacketSource, Seen]]](list)  # by APID
        for source in sources:
            self._sources[source.apid].append((source, Seen()))
        self._exclusions = exclusions
        cadences = {
            _label(apid): Cadence(f"packet of APID {apid}", _SILENT_DAYS, _SILENT_HOURS_OF_OTHERS)
            for apid in sorted(self._sources)
        }
        self._silence = SilenceAlerts(satellite, MISSING_RULE, cadences)
        self.alerts = AlertGroup(*self._series.values(), self._silence)
        self._waiting: dict[int, list[PacketBatch]] = {}  # by APID, of those that have been heard
        self._waiting_bytes = 0

    def add_packets(self, apid: int, packets: Sequence[bytes]) -> None:
        batch = PacketBatch.of(packets).compacted()
        self._waiting.setdefault(apid, []).append(batch)
        self._waiting_bytes += max(len(batch.data), _LEAST_WAITING_BYTES)
        if self._waiting_bytes >= _BATCH_BYTES:
            self._take_waiting()

    def lacks_inputs(self, earlier: Product, heard: Heard) -> bool:
        if not isinstance(earlier, Housekeeping) or earlier.parameter not in self._series:
            return False
        self._take_waiting()
        parameter = self._parameters[earlier.parameter]
        if earlier.apid in parameter.apids and parameter.apids.isdisjoint(self._waiting):
            return True
        return self._series[earlier.parameter].has_lost_samples(earlier)

    def update_results(self) -> Iterator[Change | RecordBatch]:
        self._take_waiting()
        for series in self._series.values():
            yield from series.changed_bins()

    def _take_waiting(self) -> None:
        if not self._waiting_bytes:
            return
        self._waiting_bytes = 0
        for apid, batches in self._waiting.items():
            if not batches:
                continue
            packets = PacketBatch.concatenate(batches)
            batches.clear()
            widest = max(len(source.names) for source, _ in self._sources[apid])
            step = min(_BATCH_VALUES // widest, _BATCH_PACKETS)
            for start in range(0, len(packets), step):
                self._take(apid, packets[start : start + step])

    def _take(self, apid: int, batch: PacketBatch) -> None:
        digests = digests_of(batch)
        for index, (source, seen) in enumerate(self._sources[apid]):
            samples = source.read(batch)
            times_ms = np.nan_to_num(samples.times_ms, nan=_NO_TIME_MS).astype(np.int64)
            order = np.argsort(times_ms, kind="stable")
            new = order[seen.admit(times_ms[order], digests[order])]
            if index == 0:
                self._tally["duplicates"] += len(batch) - len(new)
                self._tally[Housekeeping.kind] += len(new)
            self._count(samples.faults, new)
            dated = new[times_ms[new] != _NO_TIME_MS]
            self._add_samples(samples, dated)
            self._note_heard(apid, times_ms[dated])

    def _note_heard(self, apid: int, times_ms: Ints) -> None:
        """By the hour, which is fine enough to tell that an APID has stopped."""
        for hour, _ in by_hour(times_ms[is_trusted(times_ms, self._exclusions)]):
            self._silence.set(_label(apid), hour * HOUR_MS)

    def _add_samples(self, samples: Samples, rows: Ints) -> None:
        """The rows are in order of time."""
        times_ms = samples.times_ms[rows].astype(np.int64)
        for name, column in samples.columns.items():
            self._count(column.faults, rows)
            values = column.values[rows]
            has_value = ~np.isnan(values)
            self._series[name].add(times_ms[has_value], values[has_value])

    def _count(self, faults: Mapping[str, Bools], rows: Ints) -> None:
        for reason, faulty in faults.items():
            if faulty.any():
                self._tally[f"dropped_{reason}"] += int(faulty[rows].sum())


def _label(apid: int) -> str:
    return f"APID {apid}"
