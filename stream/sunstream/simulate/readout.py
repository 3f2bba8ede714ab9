"""The simulated radiometer's electronics: true values in, messages of noisy codes out."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from sunstream.instruments.radiometer.settings import Sim
from sunstream.physics.arrays import Floats, Ints
from sunstream_schemas.messages import SimMessage
from sunstream_schemas.times import iso_time

AnyMessage = TypeVar("AnyMessage", bound=SimMessage)

_REFERENCE_CODE = 32767
_HEAT_SINK_NOISE_MK = 10
_HIGHEST_HEAT_SINK_MK = 2**31
_ROUNDING_CODES2 = 1 / 12  # the variance that rounding to whole codes adds
_SMALL_NOISE_CODES = 0.45  # to less noise than this, rounding does not add that much


@dataclass(frozen=True)
class Timing:
    """How many samples each phase has. The default is that of the built-in layouts."""

    interval_s: float = 5.0
    before: int = 4
    after: int = 60
    sun: int = 72
    cold: int = 60
    closed: int = 60


@dataclass(frozen=True)
class Readout:
    """One satellite's. Its channels draw their noise from one generator, so their order matters."""

    satellite: str
    sim: Sim
    timing: Timing
    rng: np.random.Generator

    def messages(
        self,
        kind: type[AnyMessage],
        channel: int,
        time_ms: Ints,
        *,
        heat_sink_k: Floats,
        heater_mw: Mapping[str, Floats | float],
        cavity_codes: Mapping[str, Floats],
    ) -> Iterator[AnyMessage]:
        """A message for each time. The keys of the two mappings name the message's fields."""
        sim = self.sim
        ones = np.ones(len(time_ms))
        resistance_ohm = sim.channels[channel - 1].resistance_ohm
        codes_per_root_mw = np.sqrt(resistance_ohm / 1e3) / sim.reference_voltage_v * _REFERENCE_CODE  # Yi 19

        columns = {
            "heat_sink_mk": self._digitised(heat_sink_k * 1e3, _HEAT_SINK_NOISE_MK, _HIGHEST_HEAT_SINK_MK),
            "reference_code": self._digitised(
                _REFERENCE_CODE * ones, sim.noise.reference_codes, sim.code_max
            ),
        }
        for name, power_mw in heater_mw.items():
            codes = np.sqrt(power_mw) * codes_per_root_mw * ones
            columns[name] = self._digitised(codes, sim.noise.heater_codes, sim.code_max)
        for name, codes in cavity_codes.items():
            rows = self._digitised(codes, sim.noise.cavity_codes, sim.code_max)
            columns[name] = [tuple(row) for row in rows]

        for index, each_ms in enumerate(time_ms.tolist()):
            yield kind(
                id="",
                satellite=self.satellite,
                time=iso_time(each_ms),
                apid=0,
                sequence_count=0,
                channel=channel,
                sample_interval_s=self.timing.interval_s,
                **{name: column[index] for name, column in columns.items()},
            )

    def _digitised(self, values: Floats, noise: float, highest: int) -> list[Any]:
        """Whole numbers whose scatter is `noise`, that of the rounding included."""
        if noise > _SMALL_NOISE_CODES:
            noise = np.sqrt(noise**2 - _ROUNDING_CODES2)
        rounded = np.rint(self.rng.normal(values, noise))
        return list(np.clip(rounded, 0, highest).astype(int).tolist())
