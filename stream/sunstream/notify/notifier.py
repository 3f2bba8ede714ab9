"""Posts the alerts of the satellites that this process calibrates. The worker never waits for it.

- The `notifications` topic remembers what has been dealt with. An alert is noted there after its post, so a
  crash between the two repeats one post and loses none.
- The first use on a log notes the alerts that it already holds, and posts none of them.
- There is no queue. What to post is worked out afresh from the worker's last commit.
"""

import asyncio
import logging
import time
from collections.abc import Collection, Iterable

from sunstream.export.current import Current, read_records
from sunstream.log import Entry, Log, LogError
from sunstream.log.waiting import Backoff, cancel, wait_for
from sunstream.notify.hook import Hook
from sunstream.notify.link_watch import LinkWatch
from sunstream.notify.news import NewsItem, news
from sunstream.notify.wording import chat_message
from sunstream.status.clock import wall_clock_ms
from sunstream.worker.holding import Holding
from sunstream.worker.standing import Standing
from sunstream.worker.worker import Worker
from sunstream_schemas.alerts import Alert
from sunstream_schemas.codec import decode, encode
from sunstream_schemas.notifications import Notification
from sunstream_schemas.passes import Pass
from sunstream_schemas.times import iso_time

logger = logging.getLogger("sunstream.notify")

FIRST_PAUSE_S = 1.0
_LONGEST_PAUSE_S = 60.0
_GLANCE_S = 0.25
_LAST_POST_S = 3.0  # on stopping, for a post that is under way
_LAST_ATTEMPTS = 4  # in a row, of a command that ends by itself
_FIRST_USE = "first use"


class Notifier:
    def __init__(self, hook: Hook, log: Log, worker: Worker) -> None:
        self.posted = 0
        self.failures = 0
        self.waiting = 0
        self.problem: str | None = None  # why the last attempt failed
        self._hook = hook
        self._log = log
        self._worker = worker
        self._link_watch = LinkWatch(log)
        self._known: dict[str, Alert] = {}  # by id
        self._unsaved: list[Notification] = []
        self._recalled: list[Holding] = []  # those for which `_known` has been read from the log
        self._settled: list[Standing] = []  # the last that left nothing to post
        self._published_before: set[str] = set()  # the ids of the alerts that the log held at the start
        self._new_since_s = 0.0  # inputs written since then had not been calibrated at the start

    async def prepare(self) -> None:
        """Look at the log before the worker changes it."""
        started_s = time.time()
        self._new_since_s = (await self._log.progress()).oldest_s or started_s
        alerts = await read_records(self._log, Alert)
        self._published_before = {alert.id for alert in alerts}
        if not await read_records(self._log, Notification):
            self._note(alerts, posted=False)
            self._unsaved.append(Notification(id=_FIRST_USE, time=_now(), posted=False))
            await self._save()

    async def run(self, ended: asyncio.Event, *, until_idle: bool) -> None:
        """Until the worker has `ended`. With `until_idle` it then posts what is left, if the hook lets it."""
        working = asyncio.create_task(self._work(ended, until_idle))
        try:
            await ended.wait()
            await asyncio.wait([working], timeout=None if until_idle else _LAST_POST_S)
        finally:
            await cancel(working)
        if self.waiting:
            logger.warning("%d notifications wait for the next start with --notify", self.waiting)

    async def _work(self, ended: asyncio.Event, until_idle: bool) -> None:
        backoff = Backoff(FIRST_PAUSE_S, _LONGEST_PAUSE_S)
        most_last_attempts = _LAST_ATTEMPTS if until_idle else 1
        last_attempts = 0  # those that have failed in a row since the worker ended
        while True:
            has_worker_ended = ended.is_set()
            posted_before = self.posted
            least_pause_s = await self._attempt(watches_link=not until_idle)
            if least_pause_s is None or self.posted > posted_before:
                backoff.reset()
                last_attempts = 0

            if least_pause_s is None:  # nothing is left to post
                if has_worker_ended:
                    return
                await wait_for(ended, _GLANCE_S)
            elif has_worker_ended:
                last_attempts += 1
                if last_attempts >= most_last_attempts or least_pause_s > _LONGEST_PAUSE_S:
                    return
                await asyncio.sleep(max(least_pause_s, backoff.next_s()))
            else:
                await wait_for(ended, max(least_pause_s, backoff.next_s()))

    async def _attempt(self, *, watches_link: bool) -> float | None:
        """None if nothing is left to post; otherwise the least pause before the next attempt."""
        try:
            await self._save()
            await self._recall()
            standings = [holding.standing for holding in self._recalled if holding.standing]
            items = self._alert_news(standings)
            if watches_link:
                satellites = {name for standing in standings for name in standing.tallies}
                items += await self._link_watch.news(satellites, self._known)
            pause_s = await self._post(items)
        except LogError as error:
            self._complain(str(error))
            return 0.0
        except Exception as error:  # a fault here must not end in silence, nor end the calibration
            self._complain(f"a fault in sunstream, {error!r}")
            return 0.0
        if pause_s is None:
            self._settled = standings
            if self.problem:
                logger.info("--notify works again")
            self.problem = None
        return pause_s

    async def _recall(self) -> None:
        """On a new claim, read what other processes have dealt with, and set history aside."""
        holdings = [holding for holding in self._worker.holdings.values() if holding.standing]
        replayed = [
            each.standing for each in holdings if each.standing and not _is_among(each, self._recalled)
        ]
        if replayed:
            noted = await read_records(self._log, Notification)
            self._known = {each.alert.id: each.alert for each in noted if each.alert}
            passes = await self._new_passes()

            def is_history(alert: Alert) -> bool:
                """New settings or software found it in old packets, long after it was over."""
                return alert.id not in self._published_before and not _may_come_from(alert, passes)

            for standing in replayed:
                items = news(_episodes(standing), self._known_of(standing), is_history)
                self._note([alert for item in items if not item.post for alert in item.note], posted=False)
        self._recalled = holdings

    async def _new_passes(self) -> list[Pass]:
        current = Current(Pass.kind)
        async for entries in self._log.read([Pass.kind]):
            current.add(entry for entry in entries if entry.written_s >= self._new_since_s)
        records = [decode(Pass.kind, value) for value in current.values()]
        return [record for record in records if isinstance(record, Pass)]

    def _alert_news(self, standings: list[Standing]) -> list[NewsItem]:
        items = []
        for standing in standings:
            if not _is_among(standing, self._settled):
                items += news(_episodes(standing), self._known_of(standing), is_history=lambda alert: False)
        return items

    def _known_of(self, standing: Standing) -> dict[str, Alert]:
        """Those that the standing holds, or would hold if they were still so."""
        current = {alert.id for alert in standing.episodes}
        held_up = {loss.satellite for loss in standing.losses}
        rules = {(name, label.rule) for name, labels in standing.rules.items() for label in labels}
        return {
            key: alert
            for key, alert in self._known.items()
            if (key in current or (alert.satellite, alert.rule) in rules) and alert.satellite not in held_up
        }

    async def _post(self, items: list[NewsItem]) -> float | None:
        """None once all are dealt with; otherwise the least pause before the next attempt."""
        self.waiting = sum(item.post is not None for item in items)
        for item in items:
            if item.post is None:
                self._note(item.note, posted=False)
                continue
            if not all(_is_among(each, self._worker.holdings.values()) for each in self._recalled):
                return 0.0  # the next owner of the partition will post it
            failure = await self._hook.post(chat_message(item.post))
            if failure:
                self.failures += 1
                self._complain(f"the webhook takes no post: {failure.reason}")
                return failure.pause_s
            self.posted += 1
            self.waiting -= 1
            self._note(item.note, posted=True)
            await self._save()
        await self._save()
        return None

    def _note(self, alerts: list[Alert], *, posted: bool) -> None:
        for alert in alerts:
            self._known[alert.id] = alert
            self._unsaved.append(Notification(id=alert.id, time=_now(), posted=posted, alert=alert))

    async def _save(self) -> None:
        if self._unsaved:
            await self._log.append([Entry(each.kind, each.id, encode(each)) for each in self._unsaved])
            self._unsaved = []

    def _complain(self, problem: str) -> None:
        if problem != self.problem:
            logger.warning("--notify: %s; trying again", problem)
        self.problem = problem


def _episodes(standing: Standing) -> list[Alert]:
    """An instrument whose inputs are lost publishes nothing, so its satellite has no news."""
    held_up = {loss.satellite for loss in standing.losses}
    return [alert for alert in standing.episodes if alert.satellite not in held_up]


def _may_come_from(alert: Alert, passes: Iterable[Pass]) -> bool:
    for each in passes:
        if alert.satellite not in each.satellites:
            continue
        if each.status == "open":  # its record may lag behind its packets
            return True
        first = each.first_packet_time
        last = each.last_packet_time
        if first and last and alert.started <= last and first <= (alert.ended or last):
            return True
    return False


def _is_among(one: object, others: Collection[object]) -> bool:
    return any(one is other for other in others)


def _now() -> str:
    return iso_time(wall_clock_ms())
