"""Tables as people save them give the mosaic of the clean file, or a message with the cause."""

import zipfile

import numpy as np
import openpyxl
import pytest

from tests.fit.mosaics import SMALL, grown, table, text
from transfer import InputError, Model, ModelWarning, TooLargeError, fit_mosaics, log_likelihood
from transfer._io import _tables
from transfer.fit._sources import Reader

CONES = grown(w=7, steps=5, t=2)
CONES[2, 3] = CONES[5, 4] = -1
ROWS = table(CONES)
CLEAN = text(ROWS)
LABELLED = [["site", *range(6)], *([k, *row] for k, row in enumerate(ROWS))]
LETTERED = [["", *"ABCDEF"], *([k, *row] for k, row in zip("ABCDEFG", ROWS, strict=True))]
SAME = {
    "semicolons": text(ROWS, ";"),
    "tabs and empty cells": text(ROWS, "\t").replace("?", ""),
    "aligned": text([[f"{cell:4}" for cell in row] for row in ROWS], ""),
    "comma and space": text(ROWS, ", "),
    "quoted": text([[f'"{cell}"' for cell in row] for row in ROWS]),
    "lower case and UV": CLEAN.replace("U", "uv").lower(),
    "R's NA": CLEAN.replace("?", "NA"),
    "CR LF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "empty lines": "\n" + CLEAN.replace("\n", "\n\n", 3) + " \n",
    "trailing commas": CLEAN.replace("\n", ",,\n") + ",,,,,,,\n",
    "title and note": f'Fish "B, left eye\n\n{CLEAN}\nCounted twice\n',
    "Excel's hint": "sep=;\n" + text(ROWS, ";"),
    "comments": "#B\n" + CLEAN.replace("\n", "\n# B,U,B,U,B,U\n", 1),
    "labels": text(LABELLED),
    "labels without a corner": text([range(6), *LABELLED[1:]], " "),
    "letters as labels": text(LETTERED),
    "a label like a comment": text(LABELLED).replace("\n2,", "\n#REF!,"),
    "a label like an unknown cone": text(LABELLED).replace("\n2,", "\nNA,"),
}
ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac-roman", "shift-jis"]


@pytest.fixture
def read(tmp_path):
    def read(contents):
        path = tmp_path / "mosaic"
        if isinstance(contents, openpyxl.Workbook):
            contents.save(path)
        else:
            path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return Reader(False, "right", "modelled").read(path, "mosaics")[0].cones[0]

    return read


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append([None if cell == "?" else cell for cell in row])
    return book


@pytest.mark.parametrize("name", SAME)
def test_layouts(read, name):
    assert np.array_equal(read(SAME[name]), CONES)


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_encodings(read, encoding):
    assert np.array_equal(read(f"Grown at 28 °C\r\n{CLEAN}".encode(encoding)), CONES)


def test_a_workbook_with_a_title_labels_and_a_sheet_of_notes(read):
    notes = [["B", "blue"], ["U", "ultraviolet"]]
    assert np.array_equal(read(workbook(notes, [["Fish 3"], [], *LABELLED])), CONES)


@pytest.mark.parametrize(
    ("contents", "words"),
    [
        ("Title\nB,U,B\nU,X,U\nB,U,B\n", "row 3, column 2: 'X' is no cone"),
        ("B,X,B\nU,B,U\nB,U,B\n", "row 1, column 2: 'X' is no cone"),
        ("B,U,B\nU,B,U\nB,U,BB\n", "row 3, column 3: 'BB' is no cone"),
        ("B,U,B\nU,B\nB,U,B\n", "row 2 ends at column 2, and the others at column 3"),
        ("B U B\nU B U\nB U B U\n", "row 3 ends at column 4, and the others at column 3"),
        ("B,U\nU,B\n,\nB,U\nU,B\n", "row 3 has only empty cells"),
        (workbook([*ROWS[:3], [], *ROWS[3:]]), "row 4 has only empty cells"),
        (workbook(ROWS, ROWS), "both hold cones"),
        ("", "holds no cones"),
        ("0,1\n1,0\n", "holds no cones"),
        (b"PK\3\4 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0", "old .xls"),
        ("ring,site,type,parent\n0,0,B,\n0,x,U,\n", "row 3, column 2: the site 'x'"),
        ("ring,site,type,parent\n0,0,B,\n0,2,U,\n", "ring 0 does not list the sites"),
        ("ring,site,type,parent\n0,0,B,\n2,0,U,0\n", "ring 1 is missing"),
        ("ring,site,type,parent\n0,0,B,\n1,0,U,1\n", "in ring 1, .* one child each"),
    ],
)
def test_refusals(read, contents, words):
    with pytest.raises(InputError, match=f"mosaic file .*{words}"):
        read(contents)


def test_a_mosaic_without_a_free_site_is_refused():
    with pytest.raises(InputError, match="at least 3 rows and 2 columns"):
        fit_mosaics(SMALL[:2])


def test_the_double_cones_turn_with_the_table():
    # Turned clockwise, a left half comes to the top: GR, with green on the left, becomes G/R.
    clockwise = {"B": "B", "U": "U", "?": "?", "GR": "G/R", "G/R": "RG", "RG": "R/G", "R/G": "GR"}
    model = Model(pool={"B": 1, "U": 2, "GR": 3, "RG": 4, "R/G": 5, "G/R": 6})
    rows, expected = ROWS, log_likelihood(model, ROWS)
    worst, height = fit_mosaics(ROWS, free="t").unlikely[0], len(ROWS)
    row, column, cone = worst.row, worst.column, worst.cone
    for direction in ("down", "left", "up"):
        rows = [[clockwise[cell] for cell in line] for line in zip(*rows[::-1], strict=True)]
        row, column, cone, height = column, height + 1 - row, clockwise[cone], len(rows)
        assert log_likelihood(model, rows, direction=direction) == expected
        worst = fit_mosaics(rows, free="t", direction=direction).unlikely[0]
        assert (worst.row, worst.column, worst.cone) == (row, column, cone)


def test_large_files_are_refused_before_they_are_parsed(read, tmp_path, monkeypatch):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(10**9)
    with pytest.raises(TooLargeError, match="over 50 MB"):
        fit_mosaics(tmp_path / "large.csv")
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", "<si/>" * 600_000)
    with pytest.raises(TooLargeError, match="unpacks"):
        fit_mosaics(tmp_path / "packed.xlsx")
    monkeypatch.setattr(_tables, "MOST_CELLS", 20)
    for contents in (CLEAN, SAME["aligned"], workbook(ROWS)):
        with pytest.raises(TooLargeError, match="over 20 cells"):
            read(contents)


def test_two_blocks_of_rows_are_joined_with_a_warning(read):
    with pytest.warns(ModelWarning, match="rows 7 and 10 are read as neighbours"):
        read(f"{CLEAN}\n\n{CLEAN}")


def test_a_far_cell_of_a_workbook_is_ignored_if_blank_and_else_refused(read):
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append(row)
    book.active["XFD20000"].number_format = "0.00"
    assert np.array_equal(read(book), read(CLEAN))
    book.active["XFD20000"] = "note"
    with pytest.raises(TooLargeError):
        read(book)
