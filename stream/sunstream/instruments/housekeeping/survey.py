"""What a recording's packets hold by an XTCE file, before there is a station file for them."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sunstream.instruments.housekeeping.definition import Column
from sunstream.instruments.housekeeping.xtce.definition import XtceDefinition
from sunstream.link.batch import PacketBatch


@dataclass
class Range:
    n: int = 0
    lowest: float = math.inf
    highest: float = -math.inf


class ApidSurvey:
    def __init__(self, apid: int, definition: XtceDefinition) -> None:
        self.apid = apid
        self.definition = definition
        self.dropped: Counter[str] = Counter()  # packets or values, by reason
        self.ranges = {  # of the numbers that can be read
            each.name: Range()
            for each in definition.parameters.values()
            if each.kind == "number" and not each.unsupported
        }

    def columns(self, packets: Sequence[bytes]) -> dict[str, Column]:
        return self.definition.decode(PacketBatch.of(packets), self.ranges).columns

    def add(self, packets: Sequence[bytes]) -> None:
        decoded = self.definition.decode(PacketBatch.of(packets), self.ranges)
        for faults in (decoded.faults, *(column.faults for column in decoded.columns.values())):
            for reason, faulty in faults.items():
                self.dropped[reason] += int(faulty.sum())
        for name, column in decoded.columns.items():
            values = column.values[~np.isnan(column.values)]
            seen = self.ranges[name]
            seen.n += len(values)
            seen.lowest = float(values.min(initial=seen.lowest))
            seen.highest = float(values.max(initial=seen.highest))
