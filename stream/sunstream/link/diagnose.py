"""Why an input gave no frames or no packets, in one sentence that a user can act on.

Every guess at the link is tried on the sample, so a profile is named only if it does decode it.
"""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise, product

import numpy as np
from msgspec.structs import replace

from sunstream.link.counts import LinkCounts
from sunstream.link.decoder import LinkDecoder
from sunstream.link.marker import exact_markers
from sunstream.link.profile import INTERLEAVES, MARKER, MAX_FRAME_BYTES, PARITY_SYMBOLS, PROFILES, LinkProfile

SAMPLE_BYTES = 1 << 20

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
}
_MISREAD = ("bad_pointer_frame", "bad_header_packet")


def suspicious(counts: LinkCounts) -> bool:
    """Whether counts from the start of an input look more like the wrong profile than like a bad link."""
    misread = sum(counts.losses[reason] for reason in _MISREAD)
    return (
        not counts.packets
        or 10 * misread > counts.frames - counts.idle_frames > 0
        or 2 * counts.losses["garbage_byte"] > counts.bytes
    )


def diagnose(sample: bytes, profile: LinkProfile) -> str:
    """The likely cause, given the start of an input on which `profile` did badly."""
    sample = sample[:SAMPLE_BYTES]
    counts = _decode(sample, profile)
    return (
        _other_file(sample)
        or _bare_frames(sample, profile)
        or _other_profile(sample, profile, counts)
        or _frames_without_packets(profile, counts)
        or _other_framing(sample, profile)
        or _other_encoding(sample)
        or _text(sample)
        or _nothing_found(sample, profile)
    )


def _decode(sample: bytes, profile: LinkProfile) -> LinkCounts:
    decoder = LinkDecoder(profile, apids=())
    decoder.feed(sample)
    decoder.finish()
    return decoder.take_counts()


def _other_file(sample: bytes) -> str | None:
    if not sample:
        return "The input is empty."
    for signature, what in _SIGNATURES.items():
        if sample.startswith(signature):
            return f"The input is {what}."
    if sample[257:262] == b"ustar":
        return "The input is a tar archive; unpack it first."
    if len(sample) > 1 and not sample.strip(sample[:1]):
        return f"Every byte of the input is 0x{sample[0]:02X}; the receiver may have had no signal."
    return None


def _text(sample: bytes) -> str | None:
    """In any encoding: text has no control characters but white space."""
    text = sample.decode("utf-16" if sample.startswith((b"\xff\xfe", b"\xfe\xff")) else "latin-1", "replace")
    if re.search(r"[\x00-\x08\x0e-\x1a]", text):
        return None
    if MARKER.hex() in text.lower().replace(" ", ""):
        return "The input is a downlink in hexadecimal text; convert it to bytes, as `xxd -r -p` does."
    return "The input is text, not a binary downlink."


def _bare_frames(sample: bytes, profile: LinkProfile) -> str | None:
    """Look for one spacecraft and a rising frame count at a fixed stride from the first byte."""
    values = np.frombuffer(sample, np.uint8)
    frame, count_at, spacecraft_mask = ("aos", 4, 0xC0) if values[0] >> 6 == 1 else ("tm", 2, 0xF0)
    if values[0] >> 7:
        return None
    for length in range(16, min(MAX_FRAME_BYTES, len(values) // 8) + 1):
        rows = values[: len(values) // length * length].reshape(-1, length)[:64]
        same = (rows[:, 0] == values[0]) & ((rows[:, 1] ^ values[1]) & spacecraft_mask == 0)
        if same.mean() > 0.9 and (np.diff(rows[:, count_at]) == 1).mean() > 0.3:
            if (profile.frame, profile.cadu_bytes, profile.sync_marker) == (frame, length, False):
                return None
            return (
                f"The input looks like {frame.upper()} frames of {length} bytes without markers; use a "
                f'--link file that says frame = "{frame}", frame_length = {length}, sync_marker = false, '
                "randomised = false, interleave = 0."
            )
    return None


def _merit(counts: LinkCounts) -> int:
    return counts.packets - sum(counts.losses[reason] for reason in _MISREAD)


def _other_profile(sample: bytes, profile: LinkProfile, own: LinkCounts) -> str | None:
    names = {other: name for name, other in reversed(PROFILES.items()) if other != profile}
    trials = {name: _decode(sample, other) for other, name in reversed(names.items())}
    fitting = {name: counts for name, counts in trials.items() if not suspicious(counts)}
    if own.frames or any(counts.frames for counts in trials.values()):
        fitting.pop("packets", None)  # frames that are not randomised show their packets
    best = max(fitting, key=lambda name: _merit(fitting[name]), default=None)
    if best is None or _merit(fitting[best]) <= _merit(own):
        return None
    if best == "packets":
        return "The input holds space packets without frames; use --link packets."
    return f"The input fits another link profile; use --link {best}."


def _frames_without_packets(profile: LinkProfile, counts: LinkCounts) -> str | None:
    if not counts.frames or not (profile.sync_marker or profile.interleave or profile.fecf):
        return None
    if counts.frames == counts.idle_frames:
        return f"All {counts.frames} frames are idle: the link works, but carried no data."
    if profile.packet_channels and not set(profile.packet_channels) & set(counts.frames_by_channel):
        return (
            f"The frames are on virtual channels {sorted(counts.frames_by_channel)}, but the link profile "
            f"takes packets only from {list(profile.packet_channels)}."
        )
    if any(counts.losses[reason] for reason in _MISREAD):
        return (
            "Frames decode, but their packets do not line up; check insert_zone, ocf, fecf and "
            "packet_channels in the link profile, and whether the data is encrypted."
        )
    return f"{counts.frames} frames decode, but they hold no whole packet."


def _framings(block_bytes: int, *, sync_marker: bool) -> Iterator[LinkProfile]:
    """Every link with blocks of this length, the best checked first."""
    checks = [*((interleave, False) for interleave in INTERLEAVES[1:]), (0, True), (0, False)]
    for (interleave, fecf), frame in product(checks, ("aos", "tm")):
        try:
            length = block_bytes - PARITY_SYMBOLS * interleave
            yield replace(
                PROFILES["snpp"],
                frame=frame,
                frame_length=length,
                interleave=interleave,
                fecf=fecf,
                sync_marker=sync_marker,
            )
        except ValueError:
            continue


def _other_framing(sample: bytes, profile: LinkProfile) -> str | None:
    periods = Counter(later - earlier for earlier, later in pairwise(exact_markers(sample)))
    if not periods:
        return None
    period_bits, repeats = periods.most_common(1)[0]
    period = period_bits // 8
    if period_bits % 8 == 0:
        for guess in _framings(period - len(MARKER), sync_marker=True):
            counts = _decode(sample, guess)
            steady = (
                2 * counts.frames > repeats and 2 * max(counts.frames_by_spacecraft.values()) > counts.frames
            )
            if steady and (guess.interleave or guess.fecf or period != profile.cadu_bytes):
                return (
                    f"Sync markers come every {period} bytes, and frames decode with a --link file that says "
                    f'frame = "{guess.frame}", frame_length = {guess.frame_length}, '
                    f"interleave = {guess.interleave}{', fecf = true' if guess.fecf else ''}."
                )
    if period_bits == 8 * profile.cadu_bytes and profile.sync_marker:
        return (
            f"Sync markers come every {period} bytes, as expected, but no frame passes its check: the signal "
            "is too weak, the parity was overwritten, or the coding or randomiser is another."
        )
    if repeats > 1:
        return f"Sync markers come every {period_bits / 8:g} bytes, which does not fit the link profile."
    return None


def _other_encoding(sample: bytes) -> str | None:
    values = np.frombuffer(sample, np.uint8)
    if values.max() <= 1:
        return "The input holds one bit in each byte; pack it eight bits to the byte, the first bit highest."
    bits = np.unpackbits(values)
    forms = {
        "holds soft symbols, one to a byte; decide the bits and pack them eight to the byte": values >> 7,
        "has the bits of each byte in reverse order": np.unpackbits(values, bitorder="little"),
        "is still differentially coded (NRZ-M); have the demodulator decode it": bits[1:] ^ bits[:-1],
    }
    for what, decoded in forms.items():
        if len(exact_markers(np.packbits(decoded).tobytes())) > 2:
            return f"The input {what}."
    return None


def _nothing_found(sample: bytes, profile: LinkProfile) -> str:
    if profile.frame == "packets":
        return "The input holds neither space packets nor frames of a known link; it may be noise."
    if len(sample) < profile.cadu_bytes:
        return f"The input is only {len(sample)} bytes long, and one frame takes {profile.cadu_bytes}."
    if not profile.sync_marker:
        return (
            f"The input is not {profile.frame.upper()} frames of {profile.frame_length} bytes that hold "
            "packets; check frame, frame_length and the trailer in the link profile, and that it starts "
            "with a frame."
        )
    return (
        f"No run of sync markers ({MARKER.hex().upper()}) was found: the input may be noise, samples or "
        "symbols that are not decoded yet, or frames without markers, which need a --link file with "
        "sync_marker = false."
    )
