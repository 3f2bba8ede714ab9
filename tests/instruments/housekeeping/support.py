"""Small XTCE files, and packets for them."""

import json
import struct

import numpy as np

from sunstream.instruments.housekeeping.xtce.definition import XtceDefinition
from sunstream.instruments.housekeeping.xtce.document import Document
from sunstream.link.batch import PacketBatch
from sunstream.station.loading import load_station

APID = 100
HEADER_BITS = {"VERSION": 3, "TYPE": 1, "SEC": 1, "PKT_APID": 11, "FLAGS": 2, "COUNT": 14, "LENGTH": 16}


def integer(bits, attributes="", inside="", tag="Integer", after=""):
    encoding = f'<IntegerDataEncoding sizeInBits="{bits}" {attributes}>{inside}</IntegerDataEncoding>'
    return f'<{tag}ParameterType name="@">{encoding}{after}</{tag}ParameterType>'


def real(bits, attributes="", inside=""):
    encoding = f'<FloatDataEncoding sizeInBits="{bits}" {attributes}>{inside}</FloatDataEncoding>'
    return f'<FloatParameterType name="@">{encoding}</FloatParameterType>'


def enumeration(bits, *labels):
    entries = "".join(f'<Enumeration value="{n}" label="{label}"/>' for n, label in enumerate(labels))
    return integer(bits, tag="Enumerated", after=f"<EnumerationList>{entries}</EnumerationList>")


def blob(size):
    encoding = f"<BinaryDataEncoding><SizeInBits>{size}</SizeInBits></BinaryDataEncoding>"
    return f'<BinaryParameterType name="@">{encoding}</BinaryParameterType>'


def dimensions(*last_indices):
    """Each is a number, or XML."""
    start = "<StartingIndex><FixedValue>0</FixedValue></StartingIndex>"
    each = f"<Dimension>{start}<EndingIndex>{{}}</EndingIndex></Dimension>"
    ends = [f"<FixedValue>{end}</FixedValue>" if isinstance(end, int) else end for end in last_indices]
    return f"<DimensionList>{''.join(map(each.format, ends))}</DimensionList>"


def array(of, *last_indices):
    inside = dimensions(*last_indices) if last_indices else ""
    return f'<ArrayParameterType name="@" arrayTypeRef="{of}">{inside}</ArrayParameterType>'


def aggregate(**types):
    members = "".join(f'<Member name="{name}" typeRef="{each}"/>' for name, each in types.items())
    return f'<AggregateParameterType name="@"><MemberList>{members}</MemberList></AggregateParameterType>'


def sized_by(name, slope=8):
    reference = f'<ParameterInstanceRef parameterRef="{name}"/>'
    return f'<DynamicValue>{reference}<LinearAdjustment slope="{slope}"/></DynamicValue>'


def polynomial(*coefficients):
    terms = "".join(f'<Term coefficient="{each}" exponent="{n}"/>' for n, each in enumerate(coefficients))
    return f"<PolynomialCalibrator>{terms}</PolynomialCalibrator>"


def spline(points, attributes=""):
    inside = "".join(f'<SplinePoint raw="{raw}" calibrated="{value}"/>' for raw, value in points)
    return f"<SplineCalibrator {attributes}>{inside}</SplineCalibrator>"


def default(calibrator):
    return f"<DefaultCalibrator>{calibrator}</DefaultCalibrator>"


def contexts(*pairs):
    each = "<ContextCalibrator><ContextMatch>{}</ContextMatch><Calibrator>{}</Calibrator></ContextCalibrator>"
    return f"<ContextCalibratorList>{''.join(each.format(*pair) for pair in pairs)}</ContextCalibratorList>"


def comparison(name, value, operator="==", more=""):
    operator = operator.replace("<", "&lt;")
    return f'<Comparison parameterRef="{name}" value="{value}" comparisonOperator="{operator}" {more}/>'


def entry(name, inside=""):
    return f'<ParameterRefEntry parameterRef="{name}">{inside}</ParameterRefEntry>'


def container(name, entries, base=None, criterion="", abstract=False):
    """An entry is a parameter's name, or XML."""
    listed = "".join(each if each.startswith("<") else entry(each) for each in entries)
    criterion = criterion and f"<RestrictionCriteria>{criterion}</RestrictionCriteria>"
    base = f'<BaseContainer containerRef="{base}">{criterion}</BaseContainer>' if base else ""
    attributes = f'name="{name}" abstract="{str(abstract).lower()}"'
    return f"<SequenceContainer {attributes}><EntryList>{listed}</EntryList>{base}</SequenceContainer>"


def body(entries, abstract=False):
    return container("BODY", entries, "CCSDSPacket", comparison("PKT_APID", APID), abstract)


def xtce(types, *containers):
    """`types` gives each parameter's type, with @ for its name. By default the packet holds them in turn."""
    containers = containers or [body(types)]
    types = {name: integer(bits) for name, bits in HEADER_BITS.items()} | types
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<SpaceSystem name="Test" xmlns="http://www.omg.org/spec/XTCE/20180204"><TelemetryMetaData>
<ParameterTypeSet>{"".join(xml.replace("@", name + "_T") for name, xml in types.items())}</ParameterTypeSet>
<ParameterSet>{"".join(f'<Parameter name="{n}" parameterTypeRef="{n}_T"/>' for n in types)}</ParameterSet>
<ContainerSet>{container("CCSDSPacket", HEADER_BITS, abstract=True)}{"".join(containers)}</ContainerSet>
</TelemetryMetaData></SpaceSystem>"""


def packet(data, count=0, apid=APID):
    return struct.pack(">HHH", 0x800 | apid, 0xC000 | count % 2**14, len(data) - 1) + data


def definition_of(folder, text, apid=APID, root=None):
    (folder / "test.xml").write_text(text)
    return XtceDefinition(Document(folder / "test.xml"), apid, root)


def decoded(definition, packets):
    names = [each.name for each in definition.parameters.values() if each.kind == "number"]
    return definition.decode(
        PacketBatch.of(packets), [name for name in names if not definition.parameters[name].unsupported]
    )


def values_of(definition, name, *bodies):
    values = decoded(definition, [packet(each) for each in bodies]).columns[name].values
    return [None if np.isnan(each) else each for each in values.tolist()]


# Seconds since 2020, and two thermometers.
THERMAL = xtce(
    {"SECONDS": integer(32), "TEMP_A": real(64), "TEMP_B": integer(16, 'encoding="twosComplement"')}
)


def thermal(seconds, a, b=0, count=0):
    return packet(struct.pack(">Idh", seconds, a, b), count)


def station_file(folder, text=THERMAL, satellite="", **keys):
    """Of the satellite S. Each key is given as TOML, and None leaves one out."""
    (folder / "test.xml").write_text(text)
    usual = {
        "xtce": '"test.xml"',
        "apid": APID,
        "time": '{ epoch = 2020-01-01, seconds = "SECONDS" }',
        "parameters": '["TEMP*"]',
    }
    lines = [f"{key} = {value}" for key, value in (usual | keys).items() if value is not None]
    path = folder / "station.toml"
    path.write_text("\n".join(["[satellites.S]", satellite, "[[satellites.S.housekeeping]]", *lines, ""]))
    return path


def station(folder, text=THERMAL, **keys):
    return load_station(station_file(folder, text, **keys))


def bins(run, parameter="TEMP_A"):
    records = map(json.loads, run.exports()["housekeeping"])
    return [record for record in records if record["parameter"] == parameter]
