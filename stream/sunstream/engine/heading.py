"""The fields that say where a message came from, read without its samples."""

from typing import Literal

import msgspec


class Heading(msgspec.Struct):
    schema_version: Literal[1]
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
