"""For each instrument: the series that its records make, and the rules that watch them."""

from collections import defaultdict
from dataclasses import replace

from sunstream.config.settings import Sdrdm, Sim
from sunstream.consumers.alerts import baseline, diffuser, heat_sink, irradiance
from sunstream.consumers.alerts.orbits import OrbitSeries
from sunstream.consumers.alerts.watch import Series, Watch
from sunstream.consumers.changes import Change
from sunstream.consumers.irradiance.cavity import ColdLevel
from sunstream.consumers.irradiance.solar import PLAUSIBLE_K
from sunstream_schemas.products import Cavity, Diffuser, Tsi
from sunstream_schemas.times import to_ms


class RadiometerFeed:
    def __init__(self, sim: Sim) -> None:
        numbers = range(1, len(sim.channels) + 1)
        self._set_point_k = sim.heat_sink_set_point_k
        self._orbits = orbits = OrbitSeries(len(numbers))
        self._cavity = {number: Series() for number in numbers}
        self._cold = {number: Series() for number in numbers}
        self.watches = [
            Watch(replace(rule, columns=orbits.heat_sink), orbits) for rule in heat_sink.rules(sim)
        ]
        self.watches += [
            Watch(replace(rule, columns=orbits.irradiance), orbits) for rule in irradiance.rules(sim)
        ]
        for number in numbers:
            self.watches += baseline.cavity_watches(sim, number, self._cavity[number])
            self.watches.append(baseline.cold_space_watch(sim, number, self._cold[number]))

    def add_measurement(self, record: Tsi, time_ms: int) -> None:
        comparable = not record.flags or record.flags == ("implausible",)
        # A packet may be off-nominal just because it is hot, so only a senseless temperature is left out.
        senseless = "instrument_status" in record.flags and not _is_temperature(record.heat_sink_k)
        heat_sink_k, tsi = None if senseless else record.heat_sink_k, record.tsi_1au if comparable else None
        self._orbits.measure(time_ms, record.channel, heat_sink_k, tsi, record.self_test_id is None)

    def add_self_test(self, record: Cavity, time_ms: int) -> None:
        row = None if record.flags else (record.time_constant_s, record.sensitivity_mw_per_code)
        self._cavity[record.channel].set(time_ms, row)

    def add_cold_level(self, channel: int, time_ms: int, level: ColdLevel | None) -> None:
        row = None
        if level and level.heat_sink_k > 0:
            row = (level.irradiance_w_m2 * (self._set_point_k / level.heat_sink_k) ** 4,)
        self._cold[channel].set(time_ms, row)


class MonitorFeed:
    def __init__(self, sdrdm: Sdrdm) -> None:
        self._detector = Series()
        self._bands = {number: Series() for number in range(1, len(sdrdm.bands) + 1)}
        self._places: dict[str, tuple[int, int]] = {}  # a record's time and band, by its id
        self._complete: defaultdict[tuple[int, int], dict[str, Diffuser]] = defaultdict(dict)
        self.watches = [Watch(rule, self._detector) for rule in diffuser.detector_rules(sdrdm.alerts)]
        for number, series in self._bands.items():
            self.watches += [Watch(rule, series) for rule in diffuser.band_rules(sdrdm.alerts, number)]

    def add(self, change: Change) -> None:
        if isinstance(change, Diffuser):
            self._places[change.id] = to_ms(change.time), change.band
        time_ms, band = self._places[change.id]
        records = self._complete[time_ms, band]
        records.pop(change.id, None)
        if isinstance(change, Diffuser) and change.status == "final":
            records[change.id] = change
        # Two events may claim one time, and which came last must not matter.
        record = records[min(records)] if records else None
        self._bands[band].set(
            time_ms, (record.degradation, record.uv_exposure_s) if record and not record.flags else None
        )
        if band == 1:
            self._detector.set(
                time_ms, (record.detector_k,) if record and _is_temperature(record.detector_k) else None
            )


def _is_temperature(kelvin: float) -> bool:
    return PLAUSIBLE_K[0] < kelvin < PLAUSIBLE_K[1]
