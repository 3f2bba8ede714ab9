"""The built-in packets as XTCE 1.2 (CCSDS 660.0-B), made from their construct layouts.

Every parameter is a plain integer, and an array is one parameter an element, since not all readers know
XTCE's arrays. The header's names are those that readers look for.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import construct

from sunstream_schemas.ccsds import PRIMARY_HEADER
from sunstream_schemas.fields import CdsTime, Words
from sunstream_schemas.packets import BUILT_IN
from sunstream_schemas.times import iso_time

_ROOT = "CCSDSPacket"
_HEADER_NAMES = {
    "version": "VERSION",
    "type": "TYPE",
    "secondary_header": "SEC_HDR_FLG",
    "apid": "PKT_APID",
    "sequence_flags": "SEQ_FLGS",
    "sequence_count": "SRC_SEQ_CTR",
    "data_length": "PKT_LEN",
}


class _Parameter(NamedTuple):
    name: str
    bits: int
    signed: bool = False
    description: str = ""

    @property
    def type_name(self) -> str:
        return f"{'int' if self.signed else 'uint'}{self.bits}"


def xtce() -> str:
    # Within a BitStruct, construct's sizes are in bits.
    header = [
        _Parameter(_HEADER_NAMES[field.name], field.sizeof()) for field in PRIMARY_HEADER.subcon.subcons
    ]
    bodies = {
        kind: [each for field in layout.subcons for each in _parameters(field.name, field, field.docs)]
        for kind, (_, layout) in BUILT_IN.items()
    }
    system = Element("SpaceSystem", xmlns="http://www.omg.org/spec/XTCE/20180204", name="sunstream")
    system.set("shortDescription", "sunstream's own radiometer and diffuser packets, not their makers'")
    telemetry = SubElement(system, "TelemetryMetaData")
    _declare(telemetry, [*header, *(each for body in bodies.values() for each in body)])
    containers = SubElement(telemetry, "ContainerSet")
    _container(containers, _ROOT, header).set("abstract", "true")
    for kind, (apid, _) in BUILT_IN.items():
        base = SubElement(_container(containers, kind, bodies[kind]), "BaseContainer", containerRef=_ROOT)
        criteria = SubElement(base, "RestrictionCriteria")
        SubElement(criteria, "Comparison", parameterRef=_HEADER_NAMES["apid"], value=str(apid))
    indent(system)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(system, encoding="unicode")}\n'


def _parameters(name: str, field: construct.Construct, description: str) -> Iterator[_Parameter]:
    if isinstance(field, CdsTime):
        yield _Parameter(f"{name}_day", 8 * field.day_bytes, description=f"Since {iso_time(field.epoch_ms)}")
        yield _Parameter(f"{name}_ms", 32, description=f"Of that day. {description}")
    elif isinstance(field, Words | construct.Array):
        element = construct.Int16ub if isinstance(field, Words) else field.subcon
        for index in range(field.count):
            yield from _parameters(f"{name}_{index}", element, description)
    elif isinstance(field, construct.FormatField):
        yield _Parameter(name, 8 * field.length, field.fmtstr[1].islower(), description)
    else:
        yield from _parameters(name, field.subcon, description)


def _declare(telemetry: Element, parameters: list[_Parameter]) -> None:
    types = SubElement(telemetry, "ParameterTypeSet")
    declared = SubElement(telemetry, "ParameterSet")
    for name, each in {each.type_name: each for each in parameters}.items():
        kind = SubElement(types, "IntegerParameterType", name=name, signed=str(each.signed).lower())
        encoding = "twosComplement" if each.signed else "unsigned"
        SubElement(kind, "IntegerDataEncoding", sizeInBits=str(each.bits), encoding=encoding)
    for each in dict.fromkeys(parameters):  # the packets share most
        parameter = SubElement(declared, "Parameter", name=each.name, parameterTypeRef=each.type_name)
        if each.description:
            parameter.set("shortDescription", each.description)


def _container(containers: Element, name: str, parameters: Iterable[_Parameter]) -> Element:
    container = SubElement(containers, "SequenceContainer", name=name)
    entries = SubElement(container, "EntryList")
    for each in parameters:
        SubElement(entries, "ParameterRefEntry", parameterRef=each.name)
    return container
