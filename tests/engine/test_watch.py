"""A rule's episodes, kept up to date through any edits, against their definition point by point."""

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st

from sunstream.engine.alerts.watch import Rule, Series, Spell, Watch
from sunstream.engine.timeline import FOREVER_MS

THRESHOLD = 4
SPELLS = st.builds(Spell, st.integers(1, 3), st.integers(0, 4))
# Times a millisecond apart, and values that sum to the threshold and to its half. None removes a point.
EDITS = st.dictionaries(st.integers(0, 14), st.sampled_from([None, 0, 0, 1, 2, 4, 5, -5]), min_size=1)


def sum_rule(window, quiet):
    return Rule(
        name="sum",
        quantity="the sum",
        unit="V",
        threshold=THRESHOLD,
        window=window,
        days=1,
        measure=lambda windows: np.nansum(windows.values[0], axis=-1),
        describe=lambda value, channel, windows: f"{value:g}",
        quiet=quiet,
    )


def spell_until(last_ms, times_ms, spell):
    """The times in the spell, and whether the series is long enough to fill it."""
    earlier = [time_ms for time_ms in times_ms if time_ms <= last_ms]
    for count in range(spell.points, len(earlier) + 1):
        if last_ms - earlier[-count] >= spell.span_ms:
            return earlier[-count:], True
    return earlier, False


def defined_episodes(points, window, quiet):
    times_ms = sorted(points)
    sums = {}
    episodes = []
    is_firing = False
    for time_ms in times_ms:
        in_window, _ = spell_until(time_ms, times_ms, window)
        sums[time_ms] = sum(points[each] for each in in_window)
        in_quiet, is_full = spell_until(time_ms, times_ms, quiet)
        if not is_firing and abs(sums[time_ms]) > THRESHOLD:
            episodes.append([time_ms, FOREVER_MS, sums[time_ms], f"{sums[time_ms]}"])
            is_firing = True
        elif is_firing and is_full and all(abs(sums[each]) < THRESHOLD / 2 for each in in_quiet):
            episodes[-1][1] = time_ms
            is_firing = False
    return episodes


@settings(max_examples=200)
@given(st.lists(EDITS, min_size=1, max_size=5), SPELLS, SPELLS)
@example([{0: 5, 1: 0, 2: 0}, {0: -5}], Spell(1), Spell(1))
def test_episodes_are_those_of_the_points_that_remain(batches, window, quiet):
    series = Series()
    watch = Watch(sum_rule(window, quiet), series)
    points = {}
    for edits in batches:
        for time_ms, value in edits.items():
            series.set(time_ms, None if value is None else (value,))
        if changed := series.apply():
            watch.revise(changed)
        points = {time_ms: value for time_ms, value in (points | edits).items() if value is not None}
        found = [[each.started_ms, each.ended_ms, each.value, each.message] for each in watch.episodes()]
        assert found == defined_episodes(points, window, quiet)
