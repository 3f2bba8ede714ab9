"""XTCE's match criteria: of a container's restriction, a calibrator's context or an entry's condition."""

import operator
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from space_packet_parser.exceptions import ComparisonError
from space_packet_parser.xtce.comparisons import Comparison, Condition

from sunstream.instruments.housekeeping.xtce.compounds import type_of
from sunstream.instruments.housekeeping.xtce.document import Document, Element, Unsupported, integer
from sunstream.instruments.housekeeping.xtce.model import AllOf, AnyOf, Compare, Criterion, Operand

_SPELLINGS = {
    operator.eq: ("==", "eq"),
    operator.ne: ("!=", "neq"),
    operator.lt: ("<", "&lt;", "lt"),
    operator.le: ("<=", "&lt;=", "leq"),
    operator.gt: (">", "&gt;", "gt"),
    operator.ge: (">=", "&gt;=", "geq"),
}
_OPERATORS = {spelling: function for function, spellings in _SPELLINGS.items() for spelling in spellings}
_ALL_OF = ("ComparisonList", "BooleanExpression", "ANDedConditions")


def read_criterion(parent: Element, document: Document) -> Criterion:
    """All that an element's children, or a list of elements, ask. Raises Unsupported."""
    return AllOf(tuple(_criterion(child, document) for child in parent))


def readable_part(parent: Element, document: Document) -> Criterion:
    """What is left of a criterion without its unsupported demands. It holds wherever the whole does."""
    parts = []
    for child in parent:
        if child.tag in _ALL_OF:
            parts.append(readable_part(child, document))
            continue
        with suppress(Unsupported):
            parts.append(_criterion(child, document))
    return AllOf(tuple(parts))


def _criterion(element: Element, document: Document) -> Criterion:
    if element.tag in _ALL_OF:
        return read_criterion(element, document)
    if element.tag == "ORedConditions":
        return AnyOf(tuple(_criterion(child, document) for child in element))
    if element.tag not in ("Comparison", "Condition"):
        raise Unsupported(f"a criterion with {element.tag}")
    check_instances(element)
    try:
        if element.tag == "Comparison":
            return _comparison(Comparison.from_xml(element), document)
        return _condition(Condition.from_xml(element), document)
    except (AttributeError, ComparisonError, KeyError, TypeError, ValueError) as error:
        raise Unsupported(f"the {element.tag} on line {element.sourceline} is wrong: {error}") from None


def check_instances(element: Element) -> None:
    """Raises Unsupported if it refers to a parameter's value in another packet."""
    if any(each.get("instance", "0").strip() != "0" for each in element.iter()):
        raise Unsupported("a reference to another instance of a parameter")


def _comparison(read: Comparison, document: Document) -> Criterion:
    left = Operand(read.referenced_parameter, read.use_calibrated_value)
    return _against_value(left, _OPERATORS[read.operator], read.required_value, document)


def _condition(read: Condition, document: Document) -> Criterion:
    left = Operand(read.left_param, read.left_use_calibrated_value)
    if read.right_param is None:
        return _against_value(left, _OPERATORS[read.operator], str(read.right_value), document)
    right = Operand(read.right_param, read.right_use_calibrated_value)
    for side in (left, right):
        if side.calibrated and type_of(side.parameter, document).tag == "EnumeratedParameterType":
            raise Unsupported(f"a comparison of the label of {side.parameter} with another parameter")
    return Compare(left, _OPERATORS[read.operator], right)


def _against_value(
    left: Operand, compare: Callable[[Any, Any], Any], text: str, document: Document
) -> Criterion:
    type_element = type_of(left.parameter, document)
    if left.calibrated and type_element.tag == "EnumeratedParameterType":
        return _against_label(left.parameter, compare, text, type_element)
    if left.calibrated and type_element.tag == "BooleanParameterType":
        truths = {
            type_element.get("oneStringValue", "true").lower(): "1",
            type_element.get("zeroStringValue", "false").lower(): "0",
        }
        text = truths.get(text.lower(), text)
    try:
        return Compare(left, compare, integer(text))
    except ValueError:
        return Compare(left, compare, float(text))


def _against_label(
    name: str, compare: Callable[[Any, Any], Any], label: str, type_element: Element
) -> Criterion:
    """The same question, asked of the raw value."""
    entries = [each for each in type_element.iter("Enumeration") if each.get("label") == label]
    if not entries and label.isdecimal():  # COSMOS, for one, gives the number in the label's place
        return Compare(Operand(name, calibrated=False), compare, int(label))
    if not entries:
        raise Unsupported(f"a comparison of {name} with {label!r}, which is none of its labels")
    if compare not in (operator.eq, operator.ne) or any("maxValue" in each.attrib for each in entries):
        raise Unsupported(f"a comparison with a range of the enumeration {name}")
    raw = Operand(name, calibrated=False)
    parts = tuple(Compare(raw, compare, integer(each.attrib["value"])) for each in entries)
    if compare is operator.eq:
        return AnyOf(parts)
    return AllOf(parts)
