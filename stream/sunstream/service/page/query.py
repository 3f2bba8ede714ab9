"""A request's parameters, checked. Times read as `--from` and `--to` do."""

from collections.abc import Collection, Iterable
from http import HTTPStatus

from sunstream.export.current import Selection
from sunstream_schemas.times import DAY_MS, iso_time, to_ms

SELECTING = ("satellite", "from", "to")
_EARLIEST_MS, _LATEST_MS = to_ms("0001-01-01"), to_ms("9999-12-31T23:59:59.999")


class Refusal(Exception):
    def __init__(self, status: HTTPStatus, message: str) -> None:
        super().__init__(message)
        self.status = status


def parse(parameters: Iterable[tuple[str, str]], allowed: Collection[str]) -> Selection:
    given: dict[str, str] = {}
    for name, value in parameters:
        if name not in allowed:
            known = ", ".join(allowed) or "none"
            raise Refusal(HTTPStatus.BAD_REQUEST, f"unknown parameter {name!r}; this address takes {known}")
        if name in given:
            raise Refusal(HTTPStatus.BAD_REQUEST, f"{name} is given twice")
        given[name] = value
    selection = Selection(given.get("satellite"))
    if "from" in given:
        selection = selection._replace(start=_time("from", given["from"]))
    if "to" in given:
        selection = selection._replace(end=_time("to", given["to"]))
    if selection.start > selection.end:
        raise Refusal(HTTPStatus.BAD_REQUEST, "from is after to")
    return selection


def _time(name: str, text: str) -> str:
    whole_day = name == "to" and len(text) <= len("2009-05-16")
    try:
        return iso_time(min(max(to_ms(text) + DAY_MS * whole_day, _EARLIEST_MS), _LATEST_MS))
    except ValueError:
        raise Refusal(
            HTTPStatus.BAD_REQUEST,
            f"{name} takes a date or time such as 2009-05-16 or 2009-05-16T12:00Z, not {text!r}",
        ) from None
