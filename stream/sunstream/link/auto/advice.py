"""Why an input gave no frames or no packets, in a sentence that a user can act on.

A profile is named only after it has decoded the sample better than the one that the user gave.
"""

from sunstream.link.auto import formats
from sunstream.link.auto.search import Finding, search
from sunstream.link.counts import LinkCounts
from sunstream.link.decoder import LinkDecoder
from sunstream.link.packet_file import Checks
from sunstream.link.profile import MARKER, PROFILES, LinkProfile

SAMPLE_BYTES = 1 << 20
_SHORT_BYTES = 4096


def diagnose(sample: bytes, profile: LinkProfile, checks: Checks | None = None) -> str:
    """The likely cause, for an input that starts with `sample` and decodes badly with `profile`."""
    sample = sample[:SAMPLE_BYTES]
    if formats.by_signature(sample) or formats.without_signal(sample) or formats.as_text(sample):
        return refusal(sample, Finding())
    finding = search(sample, checks or {}, final=True)
    own = _decode(sample, profile)
    if finding.profile:
        advice = _better_link(sample, finding.profile, own)
        if advice:
            return advice
    is_listed = any(map(profile.carries_packets, own.frames_by_channel))
    if own.frames > own.idle_frames and profile.packet_channels and not is_listed:
        return (
            f"The frames are on virtual channels {sorted(own.frames_by_channel)}, but the link profile "
            f"takes packets only from {list(profile.packet_channels)}."
        )
    if finding.profile:
        return "No other link fits the input better, so it is damaged or holds few whole packets."
    if profile.frame != "packets" and len(sample) < profile.cadu_bytes:
        return f"The input is only {len(sample)} bytes long, and one frame takes {profile.cadu_bytes}."
    return refusal(sample, finding)


def refusal(sample: bytes, finding: Finding) -> str:
    """Why a search of this sample found no link."""
    reason = (
        formats.by_signature(sample)
        or formats.without_signal(sample)
        or finding.reason
        or formats.other_encoding(sample)
        or formats.as_text(sample)
    )
    if reason:
        return reason
    if len(sample) < _SHORT_BYTES:
        return f"The input is only {len(sample)} bytes long, which is too little to tell its link from."
    return (
        f"The input has no run of sync markers ({MARKER.hex().upper()}), of AOS or TM frame headers, or of "
        "space packets: it may be noise, samples or symbols that are not decoded yet, or not CCSDS."
    )


def _decode(sample: bytes, profile: LinkProfile) -> LinkCounts:
    decoder = LinkDecoder(profile, apids=())
    decoder.feed(sample)
    decoder.finish()
    return decoder.take_counts()


def _merit(counts: LinkCounts) -> tuple[int, int]:
    """The greater is the better: more sound packets, and then fewer bytes passed over."""
    return counts.packets - counts.misread, -counts.losses["garbage_byte"]


def _better_link(sample: bytes, found: LinkProfile, own: LinkCounts) -> str | None:
    counts = _decode(sample, found)
    if _merit(counts) <= _merit(own):
        return None
    if found == PROFILES["packets"]:
        return "The input holds space packets without frames; use --link packets."
    for name, profile in PROFILES.items():
        alike = profile.cadu_bytes == found.cadu_bytes and profile.insert_zone == found.insert_zone
        if alike and _decode(sample, profile) == counts:
            return f"The input fits another link profile; use --link {name}."
    return f"The input fits another link; use --link auto, or a --link file that says: {found}"
