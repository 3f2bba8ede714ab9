"""All of one satellite's consumers, each fed by the one before."""

from collections import Counter
from collections.abc import Iterator

from sunstream.config.station import Satellite
from sunstream.consumers.alerts.consumer import AlertConsumer
from sunstream.consumers.changes import Change
from sunstream.consumers.diffuser.degradation import DiffuserConsumer
from sunstream.consumers.irradiance.channel import ChannelConsumer
from sunstream.consumers.irradiance.daily import DailyConsumer
from sunstream_schemas.messages import Message, Sdrdm, SimMessage
from sunstream_schemas.products import Cavity, Tsi


class SatelliteConsumer:
    def __init__(self, satellite: Satellite) -> None:
        name, sim = satellite.name, satellite.sim
        self.tally: Counter[str] = Counter()  # messages by kind; duplicates, conflicts, unconfigured
        numbers = range(1, len(sim.settings.channels) + 1) if sim else ()
        self._channels = {number: ChannelConsumer(name, sim, number, self.tally) for number in numbers if sim}
        self._daily = DailyConsumer(name)
        self._diffuser = DiffuserConsumer(name, satellite.sdrdm, self.tally) if satellite.sdrdm else None
        self.alerts = AlertConsumer(satellite)

    def add(self, message: Message, time_ms: int) -> None:
        self.tally[message.kind] += 1
        if isinstance(message, SimMessage) and message.channel in self._channels:
            self._channels[message.channel].add(message, time_ms)
        elif isinstance(message, Sdrdm) and self._diffuser:
            self._diffuser.add(message, time_ms)
        else:
            self.tally["unconfigured"] += 1

    def update(self) -> Iterator[Change]:
        """Every record that the messages added since the last call may have changed. Run it to its end."""
        for number, channel in self._channels.items():
            for time_ms, value in channel.update():
                if isinstance(value, Tsi):
                    self._daily.add(value, time_ms)
                    self.alerts.add_measurement(value, time_ms)
                    yield value
                elif isinstance(value, Cavity):
                    self.alerts.add_self_test(value, time_ms)
                    yield value
                else:
                    self.alerts.add_cold_level(number, time_ms, value)
        yield from self._daily.update()
        for change in self._diffuser.update() if self._diffuser else ():
            self.alerts.add_event(change)
            yield change
        yield from self.alerts.update()
