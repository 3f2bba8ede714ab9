"""What a satellite's housekeeping sections ask for, with all that they name loaded and checked."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sunstream.instruments.housekeeping.clock import Clock
from sunstream.instruments.housekeeping.definition import Column, Definition
from sunstream.instruments.housekeeping.limits import Limits
from sunstream.link.batch import PacketBatch
from sunstream.physics.arrays import Bools, Floats


@dataclass(frozen=True, kw_only=True)
class ChosenParameter:
    name: str  # as it is published
    apids: frozenset[int]  # those that carry it
    unit: str
    bin_ms: int
    limits: Limits | None
    drift_sensitivity: float | None  # None if it is not watched for drift
    digest: str  # of all that bears on which samples fall in a bin

    @property
    def low(self) -> float | None:
        return self.limits.low if self.limits and math.isfinite(self.limits.low) else None

    @property
    def high(self) -> float | None:
        return self.limits.high if self.limits and math.isfinite(self.limits.high) else None


class Samples(NamedTuple):
    """What a batch of packets holds."""

    times_ms: Floats  # NaN for a packet that gives no value
    faults: dict[str, Bools]  # those packets, each under one reason
    columns: dict[str, Column]  # by published name


@dataclass(frozen=True, kw_only=True)
class PacketSource:
    """One section's packets."""

    apid: int
    definition: Definition
    clock: Clock
    checksum: Callable[[bytes], bool] | None
    names: Mapping[str, str]  # from the definition's name to the published one

    def read(self, batch: PacketBatch, *, times_only: bool = False) -> Samples:
        names = {} if times_only else self.names
        decoded = self.definition.decode(batch, {*names, *self.clock.names})
        times_ms = self.clock.times_ms(decoded.columns)
        faults = dict(decoded.faults)
        if self.checksum:
            faults["wrong_checksum"] = ~np.fromiter(map(self.checksum, batch), bool, len(batch))
        faults["wild_time"] = np.isnan(times_ms)
        dropped = np.zeros(len(batch), bool)
        for reason, faulty in faults.items():
            faults[reason] = faulty & ~dropped
            dropped |= faulty
        times_ms[dropped] = np.nan
        return Samples(times_ms, faults, {names[name]: decoded.columns[name] for name in names})
