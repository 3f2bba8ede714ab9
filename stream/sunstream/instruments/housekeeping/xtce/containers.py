"""The containers that an APID's packets can match, from the root container down."""

from collections import defaultdict
from collections.abc import Iterator
from difflib import get_close_matches

from sunstream.errors import ConfigError
from sunstream.instruments.housekeeping.xtce import model
from sunstream.instruments.housekeeping.xtce.criteria import read_criterion, readable_part
from sunstream.instruments.housekeeping.xtce.document import Document, Element, Unsupported
from sunstream.instruments.housekeeping.xtce.entries import FieldList

# CCSDS 133.0-B, 4.1.3.3.4
_APID_OFFSET_BITS = 5
_APID_BITS = 11
_PACKET_ID_BITS = _APID_OFFSET_BITS + _APID_BITS
_USUAL_ROOT = "CCSDSPacket"
_DEEPEST_LINEAGE = 50


class UndefinedApid(ConfigError):
    """No container of the file describes it."""


def variants_of(document: Document, apid: int, container: str | None) -> list[model.Variant]:
    """With a `container`, only it and those that inherit from it. Raises ConfigError."""
    search = _Search(document, apid)
    try:
        if container:
            variants = search.through(container)
        else:
            variants = search.from_any_root()
        if not variants:
            search.check_bases()
    except Unsupported as error:
        raise ConfigError(f"{document.path}: {error}") from None
    if not variants:
        raise UndefinedApid(f"{document.path} has no container for APID {apid}")
    _check_distinct(variants, apid, document)
    return variants


class _Search:
    """A walk down the tree of containers, which leaves out each branch that the APID rules out."""

    def __init__(self, document: Document, apid: int) -> None:
        self._document = document
        self._apid = apid
        self._inheritors = defaultdict[str | None, list[str]](list)  # the roots are under None
        self._bases: dict[str, str | None] = {}
        for element in document.containers.elements:
            name = element.get("name")
            base = _base_of(element)
            if name not in self._inheritors[base]:
                self._inheritors[base].append(name)
            self._bases[name] = base

    def through(self, container: str) -> list[model.Variant]:
        if container not in self._bases:
            problem = f"there is no container {container}"
            close = get_close_matches(container, self._bases, n=1)
            if close:
                problem += f"; did you mean {close[0]}?"
            raise Unsupported(problem)
        lineage = [container]
        base = self._bases[container]
        while base is not None:
            if base in lineage or base not in self._bases:
                raise Unsupported(f"{lineage[0]} inherits from {base}, which is missing or inherits from it")
            lineage.insert(0, base)
            base = self._bases[base]
        return self._under(tuple(lineage))

    def from_any_root(self) -> list[model.Variant]:
        nested = {
            entry.get("containerRef")
            for element in self._document.containers.elements
            for entry in element.iter("ContainerRefEntry")
        }
        roots = [name for name in self._inheritors[None] if name not in nested or self._inheritors[name]]
        if not roots:
            self.check_bases()
            raise Unsupported("every container inherits from another, or lies in another")
        found = {root: self._under((root,)) for root in roots}
        naming_apid = [root for root in roots if any(map(_names_apid, found[root]))]
        candidates = naming_apid or roots
        if len(candidates) == 1:
            return found[candidates[0]]
        if _USUAL_ROOT in candidates:
            return found[_USUAL_ROOT]
        if not any(found.values()):
            return []
        raise Unsupported(
            f"the root container is in doubt; set `container` to one of {', '.join(candidates)}"
        )

    def check_bases(self) -> None:
        """A container whose base is missing matters only when no other describes the APID."""
        for name, base in self._bases.items():
            if base is not None and base not in self._bases:
                raise Unsupported(f"{name} inherits from {base}, which the file lacks")

    def _under(self, route: tuple[str, ...]) -> list[model.Variant]:
        nothing = model.Variant(
            lineage=(), restriction=model.AllOf(), sources={}, fields=(), unsupported=None
        )
        return list(self._descend(route[0], route, nothing, FieldList(self._document)))

    def _descend(
        self, name: str, route: tuple[str, ...], base: model.Variant, inherited: FieldList
    ) -> Iterator[model.Variant]:
        """Follow the route to its end, and from there every inheritor that the APID leaves possible."""
        element = self._document.containers.find(name)
        lineage = (*base.lineage, name)
        if len(lineage) > _DEEPEST_LINEAGE:
            raise Unsupported(f"{name} inherits through more than {_DEEPEST_LINEAGE} containers")
        criteria = element.findall("BaseContainer/RestrictionCriteria/*")
        unsupported = base.unsupported
        try:
            restriction = read_criterion(criteria, self._document)
        except Unsupported as error:
            restriction = readable_part(criteria, self._document)  # it may still rule out the APID
            unsupported = f"the restriction of its container {name}: {error}"
        if self._outcome(restriction, inherited) is False:
            return
        fields = inherited.followed_by(element)
        if self._outcome(restriction, fields) is False:
            return
        sources = {}
        try:
            names = model.named_in(restriction)
            sources = fields.sources(names - inherited.by_name.keys())
            sources |= inherited.sources(names & inherited.by_name.keys())
        except Unsupported as error:
            unsupported = f"the restriction of its container {name}: {error}"
        variant = model.Variant(
            lineage=lineage,
            restriction=model.AllOf((base.restriction, restriction)),
            sources={**base.sources, **sources},
            fields=tuple(fields.fields),
            unsupported=unsupported,
        )
        if len(lineage) < len(route):
            yield from self._descend(route[len(lineage)], route, variant, fields)
            return
        if element.get("abstract") != "true":
            yield variant
        for inheritor in self._inheritors[name]:
            yield from self._descend(inheritor, route, variant, fields)

    def _outcome(self, criterion: model.Criterion, fields: FieldList) -> bool | None:
        """What the APID alone says of a criterion; None where more of the packet must be seen."""
        if isinstance(criterion, model.Compare):
            field = fields.by_name.get(criterion.left.parameter)
            if field is None or not _is_in_packet_id(field) or isinstance(criterion.right, model.Operand):
                return None
            answers = {criterion.operator(value, criterion.right) for value in self._possible_values(field)}
            if len(answers) > 1:
                return None
            return bool(answers.pop())
        outcomes = {self._outcome(part, fields) for part in criterion.parts}
        # One true part decides an AnyOf, and one false part an AllOf.
        decisive = isinstance(criterion, model.AnyOf)
        if decisive in outcomes:
            return decisive
        if None in outcomes:
            return None
        return not decisive

    def _possible_values(self, field: model.XtceField) -> set[int]:
        """Of a field in the packet's first two bytes. cFS, for one, compares both as a message ID."""
        assert field.type.encoding
        bits = field.type.encoding.bits
        bits_after = _PACKET_ID_BITS - field.offset_bits - bits
        packet_ids = (flags << _APID_BITS | self._apid for flags in range(2**_APID_OFFSET_BITS))
        return {(packet_id >> bits_after) % 2**bits for packet_id in packet_ids}


def _base_of(container: Element) -> str | None:
    base = container.find("BaseContainer")
    if base is None:
        return None
    return str(base.get("containerRef", ""))


def _is_in_packet_id(field: model.XtceField) -> bool:
    """Whether it is a plain count that holds some bits of the APID, and none after it."""
    encoding = field.type.encoding
    if field.unsupported or field.after or encoding is None:
        return False
    if encoding.is_calibrated or encoding.little_endian or encoding.form != "unsigned":
        return False
    return _APID_OFFSET_BITS < field.offset_bits + encoding.bits <= _PACKET_ID_BITS


def _is_in_apid(field: model.XtceField) -> bool:
    return _is_in_packet_id(field) and field.offset_bits >= _APID_OFFSET_BITS


def _names_apid(variant: model.Variant) -> bool:
    return any(map(_is_in_packet_id, variant.sources.values()))


def _check_distinct(variants: list[model.Variant], apid: int, document: Document) -> None:
    """Of two containers that match every packet of the APID, one must inherit from the other."""
    certain = [
        variant.lineage
        for variant in variants
        if not variant.unsupported and all(map(_is_in_apid, variant.sources.values()))
    ]
    deepest = max(certain, key=len, default=())
    for lineage in certain:
        if lineage != deepest[: len(lineage)]:
            raise ConfigError(
                f"{document.path}: both {deepest[-1]} and {lineage[-1]} describe APID {apid}; "
                "set `container` to one of them"
            )
