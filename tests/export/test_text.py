import csv
import io

import pytest

from sunstream.export.text import write_rows


def cells(*row, excel=False):
    write_rows(["first"], [row], out := io.StringIO(newline=""), excel=excel)
    _, read = csv.reader(io.StringIO(out.getvalue(), newline=""))
    return read


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", "  =1", "\t1", "\n=1", "＝1"])
def test_a_formula_stays_text(text):
    assert cells(text) == [f"'{text}"]


def test_numbers_flags_nulls_and_plain_text_are_left_alone():
    assert cells(-21.5, None, ("a", "b"), (), (1, -2), 'FY, "3"', "风云", "007") == [
        *("-21.5", "", "a|b", "", "[1, -2]", 'FY, "3"', "风云", "007")
    ]


def test_a_line_end_inside_text_starts_no_row():
    assert cells("a\r=1", "b\nc") == ["a\n=1", "b\nc"]


def test_for_excel_text_that_looks_like_a_number_stays_text():
    assert cells("0901", "12e345", "3-1", "TRUE", excel=True) == ["'0901", "'12e345", "'3-1", "'TRUE"]
    kept = ["2009-08-01", "2009-08-01T00:00:00.000Z", "FY-3A", "09af", ""]
    assert cells(*kept, 901, excel=True) == [*kept, "901"]
