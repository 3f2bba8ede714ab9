"""A radiometer message as a few hundred bytes of state, and many of those as arrays."""

import struct
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sunstream.engine.message_batch import MessageBatch
from sunstream.engine.timeline import Inbox
from sunstream.instruments.radiometer.settings import Sim
from sunstream.physics.arrays import Bools, Fit, Floats, Ints
from sunstream.physics.cavity import noise_codes
from sunstream.physics.screening import has_spike, is_stuck
from sunstream_schemas.messages import SelfTest, SimMessage, Solar, Substitution

_BATCH_BYTES = 500_000  # the arrays are some fifty times as large
_MISFIT = 5  # times the configured noise
_NO_ANGLE = 2**31 - 1
_HEAD = struct.Struct(">5Ii")
_SHAPE = struct.Struct(">HHdc")  # the two phases' lengths, the interval, and struct's letter for a sample
_LARGEST_CODE = 2**62


def pack(message: SimMessage) -> bytes:
    """Everything that bears on a result; so a copy that differs only in its sequence count is a duplicate."""
    if isinstance(message, Substitution):
        heater_codes = message.heater_open_code, message.heater_closed_code
        first = message.samples_open
        second = message.samples_closed
    else:
        assert isinstance(message, SelfTest)
        heater_codes = message.heater_low_code, message.heater_high_code
        first = message.samples_before
        second = message.samples_after
    angle_mdeg = _NO_ANGLE
    if isinstance(message, Solar) and message.sun_angle_mdeg is not None:
        angle_mdeg = message.sun_angle_mdeg
    head = _HEAD.pack(message.status, message.heat_sink_mk, message.reference_code, *heater_codes, angle_mdeg)
    codes = first + second
    try:
        samples = struct.pack(f">{len(codes)}H", *codes)
        letter = b"H"
    except struct.error:  # a sample does not fit 16 bits
        clipped = [min(max(code, -_LARGEST_CODE), _LARGEST_CODE) for code in codes]
        samples = struct.pack(f">{len(codes)}q", *clipped)
        letter = b"q"
    return head + samples + _SHAPE.pack(len(first), len(second), message.sample_interval_s, letter)


def pack_each(batch: MessageBatch) -> NDArray[np.void]:
    """`pack` of each, as an array of bytes."""
    model = batch.model
    assert isinstance(model, SimMessage)
    numbers = batch.columns.numbers
    if isinstance(model, Substitution):
        heater_fields = "heater_open_code", "heater_closed_code"
        first = numbers("samples_open")
        second = numbers("samples_closed")
    else:
        heater_fields = "heater_low_code", "heater_high_code"
        first = numbers("samples_before")
        second = numbers("samples_after")
    shape = _SHAPE.pack(first.shape[1], second.shape[1], model.sample_interval_s, b"H")
    head_fields = "status", "heat_sink_mk", "reference_code", *heater_fields
    table = np.empty(len(first), _packed_type(shape))
    table["head"] = np.column_stack([numbers(name) for name in head_fields])
    table["angle"] = _NO_ANGLE
    if isinstance(model, Solar):
        table["angle"] = np.ma.filled(numbers("sun_angle_mdeg"), _NO_ANGLE)
    table["first"] = first
    table["second"] = second
    table["shape"] = shape
    return table.view(f"V{table.itemsize}")


def _packed_type(shape: bytes) -> np.dtype[np.void]:
    first_count, second_count, _interval_s, letter = _SHAPE.unpack(shape)
    sample = f">{letter.decode()}"
    return np.dtype(
        [
            ("head", ">u4", 5),
            ("angle", ">i4"),
            ("first", sample, (first_count,)),
            ("second", sample, (second_count,)),
            ("shape", f"V{_SHAPE.size}"),
        ]
    )


@dataclass(frozen=True)
class Readings:
    """Messages of one channel and shape. The phases are before and after the step, or open and closed."""

    time_ms: Ints
    conflict: Bools
    status: Floats
    heat_sink_k: Floats
    reference_code: Floats
    first_heater_code: Floats
    second_heater_code: Floats
    sun_angle_deg: Floats
    first: Floats
    second: Floats
    interval_s: float

    def faults(self, sim: Sim, fits: list[Fit], *, first_may_be_flat: bool = False) -> dict[str, Bools]:
        """What makes any reading unfit for use."""
        flat = np.zeros(len(self.time_ms), dtype=bool)
        beyond = np.zeros(len(self.time_ms), dtype=bool)
        moving = [self.second] if first_may_be_flat else [self.first, self.second]
        for phase in (self.first, self.second):
            lowest = phase.min(axis=-1)
            highest = phase.max(axis=-1)
            beyond |= (lowest <= sim.code_min) | (highest >= sim.code_max)
            if phase is self.second or not first_may_be_flat:
                flat |= lowest == highest
        voltages = np.stack([self.reference_code, self.first_heater_code, self.second_heater_code])
        limit = (_MISFIT * sim.noise.cavity_codes) ** 2
        misfits = [fit.squared_residuals > limit * np.maximum(fit.degrees_of_freedom, 1) for fit in fits]
        # A quiet converter repeats its codes by itself, so the lesser of the two noises is the one to go by.
        noise = np.minimum(noise_codes(fits, 0.0), sim.noise.cavity_codes)
        stuck = np.logical_or.reduce([is_stuck(phase, noise) for phase in moving])
        return {
            "instrument_status": self.status != 0,
            "zero_reference": self.reference_code == 0,
            "flat_samples": flat,
            "saturated": beyond | (voltages == sim.code_max).any(axis=0),
            "poor_fit": np.logical_or.reduce(misfits),
            "spike": np.logical_or.reduce([has_spike(fit, sim.noise.cavity_codes) for fit in fits]),
            "stuck_samples": stuck & ~flat,
        }


def any_raised(flags: Mapping[str, Bools]) -> Bools:
    return np.logical_or.reduce(list(flags.values()))  # type: ignore[no-any-return]


def batches(inbox: Inbox, times_ms: Sequence[int]) -> Iterator[Readings]:
    """The inbox's messages of these times, which are in order."""
    by_shape: defaultdict[bytes, dict[int, bytes]] = defaultdict(dict)
    for time_ms, packed in zip(times_ms, inbox.get_each(np.array(times_ms)), strict=True):
        assert packed is not None
        by_shape[packed[-_SHAPE.size :]][time_ms] = packed
    for shape, messages in by_shape.items():
        times = np.array(list(messages))
        rows = list(messages.values())
        step = 1 + _BATCH_BYTES // len(rows[0])
        for start in range(0, len(rows), step):
            some = slice(start, start + step)
            yield _unpack(shape, rows[some], times[some], inbox.in_conflict(times[some]))


def _unpack(shape: bytes, rows: list[bytes], time_ms: Ints, conflict: Bools) -> Readings:
    _first_count, _second_count, interval_s, _letter = _SHAPE.unpack(shape)
    table = np.frombuffer(b"".join(rows), _packed_type(shape))
    status, heat_sink_mk, reference, first_heater, second_heater = table["head"].T.astype(float, order="C")
    return Readings(
        time_ms=time_ms,
        conflict=conflict,
        status=status,
        heat_sink_k=heat_sink_mk / 1e3,
        reference_code=reference,
        first_heater_code=first_heater,
        second_heater_code=second_heater,
        sun_angle_deg=np.where(table["angle"] == _NO_ANGLE, np.nan, table["angle"] / 1e3),
        first=table["first"].astype(float),
        second=table["second"].astype(float),
        interval_s=interval_s,
    )
