"""A candidate profile, judged by decoding with it."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from sunstream.link.auto import fields
from sunstream.link.auto.candidates import Candidate
from sunstream.link.counts import LinkCounts
from sunstream.link.decoded import DecodedPackets
from sunstream.link.header import SECONDARY_HEADER_FLAG, SEQUENCE_COUNT_MASK
from sunstream.link.kernel import Bytes, Ints
from sunstream.link.output import apid_uses, origins_in
from sunstream.link.reassembly import ChannelEvidence, Reassembler
from sunstream.link.sync import Synchroniser
from sunstream.link.tally import drain, new_tally
from sunstream_schemas.ccsds import PRIMARY_HEADER_BYTES

_ENOUGH_UNCHECKED = 4  # signs, where neither Reed-Solomon nor a CRC vouches for the frames
_ENOUGH_UNEXPLAINED = 8  # sound frames, where what may be their check does not pass
_SOUND_FRAMES_A_FAULT = 50  # and so many more for each sign of a wrong bit
_LONG_RUN_BYTES = 16 << 10
_SHORTEST_FILL_BYTES = 8


@dataclass(frozen=True)
class Trial:
    candidate: Candidate
    counts: LinkCounts
    channels: list[ChannelEvidence]

    @property
    def sound(self) -> list[ChannelEvidence]:
        """The channels whose packets line up."""
        return [each for each in self.channels if _signs(each) and _boundaries(each) >= 3 * each.contradicted]

    @property
    def bitstream_channels(self) -> tuple[int, ...]:
        """The numbers of the channels whose frames plainly hold something else."""
        unsound = {each.number for each in self.channels if each.contradicted >= 3 + 4 * _signs(each)}
        return tuple(sorted(unsound - {each.number for each in self.sound}))

    @property
    def merit(self) -> tuple[int, ...]:
        """For comparing trials on the same bytes. The greater is the better, by each item in turn."""
        return (
            sum(each.agreed - each.contradicted for each in self.sound),
            sum(each.exact_ends for each in self.channels),
            self.counts.packets,
            self.candidate.profile.is_checked,
            self.counts.frames,
            -self.counts.losses["garbage_byte"] - self.counts.losses["truncated_frame"],
        )

    @property
    def _agreed(self) -> int:
        return sum(each.agreed for each in self.sound)

    def lines_up(self) -> bool:
        """Whether there is enough evidence that the packets lie as the candidate says."""
        profile = self.candidate.profile
        boundaries = sum(map(_boundaries, self.sound))
        runs = sum(each.sequence_runs for each in self.sound)
        if not (self.counts.packets or self.counts.idle_packets) or self._may_be_records:
            return False
        if self.candidate.fitted:
            return self._knows_zone_end and boundaries >= _ENOUGH_UNCHECKED and runs >= 2
        if not profile.is_checked:
            return self._knows_zone_end and boundaries + runs >= _ENOUGH_UNCHECKED
        if not self._knows_zone_end:  # a TM frame says itself whether it has an OCF
            return profile.frame == "tm" and runs >= _ENOUGH_UNCHECKED
        # One pointer in some thousands agrees by chance.
        if any(each.contradicted for each in self.channels):
            return boundaries + runs >= 2
        return boundaries + runs >= 1

    @property
    def _knows_zone_end(self) -> bool:
        """One packet may end with a frame by chance, and would then pass with the OCF as its last bytes."""
        exact_ends = sum(each.exact_ends for each in self.sound)
        if self._agreed or exact_ends >= 2:
            return True
        return bool(exact_ends and (self.counts.idle_packets or self.counts.frames == 1))

    @property
    def _may_be_records(self) -> bool:
        """Whether "frames" that nothing vouches for may be records of one length, inside the true frames."""
        profile = self.candidate.profile
        counts = self.counts
        if profile.is_checked or profile.sync_marker:
            return False
        uncounted = counts.stuck_count_frames + counts.losses["repeated_frame"] + counts.missing_frames
        if 2 * uncounted < counts.frames - counts.idle_frames - 1:
            return False  # the frame count vouches for them
        skipped = counts.losses["garbage_byte"] + counts.losses["wrong_version_frame"] * profile.cadu_bytes
        return counts.frames * profile.cadu_bytes < min(4 * skipped, _LONG_RUN_BYTES)

    @property
    def may_hide_errors(self) -> bool:
        """Whether the frames seem to have a check that fails, rather than none that we know."""
        if not self.candidate.unexplained:
            return False
        if self.candidate.crc_fails:
            return True
        boundaries = sum(max(each.agreed, each.exact_ends) for each in self.sound)
        faults = sum(each.contradicted for each in self.sound) + self.counts.losses["wrong_version_frame"]
        faults += sum(frames for frames in self.counts.frames_by_spacecraft.values() if frames == 1)
        return boundaries < _ENOUGH_UNEXPLAINED + _SOUND_FRAMES_A_FAULT * faults


def _boundaries(channel: ChannelEvidence) -> int:
    """How often the end of the packet zone proved right."""
    return channel.agreed + channel.exact_ends


def _signs(channel: ChannelEvidence) -> int:
    """How often anything showed that the channel holds packets."""
    return _boundaries(channel) + channel.sequence_runs


def run_trial(candidate: Candidate, sample: bytes) -> Trial:
    tally = new_tally()
    return _reassemble(candidate, Synchroniser(candidate.profile, tally).feed(sample, final=True), tally)


def is_worth_a_trial(candidate: Candidate, rows: Bytes) -> bool:
    """Whether any packets line up in frames that are already cut out, which is far quicker to find."""
    version = fields.AOS_VERSION if candidate.profile.frame == "aos" else fields.TM_VERSION
    is_frame = rows[:, 0] >> 6 == version
    frames = np.ascontiguousarray(rows[is_frame, : candidate.profile.frame_length])
    trial = _reassemble(candidate, frames, new_tally())
    return bool(trial.sound and (trial.counts.packets or trial.counts.idle_packets))


def _reassemble(candidate: Candidate, frames: Bytes, tally: Ints) -> Trial:
    reassembler = Reassembler(candidate.profile, apid_uses((), ()), tally)
    counts = LinkCounts()
    counts.packets = len(origins_in(reassembler.feed(frames)))
    drain(tally, counts)
    return Trial(candidate, counts, reassembler.evidence())


def idle_apids(packets: DecodedPackets) -> tuple[int, ...]:
    """The APIDs whose packets hold nothing: no secondary header, no count, and one byte over and over."""
    empty: dict[int, list[bool]] = defaultdict(list)
    for packet in packets:
        data = packet.data
        has_secondary_header = data[0] & SECONDARY_HEADER_FLAG
        sequence_count = int.from_bytes(data[2:4]) & SEQUENCE_COUNT_MASK
        body = data[PRIMARY_HEADER_BYTES:]
        is_fill = len(body) >= _SHORTEST_FILL_BYTES and not body.strip(body[:1])
        empty[packet.apid].append(is_fill and not has_secondary_header and sequence_count == 0)
    return tuple(sorted(apid for apid, each in empty.items() if len(each) >= 2 and all(each)))
