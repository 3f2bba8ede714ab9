"""Several sources of alerts as one."""

from collections.abc import Iterator

from sunstream.engine.changes import Change
from sunstream.engine.instrument import AlertSource
from sunstream_schemas.alerts import Alert


class AlertGroup:
    """The sources are updated in the order given."""

    def __init__(self, *sources: AlertSource) -> None:
        self._sources = sources
        self.rules = [rule for source in sources for rule in source.rules]

    @property
    def episodes(self) -> list[Alert]:
        return [alert for source in self._sources for alert in source.episodes]

    def update(self) -> Iterator[Change]:
        for source in self._sources:
            yield from source.update()
