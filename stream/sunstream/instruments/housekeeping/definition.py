"""What housekeeping asks of the description of an APID, be it XTCE or a construct layout."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from typing import Literal, NamedTuple

from sunstream.link.batch import PacketBatch
from sunstream.physics.arrays import Bools, Floats

Kind = Literal["number", "enumeration", "string", "blob"]


class FixedCount(NamedTuple):
    """Where every packet holds a parameter that is a plain unsigned integer."""

    offset_bits: int
    bits: int
    little_endian: bool


class Parameter(NamedTuple):
    name: str
    kind: Kind
    unit: str = ""
    unsupported: str | None = None  # why it cannot be read
    fixed_count: FixedCount | None = None
    epoch: str | None = None  # of an absolute time, in the definition's own words


class Column(NamedTuple):
    """One parameter in each packet of a batch."""

    values: Floats  # NaN where there is none
    faults: dict[str, Bools]  # by reason, the packets that hold it but give no value


class Decoded(NamedTuple):
    columns: dict[str, Column]
    faults: dict[str, Bools]  # by reason, the packets that give no value at all


class Definition(ABC):
    parameters: Mapping[str, Parameter]  # in the order of the packet

    @abstractmethod
    def decode(self, batch: PacketBatch, names: Collection[str]) -> Decoded:
        """The names are those of supported numbers. No content of a packet makes this raise."""
