"""Is all well? On passes as stations really get them."""

import pytest

from sunstream.status.silence import hearings, state_of
from sunstream.status.verdict import Workers, verdict
from sunstream_schemas import Pass
from sunstream_schemas.station import StationUse
from sunstream_schemas.times import HOUR_MS, iso_time

WORKING = Workers(is_running=True)


def heard_at(hours, minutes=10, status="closed", satellites=("A",)):
    return [
        Pass(
            id=str(hour),
            source="tcp",
            status=status,
            started=iso_time(round(hour * HOUR_MS)),
            ended=iso_time(round(hour * HOUR_MS + minutes * 60_000)),
            satellites=satellites,
        )
        for hour in hours
    ]


def polar(days):
    """From a middle latitude: three orbits in the morning and two at night, a little later each day."""
    return [24.1 * day + hour for day in range(days) for hour in (0, 1.7, 3.4, 12.7, 14.4)]


def judged(passes, after_hours, uses=(), workers=WORKING):
    last = max(passes, key=lambda each: each.ended)
    (hearing,) = hearings(passes, uses)
    return verdict(hearing.heard_ms + round(after_hours * HOUR_MS), [hearing], last, [], workers)


@pytest.mark.parametrize(
    ("passes", "fine_hours", "overdue_hours"),
    [
        (heard_at([0]), 13, 15),
        (heard_at([0, 1.7, 3.4]), 13, 15),
        (heard_at([0.001 * n for n in range(500)], 0), 13, 15),
        (heard_at(polar(10)), 11, 13),
        (heard_at([hour for hour in polar(12) if not 100 < hour < 200]), 11, 13),
        (heard_at([1.7 * n for n in range(100)]), 1.7, 2.2),
        (heard_at([24 * n for n in range(8)], 0), 26, 31),
        (heard_at([168 * n for n in range(8)], 0), 170, 215),
        (heard_at(range(100), 60), 0.2, 0.3),
    ],
    ids=[
        "first",
        "first morning",
        "backlog",
        "polar",
        "outage",
        "every orbit",
        "daily",
        "weekly",
        "always up",
    ],
)
def test_silence_is_judged_by_the_satellites_own_passes(passes, fine_hours, overdue_hours):
    assert judged(passes, fine_hours).headline == "All is well"
    late = judged(passes[::-1], overdue_hours)
    assert late.level == "critical"
    assert late.findings[0].text.startswith("No packet from A for")


def test_a_healthy_station_is_never_overdue_while_it_learns():
    hours = polar(30)
    for count in range(1, len(hours)):
        assert judged(heard_at(hours[:count]), hours[count] - hours[count - 1]).level == "ok"


def test_the_station_file_overrules_what_is_learnt():
    use = StationUse(
        id="", satellite="A", role="ingest", path="", digest="", instruments=(), max_silence_s=3600
    )
    assert [judged(heard_at(polar(10)), hours, [use]).level for hours in (0.9, 1.1)] == ["ok", "critical"]


def test_a_withdrawn_satellite_is_not_expected():
    use = StationUse(id="", satellite="B", role="calibrate", path=None, digest="", instruments=())
    assert [each.satellite for each in hearings(heard_at([0], satellites=("A", "B")), [use])] == ["B"]


def test_one_satellite_does_not_hide_anothers_silence_and_noise_hides_none():
    passes = (
        heard_at([0]) + heard_at([20], satellites=("B",)) + heard_at([21], status="failed", satellites=())
    )
    found = verdict(22 * HOUR_MS, hearings(passes, []), passes[-1], [], None)
    assert [finding.level for finding in found.findings] == ["critical", "ok", "warning", "ok"]


def test_a_pass_left_open_by_a_killed_ingest_does_not_keep_the_link_alive():
    passes = heard_at([0], status="open")
    assert judged(passes, 15).level == "critical"
    assert [state_of(passes[0], minutes * 60_000) for minutes in (11, 60)] == ["open", "interrupted"]


def test_a_station_that_has_heard_nothing_is_not_green():
    found = verdict(0, [], None, [], WORKING)
    assert (found.level, found.headline) == ("unknown", "Waiting for a first pass")


def test_a_log_with_records_and_no_pass_does_not_wait_for_its_first():
    assert verdict(0, [], None, [], WORKING, holds_records=True).headline == "Waiting for the next pass"
    assert verdict(0, [], None, [], Workers(False), holds_records=True).headline == "Idle"


@pytest.mark.parametrize(
    ("workers", "level"),
    [
        (Workers(False), "unknown"),
        (Workers(False, 5, oldest_s=4100), "critical"),
        (Workers(True, 5, oldest_s=4100), "ok"),
        (Workers(True, 5, oldest_s=600), "warning"),
        (Workers(True, problems=["stuck"]), "critical"),
    ],
)
def test_the_workers_count(workers, level):
    assert judged(heard_at([0]), 1, workers=workers).level == level
