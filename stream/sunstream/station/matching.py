"""Matches the fields of an operator's layout to those of the message that it must yield.

A message's field may lie anywhere in the layout; of several with its name, the outermost counts.
"""

from collections.abc import Iterator
from datetime import datetime
from difflib import get_close_matches
from typing import Any

import msgspec

from sunstream.engine.layout import MessageBounds
from sunstream.engine.settings import OwnLayout
from sunstream.station.trial import Route, TriedField
from sunstream_schemas.packets import CHECKSUMS
from sunstream_schemas.topics import MESSAGE_TYPES

# The parser fills these in, so no layout needs them.
_SUPPLIED = {"schema_version", "id", "satellite", "apid", "sequence_count", "packet", "layout", "withdrawn"}
_PRIMARY_HEADER_FIELDS = 7
_APID_POSITION = 4  # among them, from 1
_LEAST_TIME_MS = 2**32  # a smaller number is a bare counter, not milliseconds since 1970
# How like a message's field a name must be, from 0 to 1, to be taken for a misspelling of it.
_LIKENESS_IF_REQUIRED = 0.6
_LIKENESS_IF_OPTIONAL = 0.75


class FieldMatching:
    def __init__(self, own: OwnLayout, fields: list[TriedField], bounds: MessageBounds) -> None:
        self._own = own
        self._fields = fields
        self._bounds = bounds
        of_message = msgspec.structs.fields(MESSAGE_TYPES[own.message])
        self._wanted = {each.name: each for each in of_message if each.name not in _SUPPLIED}
        self._found: dict[str, list[TriedField]] = {}  # the outermost fields of each wanted name
        for field in sorted(fields, key=lambda field: len(field.route)):
            if field.name in self._wanted and all(field.route):
                namesakes = self._found.setdefault(field.name, [])
                if not namesakes or len(namesakes[0].route) == len(field.route):
                    namesakes.append(field)

    @property
    def routes(self) -> dict[str, Route]:
        """Where in the layout each of the message's fields lies."""
        return {name: fields[0].route for name, fields in self._found.items()}

    def mistakes(self) -> Iterator[str]:
        """Each begins with the name of a field."""
        for field in self._fields:
            if field.is_broken:
                yield f"{field.full_name}: {field.bugs[0]}"
        for name in self._wanted:
            if name in self._found:
                problem = self._why_wrong(name)
            else:
                problem = self._why_missing(name)
            if problem:
                yield f"{name}: {problem}"
        if self._begins_with_primary_header():
            yield "apid: leave the primary header out; a layout begins after it"
        last = self._field_in_place_of_checksum()
        if last:
            yield (
                f"{last.full_name}: the {self._own.checksum} needs a field of its own after this one; "
                'or set checksum = "none"'
            )

    def _begins_with_primary_header(self) -> bool:
        names = [field.name.lower() for field in self._fields[:_PRIMARY_HEADER_FIELDS]]
        return "apid" in names[:_APID_POSITION] and any("len" in name for name in names)

    def _field_in_place_of_checksum(self) -> TriedField | None:
        """A built-in checksum is the packet's last bytes, so a field of the message cannot be."""
        if self._own.checksum not in CHECKSUMS or self._own.checksum == "none":
            return None
        taking_bytes = [field for field in self._fields if field.size_bytes != 0]
        if not taking_bytes:
            return None
        last = taking_bytes[-1]
        if last.size_bytes is not None and last.name in self._found:
            return last
        return None

    def _why_missing(self, name: str) -> str | None:
        """None if the message can do without it."""
        if name == "sample_interval_s":
            if self._own.sample_interval_s:
                return None
            return "give it beside the layout in the station file, or as a field"
        for field in self._fields:
            if field.name == name:
                return "it lies in a Struct that has no name, whose values construct drops"
            if name in field.route:
                return "must be one value, not a Struct; rename the Struct, and use Computed"
        is_required = self._wanted[name].required
        unused = {field.name.lower(): field for field in self._fields if field.name not in self._wanted}
        likeness = _LIKENESS_IF_REQUIRED if is_required else _LIKENESS_IF_OPTIONAL
        close = get_close_matches(name, unused, n=1, cutoff=likeness)
        if close:
            return f"missing (is it {unused[close[0]].full_name}?)"
        return "missing" if is_required else None

    def _why_wrong(self, name: str) -> str | None:
        field, *namesakes = self._found[name]
        if namesakes:
            return f"given twice, as {field.full_name} and {namesakes[0].full_name}"
        # A conditional field may be absent from one trial.
        present = [value for value in field.values if value is not None]
        for value in present or field.values:
            problem = self._why_unfit(field, value)
            if problem:
                return problem
        return None

    def _why_unfit(self, field: TriedField, value: Any) -> str | None:
        """A made-up value may be out of bounds, and so may a length read from one. Neither is a mistake."""
        if field.name == "time":
            if isinstance(value, datetime) or (isinstance(value, int) and abs(value) > _LEAST_TIME_MS):
                return None
            return "must be a CdsTime, a CucTime, a datetime, or whole milliseconds since 1970"
        has_fixed_size = bool(field.size_bytes)
        complaint = _complaint(value, self._wanted[field.name].type)
        if complaint:
            if "length" in complaint:
                if has_fixed_size:
                    return complaint
            elif complaint.endswith(", got float"):
                return f"{complaint}; use round()"
            elif ", got" in complaint:  # another type
                return complaint
        for wanted in self._bounds.lists:
            if wanted.field == field.name and has_fixed_size and len(value) != wanted.length:
                return f"{len(value)} {wanted.noun}, where the station file has {wanted.length}"
        return None


def _complaint(value: Any, wanted_type: Any) -> str | None:
    """What msgspec has against the value, such as "expected int, got float"."""
    try:
        msgspec.convert(value, wanted_type)
    except msgspec.ValidationError as error:
        without_place = str(error).partition(" - at ")[0]
        return without_place.replace("Expected", "expected").replace("`", "")
    return None
