"""Times: milliseconds since 1970 in code, ISO 8601 in records. Both are UTC with 86,400 s in every day."""

from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from typing import Annotated

from msgspec import Meta

HOUR_MS = 3_600_000
DAY_MS = 24 * HOUR_MS
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)

Time = Annotated[
    str,
    Meta(
        pattern=r"^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$",
        description="ISO 8601 UTC, to the millisecond",
        extra_json_schema={"format": "date-time"},
    ),
]


def to_ms(moment: datetime | str) -> int:
    """A moment that names no zone is UTC."""
    if isinstance(moment, str):
        moment = datetime.fromisoformat(moment)
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=UTC)
    return (moment - _EPOCH) // _MILLISECOND


@lru_cache(maxsize=256)
def iso_date(day: int) -> str:
    """The date of a day counted from 1970-01-01."""
    return date.fromordinal(_EPOCH.toordinal() + day).isoformat()


@lru_cache(maxsize=256)  # the channels of an orbit share their time
def iso_time(time_ms: int) -> str:
    day, ms = divmod(time_ms, DAY_MS)
    return f"{iso_date(day)}T{ms // HOUR_MS:02}:{ms // 60_000 % 60:02}:{ms // 1000 % 60:02}.{ms % 1000:03}Z"
