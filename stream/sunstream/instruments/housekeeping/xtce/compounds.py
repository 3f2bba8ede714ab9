"""Aggregates and arrays, taken apart into parameters named `outer.member` and `name[0]`."""

import copy
import itertools
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from sunstream.instruments.housekeeping.xtce.document import Document, Element, Unsupported, whole_number

COMPOUNDS = ("AggregateParameterType", "ArrayParameterType")
DEEPEST_TYPE = 20
LONGEST_ARRAY = 256  # a longer one is an image or a spectrum, and would swamp the housekeeping
_MOST_PARTS = 10_000
_LAST_PART = re.compile(r"(?P<whole>.+?)(\.(?P<member>[^.\[]+)|(\[\d+\])+)")


class Component(NamedTuple):
    """A parameter, or a member or an element of one."""

    name: str
    type: Element


def type_of(name: str, document: Document) -> Element:
    """Of a parameter, or of a part of one. Raises Unsupported."""
    match = _LAST_PART.fullmatch(name)
    if name in document.parameters or match is None:
        return document.types.find(document.parameters.find(name).get("parameterTypeRef", ""))
    whole = type_of(match["whole"], document)
    if match["member"] is None:
        return document.types.find(whole.get("arrayTypeRef", ""))
    for member in whole.iter("Member"):
        if member.get("name") == match["member"]:
            return document.types.find(member.get("typeRef", ""))
    raise Unsupported(f"the file has no parameter {name}")


def parts_of(entry: Element, document: Document) -> list[Component]:
    """What an entry puts in the packet, in order. A compound that cannot be taken apart stays whole.

    Raises Unsupported if the file lacks its parameter or its type.
    """
    name = entry.get("parameterRef", entry.tag)
    declared = type_of(name, document)
    if declared.tag not in COMPOUNDS:
        return [Component(name, declared)]
    dimensions = entry.find("DimensionList")  # where XTCE 1.1 has them
    if dimensions is not None:
        declared = copy.deepcopy(declared)
        declared[:] = [copy.deepcopy(dimensions)]
    whole = Component(name, declared)
    if entry.find("RepeatEntry") is not None:
        return [whole]
    parts = list(itertools.islice(_simple_parts(whole, document, depth=0), _MOST_PARTS + 1))
    if len(parts) > _MOST_PARTS:
        return [whole]
    return parts


def indices_of(array: Element) -> list[range]:
    """For each dimension. Raises Unsupported unless they are fixed."""
    dimensions = array.findall("DimensionList/Dimension")
    if not dimensions:
        raise Unsupported("no DimensionList")
    return [
        range(whole_number(each, "StartingIndex"), whole_number(each, "EndingIndex") + 1)
        for each in dimensions
    ]


def length_of(indices: list[range]) -> int:
    return math.prod(max(each.stop - each.start, 0) for each in indices)  # len() overflows


def _simple_parts(whole: Component, document: Document, depth: int) -> Iterator[Component]:
    parts = []
    if depth < DEEPEST_TYPE:
        with suppress(Unsupported):  # reading the whole type gives the reason
            parts = _direct_parts(whole, document)
    if not parts:
        yield whole
    for part in parts:
        yield from _simple_parts(part, document, depth + 1)


def _direct_parts(whole: Component, document: Document) -> list[Component]:
    if whole.type.tag != "ArrayParameterType":
        return [
            Component(f"{whole.name}.{member.get('name')}", document.types.find(member.get("typeRef", "")))
            for member in whole.type.iterfind("MemberList/Member")
        ]
    indices = indices_of(whole.type)
    if not 0 < length_of(indices) <= LONGEST_ARRAY:
        return []
    element_type = document.types.find(whole.type.get("arrayTypeRef", ""))
    subscripts = ("".join(f"[{index}]" for index in each) for each in itertools.product(*indices))
    return [Component(whole.name + subscript, element_type) for subscript in subscripts]
