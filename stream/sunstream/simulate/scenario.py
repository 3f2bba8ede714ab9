"""What to simulate: when, how long, and with which faults."""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sunstream.errors import ConfigError
from sunstream.physics.arrays import Floats, Ints
from sunstream_schemas.times import DAY_MS, to_ms

YEAR_DAYS = 365.25
YEAR_MS = YEAR_DAYS * DAY_MS


class FaultKind(NamedTuple):
    """What a fault accepts. The help of `--fault` gives each one's unit."""

    least_size: float = -1e6
    has_parts: bool = False  # whether it may name a channel or band


_LEAST_PERCENT = -50
_GREATEST_SIZE = 1e7

INSTRUMENT_FAULTS = {
    "heat-sink-drift": FaultKind(),
    "heat-sink-step": FaultKind(),
    "channel-offset": FaultKind(has_parts=True),
    "time-constant": FaultKind(_LEAST_PERCENT, has_parts=True),
    "sensitivity": FaultKind(_LEAST_PERCENT, has_parts=True),
    "cold-space": FaultKind(has_parts=True),
    "ageing": FaultKind(has_parts=True),
    "glitches": FaultKind(_LEAST_PERCENT),
    "pointing": FaultKind(has_parts=True),
    "slow-pole": FaultKind(_LEAST_PERCENT, has_parts=True),
    "detector-step": FaultKind(),
    "diffuser-loss": FaultKind(has_parts=True),
}
LINK_FAULTS = (  # each is a field of `downlink.LinkFaults`
    "symbol-errors",
    "marker-errors",
    "frame-loss",
    "slips",
    "noise-bytes",
    "bit-offset",
    "inverted",
    "cut-bytes",
)
_KINDS = INSTRUMENT_FAULTS | dict.fromkeys(LINK_FAULTS, FaultKind(least_size=0))
_FAULT = re.compile(r"(?P<name>[a-z-]+)(:(?P<part>\d+))?(=(?P<size>[^@]+))?(@(?P<day>.+))?")


@dataclass(frozen=True)
class SimulatedFault:
    name: str
    size: float
    day: float = 0.0  # when it begins, from the start
    part: int | None = None  # the channel or band; None for all

    @classmethod
    def parse(cls, text: str) -> "SimulatedFault":
        """NAME[:CHANNEL]=SIZE[@DAY]. Raises ConfigError."""
        match = _FAULT.fullmatch(text.strip().lower().replace("_", "-"))
        if not match or match["name"] not in _KINDS:
            names = ", ".join(_KINDS)
            raise ConfigError(f"a fault is NAME[:CHANNEL]=SIZE[@DAY], not {text!r}; the names are {names}")
        name = match["name"]
        kind = _KINDS[name]
        part = None
        try:
            size = float(match["size"] or 1)
            day = float(match["day"] or 0)
            if match["part"]:
                part = int(match["part"])
        except ValueError:
            raise ConfigError(f"in the fault {text!r}, the size and the day must be numbers") from None
        if not (kind.least_size <= size <= _GREATEST_SIZE and math.isfinite(day)):
            raise ConfigError(f"in the fault {text!r}, the size must be from {kind.least_size:g} to 1e7")
        if part is not None and not kind.has_parts:
            raise ConfigError(f"the fault {name} takes no channel")
        return cls(name, size, day, part)


@dataclass(frozen=True)
class Scenario:
    start_ms: int = to_ms("2009-08-01")
    days: float = 10.0
    seed: int = 0
    faults: tuple[SimulatedFault, ...] = ()
    delay_s: float = 0.0  # from the heater's switching to the shutter's, against the temperature pulse
    event_interval_days: float = 1.0

    def times_ms(self, first_ms: float, interval_ms: float) -> Ints:
        """Evenly spaced, from `first_ms` after the start to the end."""
        return self.start_ms + np.arange(first_ms, self.days * DAY_MS, interval_ms).astype(np.int64)

    def step(self, name: str, time_ms: Ints, part: int | None = None) -> Floats:
        """The size of the faults of this name that have begun."""
        return self._sum(name, time_ms, part, power=0)

    def ramp(self, name: str, time_ms: Ints, part: int | None = None) -> Floats:
        """Their size times the days since they began."""
        return self._sum(name, time_ms, part, power=1)

    def _sum(self, name: str, time_ms: Ints, part: int | None, power: int) -> Floats:
        total = np.zeros(len(time_ms))
        for fault in self.faults:
            if fault.name == name and fault.part in (None, part):
                days = (time_ms - self.start_ms) / DAY_MS - fault.day
                total += np.where(days >= 0, fault.size * days**power, 0)
        return total
