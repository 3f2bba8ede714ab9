import csv

import pytest

from sunstream.errors import ConfigError
from sunstream.files.grid import read_grids

ROWS = [f"{band},{x},{y},{band * 100 + x * 10 + y}" for band in (1, 2) for x in (1, 2, 3) for y in (4, 5, 6)]


def read(tmp_path, rows):
    path = tmp_path / "g.csv"
    path.write_text("\n".join(["band,x_deg,y_deg,factor", *rows]))
    return read_grids(path, "x_deg", "y_deg", "factor")


def test_rows_come_in_any_order_and_may_repeat(tmp_path):
    grid = read(tmp_path, ROWS[::-1] + ROWS[10:12])[2]
    assert (grid.x.tolist(), grid.y.tolist()) == ([1, 2, 3], [4, 5, 6])
    assert grid.values.tolist() == [[214, 215, 216], [224, 225, 226], [234, 235, 236]]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (ROWS[:4] + ROWS[5:], "line 5: .*hole.* band 1, x_deg 2, y_deg 5"),
        (ROWS[:-1], "line 18: .*hole.* band 2, x_deg 3, y_deg 6"),
        ([*ROWS, "1,1,5,7"], "line 20: .*factor is 7, but 115 on line 3"),
        ([*ROWS[:4], "1,22,5,125", *ROWS[5:]], "line 6: band 1, x_deg 22, y_deg 5 is off"),
        (["1.5,1,4,1", *ROWS], "line 2: band 1.5"),
        (ROWS[:3], "line 2: band 1 needs at least two"),
    ],
)
def test_a_faulty_grid_names_its_line(tmp_path, rows, message):
    with pytest.raises(ConfigError, match=f"g.csv, {message}"):
        read(tmp_path, rows)


def test_the_reference_table_agrees_with_a_plain_reader(shared):
    path = shared / "recordings/geometry.csv"
    grids = read_grids(path, "north_south_deg", "east_west_deg", "factor")
    ours = {
        (band, x, y, grid.values[i, j])
        for band, grid in grids.items()
        for i, x in enumerate(grid.x)
        for j, y in enumerate(grid.y)
    }
    assert ours == {tuple(map(float, row)) for row in list(csv.reader(path.read_text().splitlines()))[1:]}
