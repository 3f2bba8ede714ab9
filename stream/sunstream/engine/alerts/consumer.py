"""Turns the episodes of a satellite's rules into `alerts` records."""

from collections.abc import Iterator

from sunstream.engine.alerts.watch import Episode, Rule, Watch
from sunstream.engine.changes import Change, Gone
from sunstream.engine.instrument import RuleLabel
from sunstream.engine.timeline import FOREVER_MS
from sunstream_schemas.alerts import Alert
from sunstream_schemas.times import iso_time


class AlertConsumer:
    def __init__(self, satellite: str, watches: list[Watch]) -> None:
        self._name = satellite
        self._episodes: dict[Watch, dict[str, Alert]] = {watch: {} for watch in watches}
        self.rules = [
            RuleLabel(watch.rule.name, watch.rule.severity, channel)
            for watch in watches
            for channel in watch.rule.channels
        ]

    @property
    def episodes(self) -> list[Alert]:
        return [alert for alerts in self._episodes.values() for alert in alerts.values()]

    def update(self) -> Iterator[Change]:
        all_series = dict.fromkeys(watch.series for watch in self._episodes)
        changed = {series: series.apply() for series in all_series}
        for watch, old in self._episodes.items():
            if changed[watch.series]:
                watch.revise(changed[watch.series])
                alerts = (self._record(watch.rule, episode) for episode in _distinct(list(watch.episodes())))
                new = {alert.id: alert for alert in alerts}
                self._episodes[watch] = new
                yield from (Gone(Alert.kind, name) for name in old if name not in new)
                yield from (alert for name, alert in new.items() if old.get(name) != alert)

    def _record(self, rule: Rule, episode: Episode) -> Alert:
        firing = episode.ended_ms == FOREVER_MS
        started = iso_time(episode.started_ms)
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
