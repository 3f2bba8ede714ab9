"""Orbit Mean-Elements Messages (CCSDS 502.0-B), in the four forms that catalogues serve: CSV, JSON, KVN, XML.

Each is turned into its two-line form, so that an orbit gives the same results in whichever form it comes.
"""

import json
import math
import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from io import StringIO
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import ParseError

from sgp4 import omm
from sgp4.api import Satrec
from sgp4.exporter import export_tle

from sunstream.errors import ConfigError
from sunstream.files.sheet import Sheet
from sunstream.files.text import fault, quoted
from sunstream.files.units import key, stems_of

_RANGES = {
    "MEAN_MOTION": (0.01, 20),
    "ECCENTRICITY": (0, 0.9999),
    "INCLINATION": (0, 180),
    "RA_OF_ASC_NODE": (0, 360),
    "ARG_OF_PERICENTER": (0, 360),
    "MEAN_ANOMALY": (0, 360),
    "BSTAR": (-1e3, 1e3),
}
_TEXTS = ("NORAD_CAT_ID", "OBJECT_NAME", "MEAN_ELEMENT_THEORY", "REF_FRAME", "TIME_SYSTEM")
_FOR_SGP4 = {"MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4"), "REF_FRAME": ("TEME",), "TIME_SYSTEM": ("UTC",)}
# sgp4's reader asks for these, though they do not bear on the orbit.
_UNUSED = {
    "CLASSIFICATION_TYPE": "U",
    "OBJECT_ID": "",
    "NORAD_CAT_ID": 0,
    "EPHEMERIS_TYPE": 0,
    "ELEMENT_SET_NO": 0,
    "REV_AT_EPOCH": 0,
    "MEAN_MOTION_DOT": 0,
    "MEAN_MOTION_DDOT": 0,
}
_KEYWORDS = {key(name): name for name in ("EPOCH", *_RANGES, *_TEXTS)}
_KVN_LINE = re.compile(r"\s*(?P<keyword>\w+)\s*=(?P<value>[^\[]*)")  # a unit may follow in brackets
_DAY_OF_YEAR = re.compile(r"(?P<year>\d{4})-(?P<day>\d{3})(?P<rest>T.*)")


class MeanElements(NamedTuple):
    """One message. Its numbers are checked only when it is used, since it may be another satellite's."""

    place: str  # for errors
    fields: dict[str, str]

    @property
    def name(self) -> str:
        return self.fields.get("OBJECT_NAME", "")

    @property
    def norad_id(self) -> int:
        text = self.fields.get("NORAD_CAT_ID", "")
        number = re.fullmatch(r"([0-9]{1,9})([.,]0*)?", text)  # a spreadsheet may add decimals
        if not number:
            raise ConfigError(f"{self.place}: NORAD_CAT_ID must be a catalogue number, not {quoted(text)}")
        return int(number[1])

    def two_lines(self) -> tuple[str, str]:
        for name, allowed in _FOR_SGP4.items():
            stated = self.fields.get(name)
            if stated and stated.upper() not in allowed:
                raise ConfigError(
                    f"{self.place}: {name} is {quoted(stated)}, and only {allowed[0]} can be used"
                )
        numbers = {name: self._number(name) for name in _RANGES}
        orbit = Satrec()
        omm.initialize(orbit, _UNUSED | numbers | {"EPOCH": f"{self._epoch():%Y-%m-%dT%H:%M:%S.%f}"})
        first, second = export_tle(orbit)
        return first, second

    def _number(self, name: str) -> float:
        text = self.fields.get(name, "")
        low, high = _RANGES[name]
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            raise ConfigError(
                f"{self.place}: {name} must be a number from {low} to {high}, not {quoted(text)}"
            )
        return value if abs(value) > 1e-9 else 0.0  # the two-line form has a one-digit exponent

    def _epoch(self) -> datetime:
        text = self.fields.get("EPOCH", "")
        try:
            if ordinal := _DAY_OF_YEAR.fullmatch(text):
                new_year = datetime.fromisoformat(f"{ordinal['year']}-01-01{ordinal['rest']}")
                epoch = new_year + timedelta(days=int(ordinal["day"]) - 1)
            else:
                epoch = datetime.fromisoformat(text)
            if epoch.tzinfo:
                epoch = epoch.astimezone(UTC)
        except (ValueError, OverflowError):
            epoch = datetime.min
        if not 1957 <= epoch.year <= 2056:
            raise ConfigError(
                f"{self.place}: EPOCH must be a time from 1957 to 2056, written as 2009-04-03T12:00:00, "
                f"not {quoted(text)}"
            )
        return epoch


def is_omm(text: str) -> bool:
    return bool(re.search(r"mean[ _-]*motion", text, re.IGNORECASE)) and "pericenter" in text.lower()


def read_omm(path: Path, text: str | None) -> list[MeanElements]:
    """`text` is the file's, or None for a workbook."""
    if text is None:
        return _from_table(path)
    if re.search(r'"mean[ _-]*motion"\s*:', text, re.IGNORECASE):
        return _numbered(path, _from_json(path, text))
    if text.lstrip().startswith("<"):
        return _numbered(path, _from_xml(path, text.lstrip()))
    if re.search(r"^[ \t]*mean_motion[ \t]*=", text, re.IGNORECASE | re.MULTILINE):
        return list(_from_kvn(path, text))
    return _from_table(path)


def _numbered(path: Path, messages: list[dict[str, Any]]) -> list[MeanElements]:
    found = []
    for number, message in enumerate(messages, 1):
        fields = {
            _KEYWORDS[key(name)]: str(value).strip()
            for name, value in message.items()
            if key(name) in _KEYWORDS and value is not None
        }
        found.append(MeanElements(f"{path}, element set {number}", fields))
    return found


def _from_json(path: Path, text: str) -> list[dict[str, Any]]:
    try:
        content = json.loads(text)
    except json.JSONDecodeError as error:
        raise fault(path, error.lineno, f"this is not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise ConfigError(f"{path}: a value is nested too deeply or has too many digits") from None
    messages = content if isinstance(content, list) else [content]
    if not all(isinstance(each, dict) for each in messages):
        raise ConfigError(f"{path}: expected a list of objects, one for each element set")
    return messages


def _from_xml(path: Path, text: str) -> list[dict[str, Any]]:
    try:
        return list(omm.parse_xml(StringIO(text)))
    except ParseError as error:
        raise ConfigError(f"{path}: this is not valid XML: {error}") from None
    except (AttributeError, TypeError):
        raise ConfigError(f"{path}: a segment lacks its metadata, meanElements or tleParameters") from None


def _from_kvn(path: Path, text: str) -> Iterator[MeanElements]:
    """A keyword that comes again begins the next message."""
    message = None
    for number, line in enumerate(text.split("\n"), 1):
        pair = _KVN_LINE.match(line[:200])
        if pair and (name := _KEYWORDS.get(key(pair["keyword"]))):
            if message and name in message.fields:
                yield message
                message = None
            message = message or MeanElements(f"{path}, line {number}", {})
            message.fields[name] = pair["value"].strip()
    if message:
        yield message


def _from_table(path: Path) -> list[MeanElements]:
    stems = stems_of(_KEYWORDS.values())
    sheet = Sheet(path, lambda heading: heading.is_one_of(stems), "the columns EPOCH, MEAN_MOTION and so on")
    by_name = {_KEYWORDS.get(key(heading.name)): column for column, heading in enumerate(sheet.headings)}
    for name in "EPOCH", "NORAD_CAT_ID", *_RANGES:
        if name not in by_name:
            raise sheet.header_fault(f"there is no column {name}")
    columns = {name: sheet.cells(by_name[name]) for name in _TEXTS if name in by_name}
    columns["EPOCH"] = sheet.times([by_name["EPOCH"]]).astype("datetime64[ms]").astype(str).tolist()
    for name in _RANGES:
        columns[name] = [repr(value) for value in sheet.numbers(by_name[name], gaps=True).tolist()]
    return [
        MeanElements(f"{path}, line {line}", {name: cells[row] for name, cells in columns.items()})
        for row, line in enumerate(sheet.lines)
    ]
