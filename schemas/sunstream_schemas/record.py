"""What every record on every topic has."""

from typing import Annotated

from msgspec import Meta, Struct

from sunstream_schemas.topics import SCHEMA_VERSION


class Record(Struct, gc=False, kw_only=True):
    schema_version: Annotated[int, Meta(ge=1, le=SCHEMA_VERSION)] = SCHEMA_VERSION
    id: Annotated[str, Meta(description="Of the records with one id on a product topic, the last one holds")]
