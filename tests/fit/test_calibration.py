"""The stored calibrations keep their levels, and their scripts still give such rows."""

import csv
import runpy
from pathlib import Path

import numpy as np
import pytest

RESULTS = Path(__file__).parents[2] / "results" / "fit"


def stored(name):
    with (RESULTS / f"{name}.csv").open() as file:
        return list(csv.DictReader(file))


def column(rows, name):
    return np.array([float(row[name]) for row in rows])


def test_the_intervals_cover_in_every_case():
    rows = stored("misread_coverage")
    assert len(rows) == len(list(runpy.run_path(str(RESULTS / "misread.py"))["coverage_cases"]()))
    for name in ("t_covered", "ratio_covered"):
        assert column(rows, name).min() >= 0.9
        assert 0.94 <= column(rows, name).mean() <= 0.96


def test_false_verdicts_are_rare_and_true_ones_common():
    rows = stored("misread_verdicts")
    false, true = ([row for row in rows if row["truth"] == truth] for truth in ("no", "yes"))
    assert np.average(column(false, "yes"), weights=column(false, "trials")) < 0.06
    assert column(true, "yes").min() > 0.8


def test_the_intervals_cover_from_positions():
    assert column(stored("positions"), "t_covered").min() >= 0.88


@pytest.mark.long
def test_a_slice_of_the_calibration_for_misread_cones():
    """Of 36 intervals at 95%, more than six miss about once in 500 times."""
    study = runpy.run_path(str(RESULTS / "misread.py"))
    row = study["coverage"](500, (0.6, "young", "B/U/D", 0.02), count=12)
    assert np.mean([row[f"{name}_covered"] for name in ("t", "ratio", "misread")]) >= 30 / 36
    assert row["median_t"] == pytest.approx(0.6, abs=0.015)


@pytest.mark.long
def test_a_slice_of_the_calibration_from_positions():
    row = runpy.run_path(str(RESULTS / "positions.py"))["measured"](
        "sector", "members", 0.5, range(4)
    )
    assert row["median_t"] == pytest.approx(0.5, abs=0.04)
