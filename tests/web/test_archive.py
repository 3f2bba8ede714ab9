import tracemalloc

import msgspec
from hypothesis import given
from hypothesis import strategies as st

from sunstream.export.current import Current, Selection
from sunstream.log import Entry
from sunstream.log.location import Location
from sunstream.web import answers
from sunstream.web import archive as archive_module
from sunstream.web.archive import Archive
from sunstream.web.report import Scope
from sunstream_schemas.codec import encode
from sunstream_schemas.times import iso_time
from tests.support import sunstream
from tests.web.support import START_MS, alert, entries, housekeeping, note, station, tsi

histories = st.lists(
    st.builds(
        tsi,
        st.sampled_from([0, 1, 23.999, 24, 60]),
        st.none() | st.floats(1300, 1400),
        channel=st.integers(1, 2),
        status=st.sampled_from(["provisional", "final", "retracted"]),
    ),
    max_size=40,
)


@given(histories, st.integers(1, 10), st.integers(0, 25), st.integers(0, 48))
def test_holds_what_an_export_would_whatever_the_batches(history, size, first_hour, hours):
    times = (iso_time(START_MS + hour * 3_600_000) for hour in (first_hour, first_hour + hours))
    selection = Selection(None, *times)
    archive, export = Archive(), Current("tsi", selection)
    for start in range(0, len(history), size):
        archive = archive.updated(entries(history[start : start + size]))
    export.add(entries(history))
    tables = [held.table("tsi") for held in archive.satellites.values()]
    assert [encode(record) for table in tables for record in table.records(selection)] == export.values()
    assert sum(len(table.points(selection)) for table in tables) == len(export.values())


def test_an_update_leaves_the_earlier_archive_as_it_was():
    earlier = Archive().updated(entries([tsi(0)]))
    assert earlier.updated(entries([tsi(0, status="retracted")])).satellites == {}
    assert earlier.satellites["SAT"].table("tsi").records() == [tsi(0)]


def test_unreadable_records_are_counted_and_cost_no_others():
    bad = [msgspec.structs.replace(tsi(1), time="2009-13-01T00:00:00.000Z"), tsi(2, channel=10**12)]
    archive = Archive().updated([Entry("tsi", "x", b"not JSON"), *entries([*bad, tsi(3)])])
    assert archive.unreadable == 3
    assert archive.satellites["SAT"].table("tsi").records() == [tsi(3)]


def test_a_selection_takes_the_alerts_that_last_into_it():
    history = [alert(0), alert(1), alert(2, 50), alert(0, 5), alert(99), alert(30, satellite="OTHER")]
    selection = Selection("SAT", "2009-05-02T00:00:00.000Z", "2009-05-03T00:00:00.000Z")
    found = answers.alerts(Archive().updated(entries(history), Scope(selection).holds))
    assert (found["firing"], found["resolved"]) == ([alert(1)], [alert(2, 50)])


def test_the_gravest_alert_comes_first_and_past_ones_are_capped():
    firing = [alert(-1, severity="critical"), alert(-2), alert(-3), alert(0, severity="info")]
    past = [alert(hour, hour + 1) for hour in range(1, 251)]
    found = answers.alerts(Archive().updated(entries(past + firing[::-1])))
    assert found == {"firing": firing, "resolved": past[:-201:-1], "resolved_total": 250}


async def test_a_measurement_takes_under_300_bytes(tmp_path):
    sunstream("simulate", tmp_path / "a.cadu", "--days", 20, "--satellite", "FY-3A")
    sunstream("process", tmp_path / "a.cadu", "--store", tmp_path / "store")
    async with Location(tmp_path / "store").reader() as log:
        published = [entry async for batch in log.read(["tsi"]) for entry in batch]
    tracemalloc.start()
    archive = Archive().updated(published)
    held_bytes = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert len(archive.satellites["FY-3A"].table("tsi").points()) > 800
    assert held_bytes / len(published) < 300


def test_bins_past_the_memory_cap_lose_their_oldest_and_limited_ones_are_spared(monkeypatch):
    monkeypatch.setattr(archive_module, "MAX_NAMED_BYTES", 150_000)
    names = ["LIMITED", *(f"P{number}" for number in range(9))]
    archive = Archive().updated(
        entries([station(note("LIMITED", high=30.0)), housekeeping(0, parameter="RARE")])
    )
    for hour in range(12):
        minutes = range(60 * hour, 60 * hour + 60)
        archive = archive.updated(
            entries(housekeeping(at, parameter=name) for at in minutes for name in names)
        )
        assert sum(table.size_bytes for table in archive.satellites["SAT"].tables.values()) <= 150_000
    archive = archive.updated(entries([housekeeping(5, 99.0, parameter="P0")]))  # too old to be held

    held = archive.satellites["SAT"]
    assert held.table("housekeeping", "LIMITED").count == 720
    assert held.table("housekeeping", "RARE").count == 1
    shortened = held.table("housekeeping", "P0")
    assert 60 <= shortened.count < 720
    assert shortened.records() == [
        housekeeping(at, parameter="P0") for at in range(720 - shortened.count, 720)
    ]
    assert shortened.held_from == shortened.records()[0].time


def test_the_cap_counts_what_bins_really_take():
    published = entries(housekeeping(37 * step, 20 + step / 7) for step in range(3000))
    Archive().updated(published[:300])  # so that caches are filled beforehand
    tracemalloc.start()
    archive = Archive().updated(published)
    held_bytes = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert 0.8 < held_bytes / archive.satellites["SAT"].table("housekeeping", "TEMP").size_bytes < 1.25


def test_parameters_that_are_firing_then_limited_then_watched_come_first():
    records = [housekeeping(0, parameter=name) for name in "ABCDE"]
    records += [station(note("B", sensitivity=1.0), note("C", low=0.0)), alert(0, parameter="E")]
    records.append(alert(0, 1, parameter="D"))
    [satellite] = answers.satellites(Archive().updated(entries(records)))
    assert [each["name"] for each in satellite["parameters"]] == ["E", "C", "B", "A", "D"]
    assert satellite["charts"] == []


def test_a_withdrawn_station_has_no_limits():
    archive = Archive().updated(entries([station(note("TEMP", high=1.0))]))
    assert archive.notes("SAT") == (note("TEMP", high=1.0),)
    assert archive.updated(entries([station(note("TEMP", high=1.0), status="retracted")])).notes("SAT") == ()
