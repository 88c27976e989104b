"""Files become rows of text, and lists of positions are told by their headers."""

import pytest

from transfer._io._tables import position_columns, read_rows

LISTS = {
    "plain": ("type,Y,X\nB,1,2\n", (0, 2, 1)),
    "units": ("Fish 3\n\nx (µm);y [µm];type\n1,5;2,5;B\n", (2, 0, 1)),
    "NumPy": ("# x y\n1.0e+00 +2.0e+00\n", (0, 0, 1)),
    "ImageJ": (" ,Area,XM,YM,X,Y\n1,9,,,,\n2,9,1,2,1,2\n", (0, 4, 5)),
    "ImageJ's centre of mass": (" \tXM\tYM\n1\t1.5\t2.5\n", (0, 1, 2)),
    "napari": ("index,axis-0,axis-1,axis-2\n0.0,1,2,3\n", (0, 3, 2)),
    "CellProfiler": ("ImageNumber,Location_Center_X,Location_Center_Y\n1,2,3\n", (0, 1, 2)),
    "QuPath": ("Class\tCentroid X µm\tCentroid Y µm\t\nB\t1\t2\n", (0, 1, 2)),
    "Imaris": ("\nPosition\n ==== \nPosition X,Position Y,Unit,\n1,2,um,\n", (3, 0, 1)),
    "a quoted line break": ('"Fish\n3",\nx,y\n1,2\n', (1, 0, 1)),
    "lettered columns": ("W,X,Y\nB,U,B\nU,B,U\n1,2,1\n", None),
}


@pytest.mark.parametrize("name", LISTS)
def test_lists_of_positions(name):
    text, expected = LISTS[name]
    rows = read_rows(text.encode(), lambda rows: position_columns(rows) is not None)
    assert position_columns(rows) == expected
