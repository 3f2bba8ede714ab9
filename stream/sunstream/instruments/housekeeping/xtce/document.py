"""An XTCE file as named XML elements. Nothing outside the file is ever read.

space_packet_parser refuses a whole file for one type that it lacks, and passes in silence over some elements
that move a field. So it is handed one element at a time, and only those that an APID uses.
"""

import copy
from collections import defaultdict
from hashlib import blake2b
from pathlib import Path
from typing import TypeAlias

from lxml import etree

from sunstream.errors import ConfigError
from sunstream.files.text import MAX_BYTES
from sunstream.instruments.housekeeping.xtce import references

Element: TypeAlias = references.Element

_INCLUDE = "{http://www.w3.org/2001/XInclude}include"
_WITHOUT_BEARING = ("AncillaryDataSet", "AliasSet", "LongDescription", "DefaultAlarm", "ContextAlarmList")
_TRUTH_ATTRIBUTES = ("abstract", "extrapolate", "useCalibratedValue")
_TRUTHS = {"1": "true", "0": "false"}


class Unsupported(Exception):
    """Its text names a part of the file that cannot be read."""


class Names:
    """The types, the parameters or the containers of all the file's space systems."""

    def __init__(self, noun: str, elements: list[Element]) -> None:
        self._noun = noun
        self.elements = elements
        self._by_name = defaultdict[str, list[Element]](list)
        for element in elements:
            self._by_name[element.get("name")].append(element)

    def __contains__(self, name: str) -> bool:
        return name in self._by_name

    def find(self, name: str) -> Element:
        """Raises Unsupported."""
        if name not in self._by_name:
            raise Unsupported(f"the file has no {self._noun} {name}")
        first, *others = self._by_name[name]
        if any(etree.tostring(other) != etree.tostring(first) for other in others):
            raise Unsupported(f"the file has more than one {self._noun} named {name}")
        return first


class Document:
    def __init__(self, path: Path) -> None:
        """Raises ConfigError."""
        self.path = path
        root = _parse(path)
        _simplify(root)
        if root.tag != "SpaceSystem":
            raise ConfigError(f"{path} is not XTCE: its top element is {root.tag}, not SpaceSystem")
        self.digest = blake2b(etree.tostring(root, method="c14n"), digest_size=12).hexdigest()
        types = root.findall(".//TelemetryMetaData/ParameterTypeSet/*")
        parameters = root.findall(".//TelemetryMetaData/ParameterSet/Parameter")
        containers = root.findall(".//TelemetryMetaData/ContainerSet/*[@name]")
        if references.needs_resolving(root):
            references.resolve_references(root, types, references.TYPE_REFERENCES)
            references.resolve_references(root, parameters, references.PARAMETER_REFERENCES)
            references.resolve_references(root, containers, references.CONTAINER_REFERENCES)
        self.types = Names("parameter type", types)
        self.parameters = Names("parameter", parameters)
        self.containers = Names("container", containers)
        for element in types:
            _inherit(element, self.types)
        if not self.containers.elements:
            raise ConfigError(f"{path} describes no packet: it has no SequenceContainer of telemetry")


def whole_number(element: Element, path: str) -> int:
    """The FixedValue of the element at `path`, which may be written in hexadecimal, octal or binary."""
    text = element.findtext(f"{path}/FixedValue")
    noun = path.rpartition("/")[2]
    if text is None:
        raise Unsupported(f"a {noun} that is not a FixedValue")
    try:
        return integer(text)
    except ValueError:
        raise Unsupported(f"the {noun} {text!r} is not a whole number") from None


def integer(text: str) -> int:
    """Decimal, even with leading zeros; or with 0x, 0o or 0b. Raises ValueError."""
    try:
        return int(text)
    except ValueError:
        return int(text, 0)


def _inherit(element: Element, types: Names) -> None:
    """Copy in what a type has from its baseType. The attribute stays where that cannot be done."""
    seen = set()
    while True:
        name = element.get("baseType")
        if not name or name in seen:
            return
        seen.add(name)
        try:
            base = types.find(name)
        except Unsupported:
            return
        if _has_encoding(element) and _has_encoding(base):
            return  # tools differ on whether the one replaces the other, or adds to it
        own = {part.tag for part in element if len(part) or part.attrib}
        element.extend([copy.deepcopy(part) for part in base if part.tag not in own])
        del element.attrib["baseType"]
        element.attrib.update({**base.attrib, **element.attrib})


def _has_encoding(type_element: Element) -> bool:
    return any(part.tag.endswith("Encoding") for part in type_element)


def _parse(path: Path) -> Element:
    with path.open("rb") as file:
        content = file.read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise ConfigError(f"{path} is longer than {MAX_BYTES:,} bytes")
    parser = etree.XMLParser(
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
        remove_blank_text=True,
    )
    try:
        root: Element = etree.fromstring(content.lstrip(b" \t\r\n"), parser)
    except etree.XMLSyntaxError as error:
        raise ConfigError(f"{path} is not well-formed XML: {error.msg}") from None
    facts = root.getroottree().docinfo
    declares_entities = facts.internalDTD is not None and facts.internalDTD.entities()
    if declares_entities or facts.system_url:
        raise ConfigError(
            f"{path} names entities or an outside DTD, which are never read; remove its DOCTYPE"
        )
    if root.find(f".//{_INCLUDE}") is not None:
        raise ConfigError(f"{path} names other files with XInclude, which are never read; join them into one")
    return root


def _simplify(root: Element) -> None:
    """Take out namespaces and what bears on no value, and spell truth values in one way."""
    for element in root.iter(etree.Element):
        element.tag = element.tag.rpartition("}")[2]
    etree.strip_elements(root, *_WITHOUT_BEARING)
    for name in _TRUTH_ATTRIBUTES:
        for element in root.iterfind(f".//*[@{name}]"):
            text = element.get(name).strip().lower()
            element.set(name, _TRUTHS.get(text, text))
