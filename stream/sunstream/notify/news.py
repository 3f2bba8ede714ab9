"""Which alerts are news, given those already dealt with. It does no I/O.

An alert's id holds its start, which a late pass or a new constant may move. An episode that overlaps one that
has vanished is therefore the same fault, and is not announced again.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

from msgspec.structs import replace

from sunstream_schemas.alerts import Alert


class NewsItem(NamedTuple):
    """Post one alert or none, and then note these as dealt with."""

    post: Alert | None
    note: list[Alert]


class _Origin(NamedTuple):
    """What can have only one episode at a time."""

    satellite: str
    rule: str
    severity: str
    channel: int | None
    parameter: str | None


def news(
    episodes: Iterable[Alert], known: Mapping[str, Alert], is_history: Callable[[Alert], bool]
) -> list[NewsItem]:
    """The silent items, and then the posts in the order of their starts.

    `episodes` are all the current ones of the satellites and rules in `known`. `is_history` is asked of an
    episode that is over before anyone has heard of it.
    """
    current = {alert.id: alert for alert in episodes}
    fresh = defaultdict[_Origin, list[Alert]](list)
    vanished = defaultdict[_Origin, list[Alert]](list)
    items = []
    for alert in current.values():
        before = known.get(alert.id)
        if before is None or before.status == "retracted":
            fresh[_origin(alert)].append(alert)
        elif before.status != alert.status:
            items.append(NewsItem(alert, [alert]))
    for alert in known.values():
        if alert.id not in current and alert.status != "retracted":
            vanished[_origin(alert)].append(alert)
    for origin in dict.fromkeys([*fresh, *vanished]):
        items += _items(fresh[origin], vanished[origin], is_history)
    return sorted(items, key=lambda item: item.post.started if item.post else "")


def _items(
    fresh: list[Alert], vanished: list[Alert], is_history: Callable[[Alert], bool]
) -> Iterator[NewsItem]:
    """Of one origin: `fresh` are episodes with new ids, and `vanished` the known ones whose ids have gone."""
    lost = [alert for alert in vanished if alert.status == "firing"]
    if lost:
        heirs = [alert for alert in fresh if _overlap(alert, lost[0])]
        fresh = [alert for alert in fresh if not _overlap(alert, lost[0])]
        yield _succession(lost, heirs)
    for alert in fresh:
        is_known = any(_overlap(alert, each) for each in vanished)
        if alert.status == "resolved" and (is_known or is_history(alert)):
            yield NewsItem(None, [alert])
        else:
            yield NewsItem(alert, [alert])


def _succession(lost: list[Alert], heirs: list[Alert]) -> NewsItem:
    """People were told of a firing alert whose id has gone. They must hear of it again only if it is over."""
    retracted = [replace(alert, status="retracted") for alert in lost]
    if not heirs:
        return NewsItem(retracted[0], retracted)
    last = max(heirs, key=lambda alert: alert.started)
    if last.status == "firing":
        return NewsItem(None, retracted + heirs)
    return NewsItem(last, retracted + heirs)


def _origin(alert: Alert) -> _Origin:
    return _Origin(alert.satellite, alert.rule, alert.severity, alert.channel, alert.parameter)


def _overlap(one: Alert, other: Alert) -> bool:
    return _reaches(one, other.started) and _reaches(other, one.started)


def _reaches(alert: Alert, time: str) -> bool:
    return alert.ended is None or alert.ended >= time
