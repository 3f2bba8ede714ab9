"""The tables of `watch`, as people save them."""

import pytest

from sunstream.ground.recorded import read_recorded


def read(tmp_path, *lines):
    path = tmp_path / "table.csv"
    path.write_text("\n".join(lines), encoding="utf-8")
    notes = []
    found = read_recorded([path], (), notes)
    return {series.name: series.values.tolist() for series in found}, notes


@pytest.mark.parametrize("cell", ["(1.5)", "1.5-", "1.5 K", "<1.5"])
def test_a_column_of_garbled_numbers_is_not_left_out_in_silence(tmp_path, cell):
    series, notes = read(
        tmp_path, "time,heat,offset,mode", f"2009-08-01,20,{cell},dark", f"2009-08-02,21,{cell},Sun 2"
    )
    assert series == {"heat": [20, 21]}
    (note,) = notes
    assert f"'offset' is not watched: '{cell}' is not a number" in note


def test_the_order_of_the_columns_does_not_change_a_name(tmp_path):
    one, _ = read(
        tmp_path, "satellite,parameter,time,mean", "IMAP,TEMP0,2009-08-01,20", "IMAP,TEMP0,2009-08-02,21"
    )
    other, _ = read(
        tmp_path, "mean,time,parameter,satellite", "20,2009-08-01,TEMP0,IMAP", "21,2009-08-02,TEMP0,IMAP"
    )
    assert one == other == {"IMAP TEMP0": [20, 21]}


@pytest.mark.parametrize("again", ["Température".replace("é", "e\u0301"), "Ｔempérature"])
def test_labels_that_look_alike_are_one_series(tmp_path, again):
    series, notes = read(tmp_path, "time,sensor,value", "2009-08-01,Température,20", f"2009-08-02,{again},21")
    assert (series, notes) == ({"Température": [20, 21]}, [])


def test_labels_that_differ_in_case_are_two_series_with_a_note(tmp_path):
    series, notes = read(tmp_path, "time,sensor,value", "2009-08-01,TEMP,20", "2009-08-02,temp,21")
    assert series == {"TEMP": [20], "temp": [21]}
    assert "'TEMP' and 'temp' are watched as two series" in notes[0]
