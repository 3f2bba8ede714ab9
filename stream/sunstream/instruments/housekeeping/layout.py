"""One APID, as a construct layout describes it. Unlike XTCE, a layout is parsed a packet at a time."""

import math
import numbers
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import construct as c
import numpy as np

from sunstream.engine.layout import size_of
from sunstream.instruments.compiled import uncompiled
from sunstream.instruments.housekeeping.definition import Column, Decoded, Definition, Kind, Parameter
from sunstream.link.batch import PacketBatch
from sunstream_schemas.ccsds import PRIMARY_HEADER_BYTES
from sunstream_schemas.fields import Words

_Route = tuple[str | int, ...]

# These give their inner construct's value as it is.
_WRAPPERS = (c.Renamed, c.Transformed, c.Restreamed, c.Prefixed, c.FixedSized, c.Padded, c.Aligned, c.Pointer)
_WRAPPERS += (c.Default, c.Rebuild, c.Const, c.Validator)  # type: ignore[assignment]
_KINDS: dict[Kind, tuple[Any, ...]] = {
    "enumeration": (c.Enum, c.FlagsEnum, c.Mapping),
    "string": (c.StringEncoded,),
    "blob": (c.Bytes, type(c.GreedyBytes), type(c.Pass)),
}
_COMPOUNDS = (c.Array, c.GreedyRange, c.RepeatUntil, c.Sequence, c.Union, c.RawCopy)
_LONGEST_ARRAY = 1024


class _Leaf(NamedTuple):
    route: _Route
    kind: Kind = "number"
    unsupported: str | None = None

    @property
    def name(self) -> str:
        return "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in self.route)[1:]


class LayoutDefinition(Definition):
    """A nested field is named `outer.inner`, and an array's `name[0]`."""

    def __init__(self, layout: Any) -> None:
        """The layout is of all that follows the primary header. Raises ValueError."""
        if not isinstance(_unwrapped(layout), c.Struct):
            raise ValueError(f"a layout is a construct Struct, not {type(layout).__name__}")
        self.layout = _unwrapped(layout) if isinstance(layout, c.Compiled) else layout
        self._least_bytes = PRIMARY_HEADER_BYTES + (size_of(layout) or 0)
        leaves = list(_leaves(layout, ()))
        self._routes = {leaf.name: leaf.route for leaf in leaves}
        self.parameters = {
            leaf.name: Parameter(leaf.name, leaf.kind, unsupported=leaf.unsupported) for leaf in leaves
        }

    def decode(self, batch: PacketBatch, names: Collection[str]) -> Decoded:
        short = batch.lengths < self._least_bytes
        unreadable = np.zeros(len(batch), bool)
        columns = {
            name: Column(np.full(len(batch), np.nan), {"not_a_number": np.zeros(len(batch), bool)})
            for name in names
        }
        for row, packet in enumerate(batch):
            if short[row]:
                continue
            try:
                parsed = self.layout.parse(packet[PRIMARY_HEADER_BYTES:])
            except c.StreamError:
                short[row] = True
                continue
            except Exception:  # a layout may run any code of the operator's
                unreadable[row] = True
                continue
            for name, column in columns.items():
                number = _number_at(parsed, self._routes[name])
                if number is not None and math.isfinite(number):
                    column.values[row] = number
                elif number is not None:
                    column.faults["not_a_number"][row] = True
        return Decoded(columns, {"short_packet": short, "unreadable_packet": unreadable})


def _number_at(value: Any, route: _Route) -> float | None:
    """None for a field that this packet lacks, and NaN for one that is no number."""
    for step in route:
        if value is None:
            break
        value = value[step]
    if value is None:
        return None
    try:
        return float(value) if isinstance(value, numbers.Number) else math.nan  # type: ignore[arg-type]
    except (OverflowError, TypeError):
        return math.nan


def _unwrapped(part: Any) -> Any:
    while True:
        if isinstance(part, c.Compiled):
            part = uncompiled(part)
        elif isinstance(part, c.IfThenElse) and part.elsesubcon is c.Pass:
            part = part.thensubcon
        elif isinstance(part, _WRAPPERS):
            part = part.subcon
        else:
            return part


def _leaves(part: Any, route: _Route) -> Iterator[_Leaf]:
    part = _unwrapped(part)
    if isinstance(part, c.Struct):
        for each in part.subcons:
            if each.name:
                yield from _leaves(each, (*route, each.name))
    elif isinstance(part, c.Array | Words) and isinstance(part.count, int) and part.count <= _LONGEST_ARRAY:
        item = part.subcon if isinstance(part, c.Array) else c.Int16ub
        for index in range(part.count):
            yield from _leaves(item, (*route, index))
    elif isinstance(part, (*_COMPOUNDS, Words)):
        yield _Leaf(
            route, unsupported=f"a {type(part).__name__} that is no fixed array of up to {_LONGEST_ARRAY}"
        )
    else:
        kinds = [kind for kind, classes in _KINDS.items() if isinstance(part, classes)]
        yield _Leaf(route, kinds[0] if kinds else "number")
