"""A request's parameters, checked. Times read as `--from` and `--to` do."""

from collections.abc import Collection, Iterable
from http import HTTPStatus

from sunstream.errors import ConfigError
from sunstream.export.current import Selection

SELECTING = ("satellite", "from", "to")


class ApiError(Exception):
    """The API answers with this status, and with the message as `error`."""

    def __init__(self, status: HTTPStatus, message: str) -> None:
        super().__init__(message)
        self.status = status


def parse(parameters: Iterable[tuple[str, str]], allowed: Collection[str]) -> Selection:
    given: dict[str, str] = {}
    for name, value in parameters:
        if name not in allowed:
            known = ", ".join(allowed) or "none"
            raise ApiError(HTTPStatus.BAD_REQUEST, f"unknown parameter {name!r}; this address takes {known}")
        if name in given:
            raise ApiError(HTTPStatus.BAD_REQUEST, f"{name} is given twice")
        given[name] = value
    try:
        return Selection.parse(given.get("satellite"), given.get("from"), given.get("to"))
    except ConfigError as error:
        raise ApiError(HTTPStatus.BAD_REQUEST, str(error)) from None
