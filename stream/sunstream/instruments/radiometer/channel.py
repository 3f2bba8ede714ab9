"""One channel's state, and which of its measurements a new packet reaches.

A self-test serves until the next good one. A cold-space reading serves the solar one in the half orbit
before it, and stands in for missing ones until the next good one. So changes flow one way: from self-test to
cold space to Sun.
"""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from sunstream.engine.dates import Eras
from sunstream.engine.timeline import FOREVER_MS, Inbox, Timeline
from sunstream.instruments.radiometer.cavity import CavityModel, ColdLevel, ColdLevels, Response
from sunstream.instruments.radiometer.notices import count_notices
from sunstream.instruments.radiometer.readings import Readings, any_raised, batches, pack
from sunstream.instruments.radiometer.settings import Radiometer
from sunstream.instruments.radiometer.solar import Measurements, SolarModel, Surroundings
from sunstream.physics.arrays import Ints
from sunstream_schemas.messages import SimMessage
from sunstream_schemas.radiometer import Cavity
from sunstream_schemas.times import DAY_MS

_REACH_MS = 600 * DAY_MS  # a self-test or cold-space reading dated years off serves nothing


class ChannelConsumer:
    """To update it, call `self_tests` and `cold_looks`, and then run `stale_measurements` to its end."""

    def __init__(self, satellite: str, radiometer: Radiometer, number: int, tally: Counter[str]) -> None:
        self._number = number
        self._radiometer = radiometer
        self._tally = tally
        self._exclusions = radiometer.exclusions
        self._models: Eras[SolarModel] = radiometer.settings.eras().map(
            lambda sim: SolarModel(radiometer, CavityModel(satellite, sim, number))
        )
        self._half_orbit_ms = round(radiometer.settings.orbit_period_min * 30_000)
        self._inboxes = {kind: Inbox(tally) for kind in ("selftest", "coldspace", "solar")}
        self._responses = Timeline[Response]()
        self._cold_levels = Timeline[ColdLevel]()
        self._stale_spans: list[tuple[int, int]] = []

    def add(self, message: SimMessage, time_ms: int) -> None:
        self._inboxes[message.kind].offer(time_ms, pack(message))

    def add_packed(self, kind: str, times_ms: Ints, messages: list[bytes]) -> None:
        self._inboxes[kind].offer_each(times_ms, messages)

    def self_tests(self) -> list[tuple[int, Cavity]]:
        records = []
        changed = []
        for model, tests in self._batches("selftest", self._inboxes["selftest"].take_new()):
            with np.errstate(all="ignore"):  # bad readings give NaN, which is flagged and published as null
                results = list(model.cavity.self_tests(tests, self._exclusions))
            for time_ms, (record, response) in zip(tests.time_ms.tolist(), results, strict=True):
                records.append((time_ms, record))
                if self._responses.put(time_ms, response):
                    changed.append(time_ms)
        self._stale_spans += [(time_ms, self._responses.next_time(time_ms) - 1) for time_ms in changed]
        return records

    def cold_looks(self) -> list[ColdLevels]:
        """For the alerts. An excluded level is not sound; an implausible one is, as they look for it."""
        inbox = self._inboxes["coldspace"]
        stale = inbox.take_new() | inbox.covering(self._stale_spans)
        found = []
        for model, looks in self._batches("coldspace", stale):
            with np.errstate(all="ignore"):
                levels = model.cavity.cold_levels(looks, self._responses_at(model, looks.time_ms))
                is_usable = levels.is_sound & model.cavity.is_plausible(levels)
            self._cold_levels.put_each(looks.time_ms.tolist(), levels.each(is_usable))
            is_excluded = any_raised(self._exclusions.flags(looks.time_ms, self._number))
            found.append(levels._replace(is_sound=levels.is_sound & ~is_excluded))
        for levels in found:
            first_ms = levels.time_ms - self._half_orbit_ms
            last_ms = self._cold_levels.next_times(levels.time_ms) - 1
            self._stale_spans += zip(first_ms.tolist(), last_ms.tolist(), strict=True)
        return found

    def stale_measurements(self) -> Iterator[Measurements]:
        inbox = self._inboxes["solar"]
        new = inbox.take_new()
        is_replay = len(new) == len(inbox)
        stale = new if is_replay else new | inbox.covering(self._stale_spans)
        self._stale_spans = []
        for batch in self.measurements(stale):
            is_new = [time_ms in new for time_ms in batch.time_ms.tolist()]
            count_notices(self._radiometer, batch.time_ms[is_new], batch.sun.mismatch[is_new], self._tally)
            yield batch

    def measurements(self, times_ms: Iterable[int]) -> Iterator[Measurements]:
        for model, looks in self._batches("solar", times_ms):
            with np.errstate(all="ignore"):
                measured = model.measure(looks, self._surroundings(model, looks.time_ms))
            yield measured

    def _batches(self, kind: str, times_ms: Iterable[int]) -> Iterator[tuple[SolarModel, Readings]]:
        for model, times in self._models.split(times_ms):
            for readings in batches(self._inboxes[kind], times):
                yield model, readings

    def _responses_at(self, model: SolarModel, time_ms: Ints) -> list[Response]:
        tested = self._responses.latest_each(time_ms, _REACH_MS)
        return [response or model.cavity.configured for response in tested]

    def _surroundings(self, model: SolarModel, time_ms: Ints) -> Surroundings:
        inbox = self._inboxes["coldspace"]
        cold_ms = inbox.next_times(time_ms)
        has_arrived = cold_ms - time_ms <= self._half_orbit_ms
        own_levels = self._cold_levels.get_each(np.where(has_arrived, cold_ms, FOREVER_MS))
        earlier_levels = self._cold_levels.latest_each(time_ms, _REACH_MS)
        return Surroundings(
            responses=self._responses_at(model, time_ms),
            cold_levels=[own or earlier for own, earlier in zip(own_levels, earlier_levels, strict=True)],
            cold_has_arrived=has_arrived,
            cold_conflict=has_arrived & inbox.in_conflict(cold_ms),
        )
