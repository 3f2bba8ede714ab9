"""The link of a sample, or why there is none.

A profile is returned as found only if decoding the sample with it gives packets that line up.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from sunstream.link import reed_solomon
from sunstream.link.auto import failures, formats
from sunstream.link.auto.candidates import Candidates
from sunstream.link.auto.chains import PacketFile, Strength, find_packet_file
from sunstream.link.auto.framing import Framing, after_markers, readings
from sunstream.link.auto.periods import by_period, has_repeats
from sunstream.link.auto.trial import Trial, idle_apids, is_worth_a_trial, run_trial
from sunstream.link.decoder import LinkDecoder
from sunstream.link.packet_file import Checks
from sunstream.link.profile import CODEWORD_SYMBOLS, MARKER, PROFILES, LinkProfile
from sunstream_schemas.ccsds import FRAME_HEADER_BYTES, IDLE_CHANNEL

_IDLE_SAMPLE_BYTES = 1 << 18
_MOST_FRAMES_A_RISE = 8  # of a frame count, for counts alone to vouch for the frames


class Finding(NamedTuple):
    profile: LinkProfile | None = None  # the link, if its packets line up
    frames_only: LinkProfile | None = None  # else one that takes the frames and no packets, if they are clear
    reason: str | None = None  # why there is no profile, where the search itself can tell
    has_structure: bool = True  # False for noise, which need not be searched again


def search(sample: bytes, checks: Checks, *, final: bool) -> Finding:
    """`final` says that no more evidence will come."""
    marked = after_markers(sample)
    reason = formats.uslp(sample, marked)
    if reason:
        return Finding(reason=reason)
    finding = _judge(sample, [reading for framing in marked for reading in readings(framing)], final)
    if finding.profile:
        return finding
    is_mostly_marked = any(
        each.period and 2 * len(each.starts) * each.period > len(sample) for each in marked
    )
    if not is_mostly_marked:
        return _search_unmarked(sample, marked, finding, checks, final)
    if finding.reason:
        return finding
    return Finding(reason=failures.markers_alone(sample, marked))


def _search_unmarked(
    sample: bytes, marked: list[Framing], finding: Finding, checks: Checks, final: bool
) -> Finding:
    """As packets, or as frames without the standard marker. `finding` is what the few markers gave."""
    # Packets of one length repeat as frames do, and frames that are not randomised show their packets.
    packet_file = find_packet_file(sample, checks, final=final)
    sure = None
    if packet_file and packet_file.strength is Strength.SURE:
        sure = packet_file
    if sure and sure.is_unbroken and not sure.gap:
        return Finding(sure.profile)

    if not finding.reason:
        rivals = [each for each in by_period(sample, shifts=[0]) if _rivals(each, sure)]
        finding = _judge(sample, rivals, final)
    if not (finding.profile or finding.frames_only or packet_file) and has_repeats(sample):
        shifted = _judge(sample, by_period(sample, shifts=range(1, 8)), final)
        if shifted.profile or not finding.reason:
            finding = shifted
    if finding.profile:
        return finding
    if finding.reason:
        encoding = formats.other_encoding(sample)
        if encoding:
            return Finding(reason=encoding)
        if not sure or sure.gap:
            return finding

    if packet_file and (sure or (final and not marked)):
        return Finding(packet_file.profile)
    has_structure = finding.has_structure or bool(marked or packet_file)
    return Finding(reason=failures.markers_alone(sample, marked), has_structure=has_structure)


def load_kernels() -> None:
    """Compile, or load from the cache, all that a search may need."""
    for profile in LinkProfile(), LinkProfile(sync_marker=False), PROFILES["packets"]:
        LinkDecoder(profile, checks={0: bool}).finish()
    reed_solomon.decode(np.zeros((0, CODEWORD_SYMBOLS), np.uint8))
    after_markers(MARKER)


def _judge(sample: bytes, framings: list[Framing], final: bool) -> Finding:
    """What the best of these framings gives."""
    tried = [Candidates(framing) for framing in framings]
    trials = _best_trials(sample, tried, final)
    if len(trials) > 1:  # they were tried on different parts
        trials = [run_trial(each.candidate, sample) for each in trials]
    if not trials:
        return _frames_only(sample, tried) or Finding(has_structure=bool(tried))
    best = max(trials, key=lambda each: each.merit)
    if best.may_hide_errors:
        return Finding(reason=failures.failed_check(best.candidate.profile))
    profile = replace(best.candidate.profile, bitstream_channels=best.bitstream_channels)
    packets = LinkDecoder(profile).feed(sample[:_IDLE_SAMPLE_BYTES])
    return Finding(replace(profile, idle_apids=idle_apids(packets)))


def _best_trials(sample: bytes, tried: Iterable[Candidates], final: bool) -> list[Trial]:
    """Each framing's best candidate, if its packets line up."""
    best = []
    for candidates in tried:
        part = candidates.part_of(sample)
        trials = [run_trial(each, part) for each in candidates if is_worth_a_trial(each, candidates.frames)]
        trials = [each for each in trials if each.lines_up()]
        if not trials:
            continue
        leader = max(trials, key=lambda each: each.merit)
        insert_zones = {each.candidate.profile.insert_zone for each in trials if each.merit == leader.merit}
        if final or len(insert_zones) == 1:
            best.append(leader)
    return best


def _rivals(framing: Framing, packet_file: PacketFile | None) -> bool:
    """Whether a framing could explain the sample better than a packet file does."""
    if packet_file is None:
        return True
    assert framing.period
    lead = (packet_file.first_byte - int(framing.starts[0]) // 8) % framing.period
    lies_in_gaps = FRAME_HEADER_BYTES <= lead <= packet_file.gap
    return (lies_in_gaps or not packet_file.is_unbroken) and framing.rising_counts() > 0


def _frames_only(sample: bytes, tried: list[Candidates]) -> Finding | None:
    """The frames, where Reed-Solomon, a CRC or their counts vouch for them, and why they give no packets."""
    clear: dict[Candidates, Trial] = {}
    for candidates in tried:
        plainest = candidates.plainest()
        if plainest is None or plainest.unexplained:
            continue
        # Without the marker, a packet that ends with a CRC would pass, and so would randomised fill.
        is_checked = plainest.profile.is_checked and candidates.framing.marker == MARKER
        rising = candidates.framing.rising_counts()
        if is_checked or rising:
            trial = run_trial(plainest, sample)
            if is_checked or _MOST_FRAMES_A_RISE * rising >= trial.counts.frames:
                clear[candidates] = trial
    if not clear:
        return None
    best = max(clear, key=lambda each: (clear[each].candidate.profile.is_checked, clear[each].counts.frames))
    trial = clear[best]
    if not trial.counts.frames:
        return None
    channels = tuple(sorted(set(trial.counts.frames_by_channel) - {IDLE_CHANNEL}))
    profile = replace(trial.candidate.profile, bitstream_channels=channels)
    frames = f"The input holds {profile.frame.upper()} frames of {profile.frame_length} bytes"
    why = failures.why_no_packets(sample, trial, best)
    return Finding(frames_only=profile, reason=f"{frames}, but {why}.")
