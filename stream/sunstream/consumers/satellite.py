"""All of one satellite's consumers, each fed by the one before."""

from collections import Counter
from collections.abc import Iterator

from sunstream.config.station import DiffuserMonitor, Radiometer, Satellite
from sunstream.consumers.alerts.consumer import AlertConsumer
from sunstream.consumers.alerts.feeds import MonitorFeed, RadiometerFeed
from sunstream.consumers.changes import Change
from sunstream.consumers.diffuser.degradation import DiffuserConsumer
from sunstream.consumers.irradiance.channel import ChannelConsumer
from sunstream.consumers.irradiance.daily import DailyConsumer
from sunstream_schemas.messages import Message, Sdrdm, SimMessage
from sunstream_schemas.products import Cavity, Tsi


class SatelliteConsumer:
    def __init__(self, satellite: Satellite) -> None:
        name = satellite.name
        self.tally: Counter[str] = Counter()  # messages by kind; duplicates, conflicts, unconfigured
        self._sim = _Irradiance(name, satellite.sim, self.tally) if satellite.sim else None
        self._sdrdm = _Diffuser(name, satellite.sdrdm, self.tally) if satellite.sdrdm else None
        self._instruments = [each for each in (self._sim, self._sdrdm) if each]
        self.alerts = AlertConsumer(
            name, [watch for each in self._instruments for watch in each.feed.watches]
        )

    def add(self, message: Message, time_ms: int) -> None:
        self.tally[message.kind] += 1
        if isinstance(message, SimMessage) and self._sim and message.channel in self._sim.channels:
            self._sim.channels[message.channel].add(message, time_ms)
        elif isinstance(message, Sdrdm) and self._sdrdm:
            self._sdrdm.events.add(message, time_ms)
        else:
            self.tally["unconfigured"] += 1

    def update(self) -> Iterator[Change]:
        """Every record that the messages added since the last call may have changed. Run it to its end."""
        for instrument in self._instruments:
            yield from instrument.update()
        yield from self.alerts.update()


class _Irradiance:
    def __init__(self, satellite: str, radiometer: Radiometer, tally: Counter[str]) -> None:
        numbers = range(1, len(radiometer.settings.channels) + 1)
        self.channels = {number: ChannelConsumer(satellite, radiometer, number, tally) for number in numbers}
        self.feed = RadiometerFeed(radiometer.settings)
        self._daily = DailyConsumer(satellite)

    def update(self) -> Iterator[Change]:
        for number, channel in self.channels.items():
            for time_ms, value in channel.update():
                if isinstance(value, Tsi):
                    self._daily.add(value, time_ms)
                    self.feed.add_measurement(value, time_ms)
                    yield value
                elif isinstance(value, Cavity):
                    self.feed.add_self_test(value, time_ms)
                    yield value
                else:
                    self.feed.add_cold_level(number, time_ms, value)
        yield from self._daily.update()


class _Diffuser:
    def __init__(self, satellite: str, monitor: DiffuserMonitor, tally: Counter[str]) -> None:
        self.events = DiffuserConsumer(satellite, monitor, tally)
        self.feed = MonitorFeed(monitor.settings)

    def update(self) -> Iterator[Change]:
        for change in self.events.update():
            self.feed.add(change)
            yield change
