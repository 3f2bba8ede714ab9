"""Tries an operator's layout on made-up bytes, to find each field, however deeply nested, and its values.

Made-up bytes may fail a constant, a check or a look-up in a layout that is right. So only code that could
run on no bytes at all counts as broken, and one field's failure never hides the fields after it.
"""

import copy
from contextlib import suppress
from dataclasses import dataclass, field
from typing import IO, Any

import construct

from sunstream.engine.layout import size_of
from sunstream.files.own_code import describe
from sunstream.instruments.compiled import uncompiled

# The names that lead from the layout to a field, as ("housekeeping", "reference_code"). Unnamed is "".
Route = tuple[str, ...]

# Each trial repeats one byte. Both are small enough for counts, and the lowest bit goes both ways.
_FILLS = (b"\x04", b"\x01")
_TRIAL_BYTES = 65536
# These give their inner construct's value as it is.
_WRAPPERS = (
    construct.Aligned,
    construct.FixedSized,
    construct.Padded,
    construct.Peek,
    construct.Pointer,
    construct.Prefixed,
    construct.Restreamed,
    construct.Transformed,
)


@dataclass
class TriedField:
    route: Route
    size_bytes: int | None  # None where it depends on the content
    values: list[Any] = field(default_factory=list)  # one for each trial in which it was parsed
    bugs: list[str] = field(default_factory=list)  # one for each trial in which its code was at fault

    @property
    def name(self) -> str:
        return self.route[-1]

    @property
    def full_name(self) -> str:
        """Such as `housekeeping.reference_code`."""
        return ".".join(name or "(unnamed)" for name in self.route)

    @property
    def is_broken(self) -> bool:
        return len(self.bugs) == len(_FILLS)


def tried_fields(layout: construct.Construct) -> list[TriedField]:
    """In the order of their bytes. A layout that is no Struct gives one field, whose route is empty."""
    trial = _LayoutTrial()
    probed = trial.with_probes(layout, route=())
    for fill in _FILLS:
        trial.has_failed = False
        with suppress(Exception):
            probed.parse(fill * _TRIAL_BYTES)
    return trial.fields


def plain(value: Any) -> Any:
    """Flags and enumerations as their numbers, and NumPy's values as Python's."""
    if isinstance(value, bool | construct.EnumIntegerString | construct.EnumInteger):
        return int(value)
    if isinstance(value, list | tuple) and value and not isinstance(value[0], int):
        return [plain(each) for each in value]
    if hasattr(value, "tolist"):
        return value.tolist()
    return value


class _LayoutTrial:
    def __init__(self) -> None:
        self.fields: list[TriedField] = []
        self.has_failed = False  # some field has no value in this trial, so those that use it will fail too

    def with_probes(self, part: construct.Construct, route: Route) -> construct.Construct:
        """A copy of `part` with a probe on each field. The fields are added to `fields`."""
        part = uncompiled(part)
        if isinstance(part, construct.Struct):
            members = []
            for member in part.subcons:
                probed = self.with_probes(member, (*route, member.name or ""))
                members.append(construct.Renamed(probed, member.name))
            return construct.Struct(*members)
        if isinstance(part, construct.Renamed) or _wraps_struct(part):
            if isinstance(part, construct.RawCopy):
                route = (*route, "value")  # where RawCopy puts what it parsed
            wrapper = copy.copy(part)
            wrapper.subcon = self.with_probes(part.subcon, route)
            return wrapper
        tried = TriedField(route, size_of(part))
        self.fields.append(tried)
        return _FieldProbe(part, tried, self)


def _wraps_struct(part: construct.Construct) -> bool:
    while isinstance(part, (construct.Renamed, construct.RawCopy, *_WRAPPERS)):
        part = part.subcon
    return isinstance(uncompiled(part), construct.Struct)


class _FieldProbe(construct.Subconstruct):  # type: ignore[misc]
    """Notes what one field gives. If the field fails it gives None, so that the trial goes on."""

    def __init__(self, part: construct.Construct, tried: TriedField, trial: _LayoutTrial) -> None:
        if isinstance(part, construct.Const | construct.Validator):
            part = part.subcon  # without the check, which made-up bytes would fail
        super().__init__(part)
        self._tried = tried
        self._trial = trial

    def _parse(self, stream: IO[bytes], context: Any, path: str) -> Any:
        try:
            value = super()._parse(stream, context, path)
        except Exception as error:
            bug = self._bug_behind(error)
            if bug:
                self._tried.bugs.append(bug)
            self._trial.has_failed = True
            return None
        if value is not None or not self._trial.has_failed:
            self._tried.values.append(plain(value))
        return value

    def _bug_behind(self, error: Exception) -> str | None:
        """None if the made-up bytes, or an earlier field's None, may be the cause."""
        if _is_of_missing_field(error):
            return f"there is no field {error.args[0]!r}"
        if isinstance(error, NameError | ImportError):
            return describe(error)
        if isinstance(error, AttributeError | TypeError) and not self._trial.has_failed:
            return describe(error)
        return None


def _is_of_missing_field(error: Exception) -> bool:
    """As from `context.name` or `this.name`."""
    if isinstance(error, AttributeError):
        return isinstance(error.obj, construct.Container)
    return isinstance(error, KeyError) and len(error.args) == 1 and isinstance(error.args[0], str)
