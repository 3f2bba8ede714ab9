"""A container's entries, laid out as fields one after another.

Past an entry of unknown size nothing can be found, until an entry gives its own place from the container's
start. Such fields are kept as unsupported, with the reason.
"""

import copy
from dataclasses import dataclass, replace

from sunstream.instruments.housekeeping.xtce import model
from sunstream.instruments.housekeeping.xtce.compounds import parts_of
from sunstream.instruments.housekeeping.xtce.criteria import read_criterion
from sunstream.instruments.housekeeping.xtce.document import Document, Element, Unsupported, whole_number
from sunstream.instruments.housekeeping.xtce.parameter_types import read_type
from sunstream_schemas.ccsds import MAX_PACKET_BYTES

_MOST_BITS = 8 * MAX_PACKET_BYTES
_DEEPEST_NESTING = 50
_MOST_ENTRIES = 100_000  # of one packet: nested containers can multiply without end


@dataclass(frozen=True)
class _Position:
    """Where in a packet an entry starts, in the terms of `XtceField`."""

    after: model.XtceField | None = None
    offset_bits: int = 0
    lost: str | None = None  # why it is unknown

    def moved(self, bits: int) -> "_Position":
        if abs(self.offset_bits + bits) > _MOST_BITS:
            return _Position(lost="it lies beyond the longest packet")
        return _Position(self.after, self.offset_bits + bits, self.lost)


class FieldList:
    """The fields of a packet so far."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._types: dict[Element, model.ParameterType] = {}
        self._next = _Position()
        self._entries = 0
        self.fields: list[model.XtceField] = []
        self.by_name: dict[str, model.XtceField] = {}  # the last of each name

    def followed_by(self, container: Element) -> "FieldList":
        """A copy, with the entries of a container that inherits these."""
        longer = copy.copy(self)
        longer.fields = self.fields.copy()
        longer.by_name = self.by_name.copy()
        longer._add_container(container, _Position(), within=())
        return longer

    def sources(self, names: set[str]) -> dict[str, model.XtceField]:
        """The fields of these names, each with a value that can be read. Raises Unsupported."""
        for name in sorted(names):
            field = self.by_name.get(name)
            if field is None:
                raise Unsupported(f"it depends on {name}, which is not earlier in the packet")
            if field.unsupported or field.type.encoding is None:
                raise Unsupported(f"it depends on {name}: {field.unsupported or f'a {field.type.kind}'}")
        return {name: self.by_name[name] for name in names}

    def _add_container(self, container: Element, start: _Position, within: tuple[Element, ...]) -> None:
        container_name = container.get("name")
        if container.find("BinaryEncoding/FromBinaryTransformAlgorithm") is not None:
            start = _Position(lost=f"its container {container_name} has a FromBinaryTransformAlgorithm")
            self._next = start
        for entry in container.iterfind("EntryList/*"):
            self._entries += 1
            if max(self._entries, len(self.fields)) > _MOST_ENTRIES:
                self._next = _Position(lost=f"the packet has over {_MOST_ENTRIES:,} entries")
                return
            self._next = self._located(entry, start)
            if entry.tag == "ContainerRefEntry":
                self._add_nested(entry, (*within, container))
            else:
                for name, declared in self._parameters_of(entry):
                    self._add_parameter(name, declared, entry)
        if container.find("BinaryEncoding/SizeInBits") is not None:
            self._next = _Position(lost=f"it follows {container_name}, a container with a BinaryEncoding")

    def _located(self, entry: Element, start: _Position) -> _Position:
        location = entry.find("LocationInContainerInBits")
        if location is None:
            return self._next
        reference = location.get("referenceLocation", "previousEntry")
        try:
            if reference == "previousEntry":
                origin = self._next
            elif reference == "containerStart":
                origin = start
            else:
                raise Unsupported(f"a LocationInContainerInBits from {reference}")
            place = origin.moved(whole_number(entry, "LocationInContainerInBits"))
            if place.offset_bits < 0:
                raise Unsupported("a LocationInContainerInBits that leads back too far")
        except Unsupported as error:
            return _Position(lost=f"it lies at or after {error}")
        return place

    def _add_nested(self, entry: Element, within: tuple[Element, ...]) -> None:
        try:
            container = self._document.containers.find(entry.get("containerRef", ""))
            if container in within:
                raise Unsupported(f"{container.get('name')}, a container that holds itself")
            if len(within) > _DEEPEST_NESTING:
                raise Unsupported(f"containers nested more than {_DEEPEST_NESTING} deep")
        except Unsupported as error:
            self._next = _Position(lost=f"it follows a ContainerRefEntry: {error}")
            return
        parts = [entry.find("RepeatEntry"), entry.find("IncludeCondition"), container.find("BaseContainer")]
        for part in parts:
            if part is not None:
                self._next = _Position(lost=f"it lies in or after a nested container with a {part.tag}")
        self._add_container(container, self._next, within)

    def _add_parameter(self, name: str, declared: model.ParameterType, entry: Element) -> None:
        try:
            field = self._placed(name, declared, entry)
            self._next = _place_after(field, self._next)
        except Unsupported as error:
            no_size = replace(declared, size=None)
            field = model.XtceField(name=name, type=no_size, unsupported=str(error))
            reason = self._next.lost or f"it follows {name}, whose size is unknown: {error}"
            self._next = _Position(lost=reason)
        self.fields.append(field)
        self.by_name[name] = field

    def _placed(self, name: str, declared: model.ParameterType, entry: Element) -> model.XtceField:
        """Raises Unsupported if the field's place or size is unknown, but not if only its value is."""
        if self._next.lost:
            raise Unsupported(self._next.lost)
        entered = _as_entered(declared, entry)
        if entered.size is None:
            raise Unsupported(entered.unsupported)
        needed = _named_by_size(entered.size)
        condition = None
        condition_element = entry.find("IncludeCondition")
        if condition_element is not None:
            condition = read_criterion(condition_element, self._document)
            needed |= model.named_in(condition)
        sources = self.sources(needed)
        unsupported = entered.unsupported
        try:
            if entered.encoding:
                sources |= self.sources(entered.encoding.named_by_contexts - {name})
        except Unsupported as error:
            unsupported = f"a ContextCalibrator: {error}"
        return model.XtceField(
            name=name,
            type=entered,
            after=self._next.after,
            offset_bits=self._next.offset_bits,
            condition=condition,
            sources=sources,
            unsupported=unsupported,
        )

    def _parameters_of(self, entry: Element) -> list[tuple[str, model.ParameterType]]:
        """One, or each part of an aggregate or array."""
        try:
            parts = parts_of(entry, self._document)
        except Unsupported as error:
            unknown = model.ParameterType(kind="number", size=None, unsupported=str(error))
            return [(entry.get("parameterRef", entry.tag), unknown)]
        for part in parts:
            if part.type not in self._types:
                self._types[part.type] = read_type(part.type, self._document)
        return [(part.name, self._types[part.type]) for part in parts]


def _as_entered(declared: model.ParameterType, entry: Element) -> model.ParameterType:
    """A repeated entry is passed over as a whole. Raises Unsupported where its size is unknown."""
    if entry.tag not in ("ParameterRefEntry", "ArrayParameterRefEntry"):
        raise Unsupported(entry.tag)
    repeat = entry.find("RepeatEntry")
    if repeat is None:
        return declared
    is_fixed = repeat.find("Count/FixedValue") is not None and repeat.find("Offset") is None
    if not (is_fixed and isinstance(declared.size, int)):
        raise Unsupported("RepeatEntry")
    size = declared.size * whole_number(repeat, "Count")
    return model.ParameterType(kind=declared.kind, unit=declared.unit, size=size, unsupported="RepeatEntry")


def _place_after(field: model.XtceField, place: _Position) -> _Position:
    if isinstance(field.type.size, int) and field.condition is None:
        return place.moved(field.type.size)
    return _Position(after=field)


def _named_by_size(size: model.Size) -> set[str]:
    if isinstance(size, model.SizeFromParameter):
        return {size.operand.parameter}
    if isinstance(size, model.SizeFromCases):
        return {name for case in size.cases for name in model.named_in(case.criterion)}
    if not 0 <= size <= _MOST_BITS:
        raise Unsupported(f"a size of {size} bits")
    return set()
