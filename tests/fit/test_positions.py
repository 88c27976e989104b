"""`fit` on the positions of cells gives what it gives on their lattice."""

from pathlib import Path

import numpy as np
import pandas
import pytest

from tests.fit.mosaics import SMALL, grown, text
from transfer import InputError, find_lattice, fit_mosaics, simulate_cells

CONES = grown(w=60, steps=21, t=0.6)[:, :22]
CELLS = simulate_cells(CONES, direction=40, seed=1)


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("cells.csv", CELLS)


def save(name, cells, fields=("x", "y", "type")):
    Path(name).write_text(text([fields, *cells[list(fields)].tolist()]))
    return name


@pytest.fixture(scope="module")
def fit():
    return fit_mosaics(CELLS, direction=30, free="t")


def test_t_is_that_of_the_true_cones(fit):
    assert abs(fit.t - fit_mosaics(CONES, free="t").t) < fit.estimates["t"].error


def test_a_file_and_its_saved_table_give_the_same_fit(run_json, fit):
    found = run_json("transfer.fit cells.csv --direction 30 --free t --cones cones.csv")
    assert found["estimates"]["t"]["value"] == pytest.approx(fit.t)
    assert found["mosaics"][0]["placed"] > 0.97 * found["mosaics"][0]["cells"] == 0.97 * len(CELLS)
    assert run_json("transfer.fit cones.csv --free t")["estimates"] == found["estimates"]


@pytest.mark.parametrize(
    "source",
    [
        lambda: pandas.DataFrame(CELLS[["x", "y", "type"]]),
        lambda: [["x", "y", "type"], *CELLS[["x", "y", "type"]].tolist()],
        lambda: find_lattice(CELLS, direction=30),
        lambda: [
            save(f"{word}.csv", CELLS[CELLS["type"] == name], "xy")
            for name, word in zip("BURG", ("blue", "uv", "red", "green"), strict=True)
        ],
    ],
    ids=["a data frame", "rows", "a lattice", "a file for each type"],
)
def test_other_sources(source, fit):
    assert fit_mosaics(source(), direction=30, free="t").t == pytest.approx(fit.t)


def test_files_that_share_a_type_are_separate_images(fit):
    both = fit_mosaics(["cells.csv", save("again.csv", CELLS)], direction=30, free="t")
    assert both.sites == 2 * fit.sites


def test_single_types_of_several_images_are_refused():
    files = [save(f"{name}{k}.csv", CELLS[CELLS["type"] == name]) for k in (1, 2) for name in "BU"]
    with pytest.raises(InputError, match="single types from several images"):
        fit_mosaics(files, direction=30)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("cells.csv", "give either the --direction"),
        ("cells.csv --direction left", "in degrees"),
        ("cells.csv --direction 30 --ring", "always read as a patch"),
        ("small.csv --direction 30", "table of cones, and no list of positions"),
        ("random.csv --direction 30", "'random.csv': the cells form no lattice"),
    ],
)
def test_refusals(refused, line, words):
    Path("small.csv").write_text(text(SMALL))
    scattered = CELLS[:150].copy()
    scattered["x"], scattered["y"] = np.random.default_rng(1).uniform(0, 10, (2, 150))
    save("random.csv", scattered)
    assert words in refused(f"transfer.fit {line}")
