"""The passing faults of a radiometer in flight. They happen before a packet gets its checksum."""

import numpy as np
from msgspec.structs import replace

from sunstream.physics.arrays import Floats
from sunstream_schemas.messages import Solar

_ANGLE_ERROR_MDEG = 2000
# Sizes are spread evenly in their logarithms, between these bounds.
_ECLIPSE_SHARES = (0.002, 0.3)
_SPIKE_CODES = (30, 3000)
_WRONG_BITS = range(4, 11)  # of a heater's code, from the lowest


def eclipse_share(rng: np.random.Generator, chance: Floats) -> Floats:
    """The share of the Sun that the Moon leaves in each orbit, given each one's chance of an eclipse."""
    least, most = np.log(_ECLIPSE_SHARES)
    hidden = np.exp(rng.uniform(least, most, len(chance)))
    is_eclipsed = rng.random(len(chance)) < chance
    return np.where(is_eclipsed, 1 - hidden, 1.0)


def spoil(message: Solar, rng: np.random.Generator) -> Solar:
    """With one glitch, of a kind chosen at random."""
    glitches = _spike, _stuck, _wrong_bit, _wrong_angle
    return glitches[rng.integers(len(glitches))](message, rng)


def _spike(message: Solar, rng: np.random.Generator) -> Solar:
    samples = list(message.samples_open)
    index = rng.integers(len(samples))
    samples[index] += round(np.exp(rng.uniform(*np.log(_SPIKE_CODES))))
    return replace(message, samples_open=tuple(samples))


def _stuck(message: Solar, rng: np.random.Generator) -> Solar:
    samples = message.samples_open
    last_good = int(rng.integers(len(samples) // 2, len(samples) - 1))
    stuck = (samples[last_good],) * (len(samples) - last_good)
    return replace(message, samples_open=samples[:last_good] + stuck)


def _wrong_bit(message: Solar, rng: np.random.Generator) -> Solar:
    bit = 1 << int(rng.integers(_WRONG_BITS.start, _WRONG_BITS.stop))
    if rng.random() < 0.5:
        return replace(message, heater_open_code=message.heater_open_code ^ bit)
    return replace(message, heater_closed_code=message.heater_closed_code ^ bit)


def _wrong_angle(message: Solar, rng: np.random.Generator) -> Solar:
    return replace(message, sun_angle_mdeg=(message.sun_angle_mdeg or 0) + _ANGLE_ERROR_MDEG)
