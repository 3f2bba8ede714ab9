"""Records to and from the JSON on a topic."""

from hashlib import blake2b

import msgspec

from sunstream_schemas.messages import Message
from sunstream_schemas.record import SCHEMA_VERSION, Record
from sunstream_schemas.rejects import Reject
from sunstream_schemas.runs import Packets, decode_run
from sunstream_schemas.topics import RECORD_TYPES

_DECODERS = {kind: msgspec.json.Decoder(cls) for kind, cls in RECORD_TYPES.items()}

encode = msgspec.json.Encoder().encode


class UnreadableRecord(ValueError):
    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason


class _Version(msgspec.Struct):
    schema_version: int = 0


def decode(kind: str, value: bytes) -> Record:
    """Raises UnreadableRecord, for the reason `not_json`, `newer_schema` or `invalid_message`."""
    if kind == Packets.kind and (run := decode_run(value)):
        return run
    try:
        return _DECODERS[kind].decode(value)
    except (ValueError, RecursionError) as error:
        problem = str(error)
    try:
        version = msgspec.json.decode(value, type=_Version).schema_version
    except msgspec.ValidationError:
        version = 0
    except (ValueError, RecursionError) as error:
        raise UnreadableRecord("not_json", str(error)) from None
    if version > SCHEMA_VERSION:
        raise UnreadableRecord(
            "newer_schema", f"schema version {version}; this sunstream reads up to {SCHEMA_VERSION}"
        )
    raise UnreadableRecord("invalid_message", problem)


class _Owner(msgspec.Struct):
    satellite: str | None = None


def satellite_of(value: bytes) -> str | None:
    """The satellite that a record of any kind names."""
    try:
        return msgspec.json.decode(value, type=_Owner).satellite
    except (ValueError, RecursionError):
        return None


def content_of(record: Message | Reject) -> int:
    """A digest that is equal for two records that say the same of a packet, whether or not they name it."""
    if isinstance(record, Reject):
        said = encode([record.satellite, record.topic, record.data_hex])
    else:
        said = encode(msgspec.structs.replace(record, packet=None, layout=None, withdrawn=False))
    return int.from_bytes(blake2b(said, digest_size=8).digest(), signed=True)
