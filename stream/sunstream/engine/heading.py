"""The fields that say where a message came from, read without its samples."""

from collections.abc import Iterable
from typing import Annotated

import msgspec

from sunstream_schemas.record import SCHEMA_VERSION


class Heading(msgspec.Struct, gc=False):
    schema_version: Annotated[int, msgspec.Meta(ge=1, le=SCHEMA_VERSION)]
    satellite: str
    packet: str
    layout: str
    withdrawn: bool = False


_decode = msgspec.json.Decoder(Heading).decode


def headings_of(values: Iterable[bytes]) -> list[Heading] | None:
    """None unless all are messages that name their packets."""
    try:
        return list(map(_decode, values))
    except (ValueError, RecursionError):
        return None
