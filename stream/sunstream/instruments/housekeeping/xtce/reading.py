"""The fields of one batch of packets, each worked out when it is first needed.

Where the size of a field varies, the offsets after it are arrays, so such packets too are read in bulk.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sunstream.instruments.housekeeping.xtce import model, numbers
from sunstream.instruments.housekeeping.xtce.model import XtceField
from sunstream.link.batch import PacketBatch
from sunstream.physics.arrays import Bools, Floats, Ints
from sunstream_schemas.ccsds import MAX_PACKET_BYTES

_TOO_MANY_BITS = 8 * MAX_PACKET_BYTES + 1  # stands for a size that makes no sense


class FieldReader:
    def __init__(self, batch: PacketBatch) -> None:
        self._batch = batch
        self._length_bits = 8 * batch.lengths
        self._ends: dict[XtceField, int | Ints] = {}
        self._raw: dict[XtceField, NDArray[Any]] = {}
        self._calibrated: dict[XtceField, Floats] = {}

    def fit(self, fields: tuple[XtceField, ...]) -> Bools:
        """Whether each packet is long enough for all the fields whose place and size are known."""
        fixed_bits = 0
        fits = np.ones(len(self._batch), bool)
        for field in fields:
            if field.type.size is None:
                continue
            end = self._end(field)
            if isinstance(end, int):
                fixed_bits = max(fixed_bits, end)
            else:
                fits &= end <= self._length_bits
        return fits & (fixed_bits <= self._length_bits)

    def holds(
        self, criterion: model.Criterion, sources: Mapping[str, XtceField], own: XtceField | None = None
    ) -> Bools:
        """In the context of a calibrator, its `own` field stands for its raw value."""
        if isinstance(criterion, model.Compare):
            return self._compare(criterion, sources, own)
        if isinstance(criterion, model.AllOf):
            outcome = np.ones(len(self._batch), bool)
            for part in criterion.parts:
                outcome &= self.holds(part, sources, own)
        else:
            outcome = np.zeros(len(self._batch), bool)
            for part in criterion.parts:
                outcome |= self.holds(part, sources, own)
        return outcome

    def present(self, field: XtceField) -> Bools:
        """Whether each packet is long enough for the field, and meets any condition on it."""
        within = self._end(field) <= self._length_bits
        if field.condition is None:
            return within
        return within & (self._end(field) > self._start(field))

    def raw(self, field: XtceField) -> NDArray[Any]:
        if field not in self._raw:
            encoding = field.type.encoding
            assert encoding
            unsigned = self._batch.unsigned(self._start(field), encoding.bits)
            self._raw[field] = numbers.raw_values(unsigned, encoding)
        return self._raw[field]

    def calibrated(self, field: XtceField) -> Floats:
        """NaN for a value outside its calibrator."""
        if field not in self._calibrated:
            self._calibrated[field] = self._calibrate(field)
        return self._calibrated[field]

    def _calibrate(self, field: XtceField) -> Floats:
        encoding = field.type.encoding
        assert encoding
        raw = self.raw(field).astype(np.float64)
        if encoding.is_boolean:
            return np.asarray(raw != 0, np.float64)
        if encoding.calibrator:
            values = numbers.calibrate(raw, encoding.calibrator)
        elif encoding.named_by_contexts == {field.name}:
            # Its contexts are ranges of its own raw value. Beyond them it has no value in their unit.
            values = np.full(len(raw), np.nan)
        else:
            values = raw.copy()
        pending = np.ones(len(raw), bool)
        for criterion, calibrator in encoding.contexts:
            rows = pending & self.holds(criterion, field.sources, own=field)
            if rows.any():
                values[rows] = numbers.calibrate(raw[rows], calibrator)
                pending &= ~rows
                if not pending.any():
                    break
        return values

    def _compare(
        self, compare: model.Compare, sources: Mapping[str, XtceField], own: XtceField | None
    ) -> Bools:
        """False for a packet that lacks one of the two sides."""
        outcome = np.ones(len(self._batch), bool)
        sides: list[Any] = []
        for side in (compare.left, compare.right):
            if not isinstance(side, model.Operand):
                sides.append(side)
            elif own and side.parameter == own.name:
                sides.append(self.raw(own))
            else:
                sides.append(self._operand(side, sources))
                outcome &= self.present(sources[side.parameter])
        outcome &= compare.operator(*sides)
        return outcome

    def _operand(self, operand: model.Operand, sources: Mapping[str, XtceField]) -> NDArray[Any]:
        field = sources[operand.parameter]
        assert field.type.encoding
        if operand.calibrated and field.type.encoding.is_calibrated:
            return self.calibrated(field)
        return self.raw(field)

    def _start(self, field: XtceField) -> int | Ints:
        if field.after is None:
            return field.offset_bits
        return self._end(field.after) + field.offset_bits

    def _end(self, field: XtceField) -> int | Ints:
        if field not in self._ends:
            size = self._size(field)
            if field.condition is not None:
                size = np.where(self.holds(field.condition, field.sources), size, 0)
            self._ends[field] = self._start(field) + size
        return self._ends[field]

    def _size(self, field: XtceField) -> int | Ints:
        size = field.type.size
        assert size is not None
        if isinstance(size, int):
            return size
        if isinstance(size, model.SizeFromParameter):
            bits = size.bits_of(self._operand(size.operand, field.sources).astype(np.float64))
        else:
            matches = [self.holds(case.criterion, field.sources) for case in size.cases]
            bits = np.select(matches, [case.bits for case in size.cases], np.nan)
        return np.where((bits >= 0) & (bits < _TOO_MANY_BITS), bits, _TOO_MANY_BITS).astype(np.int64)
