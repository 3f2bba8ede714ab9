"""A virtual channel's state, and how its frame count says which frames belong together.

Missions bend the count in three ways, and none needs a key in the link file:

- It never rises. Frames are then taken in the order heard, as `uncounted`.
- One count runs across all of a spacecraft's channels.
- Two stations' copies share a stream, so it jumps between two runs. A channel therefore has two lanes,
  each with its own count and its own packet under way. The one that is not in use is parked.
"""

import numpy as np

from sunstream.link import tally as t
from sunstream.link.frame import TM_COUNT_MODULUS
from sunstream.link.kernel import Bytes, Ints, Record, helper
from sunstream.link.profile import MAX_FRAME_BYTES
from sunstream_schemas.ccsds import FRAME_HEADER_BYTES

REPEAT_WINDOW = 128  # how many frames back a repeat is recognised
_TM_STEP_BACK = 64  # a longer one cannot be told from a gap, in eight bits
_LONG_STUCK = 8  # frames
_PARKED_FRAMES = 128  # how long a parked lane may be taken up again

CHANNEL_FIELDS = (
    "key",  # tells it from all other channels
    "spacecraft",
    "number",
    "last_heard",  # in frames of the whole link
    "master_frames",  # the spacecraft's `frames` when this channel was last heard
    "uncounted",  # whether the count failed to vouch for the last frame
    "stuck",  # how many frames in a row have had the count of the one before
    # The lane in use.
    "lane",
    "frame_count",
    "held",  # bytes so far of the packet under way
    "held_is_new",  # whether any of them came in a frame that was no repeat
    "place",  # ADRIFT, SKIPPING or IN_STEP
    # The same of the other lane.
    "parked_count",
    "parked_held",
    "parked_is_new",
    "parked_place",
    "parked_frames",  # how many more frames the parked lane lasts
    # How well the packets fit the pointers. See zone.py, and ChannelEvidence.
    "trust",
    "last_sequence",  # the count of the last packet, of any APID
    "agreed",
    "contradicted",
    "exact_ends",
    "sequence_runs",
)
MASTER_FIELDS = (  # of a spacecraft, over all its channels
    "frames",
    "frame_count",
    "run",  # how many frames in a row have raised the count by one
    "gap",  # how many counts the last frame skipped
    "shared",  # whether its channels share that count
)
# Not knowing where in a packet the channel is; the same, with that packet's loss counted; and knowing.
ADRIFT, SKIPPING, IN_STEP = range(3)
# What a frame is: one not heard before; one that the other lane has read; one that this lane has just read.
NEW, COPY, REPEAT = range(3)

_WEIGHTS = (np.arange(MAX_FRAME_BYTES) ** 2 % 4093 + 1).astype(np.int16)


@helper
def drop(channel: Record, reason: int, tally: Ints) -> None:
    """Give up the packet under way, and count the loss."""
    tally[reason] += 1
    channel.held = 0
    channel.place = SKIPPING


@helper
def break_off(channel: Record, tally: Ints) -> None:
    """The next frame does not continue the last."""
    if channel.held:
        tally[t.INCOMPLETE_PACKET] += channel.held_is_new
        channel.held = 0
        channel.place = SKIPPING
    elif channel.place == IN_STEP:
        channel.place = ADRIFT


@helper
def change_lane(channel: Record) -> None:
    channel.lane ^= 1
    channel.frame_count, channel.parked_count = channel.parked_count, channel.frame_count
    channel.held, channel.parked_held = channel.parked_held, channel.held
    channel.held_is_new, channel.parked_is_new = channel.parked_is_new, channel.held_is_new
    channel.place, channel.parked_place = channel.parked_place, channel.place
    channel.parked_frames = _PARKED_FRAMES


@helper
def fingerprint_of(frame: Bytes, frame_count: int) -> int:
    """Tells a repeated frame from another with its count. Skips the header: TM's master count runs on."""
    body = frame[FRAME_HEADER_BYTES:]
    total = np.int32(0)
    for i in range(len(body)):  # in 32 bits, which the longest frame cannot overflow
        total = np.int32(total + np.int64(body[i]) * _WEIGHTS[i])
    return (int(np.int64(total)) << 25) | (frame_count << 1) | 1  # never 0, which stands for no frame


@helper
def _is_forward(step: int, modulus: int) -> bool:
    """Whether a step of the count, taken modulo its range, is a gap rather than a step back."""
    if modulus == TM_COUNT_MODULUS:
        return 0 < step < modulus - _TM_STEP_BACK
    return 0 < step < modulus // 2


@helper
def follow_master(master: Record, count: int, modulus: int, is_idle: bool) -> None:
    """Follow the count as if all channels shared it. The idle channel need keep no count at all."""
    step = (count - master.frame_count) & (modulus - 1)
    if is_idle and step != 1 and not (master.shared and 0 < step < REPEAT_WINDOW):
        master.gap = 0
        return
    master.run = master.run + 1 if step == 1 else 0
    master.frames += 1
    master.frame_count = count
    master.gap = step - 1 if _is_forward(step, modulus) else 0


@helper
def follow_count(channel: Record, master: Record, count: int, modulus: int, heard: bool, tally: Ints) -> int:
    """Put the channel in the lane that this frame belongs to, and count what is missing before it.

    `heard` says that a recent frame had the same count and content. Returns NEW, COPY or REPEAT.
    """
    step = (count - channel.frame_count) & (modulus - 1)
    parked_step = (count - channel.parked_count) & (modulus - 1)
    since = master.frames - channel.master_frames  # the spacecraft's frames since this channel's last
    channel.master_frames = master.frames
    channel.uncounted = step == 0 or channel.stuck >= _LONG_STUCK
    if channel.parked_frames:
        channel.parked_frames -= 1

    if step == 0:
        if heard:
            return REPEAT
        channel.stuck += 1
        tally[t.STUCK_COUNT_FRAMES] += 1
        return NEW
    channel.stuck = 0
    if channel.uncounted:  # a count that moves now and then says no more than one that never does
        channel.frame_count = count
        return NEW
    if heard and channel.parked_frames and parked_step == 0:  # the copy has caught up
        channel.held = 0
        change_lane(channel)
        channel.parked_frames = 0
        return REPEAT

    if step == since > 1 and master.run >= since:  # the other channels' frames fill the gap
        master.shared = 1
        tally[t.SHARED_COUNT_FRAMES] += 1
    elif step == 1:
        if master.run == 0:
            master.shared = 0
    else:
        if channel.parked_frames and parked_step < step and _is_forward(parked_step, modulus):
            change_lane(channel)
            step = parked_step
        elif not _is_forward(step, modulus):  # a reset, an older pass, or another station's copy
            change_lane(channel)
            break_off(channel, tally)
            channel.place = ADRIFT
            step = 1
        if step > 1:
            break_off(channel, tally)
            if not (heard or master.shared):
                tally[t.MISSING_FRAME] += step - 1
    channel.frame_count = count
    return COPY if heard else NEW
