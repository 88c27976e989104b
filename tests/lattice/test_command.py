import csv

import numpy as np
import pytest

from tests.lattice.fields import mosaic, retina
from transfer import find_lattice, simulate_cells
from transfer.lattice._figure import lattice_figure
from transfer.model._cones import CONES

CELLS = simulate_cells(mosaic(10), direction=-40, jitter=0.03, missing=0, spurious=0, seed=1)


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = CELLS[["x", "y", "type"]]
    np.savetxt("cells.csv", table, "%s", ",", header="x,y,type", comments="")
    for name in "BURG":
        np.savetxt(
            f"{ord(name)}.csv", table[CELLS["type"] == name][["x", "y"]], "%s", ",", header="x,y"
        )


def test_json_has_each_cell_in_order_with_its_site_from_1(run_json):
    result = run_json("transfer.lattice cells.csv --direction -30")
    found = [tuple(cell[key] for key in CELLS.dtype.names) for cell in result["cells"]]
    assert found == CELLS.tolist()
    assert result["junctions"] == result["doubtful"] == []


@pytest.mark.parametrize("types", ["B U R G", "66=blue 85.csv=uv 82=R 71=G"])
def test_one_file_for_each_type(run, types):
    result = run(f"transfer.lattice 66.csv 85.csv 82.csv 71.csv --direction -30 --types {types}")
    assert f"{len(CELLS)} of {len(CELLS)} cells placed, in 10 columns" in result.out


def test_the_table_of_sites_and_the_picture(run, tmp_path):
    result = run("transfer.lattice cells.csv --direction -30 --cones sites.csv --plot a.png")
    assert (result.status, result.err) == (0, "")
    header, *rows = csv.reader((tmp_path / "sites.csv").read_text().splitlines())
    assert header == ["column", "row", "type", "parent", "x", "y"]
    assert [row[:4] for row in rows] == [
        [str(column + 1), str(row + 1), CONES[cone], str(row + 1) if column else "?"]
        for (column, row), cone in np.ndenumerate(mosaic(10))
    ]
    assert np.array(rows[0][4:], float) == pytest.approx(CELLS[["x", "y"]][0].tolist(), abs=0.2)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_the_picture_shows_the_junctions_and_the_unplaced_cells():
    lattice = find_lattice(simulate_cells(retina(14), angle=90, bend=0, seed=1), centre=(0, 0))
    counts = {
        line.get_label(): len(line.get_xdata()) for line in lattice_figure(lattice).axes[0].lines
    }
    assert counts["not placed"] == np.sum(~lattice.placed)
    assert counts["row begins"] == sum(junction.begins for junction in lattice.junctions)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("cells.csv", "either the --direction"),
        ("cells.csv --direction nan", "not a finite number"),
        ("nothing.csv --direction 0", "can't read"),
        ("66.csv --direction 0", "give --types"),
        ("66.csv 85.csv --direction 0 --types B", "1 for 2 files"),
        ("cells.csv --direction 0 --types 1=B 1=U", "two meanings"),
        ("cells.csv --direction 0 --types 1=B more.csv", "before --types"),
        ("cells.csv --direction 0 --cones cells.csv", "would replace the input"),
    ],
)
def test_bad_input_gets_one_line(refused, words, cause):
    assert cause in refused(f"transfer.lattice {words}")
