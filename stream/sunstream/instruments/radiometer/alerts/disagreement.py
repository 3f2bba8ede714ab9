"""The rule that channels disagree.

Its series has one point an orbit: each channel's irradiance, and last whether any channel is untested.
With three or more channels, the alert names the one that is far from most of the others. With two, it names
the one that jumped when they parted, or else neither.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sunstream.engine.alerts.watch import Rule, Windows
from sunstream.engine.alerts.wording import last_time, middle_time
from sunstream.instruments.radiometer.alerts.spells import QUIET_ORBITS, orbits
from sunstream.instruments.radiometer.settings import Sim
from sunstream.physics import robust
from sunstream.physics.arrays import Floats, Ints

_WINDOW_ORBITS = 15
_FEWEST_ORBITS = 8  # on which two channels both saw the Sun
_LEVEL_ORBITS = 4  # on each side of a jump
_UNTESTED_LEEWAY = 6  # a configured sensitivity that is 2 % off moves a channel by several hundred ppm


def disagreement_rule(sim: Sim) -> Rule:
    threshold_ppm = sim.alerts.channel_disagreement_ppm

    def measure(windows: Windows) -> Floats:
        ppm = _disagreement(_irradiances(windows), threshold_ppm)
        is_untested = (windows.values[-1] == 1).any(axis=-1)
        is_excused = is_untested & (np.abs(ppm) < _UNTESTED_LEEWAY * threshold_ppm)
        return np.where(is_excused, np.nan, ppm)

    return Rule(
        name="channel_disagreement",
        quantity="the difference",
        unit="ppm",
        threshold=threshold_ppm,
        window=orbits(sim, _WINDOW_ORBITS),
        days=10,
        measure=measure,
        describe=_describe,
        channels=[*range(1, len(sim.channels) + 1), None],
        quiet=orbits(sim, QUIET_ORBITS),
    )


def _irradiances(windows: Windows) -> Floats:
    """Channels × points × window."""
    return windows.values[:-1]


def _describe(value: float, channel: int | None, windows: Windows) -> str:
    span = f"from about {middle_time(windows)} to {last_time(windows)}"
    if channel is not None:
        return (
            f"Channel {channel} read {abs(value):.0f} ppm {'higher' if value > 0 else 'lower'} than the "
            f"rest {span}. Its measurements were off by as much, and daily means by its share of them."
        )
    measurements = np.isfinite(_irradiances(windows)[:, 0]).sum(axis=-1)
    busiest_two = np.argsort(-measurements, kind="stable")[:2]
    first, second = np.sort(busiest_two) + 1
    return (
        f"Channels {first} and {second} differed by {abs(value):.0f} ppm {span}, and no third saw the Sun to "
        f"say which was wrong. Daily means were off by about {abs(value) / 2:.0f} ppm."
    )


def _disagreement(tsi: Floats, threshold_ppm: float) -> Floats:
    """A row for each channel, and a last for two that disagree when nothing says which is wrong."""
    ppm = 1e6 * np.log(np.maximum(tsi, 1))
    differences = _pair_differences(ppm)
    others = np.isfinite(differences).sum(axis=1)
    offset = _middle_by_size(differences, others)
    is_pair = others == 1
    in_doubt = is_pair & (np.abs(offset) > threshold_ppm)
    for point in np.flatnonzero(in_doubt.any(axis=0)):
        pair = np.flatnonzero(in_doubt[:, point])
        if len(pair) != 2:
            continue
        jumped = _which_jumped(ppm[pair, point], threshold_ppm)
        if jumped is not None:
            steady_channel = pair[1 - jumped]
            offset[steady_channel, point] = 0.0
            in_doubt[pair, point] = False
    named = np.where(in_doubt, np.nan, offset)
    # While two are apart but within the threshold, their open episode must not end.
    is_unnamed = in_doubt | (is_pair & (np.abs(offset) <= threshold_ppm))
    unnamed = np.where(others > 0, 0.0, np.nan)
    unnamed[is_unnamed] = np.abs(offset[is_unnamed])
    return np.concatenate([named, np.fmax.reduce(unnamed, keepdims=True)])


def _pair_differences(ppm: Floats) -> Floats:
    """Channels × channels × points: the median over the window of one channel less another."""
    channels, points, _ = ppm.shape
    first, second = np.nonzero(np.tri(channels, k=-1))  # each pair once
    medians = robust.median(ppm[first] - ppm[second], _FEWEST_ORBITS)
    differences = np.full((channels, channels, points), np.nan)
    differences[first, second] = medians
    differences[second, first] = -medians
    return differences


def _middle_by_size(differences: Floats, others: Ints) -> Floats:
    """Of each channel's differences from the others, the middle one in size; of two, the smaller."""
    by_size = np.take_along_axis(differences, np.argsort(np.abs(differences), axis=1), axis=1)
    middle = np.maximum(others - 1, 0) // 2
    return np.take_along_axis(by_size, middle[:, None], axis=1)[:, 0]


def _which_jumped(pair_ppm: Floats, threshold_ppm: float) -> int | None:
    """0 or 1, for two channels' windows; None if neither clearly did."""
    # How far the window is padded depends on the points judged with it, and must not matter.
    first_known = int(np.isfinite(pair_ppm).any(axis=0).argmax())
    pair_ppm = pair_ppm[:, min(first_known, pair_ppm.shape[1] - _WINDOW_ORBITS) :]
    levels = robust.mean(sliding_window_view(pair_ppm, _LEVEL_ORBITS, axis=-1), fewest=2)
    jumps = levels[:, _LEVEL_ORBITS:] - levels[:, :-_LEVEL_ORBITS]
    parting = np.nan_to_num(np.abs(jumps[0] - jumps[1]))
    sizes = np.abs(jumps[:, parting.argmax()])
    if parting.max() > threshold_ppm and sizes.max() > 2 * sizes.min():
        return int(sizes.argmax())
    return None
