"""XTCE's parameter types. One that is not supported keeps its size, so that the fields after it are read."""

import copy
import math
import warnings
from typing import Any

from space_packet_parser.xtce import calibrators, comparisons, encodings
from space_packet_parser.xtce.definitions import TAG_NAME_TO_PARAMETER_TYPE_OBJECT

from sunstream.instruments.housekeeping.definition import Kind
from sunstream.instruments.housekeeping.xtce import compounds, model
from sunstream.instruments.housekeeping.xtce.criteria import check_instances, read_criterion
from sunstream.instruments.housekeeping.xtce.document import Document, Element, Unsupported, whole_number

_KINDS: dict[str, Kind] = {
    "EnumeratedParameterType": "enumeration",
    "StringParameterType": "string",
    "BinaryParameterType": "blob",
}
_DEFAULT_BITS = {"IntegerDataEncoding": 8, "FloatDataEncoding": 32}
_DEFAULT_FORMS = {"IntegerDataEncoding": "unsigned", "FloatDataEncoding": "IEEE754"}
_ENCODINGS = (*_DEFAULT_BITS, "StringDataEncoding", "BinaryDataEncoding")
_PARTS_OF_ENCODING = ("DefaultCalibrator", "ContextCalibratorList", "ErrorDetectCorrect")
_CALIBRATORS = ("PolynomialCalibrator", "SplineCalibrator")
_OWN_FORMS = ("signMagnitude", "onesComplement")  # which space_packet_parser lacks
_OTHER_SPELLINGS = {
    "signed": "twosComplement",
    "twosCompliment": "twosComplement",
    "onesCompliment": "onesComplement",
    "IEEE754_1985": "IEEE754",
    "IEEE-754": "IEEE754",
    "MIL-1750A": "MILSTD_1750A",
}
_FORMS = ("unsigned", "twosComplement", *_OWN_FORMS, "IEEE754", "MILSTD_1750A")
_BIG_ENDIAN = "mostSignificantByteFirst"
_LITTLE_ENDIAN = "leastSignificantByteFirst"
_MOST_BITS = 1023  # a float holds no longer integer
_HIGHEST_EXPONENT = 64
_BASE_TYPE = "a baseType that the file lacks, or whose encoding is overridden"


def read_type(element: Element, document: Document) -> model.ParameterType:
    kind = _KINDS.get(element.tag, "number")
    unit = _unit(element)
    size = None
    try:
        size = _size(element, document)
        if kind in ("string", "blob"):
            return model.ParameterType(kind=kind, unit=unit, size=size)
        encoding = _encoding(element, document)
        epoch = element.findtext("ReferenceTime/Epoch")
        return model.ParameterType(kind=kind, unit=unit, epoch=epoch, size=size, encoding=encoding)
    except Unsupported as error:
        return model.ParameterType(kind=kind, unit=unit, size=size, unsupported=str(error))


def _unit(element: Element) -> str:
    time_encoding = element.find("Encoding")
    if time_encoding is not None:
        return str(time_encoding.get("units", "seconds"))
    factors = []
    for unit in element.iterfind("UnitSet/Unit"):
        if unit.get("form", "calibrated") != "calibrated" or not unit.text:
            continue
        text = unit.text.strip()
        if unit.get("power", "1") not in ("1", "1.0"):
            text += "^" + unit.get("power").removesuffix(".0")
        if unit.get("factor", "1") not in ("1", "1.0"):
            text = f"{unit.get('factor')} {text}"
        factors.append(text)
    return " ".join(factors)


def _read(reader: Any, element: Element) -> Any:
    """What space_packet_parser makes of an element."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return reader.from_xml(element)
    except Exception as error:  # it lets errors of every kind through
        raise Unsupported(f"the {element.tag} on line {element.sourceline} is wrong: {error}") from None


def _encoding_element(element: Element) -> Element:
    found = next(element.iter(*_ENCODINGS), None)
    if found is not None:
        return found
    if "baseType" in element.attrib:
        raise Unsupported(_BASE_TYPE)
    raise Unsupported("a type with no data encoding")


def _size(element: Element, document: Document, depth: int = 0) -> model.Size:
    if element.tag in compounds.COMPOUNDS:
        return _compound_bits(element, document, depth)
    encoding = _encoding_element(element)
    if encoding.tag in _DEFAULT_BITS:
        if "baseType" in element.attrib and "sizeInBits" not in encoding.attrib:
            raise Unsupported(_BASE_TYPE)
        text = encoding.get("sizeInBits", str(_DEFAULT_BITS[encoding.tag])).strip()
        if not text.isdecimal() or int(text) == 0:
            raise Unsupported(f"a sizeInBits of {text!r}")
        return int(text)
    for path in ("SizeInBits", "SizeInBits/Fixed"):
        if encoding.find(f"{path}/FixedValue") is not None:
            return whole_number(encoding, path)
    return _varying_size(encoding, document)


def _compound_bits(element: Element, document: Document, depth: int) -> int:
    if depth > compounds.DEEPEST_TYPE:
        raise Unsupported(f"types nested more than {compounds.DEEPEST_TYPE} deep")
    if element.tag == "ArrayParameterType":
        references = [element.get("arrayTypeRef", "")]
        try:
            count = compounds.length_of(compounds.indices_of(element))
        except Unsupported as error:
            raise Unsupported(f"an ArrayParameterType with {error}") from None
    else:
        references = [member.get("typeRef", "") for member in element.iter("Member")]
        count = 1
    bits = 0
    for reference in references:
        size = _size(document.types.find(reference), document, depth + 1)
        if not isinstance(size, int):
            raise Unsupported(f"an {element.tag} of parts whose size varies")
        bits += size
    return count * bits


def _varying_size(encoding: Element, document: Document) -> model.Size:
    check_instances(encoding)
    lookups = encoding.findall("*/DiscreteLookupList/DiscreteLookup")
    if lookups:
        sizes = [_read(comparisons.DiscreteLookup, each).lookup_value for each in lookups]
        criteria = [read_criterion(each, document) for each in lookups]
        return model.SizeFromCases(tuple(map(model.SizeCase, criteria, sizes)))
    if encoding.find("*/DynamicValue") is None:
        raise Unsupported(f"a {encoding.tag} whose size only its content tells")
    for adjustment in encoding.iter("LinearAdjustment"):
        adjustment.set("slope", adjustment.get("slope", "1"))  # space_packet_parser would take 0
    if encoding.tag == "BinaryDataEncoding":
        read = _read(encodings.BinaryDataEncoding, encoding)
        reference = read.size_reference_parameter
        adjust = read.linear_adjuster
    else:
        read = _read(encodings.StringDataEncoding, encoding)
        reference = read.dynamic_length_reference
        adjust = read.length_linear_adjuster
    operand = model.Operand(reference, read.use_calibrated_value)
    return model.SizeFromParameter(operand, adjust or (lambda bits: bits))


def _encoding(original: Element, document: Document) -> model.Encoding:
    if original.tag == "ArrayParameterType":
        raise Unsupported(f"an ArrayParameterType of no values, or of over {compounds.LONGEST_ARRAY}")
    if original.tag not in TAG_NAME_TO_PARAMETER_TYPE_OBJECT:
        raise Unsupported(original.tag)
    element = copy.deepcopy(original)
    encoding = _encoding_element(element)
    _spell_byte_order(element, encoding)
    _check_parts(element, encoding)
    form = _spell_out(encoding)
    read = _read(TAG_NAME_TO_PARAMETER_TYPE_OBJECT[element.tag], element).encoding
    if read.size_in_bits > _MOST_BITS:
        raise Unsupported(f"an integer of {read.size_in_bits} bits")
    if read.byte_order not in (_BIG_ENDIAN, _LITTLE_ENDIAN):
        raise Unsupported(f"the byteOrder {read.byte_order}")
    little_endian = read.byte_order == _LITTLE_ENDIAN and read.size_in_bits > 8
    if little_endian and read.size_in_bits % 8:
        raise Unsupported(f"{_LITTLE_ENDIAN} for {read.size_in_bits} bits, which are not whole bytes")
    criteria = [read_criterion(each, document) for each in encoding.iter("ContextMatch")]
    in_context = [_calibrator(each.calibrator) for each in read.context_calibrators or ()]
    return model.Encoding(
        form=form,
        bits=read.size_in_bits,
        little_endian=little_endian,
        is_boolean=element.tag == "BooleanParameterType",
        calibrator=read.default_calibrator and _calibrator(read.default_calibrator),
        contexts=tuple(map(model.Context, criteria, in_context)),
    )


def _spell_byte_order(element: Element, encoding: Element) -> None:
    """XTCE 1.1 lists each byte's significance, where later versions name the two usual orders."""
    listed = element.find(".//ByteOrderList")  # COSMOS puts it beside the encoding, not inside
    if listed is None:
        return
    significances = [each.get("byteSignificance") for each in listed]
    rising = [str(index) for index in range(len(significances))]
    bits = int(encoding.get("sizeInBits", _DEFAULT_BITS.get(encoding.tag, 0)))
    if 8 * len(rising) != bits or significances not in (rising, rising[::-1]):
        raise Unsupported("a ByteOrderList that is neither big-endian nor little-endian")
    if significances == rising:
        encoding.set("byteOrder", _LITTLE_ENDIAN)
    else:
        encoding.set("byteOrder", _BIG_ENDIAN)
    listed.getparent().remove(listed)


def _check_parts(element: Element, encoding: Element) -> None:
    """Refuse what space_packet_parser would pass over."""
    if "baseType" in element.attrib:
        raise Unsupported(_BASE_TYPE)
    if encoding.tag not in _DEFAULT_BITS:
        raise Unsupported(f"a number with a {encoding.tag}")
    if encoding.get("bitOrder", "mostSignificantBitFirst") != "mostSignificantBitFirst":
        raise Unsupported(f"the bitOrder {encoding.get('bitOrder')}")
    for part in encoding:
        if part.tag not in _PARTS_OF_ENCODING:
            raise Unsupported(part.tag)
    for part in element:
        if "Calibrator" in part.tag:
            raise Unsupported(f"a {part.tag} outside the data encoding")
    for holder in encoding.iter("DefaultCalibrator", "Calibrator"):
        for calibrator in holder:
            if calibrator.tag not in _CALIBRATORS:
                raise Unsupported(calibrator.tag)
    is_scaled = {"scale", "offset"} & set(encoding.getparent().attrib)
    if is_scaled and encoding.find("DefaultCalibrator") is not None:
        raise Unsupported("a time with both a scale and a calibrator")


def _spell_out(encoding: Element) -> str:
    """Write in the standard's defaults where space_packet_parser has others. Returns the form of the bits."""
    encoding.set("sizeInBits", encoding.get("sizeInBits", str(_DEFAULT_BITS[encoding.tag])))
    for spline in encoding.iter("SplineCalibrator"):
        order = spline.get("order", "1")
        spline.set("order", order)
        if order not in ("0", "1"):
            raise Unsupported(f"a SplineCalibrator of order {order}")
        if any(point.get("order", order) != order for point in spline):
            raise Unsupported("a SplinePoint with an order of its own")
    form: str = encoding.get("encoding", _DEFAULT_FORMS[encoding.tag])
    form = _OTHER_SPELLINGS.get(form, form)
    if form not in _FORMS:
        raise Unsupported(f"the encoding {form}")
    if form in _OWN_FORMS:
        encoding.set("encoding", "unsigned")  # so that space_packet_parser reads the rest
    else:
        encoding.set("encoding", form)
    return form


def _calibrator(read: Any) -> model.Calibrator:
    if isinstance(read, calibrators.SplineCalibrator):
        raw = tuple(point.raw for point in read.points)
        if len(raw) < 2 or not all(map(math.isfinite, raw)):
            raise Unsupported("a SplineCalibrator with fewer than two points, or with one that is no number")
        calibrated = tuple(point.calibrated for point in read.points)
        return model.Spline(raw, calibrated, read.order, read.extrapolate)
    terms = tuple(model.Term(each.coefficient, each.exponent) for each in read.coefficients)
    if not terms or any(abs(term.exponent) > _HIGHEST_EXPONENT for term in terms):
        raise Unsupported(
            f"a PolynomialCalibrator with no term, or with an exponent over {_HIGHEST_EXPONENT}"
        )
    return model.Polynomial(terms)
