"""Inputs that are not a downlink which we can read, each named in a sentence that says what to do."""

import re
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from dataclasses import replace

import numpy as np

from sunstream.link.auto.fields import words_at
from sunstream.link.auto.framing import RANDOMISERS, Framing
from sunstream.link.header import MIN_PACKET_BYTES
from sunstream.link.marker import find_markers
from sunstream.link.profile import MARKER
from sunstream_schemas.ccsds import PRIMARY_HEADER_BYTES

SIGNATURE_BYTES = 262  # enough for `by_signature`
_ENCODING_SAMPLE_BYTES = 1 << 18
_HEADERS_LOOKED_AT = 64
_CAPTURE = (
    "a network capture (pcap); take the stream out of it first, for example with "
    "`tshark -r FILE -T fields -e tcp.payload -e udp.payload | xxd -r -p`"
)
_SIGNATURES = {
    b"\x1f\x8b\x08": "compressed with gzip; unpack it, or give it a name that ends in .gz",
    b"PK\x03\x04": "a zip archive; unpack it first",
    b"BZh": "compressed with bzip2; unpack it first",
    b"\xfd7zXZ": "compressed with xz; unpack it first",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it first",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it first",
    b"RIFF": "a WAV recording; demodulate it first",
    b"\x89HDF": "an HDF5 or netCDF product, not a downlink",
    b"\x89PNG": "a picture, not a downlink",
    b"\xff\xd8\xff": "a picture, not a downlink",
    b"%PDF": "a PDF document, not a downlink",
    b"SQLite format 3": "an SQLite database, not a downlink",
    b"\x7fELF": "a program, not a downlink",
    b"\xd4\xc3\xb2\xa1": _CAPTURE,
    b"\xa1\xb2\xc3\xd4": _CAPTURE,
    b"\x4d\x3c\xb2\xa1": _CAPTURE,
    b"\xa1\xb2\x3c\x4d": _CAPTURE,
    b"\x0a\x0d\x0d\x0a": _CAPTURE,
}
_HEX_RUN = re.compile(r"(?:(?:0x)?[0-9a-f]{2}[ ,:]{0,2}){16}", re.IGNORECASE)
_USLP_VERSION = 0b1100  # in its first four bits
_USLP_START_BYTES = 6  # they end with the frame's length, less one
_USLP = (
    "The input holds USLP frames (CCSDS 732.1-B), which are not supported; have the mission's software take "
    "the packets out, and give those with --link packets."
)


def by_signature(start: bytes) -> str | None:
    for signature, what in _SIGNATURES.items():
        if start.startswith(signature):
            return f"The input is {what}."
    if start[257:SIGNATURE_BYTES] == b"ustar":
        return "The input is a tar archive; unpack it first."
    return None


def without_signal(sample: bytes) -> str | None:
    """Nothing, or one byte over and over."""
    if not sample:
        return "The input is empty."
    if len(sample) > 1 and not sample.strip(sample[:1]):
        return f"Every byte of the input is 0x{sample[0]:02X}; the receiver may have had no signal."
    return None


def as_text(sample: bytes) -> str | None:
    """In any encoding, text has no control characters but white space."""
    encoding = "latin-1"
    if sample.startswith((BOM_UTF16_LE, BOM_UTF16_BE)):
        encoding = "utf-16"
    text = sample.decode(encoding, "replace")
    if re.search(r"[\x00-\x08\x0e-\x1a]", text):
        return None
    runs = _HEX_RUN.findall(text[:4096])
    if MARKER.hex() in text.lower().replace(" ", "") or any(re.search("[a-fA-F]", run) for run in runs[2:]):
        return (
            "The input is hexadecimal text; cut away any times or other columns, and convert the rest to "
            "bytes, as `xxd -r -p` does."
        )
    return "The input is text, not a binary downlink."


def uslp(sample: bytes, marked: list[Framing]) -> str | None:
    """USLP frames state their own length. Under the wrong randomiser they would pass for TM frames."""
    for framing in marked:
        for period_bits in RANDOMISERS:
            if _is_marked_uslp(replace(framing, randomiser=period_bits)):
                return _USLP
    if _is_bare_uslp(sample):
        return _USLP
    return None


def _is_marked_uslp(framing: Framing) -> bool:
    """Whether most rows have its version, and state one length that suits the row."""
    rows = framing.rows(slice(_HEADERS_LOOKED_AT), _USLP_START_BYTES)
    lengths = words_at(rows, 4) + 1
    fits = (2 * lengths > framing.row_bytes) & (lengths <= framing.row_bytes)
    is_uslp = fits & (rows[:, 0] >> 4 == _USLP_VERSION) & (lengths == np.median(lengths))
    return bool(is_uslp.sum() > 1 + len(rows) / 2)


def _is_bare_uslp(sample: bytes) -> bool:
    """Whether the sample starts with four frames of one spacecraft."""
    at = 0
    for _ in range(4):
        header = sample[at : at + _USLP_START_BYTES]
        if len(header) < _USLP_START_BYTES or header[0] >> 4 != _USLP_VERSION or header[:2] != sample[:2]:
            return False
        at += int.from_bytes(header[4:]) + 1
    return len(set(sample[:_USLP_START_BYTES])) > 1


def other_encoding(sample: bytes) -> str | None:
    """A downlink whose bits or bytes are not in the order, or not at the stage, that we read."""
    values = np.frombuffer(sample, np.uint8)[:_ENCODING_SAMPLE_BYTES]
    if values.max() <= 1:
        return "The input holds one bit in each byte; pack it eight bits to the byte, the first bit highest."
    bits = np.unpackbits(values)
    words = values[: len(values) // 4 * 4]
    swapped_16 = np.unpackbits(words.reshape(-1, 2)[:, ::-1])
    swapped_32 = np.unpackbits(words.reshape(-1, 4)[:, ::-1])
    # Each fault, and the bits that undoing it gives.
    forms = {
        "holds soft symbols, one to a byte; decide the bits and pack them eight to the byte": values >> 7,
        "has the bits of each byte in reverse order": np.unpackbits(values, bitorder="little"),
        "is still differentially coded (NRZ-M); have the demodulator decode it": bits[1:] ^ bits[:-1],
        "has the bytes of each 16-bit word swapped; swap them back, as `dd conv=swab` does": swapped_16,
        "has the bytes of each 32-bit word swapped; write it big-endian": swapped_32,
    }
    for what, decoded in forms.items():
        if len(find_markers(np.packbits(decoded).tobytes())) > 2:
            return f"The input {what}."
    if _has_little_endian_lengths(sample):
        return (
            "The input holds space packets whose primary headers have their bytes swapped (little-endian); "
            "the standard is big-endian, so mend the program that wrote them."
        )
    return None


def _has_little_endian_lengths(sample: bytes) -> bool:
    """Whether lengths read that way lead from header to header, with few APIDs among them."""
    identities: list[bytes] = []
    at = 0
    while at + PRIMARY_HEADER_BYTES <= len(sample) and len(identities) < _HEADERS_LOOKED_AT:
        header = sample[at : at + PRIMARY_HEADER_BYTES]
        if len(set(header)) == 1:
            break
        identities.append(header[:2])
        at += MIN_PACKET_BYTES + int.from_bytes(header[4:], "little")
    reaches_far = at == len(sample) or len(identities) == _HEADERS_LOOKED_AT
    return reaches_far and len(identities) >= 4 and 2 * len(set(identities)) <= len(identities)
