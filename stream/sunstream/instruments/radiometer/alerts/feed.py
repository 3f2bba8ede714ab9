"""The series that the radiometer's records make, and the rules that watch them."""

from collections.abc import Mapping

import numpy as np

from sunstream.engine.alerts.consumer import AlertConsumer
from sunstream.engine.alerts.drift import DriftAlerts
from sunstream.engine.alerts.flagged import FlagWatch
from sunstream.engine.alerts.group import AlertGroup
from sunstream.engine.alerts.silence import Cadence, SilenceAlerts
from sunstream.engine.alerts.watch import Row, Series, Watch
from sunstream.instruments.radiometer.alerts import baseline, heat_sink
from sunstream.instruments.radiometer.alerts.disagreement import disagreement_rule
from sunstream.instruments.radiometer.alerts.irradiance import implausible_rule
from sunstream.instruments.radiometer.alerts.orbits import ChannelReading, OrbitReadings, OrbitSeries
from sunstream.instruments.radiometer.alerts.self_tests import SelfTestSeries, failing_rule
from sunstream.instruments.radiometer.alerts.spells import orbits
from sunstream.instruments.radiometer.cavity import ColdLevels
from sunstream.instruments.radiometer.settings import Sim
from sunstream.physics.papers import INCIDENCE_MODELS
from sunstream.physics.temperature import is_temperature
from sunstream_schemas.exclusions import DATE_FLAGS
from sunstream_schemas.messages import ColdSpace, SelfTest, Solar
from sunstream_schemas.radiometer import Cavity, Tsi

# A lasting fault wears these flags too, so the rules on the irradiance must see such values.
_COMPARABLE = frozenset({"implausible", "outlier", "dimmed", "heater_code"})
# A channel looks past the Sun for months of each year. The rest have rules of their own.
_NOT_COUNTED = frozenset({"obstructed", "implausible", "cold_space_borrowed", "cold_space_modelled"})
_FLAGGED_ORBITS = 28
_CADENCES = {
    Solar.kind: Cadence("measurement of the Sun", days=1, other_packets=14),
    ColdSpace.kind: Cadence("usable cold-space reading", days=1, other_packets=14),
    SelfTest.kind: Cadence("self-test", days=15, other_packets=400),
}


class RadiometerFeed:
    """Records go in, and `alerts` gives their episodes."""

    def __init__(self, satellite: str, sim: Sim) -> None:
        numbers = range(1, len(sim.channels) + 1)
        self._set_point_k = sim.heat_sink_set_point_k
        drift = DriftAlerts(satellite, heat_sink.watched(sim))
        self._orbits = OrbitSeries(len(numbers), on_heat_sink=drift.set)
        self._silence = SilenceAlerts(satellite, "packets_missing", _CADENCES)
        measured = self._silence.heard[Solar.kind]
        self._cavity = {number: SelfTestSeries(measured) for number in numbers}
        self._failed = {number: SelfTestSeries(measured) for number in numbers}
        self._cold = {number: Series[Row]() for number in numbers}
        self._flagged = {number: _flag_watch(sim, number) for number in numbers}

        watches = [
            Watch(heat_sink.limit_rule(sim), self._orbits, OrbitReadings.heat_sink_row),
            Watch(implausible_rule(sim), self._orbits, OrbitReadings.tsi_row),
        ]
        # The papers' models set the channels thousands of ppm apart by themselves.
        if sim.incidence_model not in INCIDENCE_MODELS:
            watches.append(Watch(disagreement_rule(sim), self._orbits, OrbitReadings.tsi_and_untested_row))
        for number in numbers:
            watches += baseline.cavity_watches(sim, number, self._cavity[number])
            watches.append(baseline.cold_space_watch(sim, number, self._cold[number]))
            watches.append(Watch(failing_rule(number), self._failed[number]))
            watches.append(self._flagged[number])
        # The watches come first: as they take up the orbits, the heat sink goes on to the drift detector.
        self.alerts = AlertGroup(AlertConsumer(satellite, watches), drift, self._silence)

    def add_measurements(self, channel: int, records: Mapping[int, Tsi]) -> None:
        """By their times in milliseconds, in order."""
        records = {time_ms: record for time_ms, record in records.items() if _is_well_dated(record.flags)}
        self._silence.set_each(Solar.kind, 0, np.array(list(records), np.int64), [True] * len(records))
        self._flagged[channel].set_each({time_ms: _faults(each.flags) for time_ms, each in records.items()})
        self._orbits.add(channel, map(_channel_reading, records, records.values()))

    def add_self_test(self, record: Cavity, time_ms: int) -> None:
        if not _is_well_dated(record.flags):
            return
        self._silence.set(SelfTest.kind, time_ms)
        self._failed[record.channel].set(time_ms, (bool(record.flags),))
        row = None if record.flags else (record.time_constant_s, record.sensitivity_mw_per_code)
        self._cavity[record.channel].set(time_ms, row)

    def add_cold_levels(self, channel: int, levels: ColdLevels) -> None:
        with np.errstate(all="ignore"):
            at_set_point = levels.irradiance_w_m2 * (self._set_point_k / levels.heat_sink_k) ** 4
        is_known = levels.is_sound & (levels.heat_sink_k > 0)
        points = zip(levels.time_ms.tolist(), at_set_point.tolist(), is_known.tolist(), strict=True)
        self._cold[channel].set_each(
            {time_ms: (value,) if known else None for time_ms, value, known in points}
        )
        self._silence.set_each(ColdSpace.kind, channel, levels.time_ms, levels.is_sound.tolist())


def _is_well_dated(flags: tuple[str, ...]) -> bool:
    return not flags or DATE_FLAGS.keys().isdisjoint(flags)


def _faults(flags: tuple[str, ...]) -> tuple[str, ...]:
    """The flags that count towards `measurements_flagged`."""
    if not flags:
        return ()
    return tuple(flag for flag in flags if flag not in _NOT_COUNTED)


def _channel_reading(time_ms: int, record: Tsi) -> ChannelReading:
    # A packet may be off-nominal just because it is hot, so only a senseless temperature is left out.
    is_senseless = "instrument_status" in record.flags and not is_temperature(record.heat_sink_k)
    return ChannelReading(
        time_ms=time_ms,
        heat_sink_k=None if is_senseless else record.heat_sink_k,
        tsi_1au=record.tsi_1au if _COMPARABLE.issuperset(record.flags) else None,
        is_untested=record.self_test_id is None,
    )


def _flag_watch(sim: Sim, channel: int) -> FlagWatch:
    subject = f"channel {channel}'s measurements"
    return FlagWatch("measurements_flagged", channel, subject, orbits(sim, _FLAGGED_ORBITS), days=120)
