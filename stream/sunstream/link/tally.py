"""The counters that kernels add to: one array, with a place for each loss and each total."""

import numpy as np

from sunstream.link.counts import LOSS_REASONS, LinkCounts
from sunstream.link.kernel import Ints

CHANNEL_IDS = 64
SPACECRAFT_IDS = 1024

(
    UNCORRECTABLE_FRAME,
    BAD_CRC_FRAME,
    WRONG_VERSION_FRAME,
    SLIPPED_FRAME,
    TRUNCATED_FRAME,
    MISSING_FRAME,
    REPEATED_FRAME,
    BAD_POINTER_FRAME,
    INCOMPLETE_PACKET,
    BAD_HEADER_PACKET,
    GARBAGE_BYTE,
    PADDING_BYTE,
    UNCONFIRMED_PACKET,
) = range(len(LOSS_REASONS))
(
    CORRECTED_SYMBOLS,
    IDLE_FRAMES,
    IDLE_PACKETS,
    STUCK_COUNT_FRAMES,
    SHARED_COUNT_FRAMES,
) = range(len(LOSS_REASONS), len(LOSS_REASONS) + 5)
# Frames are counted from these two places on, by their virtual channel and by their spacecraft.
BY_CHANNEL = SHARED_COUNT_FRAMES + 1
BY_SPACECRAFT = BY_CHANNEL + CHANNEL_IDS


def new_tally() -> Ints:
    return np.zeros(BY_SPACECRAFT + SPACECRAFT_IDS, np.int64)


def drain(tally: Ints, counts: LinkCounts) -> None:
    """Move the tally into `counts`."""
    counts.corrected_symbols += int(tally[CORRECTED_SYMBOLS])
    counts.idle_frames += int(tally[IDLE_FRAMES])
    counts.idle_packets += int(tally[IDLE_PACKETS])
    counts.stuck_count_frames += int(tally[STUCK_COUNT_FRAMES])
    counts.shared_count_frames += int(tally[SHARED_COUNT_FRAMES])
    counts.frames += int(tally[BY_CHANNEL:BY_SPACECRAFT].sum())
    counts.losses.update({LOSS_REASONS[i]: n for i, n in _nonzero(tally[: len(LOSS_REASONS)]).items()})
    counts.frames_by_channel.update(_nonzero(tally[BY_CHANNEL:BY_SPACECRAFT]))
    counts.frames_by_spacecraft.update(_nonzero(tally[BY_SPACECRAFT:]))
    tally[:] = 0


def _nonzero(counters: Ints) -> dict[int, int]:
    return {index: int(counters[index]) for index in counters.nonzero()[0].tolist()}
