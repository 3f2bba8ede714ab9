"""A radiometer's consumers, each fed by the one before: channels, review, daily means, alerts."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain

import numpy as np

from sunstream.engine.changes import Change, RecordBatch
from sunstream.engine.instrument import Consumer, Heard
from sunstream.engine.message_batch import MessageBatch
from sunstream.engine.timeline import holds_time
from sunstream.instruments.radiometer.alerts.feed import RadiometerFeed
from sunstream.instruments.radiometer.channel import ChannelConsumer
from sunstream.instruments.radiometer.daily import DailyConsumer
from sunstream.instruments.radiometer.readings import pack_each
from sunstream.instruments.radiometer.records import tsi_records
from sunstream.instruments.radiometer.review import Review
from sunstream.instruments.radiometer.settings import LONGEST_ORBIT_MIN, Radiometer
from sunstream.instruments.radiometer.solar import Measurements
from sunstream_schemas.messages import ColdSpace, Message, SelfTest, SimMessage, Solar
from sunstream_schemas.products import Product
from sunstream_schemas.radiometer import Cavity, Tsi
from sunstream_schemas.times import to_ms

# Half an orbit. An earlier station file may have given any period, so the present one is no guide.
_COLD_SPACE_REACH_MS = LONGEST_ORBIT_MIN * 60_000 // 2


class RadiometerConsumer(Consumer):
    def __init__(self, satellite: str, radiometer: Radiometer, tally: Counter[str]) -> None:
        numbers = range(1, len(radiometer.settings.channels) + 1)
        self._channels = {number: ChannelConsumer(satellite, radiometer, number, tally) for number in numbers}
        self._exclusions = radiometer.exclusions
        self._review = Review(radiometer)
        self._daily = DailyConsumer(satellite)
        self._feed = RadiometerFeed(satellite, radiometer.settings)
        self.alerts = self._feed.alerts

    def add(self, message: Message, time_ms: int) -> bool:
        assert isinstance(message, SimMessage)
        if message.channel not in self._channels:
            return False
        self._channels[message.channel].add(message, time_ms)
        return True

    def add_batch(self, batch: MessageBatch) -> int:
        channels = batch.columns.numbers("channel")
        packed = pack_each(batch)
        for number, channel in self._channels.items():
            is_its = channels == number
            channel.add_packed(batch.model.kind, batch.times_ms[is_its], packed[is_its].tolist())
        return int(np.count_nonzero(channels > len(self._channels)))

    def lacks_inputs(self, earlier: Product, heard: Heard) -> bool:
        time_ms = to_ms(earlier.time)
        if isinstance(earlier, Cavity):
            return not holds_time(heard[SelfTest.kind], time_ms, time_ms)
        if not isinstance(earlier, Tsi):
            return False
        if not holds_time(heard[Solar.kind], time_ms, time_ms):
            return True
        had_cold_space = earlier.status == "final"
        latest_ms = time_ms + _COLD_SPACE_REACH_MS
        return had_cold_space and not holds_time(heard[ColdSpace.kind], time_ms, latest_ms)

    def update_results(self) -> Iterator[Change | RecordBatch]:
        measured = {}
        for number, channel in self._channels.items():
            for time_ms, self_test in channel.self_tests():
                self._feed.add_self_test(self_test, time_ms)
                yield self_test
            for levels in channel.cold_looks():
                self._feed.add_cold_levels(number, levels)
            measured[number] = list(channel.stale_measurements())
        with np.errstate(all="ignore"):
            revised = self._review.update(measured)
        for number, channel in self._channels.items():
            for batch in chain(measured.pop(number), channel.measurements(revised[number])):
                yield RecordBatch(self._records(number, batch), batch.time_ms)
        yield from self._daily.update()

    def _records(self, number: int, batch: Measurements) -> list[Tsi]:
        with np.errstate(all="ignore"):
            records = tsi_records(batch, self._review.verdicts(number, batch.time_ms), self._exclusions)
        by_time = dict(zip(batch.time_ms.tolist(), records, strict=True))
        self._daily.add(by_time)
        self._feed.add_measurements(number, by_time)
        return records
