"""Why frames or markers that were found give no link, in a sentence that a user can act on."""

import numpy as np

from sunstream.link.auto import fields
from sunstream.link.auto.candidates import Candidates
from sunstream.link.auto.framing import Framing
from sunstream.link.auto.trial import Trial, run_trial
from sunstream.link.frame import (
    POINTER_MASK,
    TM_SECONDARY_HEADER_FLAG,
    TM_SECONDARY_LENGTH_MASK,
    TM_SYNC_FLAG,
)
from sunstream.link.kernel import Bytes
from sunstream.link.profile import CODEWORD_SYMBOLS, LinkProfile
from sunstream_schemas.ccsds import FRAME_HEADER_BYTES, ONLY_IDLE_DATA

_FEW_FRAMES = 8
_LONGEST_SECONDARY_HEADER = 64
_MOST_POINTERS = 0.8  # a share of those that point anywhere
_SAMPLE_OVER_MARKED = 20  # markers that cover less of the sample than one part in so many say nothing of it


def why_no_packets(sample: bytes, trial: Trial, candidates: Candidates) -> str:
    """A clause, to follow "The input holds frames, but"."""
    frames = candidates.frames
    busy = trial.counts.frames - trial.counts.idle_frames
    if not busy:
        return "all are idle: the link works, but carried no data"
    if candidates.framing.kind == "tm" and len(frames):
        status = fields.read_headers(frames).status
        if np.mean(status & TM_SYNC_FLAG != 0) > 0.5:
            return (
                "their synchronisation flag is set, which says that they hold the mission's own data "
                "and not packets; they need the mission's own decoder"
            )
        reason = _wrong_secondary_header(frames)
        if reason and busy >= _FEW_FRAMES:
            return reason
    part = candidates.part_of(sample)
    if busy < _FEW_FRAMES or any(not run_trial(each, part).counts.misread for each in candidates):
        return (
            "too few packets start and end in them to tell how the packets lie; "
            "give a longer recording or a --link file"
        )
    return (
        "their first header pointers do not agree with any packets, whatever the insert zone and trailer; "
        "the frames may lack the pointer, or hold a bitstream or encrypted data"
    )


def _wrong_secondary_header(tm_frames: Bytes) -> str | None:
    status = fields.read_headers(tm_frames).status
    pointers = (status & POINTER_MASK)[:, None]
    sizes = np.arange(_LONGEST_SECONDARY_HEADER + 1)
    hits = fields.usual_headers_at(tm_frames, FRAME_HEADER_BYTES + sizes + pointers).sum(axis=0)
    stated_sizes = (tm_frames[:, FRAME_HEADER_BYTES] & TM_SECONDARY_LENGTH_MASK) + 1
    declared = np.median(np.where(status & TM_SECONDARY_HEADER_FLAG, stated_sizes, 0))
    if hits.max() <= _MOST_POINTERS * np.sum(pointers < ONLY_IDLE_DATA) or hits.argmax() == declared:
        return None
    return (
        "they break the standard: their first header pointers lead to packets only after a "
        f"secondary header of {hits.argmax()} bytes, and they declare {declared:.0f}"
    )


def failed_check(profile: LinkProfile) -> str:
    return (
        f"The input holds {profile.frame.upper()} frames, but none passes a Reed-Solomon code or a CRC "
        f"in the {profile.prefix + profile.suffix} bytes between them: the signal is too weak, or the check "
        f"is another. To take them unchecked, use a --link file that says: {profile}"
    )


def markers_alone(sample: bytes, marked: list[Framing]) -> str | None:
    steady = [each for each in marked if each.period and len(each.starts) > 2]
    if not steady or _SAMPLE_OVER_MARKED * len(steady[0].starts) * steady[0].row_bytes < len(sample):
        return None
    markers = f"Sync markers come every {steady[0].period} bytes"
    if steady[0].row_bytes % CODEWORD_SYMBOLS == 0:
        return f"{markers}, but no frame passes its check: the signal is too weak, or the coding is another."
    return (
        f"{markers}, but no AOS or TM frames follow them: the signal may be too weak, still turbo or LDPC "
        "coded, scrambled in another way, or not CCSDS."
    )
