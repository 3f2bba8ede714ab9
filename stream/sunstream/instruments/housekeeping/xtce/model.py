"""An XTCE file's packets as plain data: where each field lies, and how its bits become a value."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sunstream.instruments.housekeeping.definition import Kind


class Operand(NamedTuple):
    parameter: str
    calibrated: bool  # or else its raw value


class Compare(NamedTuple):
    left: Operand
    operator: Callable[[Any, Any], Any]
    right: Operand | int | float


@dataclass(frozen=True)
class AllOf:
    parts: tuple["Criterion", ...] = ()


@dataclass(frozen=True)
class AnyOf:
    parts: tuple["Criterion", ...] = ()


Criterion = Compare | AllOf | AnyOf


def comparisons(criterion: Criterion) -> Iterator[Compare]:
    if isinstance(criterion, Compare):
        yield criterion
    else:
        for part in criterion.parts:
            yield from comparisons(part)


def named_in(criterion: Criterion) -> set[str]:
    """The parameters that it compares."""
    sides = [side for each in comparisons(criterion) for side in (each.left, each.right)]
    return {side.parameter for side in sides if isinstance(side, Operand)}


class Term(NamedTuple):
    coefficient: float
    exponent: int


class Polynomial(NamedTuple):
    terms: tuple[Term, ...]


class Spline(NamedTuple):
    raw: tuple[float, ...]  # rising
    calibrated: tuple[float, ...]
    order: int  # 0 for steps, 1 for straight lines
    extrapolate: bool


Calibrator = Polynomial | Spline


class Context(NamedTuple):
    criterion: Criterion
    calibrator: Calibrator


@dataclass(frozen=True, kw_only=True)
class Encoding:
    """Of a number, a truth value or an enumeration."""

    form: str  # unsigned, twosComplement, onesComplement, signMagnitude, IEEE754 or MILSTD_1750A
    bits: int
    little_endian: bool
    is_boolean: bool = False
    calibrator: Calibrator | None = None
    contexts: tuple[Context, ...] = ()  # the first that holds takes the calibrator's place

    @property
    def is_calibrated(self) -> bool:
        return bool(self.is_boolean or self.calibrator or self.contexts)

    @property
    def named_by_contexts(self) -> set[str]:
        """The parameters on which the choice of a calibrator depends."""
        return {name for context in self.contexts for name in named_in(context.criterion)}


class SizeFromParameter(NamedTuple):
    operand: Operand
    bits_of: Callable[[Any], Any]


class SizeCase(NamedTuple):
    criterion: Criterion
    bits: float


class SizeFromCases(NamedTuple):
    cases: tuple[SizeCase, ...]


Size = int | SizeFromParameter | SizeFromCases


@dataclass(frozen=True, kw_only=True)
class ParameterType:
    kind: Kind
    unit: str = ""
    epoch: str | None = None  # of an absolute time
    size: Size | None  # None where it cannot be told
    encoding: Encoding | None = None
    unsupported: str | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class XtceField:
    """One entry of a container."""

    name: str
    type: ParameterType
    after: "XtceField | None" = None  # the last field before it whose size varies
    offset_bits: int = 0  # from the end of that one, or else from the packet's start
    condition: Criterion | None = None  # without which the packet lacks it
    # The earlier fields that its size, condition and contexts name.
    sources: Mapping[str, "XtceField"] = field(default_factory=dict)
    unsupported: str | None


@dataclass(frozen=True, kw_only=True)
class Variant:
    """One form that an APID's packets take: a container, with all that it inherits."""

    lineage: tuple[str, ...]  # the containers from the root to it
    restriction: Criterion
    sources: Mapping[str, XtceField]  # those that the restriction names
    fields: tuple[XtceField, ...]
    unsupported: str | None  # why its packets cannot be told from others
