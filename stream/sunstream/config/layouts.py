"""The layout that reads an APID: ours, or the operator's own, loaded and checked at start."""

import importlib
import io
import runpy
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from difflib import get_close_matches
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import construct
import msgspec

from sunstream.config.settings import OwnLayout
from sunstream_schemas.ccsds import PRIMARY_HEADER_BYTES
from sunstream_schemas.messages import MESSAGE_TYPES, Message, SimMessage
from sunstream_schemas.packets import BUILT_IN, CHECKSUMS, SAMPLE_INTERVAL_S

_SUPPLIED = {"schema_version", "id", "satellite", "apid", "sequence_count"}


@dataclass(frozen=True)
class Layout:
    message: type[Message]
    struct: construct.Construct
    checksum: Callable[[bytes], bool] = CHECKSUMS["crc16"]
    time_scale: str = "utc"
    sample_interval_s: float | None = SAMPLE_INTERVAL_S

    @cached_property
    def packet_bytes(self) -> int | None:
        """None where the length depends on the content."""
        try:
            return PRIMARY_HEADER_BYTES + int(self.struct.sizeof())
        except Exception:  # a size may be any function of the operator's
            return None

    def is_sound(self, packet: bytes) -> bool:
        try:
            return self.packet_bytes in (None, len(packet)) and bool(self.checksum(packet))
        except Exception:  # the operator's own checksum, on bytes of any kind
            return False


@cache
def built_in(kind: str) -> Layout:
    return Layout(MESSAGE_TYPES[kind], BUILT_IN[kind][1].compile())


class OwnCode:
    """Loads `file.py:NAME` or `package.module:NAME`. A mistake raises ValueError."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._modules: dict[str, dict[str, Any]] = {}

    def layout(self, own: OwnLayout) -> Layout:
        struct = self._find(own.layout)
        if not isinstance(struct, construct.Struct):
            raise ValueError(f"{own.layout} must be a construct Struct, not {type(struct).__name__}")
        if own.checksum not in CHECKSUMS and ":" not in own.checksum:
            raise ValueError(f"checksum must be one of {', '.join(CHECKSUMS)}, or file.py:FUNCTION")
        checksum = CHECKSUMS.get(own.checksum) or self._find(own.checksum)
        layout = Layout(MESSAGE_TYPES[own.message], struct, checksum, own.time_scale, own.sample_interval_s)
        if mistakes := _mistakes(layout):
            raise ValueError(
                f"{own.layout} does not yield a {own.message} message:\n  " + "\n  ".join(mistakes)
            )
        return layout

    def _find(self, reference: str) -> Any:
        source, _, name = reference.rpartition(":")
        if not source:
            raise ValueError(f"{reference!r} must be file.py:NAME or package.module:NAME")
        if source not in self._modules:
            self._modules[source] = self._load(source)
        if name not in self._modules[source]:
            raise ValueError(f"{source} defines no {name}")
        return self._modules[source][name]

    def _load(self, source: str) -> dict[str, Any]:
        path = self._folder / source
        try:
            return (
                runpy.run_path(str(path)) if source.endswith(".py") else vars(importlib.import_module(source))
            )
        except Exception as error:
            lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
            place = f"{source}, line {lines[-1]}" if lines else source
            raise ValueError(f"cannot load {place}: {type(error).__name__}: {error}") from None


def _mistakes(layout: Layout) -> list[str]:
    wanted = {
        field.name: field for field in msgspec.structs.fields(layout.message) if field.name not in _SUPPLIED
    }
    names = [field.name for field in layout.struct.subcons if field.name]
    spare = [name for name in names if name not in wanted]
    values, mistakes = _trial(layout.struct)
    for name, field in wanted.items():
        close = get_close_matches(name, spare, n=1, cutoff=0.6 if field.required else 0.85)
        if name not in names and (field.required or close):
            mistakes.append(f"{name}: missing" + (f" (is it {close[0]}?)" if close else ""))
        elif name in values and (problem := _wrong_type(name, values[name], field.type)):
            mistakes.append(f"{name}: {problem}")
    if (
        issubclass(layout.message, SimMessage)
        and not layout.sample_interval_s
        and "sample_interval_s" not in names
    ):
        mistakes.append("sample_interval_s: give it beside the layout in the station file, or as a field")
    try:
        layout.checksum(bytes(layout.packet_bytes or 256))
    except Exception as error:
        mistakes.append(f"checksum: {type(error).__name__}: {error}")
    return mistakes


def _trial(struct: construct.Struct) -> tuple[dict[str, Any], list[str]]:
    """Parse made-up bytes a field at a time, to learn each field's type and find code that cannot run."""
    stream, values, mistakes = io.BytesIO(b"\x04" * 65536), dict[str, Any](), list[str]()
    skipped = False
    for field in struct.subcons:
        try:
            values[field.name or "_"] = field.parse_stream(stream, **values)
        except (construct.ConstructError, ArithmeticError, ValueError, IndexError):
            skipped = True  # made-up bytes may fail a constant or a check
        except Exception as error:
            if not (skipped and isinstance(error, KeyError | AttributeError)):
                mistakes.append(f"{field.name}: {type(error).__name__}: {error}")
            skipped = True
    return values, mistakes


def _wrong_type(name: str, value: Any, expected: Any) -> str | None:
    if name == "time":
        sound = isinstance(value, datetime) or (isinstance(value, int) and abs(value) > 2**32)
        return None if sound else "must be a CdsTime, a CucTime, a datetime, or milliseconds since 1970"
    try:
        msgspec.convert(value, expected)
    except msgspec.ValidationError as error:
        if ", got" in str(error) or "length" in str(error):  # a made-up value may be out of bounds
            return str(error).replace("Expected", "expected").replace("`", "")
    return None
