"""Labels that are sets, and the tables that list each site with its parent."""

import csv

import numpy as np
import openpyxl
import pytest

from tests.fit.mosaics import text
from transfer import InputError, Model, ModelWarning, grow_retina, save_cones
from transfer.fit._mosaic import NO_PARENT, UNKNOWN_PARENT
from transfer.fit._sources import Reader

WRITTEN = [["D", "b + d", "U"], ["R/G+G/R", "?", "d"], ["D", "UV+gr", "B"]]
MASKS = [[60, 61, 2], [48, 63, 60], [60, 6, 1]]
PATCH = """column,row,type,parent,x,y
2,3,B+D,,1.0,3.0
1,1,B,,0.0,1.0
1,2,U,,0.0,2.0
2,2,D,1,1.0,2.0
3,1,?,?,2.0,1.0
3,2,GR,1,2.0,2.0
3,3,U,9,2.0,3.0
"""


@pytest.fixture
def read(tmp_path):
    def read(source, ring=False, direction="right"):
        if isinstance(source, str):
            (tmp_path / "mosaic.csv").write_text(source)
            source = tmp_path / "mosaic.csv"
        return Reader.checked(ring, direction, "given").read(source, "mosaics")[0]

    return read


def test_sets_in_files_arrays_and_lists(read):
    lettered = [
        ["Fish D"],
        ["", *"ABC"],
        *([k, *row] for k, row in zip("ABC", WRITTEN, strict=True)),
    ]
    sets = [[frozenset(cell.split("+")) for cell in row] for row in WRITTEN]
    files = (text(WRITTEN), text(WRITTEN, " "), text(lettered))
    for source in (*files, WRITTEN, np.array(WRITTEN), sets, np.array(sets)):
        assert read(source).labels[0].T.tolist() == MASKS


def test_whole_lines_of_double_cones_are_kept(read):
    for rows in ([["D"] * 4, list("BUBU"), ["D"] * 4], [list("DBD"), list("DUD")] * 2):
        assert read(text(rows)).labels[0].T.shape == np.shape(rows)


def test_sets_turn_with_the_table(read):
    labels = read([["R/G+G/R", "B+GR"]], direction="down").labels
    assert labels.ravel().tolist() == [1 + 16, 4 + 8]


@pytest.mark.parametrize("cell", ["B+X", "B+", {"B", "X"}, set()], ids=range(4))
def test_an_unknown_label_is_refused_with_its_place(read, cell):
    with pytest.raises(InputError, match=r"row 2, column 3: .* is no cone; .* B\+D"):
        read([WRITTEN[0], ["B", "U", cell], WRITTEN[2]])


def test_a_patch_of_irregular_shape(read):
    mosaic = read(PATCH, ring=True)
    assert mosaic.labels.tolist() == [[[1, 2, 0], [0, 60, 61], [63, 4, 2]]]
    assert mosaic.parents[0, 1, 1:].tolist() == [0, NO_PARENT]
    assert mosaic.parents[0, 2].tolist() == [UNKNOWN_PARENT] * 3
    assert (mosaic.ring, mosaic.widths.tolist()) == (False, [3, 3, 3])


def test_a_patch_in_a_data_frame(read, tmp_path):
    pandas = pytest.importorskip("pandas")
    expected = read(PATCH)
    mosaic = read(pandas.read_csv(tmp_path / "mosaic.csv"))
    assert np.array_equal(mosaic.labels, expected.labels)
    assert np.array_equal(mosaic.parents, expected.parents)


def test_a_complete_patch_may_be_a_ring(read):
    complete = "column,row,type,parent\n1,1,B,\n1,2,U,\n2,1,D,1\n2,2,D,2\n"
    assert [read(complete, ring=ring).ring for ring in (False, True)] == [False, True]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("1,2,B,", "rows 4 and 9 of the table list the same site"),
        ("2,1,B,1", "rows 5 and 9 of the table have the same parent"),
        ("0,1,B,", "row 9, column 1: the column '0' is not 1, 2, 3"),
        ("2,1,B,0", "row 9, column 4: the parent '0'"),
        ("2,1,X,2", "row 9, column 3: 'X' is no cone"),
        ("99999999,99999999,B,", "over 10,000,000 cells"),
    ],
)
def test_slips_in_a_patch(read, line, words):
    with pytest.raises(InputError, match=words):
        read(PATCH + line)


def test_a_retina_in_a_workbook_or_counted_from_one(read, tmp_path):
    growth = grow_retina(Model(), rings=3, trajectories=1, seed=1)
    save_cones(tmp_path / "cones.csv", growth.retinas[0])
    header, *rows = csv.reader((tmp_path / "cones.csv").read_text().splitlines())
    book = openpyxl.Workbook()
    for row in (header, *rows):
        book.active.append([int(cell) if cell.isdecimal() else cell for cell in row])
    book.save(tmp_path / "cones.xlsx")
    sites = [[int(row[0]) + 1, int(row[1]) + 1, *row[2:]] for row in rows]
    parents = [[*row[:-1], row[-1] and int(row[-1]) + 1] for row in sites]
    expected = read(growth)
    for source in (tmp_path / "cones.xlsx", text([header, *sites]), text([header, *parents])):
        assert np.array_equal(read(source).labels, expected.labels)
        assert np.array_equal(read(source).parents[:, 1:], expected.parents[:, 1:])
    for source in (growth, PATCH):
        with pytest.warns(ModelWarning, match="`direction` does not turn it"):
            read(source, direction="left")
