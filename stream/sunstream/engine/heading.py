"""The fields that say where a message came from, read without its samples."""

from typing import Annotated

import msgspec

from sunstream_schemas.record import SCHEMA_VERSION


class Heading(msgspec.Struct):
    schema_version: Annotated[int, msgspec.Meta(ge=1, le=SCHEMA_VERSION)]
    satellite: str
    packet: str
    layout: str
    withdrawn: bool = False


_decode = msgspec.json.Decoder(Heading).decode


def heading_of(value: bytes) -> Heading | None:
    """None for a message that names no packet, or for anything else."""
    try:
        return _decode(value)
    except (ValueError, RecursionError):
        return None
