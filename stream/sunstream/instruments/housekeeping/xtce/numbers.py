"""From a field's bits to its raw value, and from that to its calibrated value, for many packets at once."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sunstream.instruments.housekeeping.xtce.model import Calibrator, Encoding, Polynomial, Spline
from sunstream.physics.arrays import Floats

_WIDEST_NATIVE_BITS = 62  # wider integers are Python's, so that no sign overflows
# MIL-STD-1750A, 4.1.5: a fraction and then an exponent, both in two's complement.
_1750A_FRACTION_BITS = 24
_1750A_EXPONENT_BITS = 8


def raw_values(unsigned: NDArray[Any], encoding: Encoding) -> NDArray[Any]:
    """Integers stay integers, so that they are compared exactly."""
    bits = encoding.bits
    if encoding.little_endian:
        unsigned = _bytes_reversed(unsigned, bits // 8)
    if encoding.form == "IEEE754":
        return unsigned.astype(f"u{bits // 8}").view(f"f{bits // 8}").astype(np.float64)
    value = unsigned.astype(np.int64 if bits <= _WIDEST_NATIVE_BITS else object)
    if encoding.form == "unsigned":
        return value
    if encoding.form == "MILSTD_1750A":
        fraction = _twos_complement(value >> _1750A_EXPONENT_BITS, _1750A_FRACTION_BITS)
        exponent = _twos_complement(value % 2**_1750A_EXPONENT_BITS, _1750A_EXPONENT_BITS)
        return np.asarray(np.ldexp(fraction.astype(np.float64), exponent - (_1750A_FRACTION_BITS - 1)))
    if encoding.form == "twosComplement":
        return _twos_complement(value, bits)
    sign_bit = 1 << (bits - 1)
    if encoding.form == "onesComplement":
        return np.where(value >= sign_bit, value - (2 * sign_bit - 1), value)
    return np.where(value >= sign_bit, sign_bit - value, value)


def calibrate(raw: Floats, calibrator: Calibrator) -> Floats:
    """NaN outside a spline that does not extrapolate."""
    if isinstance(calibrator, Polynomial):
        return _polynomial(raw, calibrator)
    return _spline(raw, calibrator)


def _bytes_reversed(value: NDArray[Any], count: int) -> NDArray[Any]:
    result = np.zeros_like(value)
    for index in range(count):
        result = (result << 8) | ((value >> 8 * index) & 0xFF)
    return result


def _twos_complement(value: NDArray[Any], bits: int) -> NDArray[Any]:
    return np.where(value >= 1 << (bits - 1), value - (1 << bits), value)


def _polynomial(raw: Floats, polynomial: Polynomial) -> Floats:
    # Powers are made by multiplying, which rounds alike on every processor and at every place in a batch.
    powers = [np.ones_like(raw)]
    total = np.zeros_like(raw)
    for coefficient, exponent in polynomial.terms:
        while len(powers) <= abs(exponent):
            powers.append(powers[-1] * raw)
        if exponent >= 0:
            total += coefficient * powers[exponent]
        else:
            total += coefficient / powers[-exponent]
    return total


def _spline(raw: Floats, spline: Spline) -> Floats:
    knots = np.array(spline.raw)
    heights = np.array(spline.calibrated)
    below = np.searchsorted(knots, raw, side="right") - 1
    if spline.order == 0:
        values = heights[below.clip(0)]
    else:
        below = below.clip(0, len(knots) - 2)
        slopes = np.diff(heights) / np.diff(knots)
        values = slopes[below] * (raw - knots[below]) + heights[below]
        values[raw == knots[-1]] = heights[-1]
    if spline.extrapolate:
        return np.asarray(values)
    return np.where((raw >= knots[0]) & (raw <= knots[-1]), values, np.nan)
