"""Feeds a satellite's calibrated values to its rules, and turns their episodes into `alerts` records."""

from collections.abc import Iterator

from sunstream.config.station import Satellite
from sunstream.consumers.alerts import baseline, diffuser, heat_sink, irradiance
from sunstream.consumers.alerts.watch import Episode, Rule, Series, Watch
from sunstream.consumers.changes import Change, Gone
from sunstream.consumers.irradiance.cavity import ColdLevel
from sunstream.consumers.timeline import FOREVER_MS
from sunstream_schemas.products import Alert, Cavity, Diffuser, Tsi
from sunstream_schemas.times import iso_time, to_ms


class AlertConsumer:
    def __init__(self, satellite: Satellite) -> None:
        self._name = satellite.name
        self._sim = sim = satellite.sim.settings if satellite.sim else None
        self._channels = len(sim.channels) if sim else 0
        self._series: dict[tuple[str, int], Series] = {}
        self._watches: dict[tuple[str, int], list[Watch]] = {}
        self._episodes: dict[Watch, dict[str, Alert]] = {}
        self._events: dict[str, tuple[int, int]] = {}  # a diffuser record's time and band, by its id
        if sim:
            self._watch("heat_sink", 0, heat_sink.rules(sim))
            self._watch("irradiance", 0, irradiance.rules(sim))
            for channel in range(1, self._channels + 1):
                self._watch("cavity", channel, []).extend(
                    baseline.cavity_watches(sim, channel, self._series["cavity", channel])
                )
                self._watch("cold", channel, []).append(
                    baseline.cold_space_watch(sim, channel, self._series["cold", channel])
                )
        if satellite.sdrdm:
            limits = satellite.sdrdm.settings.alerts
            self._watch("detector", 0, diffuser.detector_rules(limits))
            for band in range(1, len(satellite.sdrdm.settings.bands) + 1):
                self._watch("band", band, diffuser.band_rules(limits, band))

    def _watch(self, name: str, part: int, rules: list[Rule]) -> list[Watch]:
        series = self._series[name, part] = Series()
        self._watches[name, part] = [Watch(rule, series) for rule in rules]
        return self._watches[name, part]

    @property
    def rules(self) -> list[Rule]:
        return [watch.rule for watches in self._watches.values() for watch in watches]

    @property
    def episodes(self) -> list[Alert]:
        return [alert for alerts in self._episodes.values() for alert in alerts.values()]

    @property
    def firing(self) -> list[Alert]:
        return [alert for alert in self.episodes if alert.status == "firing"]

    def add_measurement(self, record: Tsi, time_ms: int) -> None:
        comparable = not record.flags or record.flags == ("implausible",)
        for name, value in (
            ("heat_sink", record.heat_sink_k),
            ("irradiance", record.tsi_1au if comparable else None),
        ):
            self._series[name, 0].set_column(time_ms, record.channel - 1, self._channels, value)

    def add_self_test(self, record: Cavity, time_ms: int) -> None:
        row = None if record.flags else (record.time_constant_s, record.sensitivity_mw_per_code)
        self._series["cavity", record.channel].set(time_ms, row)

    def add_cold_level(self, channel: int, time_ms: int, level: ColdLevel | None) -> None:
        row = None
        if self._sim and level and level.heat_sink_k > 0:
            row = (level.irradiance_w_m2 * (self._sim.heat_sink_set_point_k / level.heat_sink_k) ** 4,)
        self._series["cold", channel].set(time_ms, row)

    def add_event(self, change: Change) -> None:
        if isinstance(change, Diffuser):
            time_ms, band = self._events[change.id] = to_ms(change.time), change.band
            detector = (change.detector_k,) if change.status == "final" else None
            row = None if change.flags else (change.degradation, change.uv_exposure_s)
        else:
            (time_ms, band), detector, row = self._events.pop(change.id), None, None
        self._series["band", band].set(time_ms, row)
        if band == 1:
            self._series["detector", 0].set(time_ms, detector)

    def update(self) -> Iterator[Change]:
        for key, series in self._series.items():
            changed, series.changed = sorted(series.changed), set()
            for watch in self._watches[key] if changed else ():
                watch.revise(changed)
                old = self._episodes.get(watch, {})
                alerts = (self._record(watch.rule, episode) for episode in _distinct(list(watch.episodes())))
                self._episodes[watch] = new = {alert.id: alert for alert in alerts}
                yield from (Gone(Alert.kind, name) for name in old if name not in new)
                yield from (alert for name, alert in new.items() if old.get(name) != alert)

    def _record(self, rule: Rule, episode: Episode) -> Alert:
        firing, started = episode.ended_ms == FOREVER_MS, iso_time(episode.started_ms)
        return Alert(
            id=f"{self._name}/{rule.name}/{episode.channel or 'all'}/{started}",
            satellite=self._name,
            rule=rule.name,
            channel=episode.channel,
            severity=rule.severity,
            status="firing" if firing else "resolved",
            started=started,
            ended=None if firing else iso_time(episode.ended_ms),
            value=episode.value,
            threshold=rule.threshold,
            unit=rule.unit,
            message=episode.message,
        )


def _distinct(episodes: list[Episode]) -> list[Episode]:
    """An episode that names no channel is the same fault as one under way that does."""
    named = [episode for episode in episodes if episode.channel is not None]
    return [
        episode
        for episode in episodes
        if episode.channel is not None
        or not any(n.started_ms <= episode.started_ms < n.ended_ms for n in named)
    ]
