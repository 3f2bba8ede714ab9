"""One APID, as an XTCE file describes it."""

from collections.abc import Collection

import numpy as np

from sunstream.instruments.housekeeping.definition import Column, Decoded, Definition, FixedCount, Parameter
from sunstream.instruments.housekeeping.xtce.containers import variants_of
from sunstream.instruments.housekeeping.xtce.document import Document
from sunstream.instruments.housekeeping.xtce.model import Variant, XtceField
from sunstream.instruments.housekeeping.xtce.reading import FieldReader
from sunstream.link.batch import PacketBatch
from sunstream.physics.arrays import Bools


class XtceDefinition(Definition):
    """Of a parameter that a packet holds twice, the later one is read, as space_packet_parser does."""

    def __init__(self, document: Document, apid: int, container: str | None = None) -> None:
        """Raises ConfigError."""
        variants = variants_of(document, apid, container)
        self.containers = [variant.lineage[-1] for variant in variants]
        self._variants = [variant for variant in variants if not variant.unsupported]
        self._fields = [{field.name: field for field in variant.fields} for variant in self._variants]
        self.parameters = self._parameters(variants)

    def decode(self, batch: PacketBatch, names: Collection[str]) -> Decoded:
        count = len(batch)
        columns = {name: _empty_column(count) for name in names}
        short = np.zeros(count, bool)
        with np.errstate(all="ignore"):
            matches = self._matches(FieldReader(batch))
            is_known = np.sum(matches, axis=0) == np.ones(count)  # an array, even with no variant
            for variant, fields, match in zip(self._variants, self._fields, matches, strict=True):
                rows = np.flatnonzero(match & is_known)
                if not len(rows):
                    continue
                reader = FieldReader(batch[rows])
                fits = reader.fit(variant.fields)
                short[rows] = ~fits
                where = slice(None) if len(rows) == count else rows  # a slice is much quicker
                for name in fields.keys() & columns.keys():
                    own = _column(reader, fields[name], fits)
                    columns[name].values[where] = own.values
                    for reason, faulty in own.faults.items():
                        columns[name].faults[reason][where] = faulty
        return Decoded(columns, {"short_packet": short, "no_container": ~is_known})

    def _matches(self, reader: FieldReader) -> list[Bools]:
        """For each variant, the packets that match it and none of its inheritors."""
        by_lineage = {}
        for variant in self._variants:
            if any(field.after for field in variant.sources.values()):
                reader.fit(variant.fields)  # finds the offsets in order, without deep recursion
            match = reader.holds(variant.restriction, variant.sources)
            by_lineage[variant.lineage] = match
            for depth in range(1, len(variant.lineage)):
                if variant.lineage[:depth] in by_lineage:
                    by_lineage[variant.lineage[:depth]] &= ~match
        return list(by_lineage.values())

    def _parameters(self, variants: list[Variant]) -> dict[str, Parameter]:
        parameters: dict[str, Parameter] = {}
        for fields in self._fields:
            for name, field in fields.items():
                if name not in parameters or field.unsupported:
                    parameters[name] = _described(field, field.unsupported, self._fixed_count(name))
        for variant in variants:
            for field in variant.fields:
                if field.name not in parameters:
                    parameters[field.name] = _described(field, variant.unsupported, None)
        return parameters

    def _fixed_count(self, name: str) -> FixedCount | None:
        """Only if every variant has it, and at one place."""
        if not all(name in fields for fields in self._fields):
            return None
        places = {_as_fixed_count(fields[name]) for fields in self._fields}
        if len(places) != 1:
            return None
        return places.pop()


def _described(field: XtceField, unsupported: str | None, fixed_count: FixedCount | None) -> Parameter:
    return Parameter(field.name, field.type.kind, field.type.unit, unsupported, fixed_count, field.type.epoch)


def _as_fixed_count(field: XtceField) -> FixedCount | None:
    encoding = field.type.encoding
    if field.after or field.condition:
        return None
    if not encoding or encoding.is_calibrated or encoding.form != "unsigned":
        return None
    return FixedCount(field.offset_bits, encoding.bits, encoding.little_endian)


def _empty_column(count: int) -> Column:
    faults = {reason: np.zeros(count, bool) for reason in ("not_a_number", "outside_calibrator")}
    return Column(np.full(count, np.nan), faults)


def _column(reader: FieldReader, field: XtceField, fits: Bools) -> Column:
    present = fits & reader.present(field)
    raw = reader.raw(field)
    values = reader.calibrated(field)
    is_number = np.isfinite(raw) if raw.dtype.kind == "f" else np.True_
    is_calibrated = np.isfinite(values)
    faults = {
        "not_a_number": present & ~is_number,
        "outside_calibrator": present & is_number & ~is_calibrated,
    }
    return Column(np.where(present & is_number & is_calibrated, values, np.nan), faults)
