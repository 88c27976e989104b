"""What stands around a mosaic changes nothing, and no cone is dropped in silence."""

import io
import zipfile
from itertools import zip_longest

import numpy as np
import openpyxl
import pytest

from tests.fit.mosaics import NAMES, SMALL, grown, table, text
from transfer import InputError, ModelWarning
from transfer._io import _tables
from transfer.fit._sources import Reader

CONES = grown(w=16, steps=13, t=1)
ROWS = table(CONES)
CLEAN = text(ROWS)
LABELLED = [["site", *range(14)], *([k, *row] for k, row in enumerate(ROWS))]
KINDS = NAMES[:6].tolist()
NOTES = {
    "legend": [["B", "blue"], ["U", "UV"], ["D", "double"], ["?", "unknown"]],
    "legend with captions first": [["blue", "B"], ["violet", "U"]],
    "counts": [["type", "count"], *([kind, 30] for kind in KINDS)],
    "counts in a row": [KINDS, [30] * 6],
    "counts of pairs": [["", *KINDS], *([kind, *range(6)] for kind in KINDS)],
    "title": [["Fish", "B"]],
    "a letter": [["D"]],
    "a long remark": [["blurred here"]] * 40,
}
POSITIONS = [["id", "x", "y", "auto", "manual"], *([k, k, 2, "B", "U"] for k in range(60))]


@pytest.fixture
def read(tmp_path):
    def read(source):
        if isinstance(source, openpyxl.Workbook):
            source.save(tmp_path / "mosaic")
        elif isinstance(source, str | bytes):
            (tmp_path / "mosaic").write_bytes(source.encode() if type(source) is str else source)
        is_file = isinstance(source, openpyxl.Workbook | str | bytes)
        reader = Reader(False, "right", "modelled")
        return reader.read(tmp_path / "mosaic" if is_file else source, "mosaics")[0].cones[0]

    return read


def padded(rows):
    width = max(map(len, rows))
    return [[*row, *[""] * (width - len(row))] for row in rows]


def beside(left, right):
    pairs = zip_longest(padded(left), right, fillvalue=[""] * max(map(len, left)))
    return [[*one, "", *other] for one, other in pairs]


def workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def rewritten(book, old, new):
    """The file of a workbook, as another program would have written it."""
    book.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(copy := io.BytesIO(), "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b"<v />", b"<v/>").replace(old, new))
    return copy.getvalue()


@pytest.mark.parametrize("name", NOTES)
@pytest.mark.parametrize("rows", [ROWS, LABELLED], ids=["bare", "labelled"])
def test_notes_past_an_empty_line_on_any_side(read, rows, name):
    note = NOTES[name]
    for layout in ([*note, [], *rows], [*rows, [], *note], beside(rows, note), beside(note, rows)):
        assert np.array_equal(read(text(layout)), CONES)
        assert np.array_equal(read(text(padded(layout), "\t")), CONES)


def test_a_legend_as_long_as_the_mosaic(read):
    assert np.array_equal(read(beside(SMALL, NOTES["counts"][1:])), read(SMALL))


SAME = {
    "a remark": CLEAN.replace("\n", ",blurred here\n", 1),
    "counts that touch it": text(padded([*ROWS, *NOTES["counts"][1:]])),
    "a title that touches it": "Fish,B\n" + text(LABELLED[1:]),
    "the title D": text(padded([["D"], *ROWS])),
    "letters from B on": text([list("BCDEFGHIJKLMNO"), *ROWS]),
    "a label with a line break": text(LABELLED).replace("\n3,", '\n"site\n3",'),
    "a title with an open quote": f'"Fish 3, left eye\n{CLEAN}',
    "x and y as labels": text([["x", "y", *range(14)], *([1, 2, *row] for row in ROWS)]),
}


@pytest.mark.parametrize("name", SAME)
def test_other_layouts(read, name):
    assert np.array_equal(read(SAME[name]), CONES)


def test_a_title_does_not_outweigh_the_empty_cells_between_tabs(read):
    rows = [["B", "", "U"], ["U", "B", "B"], ["B", "U", "U"]]
    assert np.array_equal(read("Cones B or U\n" + text(rows, "\t")), read(rows))


def test_a_row_that_begins_with_an_error_is_no_comment(read):
    assert read("#N/A,#N/A,B\nB,U,B\nU,B,U\n").shape == (3, 3)


def test_a_ragged_edge_is_no_legend(read):
    rows = [[0, "", "B", *[""] * 12], [1, "U", "GR", "RG", *[""] * 11], *LABELLED[3:]]
    assert read(rows).shape == CONES.shape


@pytest.mark.parametrize(
    ("contents", "words"),
    [
        ('"' + CLEAN, "row 1 opens a quotation"),
        (text(ROWS[:-1]) + '"' + text(ROWS[-1:]), "row 16 opens a quotation"),
        ('"' + CLEAN.replace("\n", '"\n', 2).replace('"\n', "\n", 1), "row 1 opens a quotation"),
        ('"Fish\n3",,\nB,U,B\nU,X,U\nB,U,B\n', "row 3, column 2: 'X'"),
        (text([["B", "U", *["cone"] * 12], *ROWS]), "row 1, column 3: 'cone'"),
        (text(POSITIONS), "list of positions"),
        ("Centroid X µm;Centroid Y µm\n1,5;2,5\n", "list of positions"),
        ('<?xml version="1.0"?>\n<CellCounter_Marker_File>', "list of positions"),
    ],
    ids=range(8),
)
def test_refusals(read, contents, words):
    with pytest.raises(InputError, match=words):
        read(contents)


@pytest.mark.parametrize(
    ("contents", "words"),
    [
        (text(beside(ROWS, ROWS)), "between columns 14 and 16"),
        (text(LABELLED[1:]) + "\n" + text(LABELLED[1:]), "rows 16 and 18 are read as neighbours"),
        (text(ROWS[:1], ";") + text(ROWS[1:]), "row 1, column 1 is left out"),
        (text([*row, "#REF!"] for row in ROWS), "row 1, column 15 is left out"),
        (text([["B", "", *["dead"] * 12], *ROWS]), "row 1, column 3 is left out"),
        (text(["R", *row] for row in ROWS), "row 1, column 1 is left out"),
        (CLEAN + "Notes\n" * 9 + "B,U," * 3 + "B\n", "cones from row 26, column 1 on"),
        (text(row[:1] + row[3:] for row in POSITIONS), "is it a list of cells"),
    ],
    ids=range(8),
)
def test_warnings(read, contents, words):
    with pytest.warns(ModelWarning, match=words):
        read(contents)


def test_masked_cones_are_unknown(read):
    mask = np.zeros(CONES.shape, bool)
    mask[0] = mask[:, 0] = mask[3, 4] = True
    numbers = np.ma.array(np.where(mask, 0, CONES).astype(np.uint8), mask=mask)
    names = np.ma.array(ROWS, mask=mask.T)
    for source in (numbers, numbers[None], list(numbers), names, list(names)):
        assert np.array_equal(read(source), np.where(mask, -1, CONES))


def test_data_frames(read):
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame(ROWS)
    frame.iloc[2, 3] = None
    assert read(frame.convert_dtypes())[3, 2] == -1
    frame.loc[5, "remark"] = "blurred here"
    assert read(frame).shape == CONES.shape
    with pytest.warns(ModelWarning, match="cones in the data frame's columns are left out"):
        read(pandas.read_csv(io.StringIO(CLEAN)))
    positions = pandas.DataFrame(POSITIONS[1:], columns=POSITIONS[0])
    for source in (positions, positions[["x", "y"]]):
        with pytest.raises(InputError, match="list of positions"):
            read(source)


def test_formulas_need_their_values(read):
    book = workbook([*row[:7], *['="B"'] * 7] for row in ROWS)
    for source in (book, rewritten(book, b"<v/>", b"<v>0</v>")):
        with pytest.raises(InputError, match=r"cell H1 .* recalculate"):
            read(source)
    saved = rewritten(book, b'><f>"B"</f><v/>', b' t="str"><f>"B"</f><v>B</v>')
    assert np.array_equal(read(saved), np.vstack([CONES[:7], 0 * CONES[7:]]))
    assert np.array_equal(read(workbook([*row, '=COUNTIF(A1:N1,"B")'] for row in ROWS)), CONES)


def test_a_hidden_sheet_is_left_out_with_a_warning_if_it_differs(read):
    book = workbook(ROWS)
    copy = book.copy_worksheet(book.active)
    copy.sheet_state = "hidden"
    assert np.array_equal(read(book), CONES)
    copy["A1"] = "?"
    with pytest.warns(ModelWarning, match="not the hidden sheet 'Sheet Copy'"):
        assert np.array_equal(read(book), CONES)


def test_formatted_cells_do_not_count(read, monkeypatch):
    book = workbook(ROWS)
    for row in range(1, 17):
        book.active[f"XFD{row}"].number_format = "0.00"
    monkeypatch.setattr(_tables, "MOST_CELLS", 10_000)
    assert np.array_equal(read(book), CONES)


def test_strict_open_xml_is_named(read):
    usual = b"schemas.openxmlformats.org/spreadsheetml/2006/main"
    with pytest.raises(InputError, match="Strict Open XML"):
        read(rewritten(workbook(ROWS), usual, b"purl.oclc.org/ooxml/spreadsheetml/main"))
