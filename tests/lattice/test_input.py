import numpy as np
import openpyxl
import pytest

from tests.lattice.calls import STRIPES
from transfer import InputError, ModelWarning, TooLargeError, find_lattice, simulate_cells
from transfer.lattice import _cells
from transfer.lattice._cells import read_cells

CELLS = simulate_cells(STRIPES, missing=0, spurious=0, seed=1)
XML = """<?xml version="1.0" encoding="UTF-8"?>
<CellCounter_Marker_File><Image_Properties><Image_Filename>a & b.tif</Image_Filename>
</Image_Properties><Marker_Data><Current_Type>1</Current_Type>
<Marker_Type><Type>1</Type><Name>{}</Name>
  <Marker><MarkerX>10</MarkerX><MarkerY>20</MarkerY><MarkerZ>1</MarkerZ></Marker></Marker_Type>
<Marker_Type><Type>2</Type><Name>Type 2</Name></Marker_Type>
<Marker_Type><Type>3</Type><Name>{}</Name>
  <Marker>
    <MarkerX>30</MarkerX>
    <MarkerY>40</MarkerY>
  </Marker></Marker_Type>
</Marker_Data></CellCounter_Marker_File>"""


@pytest.fixture
def read(tmp_path):
    def read(text, types=None, name="cells.csv", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding=encoding)
        cells = read_cells(tmp_path / name, types)
        return cells.points.tolist(), cells.types.tolist()

    return read


@pytest.mark.parametrize(
    ("text", "types"),
    [
        ("x,y,type\n10,20,blue\n30,40,UV\n", None),
        ("Fish 3\n\nClass;Y (µm);X (µm)\nBlue cone;20,0;10,0\n\nsws1;40,0;30,0\n", None),
        (" ,Label,X,Y,Counter\n1,eye.tif,10,20,0\n2,eye.tif,30,40,1\n", {0: "B", 1.0: "uv"}),
        (
            "Name\tClassification\tCentroid X µm\tCentroid Y µm\t\na\tB\t10\t20\t\nb\tU\t30\t40\t",
            None,
        ),
        (XML.format("blue & <bright>", "UV"), None),
        (XML.format("Type 1", "Type 3"), {"1": "B", "3": "U"}),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_files_with_types(read, text, types, encoding):
    assert read(text, types, encoding=encoding) == ([10 + 20j, 30 + 40j], ["B", "U"])


@pytest.mark.parametrize(
    "text",
    [
        "index,axis-0,axis-1,axis-2\n0.0,5.0,20.5,10.0\n",
        "ImageNumber,ObjectNumber,Location_Center_X,Location_Center_Y\n1,1,10,20.5\n",
        "\nPosition\n ==== \nPosition X,Position Y,Position Z,Unit,Time,ID,\n10,20.5,3,um,1,0,\n",
        "label,XM,YM\n17,10,20.5\n",
    ],
)
def test_files_of_one_type(read, text):
    assert read(text, name="fish_b_redCones.csv") == ([10 + 20.5j], ["R"])
    assert read(text, ["G"]) == read(text, {"cells": "green"}) == ([10 + 20.5j], ["G"])


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["x", "y", "type"], [1.5, 2, 1], [3, 4, 2]):
        book.active.append(row)
    book.save(tmp_path / "cells.xlsx")
    cells = read_cells(tmp_path / "cells.xlsx", {1: "R/G", 2: "ignore"})
    assert (cells.points.tolist(), cells.types.tolist()) == ([1.5 + 2j, 3 + 4j], ["R/G", ""])


@pytest.mark.parametrize(
    ("first", "second", "values"),
    [
        ("1,250", "2,500", [1.25, 2.5]),
        ("1,250", "2.5", [1250, 2.5]),
        ("1.250,5", "−3", [1250.5, -3]),
    ],
)
def test_decimal_marks(read, first, second, values):
    assert read(f"x;y\n{first};{second}\n", "U")[0] == [complex(*values)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("B,U\nU,B\n", "lists no positions"),
        ("x,y\n1,2\n", "have no types"),
        ("x,y,type\n1,2,B\n3,4,rod\n", "unknown type 'rod'"),
        ("x,y,type\n1,2,not UV\n", "unknown type 'not UV'"),
        ("x,y,type\n1,5,2,5,B\n", "row 2 has more cells"),
        ("x;y;type\n1,5;2.5;B\n", "decimal point"),
        ("x;y;type\n1,250;987;B\n", "thousands"),
        ("Image,x,y,type\na,1,2,B\nb,1,2,B\n", "from 2 images"),
        ("Label,x,y,type\na.tif:1,1,2,B\nb.tif:1,1,2,B\n", "from 2 images"),
        ('<!DOCTYPE a [<!ENTITY b "c">]>' + XML, "entities"),
        (XML[:-60], "ends in the middle"),
        ("<html></html>", "not a file of Fiji"),
    ],
)
def test_a_bad_file_is_named_with_the_cause(read, text, cause):
    with pytest.raises(InputError, match=f"cells.csv.*{cause}"):
        read(text)


def test_the_name_of_a_file_does_not_hide_its_several_types(read):
    with pytest.raises(InputError, match="unknown types '1', '3'"):
        read(XML.format("", ""), name="red_fish.xml")


class Frame:
    """As much of a data frame as is needed."""

    columns = ("X", "Y", "Class")

    def __getitem__(self, name):
        return CELLS[{"X": "x", "Y": "y", "Class": "type"}[name]]


def test_python_objects():
    points, types = np.column_stack([CELLS["x"], CELLS["y"]]), CELLS["type"]
    expected = read_cells(CELLS, None)
    for cells, names in (
        (Frame(), None),
        (CELLS[["x", "y", "type"]].tolist(), None),
        (points, types),
    ):
        assert all(map(np.array_equal, read_cells(cells, names), expected))
    by_type = read_cells({"blue": points[:2], "UV": points[2:3], "red": []}, None)
    assert by_type.points.tolist() == expected.points[:3].tolist()
    assert by_type.types.tolist() == ["B", "B", "U"]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ((np.nan, 1, "B"), "without a position"),
        ((1.3, 1.3, None), "without a type"),
        (CELLS[["x", "y", "type"]].tolist()[0], "marked a second time"),
        ((1e7, -1e7, "U"), "apart from the main field"),
    ],
)
def test_a_cell_that_is_left_out_is_counted_and_keeps_its_line(cell, cause):
    with pytest.warns(ModelWarning, match=f"left out 1 .*{cause}"):
        lattice = find_lattice([*CELLS[["x", "y", "type"]].tolist(), cell], direction=0)
    assert lattice.placed.tolist() == [True] * len(CELLS) + [False]


@pytest.mark.parametrize(
    ("cells", "setting", "cause"),
    [
        (CELLS, {}, "either the `direction`"),
        (CELLS, {"direction": 0, "centre": (0, 0)}, "either the `direction`"),
        (CELLS, {"centre": (1e50, 0)}, "too far"),
        (CELLS, {"direction": 0, "types": {"B": "rod"}}, "unknown type 'rod'"),
        (CELLS[:10], {"direction": 0}, "too few"),
        ([(k, 2 * k, "U") for k in range(50)], {"direction": 0}, "on one line"),
    ],
)
def test_refusals(cells, setting, cause):
    with pytest.raises(InputError, match=cause):
        find_lattice(cells, **setting)


def test_too_many_cells(monkeypatch):
    monkeypatch.setattr(_cells, "MOST_CELLS", 50)
    with pytest.raises(TooLargeError, match="over 50 cells"):
        find_lattice(CELLS, direction=0)
