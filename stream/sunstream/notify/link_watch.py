"""Makes news of a satellite that is overdue. No record on `alerts` can say so: those are in packet time."""

from collections.abc import Collection, Mapping

from msgspec.structs import replace

from sunstream.export.current import read_records
from sunstream.log import Log
from sunstream.notify.news import NewsItem
from sunstream.status.clock import wall_clock_ms
from sunstream.status.silence import Hearing, hearings
from sunstream.status.verdict import describe_silence
from sunstream_schemas.alerts import Alert
from sunstream_schemas.passes import Pass
from sunstream_schemas.station import StationUse
from sunstream_schemas.times import HOUR_MS, iso_time

RULE = "satellite_overdue"
SOONEST_MS = 30_000  # between two readings of the passes. At the start it lets a folder's files be read first
_LATEST_MS = HOUR_MS


class LinkWatch:
    def __init__(self, log: Log) -> None:
        self._log = log
        self._next_reading_ms = wall_clock_ms() + SOONEST_MS
        self._read_ms = 0
        self._hearings: list[Hearing] = []

    async def news(self, satellites: Collection[str], known: Mapping[str, Alert]) -> list[NewsItem]:
        """Of each of these satellites that has become overdue, or has been heard again."""
        if wall_clock_ms() >= self._next_reading_ms:
            await self._read()
        items = []
        for hearing in self._hearings:
            if hearing.satellite not in satellites:
                continue
            alert = self._alert(hearing)
            earlier = known.get(alert.id)
            was_overdue = earlier is not None and earlier.status == "firing"
            is_overdue = hearing.is_overdue(self._read_ms)
            if is_overdue and not was_overdue:
                items.append(NewsItem(alert, [alert]))
            elif earlier and was_overdue and not is_overdue:
                ended = replace(earlier, status="resolved", ended=alert.started, message=alert.message)
                items.append(NewsItem(ended, [ended]))
        return items

    async def _read(self) -> None:
        """The passes need reading again only when someone would be overdue without a new one."""
        passes = await read_records(self._log, Pass)
        self._hearings = hearings(passes, await read_records(self._log, StationUse))
        self._read_ms = wall_clock_ms()
        due_ms = min((each.heard_ms + each.limit_ms for each in self._hearings), default=0)
        pause_ms = due_ms + 1 - self._read_ms
        self._next_reading_ms = self._read_ms + min(max(pause_ms, SOONEST_MS), _LATEST_MS)

    def _alert(self, hearing: Hearing) -> Alert:
        return Alert(
            id=f"{hearing.satellite}/{RULE}",
            satellite=hearing.satellite,
            rule=RULE,
            channel=None,
            severity="critical",
            status="firing",
            started=iso_time(hearing.heard_ms),
            ended=None,
            value=(self._read_ms - hearing.heard_ms) / HOUR_MS,
            threshold=hearing.limit_ms / HOUR_MS,
            unit="h",
            message=f"{describe_silence(hearing, self._read_ms)}.",
        )
