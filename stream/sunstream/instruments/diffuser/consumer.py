"""A diffuser monitor's consumers: the degradation, then its alerts."""

from collections import Counter
from collections.abc import Iterator

from sunstream.engine.changes import Change
from sunstream.engine.dates import Eras, Exclusions
from sunstream.engine.instrument import Consumer, Heard
from sunstream.engine.timeline import holds_time
from sunstream.instruments.diffuser.alerts.feed import MonitorFeed
from sunstream.instruments.diffuser.degradation import DegradationConsumer
from sunstream.instruments.diffuser.settings import DiffuserMonitor
from sunstream_schemas.diffuser import Diffuser
from sunstream_schemas.messages import Message, Sdrdm
from sunstream_schemas.products import Product
from sunstream_schemas.times import to_ms


class MonitorConsumer(Consumer):
    def __init__(
        self, satellite: str, eras: Eras[DiffuserMonitor], exclusions: Exclusions, tally: Counter[str]
    ) -> None:
        self._degradation = DegradationConsumer(satellite, eras, exclusions, tally)
        self._feed = MonitorFeed(satellite, eras.values[0].settings)
        self.alerts = self._feed.alerts

    def add(self, message: Message, time_ms: int) -> bool:
        assert isinstance(message, Sdrdm)
        self._degradation.add(message, time_ms)
        return True

    def lacks_inputs(self, earlier: Product, heard: Heard) -> bool:
        time_ms = to_ms(earlier.time)
        return isinstance(earlier, Diffuser) and not holds_time(heard[Sdrdm.kind], time_ms, time_ms)

    def update_results(self) -> Iterator[Change]:
        for change in self._degradation.update():
            self._feed.add(change)
            yield change
