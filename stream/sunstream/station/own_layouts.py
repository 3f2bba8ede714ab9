"""An operator's layout and checksum, loaded and checked at start."""

from collections.abc import Callable, Mapping
from typing import Any

import construct

from sunstream.engine.layout import Layout, MessageBounds, size_of
from sunstream.engine.settings import OwnLayout
from sunstream.files.own_code import OwnCode, describe
from sunstream.station.matching import FieldMatching
from sunstream.station.trial import Route, plain, tried_fields
from sunstream_schemas.ccsds import PRIMARY_HEADER_BYTES
from sunstream_schemas.packets import CHECKSUMS
from sunstream_schemas.topics import MESSAGE_TYPES

_ANY_BODY_BYTES = 256  # to try a checksum on, where the layout has no fixed size


class LayoutMistake(Exception):
    """What is wrong, and the key of the station file's `[[layouts]]` table that it is wrong in."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(problem)
        self.key = key
        self.problem = problem


def own_layout(own: OwnLayout, code: OwnCode, bounds: MessageBounds) -> Layout:
    """Raises LayoutMistake."""
    try:
        struct = code.find(own.layout)
        routes = _routes(struct, own, bounds)
    except ValueError as error:
        raise LayoutMistake("layout", str(error)) from None
    if own.checksum in CHECKSUMS:
        checksum = CHECKSUMS[own.checksum]
        checksum_code = own.checksum
    else:
        try:
            checksum = _own_checksum(own.checksum, code, size_of(struct))
        except ValueError as error:
            raise LayoutMistake("checksum", str(error)) from None
        checksum_code = code.digest(own.checksum)
    return Layout(
        message=MESSAGE_TYPES[own.message],
        struct=_MessageFields(struct, routes),
        checksum=checksum,
        time_scale=own.time_scale,
        sample_interval_s=own.sample_interval_s,
        code=f"{code.digest(own.layout)} {checksum_code}",
    )


def _routes(struct: object, own: OwnLayout, bounds: MessageBounds) -> dict[str, Route]:
    """Where each of the message's fields lies. Raises ValueError, with every mistake on a line of its own."""
    fields = tried_fields(struct) if isinstance(struct, construct.Construct) else []
    if not fields or not fields[0].route:
        raise ValueError(f"{own.layout} must be a construct Struct, not {type(struct).__name__}")
    matching = FieldMatching(own, fields, bounds)
    mistakes = list(matching.mistakes())
    if mistakes:
        raise ValueError("\n  ".join([f"{own.layout} does not yield a {own.message} message:", *mistakes]))
    return matching.routes


class _MessageFields(construct.Adapter):  # type: ignore[misc]
    """Parses with the operator's Struct, and gives the message's fields alone, as one flat dictionary."""

    def __init__(self, struct: construct.Construct, routes: Mapping[str, Route]) -> None:
        super().__init__(struct)
        self._routes = routes

    def _decode(self, parsed: Any, context: Any, path: str) -> dict[str, Any]:
        fields = {}
        for name, route in self._routes.items():
            value = parsed
            for step in route:
                value = value[step]
            fields[name] = plain(value)
        return fields


def _own_checksum(name: str, code: OwnCode, body_bytes: int | None) -> Callable[[bytes], bool]:
    """The operator's function, once it has answered for a made-up packet. Raises ValueError."""
    if ":" not in name:
        raise ValueError(f"must be one of {', '.join(CHECKSUMS)}, or file.py:FUNCTION")
    function: Callable[[bytes], bool] = code.find(name)
    packet = b"\x04" * (PRIMARY_HEADER_BYTES + (body_bytes or _ANY_BODY_BYTES))
    try:
        answer = function(packet)
    except Exception as error:
        raise ValueError(f"{name} fails on a packet's bytes: {describe(error)}") from None
    # A function that returned the checksum itself would pass nearly every packet.
    if type(answer).__name__ != "bool":  # NumPy's too
        raise ValueError(f"{name} must say whether a packet is sound, True or False, but gave {answer!r}")
    return function
