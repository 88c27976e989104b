"""The fit against plain searches over `log_likelihood`, at its edges, and over many mosaics."""

import csv
import math
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.stats import chi2

from tests.fit.mosaics import SMALL, grown, table
from tests.models import MODELS
from transfer import Estimate, InputError, Model, fit_mosaics, log_likelihood

RESULTS = Path(__file__).parents[2] / "results" / "fit"
CONES = grown()


@pytest.fixture(scope="module")
def fit():
    return fit_mosaics(CONES, ring=True, level=0.9)


def at(t, ratio, cones=CONES):
    return log_likelihood(Model(ratio=f"{ratio:.9f}"), cones, t=t, ring=True)


def highest(function, low, high):
    return -minimize_scalar(lambda x: -function(x), bounds=(low, high), options={"xatol": 1e-4}).fun


def test_the_maximum_and_its_covariance_against_differences(fit):
    best, step = np.array([each.value for each in fit.estimates.values()]), 1e-3
    grid = np.array([[at(*best + step * np.array([i, j])) for j in (-1, 0, 1)] for i in (-1, 0, 1)])
    assert grid.max() == grid[1, 1] == pytest.approx(fit.log_likelihood, abs=1e-8)
    mixed = (grid[2, 2] + grid[0, 0] - grid[0, 2] - grid[2, 0]) / 4
    hessian = np.array([[grid[:, 1] @ [1, -2, 1], mixed], [mixed, grid[1] @ [1, -2, 1]]]) / step**2
    assert fit.covariance == pytest.approx(np.linalg.inv(-hessian), rel=2e-3)
    assert [each.error**2 for each in fit.estimates.values()] == pytest.approx(
        fit.covariance.diagonal()
    )
    assert fit.sites == 24 * 15


def test_the_profile_has_fallen_by_wilks_amount_at_each_end(fit):
    t, ratio = fit.estimates.values()
    ends = [highest(lambda x, end=end: at(end, x), 1, 2) for end in (t.low, t.high)]
    ends += [highest(lambda x, end=end: at(x, end), 0.3, 1) for end in (ratio.low, ratio.high)]
    assert ends == pytest.approx([fit.log_likelihood - chi2.ppf(0.9, 1) / 2] * 4, abs=1e-3)


def test_a_held_parameter_stays_and_the_other_is_fitted():
    alone = fit_mosaics(CONES, ring=True, free="t", model=Model(ratio="7/5"))
    assert alone.log_likelihood == pytest.approx(highest(lambda t: at(t, 1.4), 0.3, 1), abs=1e-5)
    alone = fit_mosaics(CONES, ring=True, t=0.5)
    assert (alone.t, list(alone.estimates)) == (0.5, ["ratio"])
    assert alone.log_likelihood == pytest.approx(at(0.5, alone.estimates["ratio"].value), abs=1e-7)


@pytest.mark.long
def test_a_model_unlike_the_papers_is_recovered():
    truth = MODELS["shift only"]
    cones = grown(truth, w=60, steps=40, t=0.9)
    base = Model(couplings={"BR": 1, "GU": 1, "BU": 1, "GR": "11/10"})
    found = fit_mosaics(cones, ring=True, model=base, free="t BR gu BB pool")
    values = {
        "t": 0.9,
        "BR": 1.5,
        "UG": 1.4,
        "BB": -0.2,
        "pool_U": 1,
        "pool_GR": 0.5,
        "pool_G/R": 1,
    }
    for name, value in values.items():
        assert abs(found.estimates[name].value - value) < 3 * found.estimates[name].error
    assert found.estimates["t"].error < 0.2
    again = log_likelihood(found.model, cones, t=found.t, ring=True)
    assert again == pytest.approx(found.log_likelihood, abs=0.01)


@pytest.mark.parametrize("start", ["radial", "circular"])
def test_without_defects_t_has_only_an_upper_bound(start):
    cones = grown(t=0, start=start)
    held, found = (fit_mosaics(cones, ring=True, free=free) for free in ("t", None))
    t = held.estimates["t"]
    assert (t.value, t.error, t.low, held.t) == (None, None, 0, None)
    assert math.exp(at(t.high, 1.5, cones)) == pytest.approx(0.05, rel=1e-3)
    bound = found.estimates["t"].high
    assert highest(lambda x: at(bound, x, cones), 1, 2) == pytest.approx(math.log(0.05), abs=5e-3)
    assert (found.estimates["ratio"], found.model) == (Estimate(), None)
    assert "no defects" in str(found)


def test_cones_that_avoid_the_bonds_give_only_a_lower_bound():
    found = fit_mosaics(np.zeros((5, 8), int), free="t")
    t = found.estimates["t"]
    assert (t.value, t.high) == (None, math.inf)
    assert t.low > 1
    assert "no preference" in str(found)


def test_parameters_that_mimic_each_other_are_named_and_get_no_numbers():
    found = fit_mosaics(CONES, ring=True, free=["couplings", "pool"])
    assert {"t", "ratio", "UU", "RR", "UR", "pool_U"} <= set(found.unidentifiable)
    assert all(found.estimates[name] == Estimate() for name in found.unidentifiable)
    assert "can't tell apart t, ratio, BG, UU" in str(found)
    assert found.model is None


def test_only_the_couplings_over_t_can_be_learnt():
    found = fit_mosaics(CONES, ring=True, free="t ratio BU GR")
    assert set(found.unidentifiable) == {"t", "ratio", "BU", "GR"}


def test_a_cone_that_is_never_seen_has_an_upper_bound_and_leaves_the_pool():
    found = fit_mosaics(grown(MODELS["no UV"], t=1), ring=True, free="t pool")
    share = found.estimates["pool_U"]
    assert (share.value, share.low, found.model.pool["U"]) == (None, 0, 0)
    assert share.high < 0.05
    assert found.estimates["t"].low < 1 < found.estimates["t"].high


@pytest.mark.long
@pytest.mark.parametrize("free", ["pool", "cue", "radial_BU", "couplings"])
@pytest.mark.parametrize(
    ("w", "steps", "t"), [(3, 25, 0.25), (12, 3, 0.6), (24, 1, 0.4), (8, 9, 0)]
)
def test_scant_data_leave_ends_open_and_never_fail(w, steps, t, free):
    found = fit_mosaics(grown(w=w, steps=steps, t=t, seed=w), free=free)
    for each in found.estimates.values():
        assert each.value is None or each.low <= each.value <= each.high


def test_the_mutant_test_compares_separate_fits_with_a_joint_one(fit):
    other = grown(Model(ratio="6/5"), t=0.9, seed=2)
    both = fit_mosaics(CONES, mutant=other, ring=True, free="t ratio")
    alone = fit_mosaics(other, ring=True)
    joint = fit_mosaics([CONES, other], ring=True)
    test = both.tests["mutant"]
    gain = fit.log_likelihood + alone.log_likelihood - joint.log_likelihood
    assert (test.statistic, test.degrees_of_freedom) == (pytest.approx(2 * gain), 2)
    assert test.p_value == pytest.approx(math.exp(-gain))
    assert test.p_value < 1e-4
    assert both.mutant.estimates == alone.estimates


def test_a_cue_is_found_where_there_is_one(fit):
    none = fit_mosaics(CONES, ring=True, free="cue")
    assert none.tests["cue"].statistic == pytest.approx(
        2 * (none.log_likelihood - fit.log_likelihood)
    )
    assert none.tests["cue"].p_value > 0.05
    cued = Model(radial_couplings={"BR": 3, "GU": 3, "BU": 2, "GR": 2})
    found = fit_mosaics(grown(cued, w=40, steps=30, t=1.2), ring=True, free="t cue")
    assert found.tests["cue"].degrees_of_freedom == 1
    assert found.tests["cue"].p_value < 1e-6
    assert abs(found.estimates["cue"].value - 2) < 3 * found.estimates["cue"].error


@pytest.mark.parametrize("free", ["cue", "radial_BU"])
def test_a_cue_in_the_starting_model_is_still_tested_against_none(free):
    cued = Model(radial_couplings={"BU": 2})
    cones = grown(cued, w=40, steps=30, t=1.2)
    found, plain = (fit_mosaics(cones, ring=True, free=free, model=m) for m in (cued, Model()))
    assert found.tests["cue"] == plain.tests["cue"]
    assert found.tests["cue"].p_value < 1e-3


def test_both_strong_couplings_take_the_place_of_the_ratio():
    found = fit_mosaics(CONES, ring=True, free=["BR", "GU"])
    assert list(found.estimates) == ["t", "BR", "UG"]
    assert found.model is not None


def test_defects_are_counted_and_their_means_are_those_of_brute_force():
    cones = grown(w=2, steps=30, t=1)
    found = fit_mosaics(cones, ring=True, free="t")
    pairs = np.indices([6, 6]).reshape(2, -1).T
    twins = (pairs[:, 0] == pairs[:, 1]) & (pairs[:, 0] < 2)  # B over B, or U over U
    expected = sum(
        2 * math.exp(log_likelihood(Model(), np.array([old, new]), t=found.t, ring=True))
        for old in cones[:-1]
        for new in pairs[twins]
    )
    count = found.defects[0]
    assert (count.bond, count.cones) == ("within", "single-single")
    assert count.observed == 2 * ((cones[1:, 0] == cones[1:, 1]) & (cones[1:, 0] < 2)).sum()
    assert count.expected == pytest.approx(expected, rel=1e-6)
    assert [each.observed for each in fit_mosaics(SMALL, ring=True).defects] == [0, 2, 4, 1, 4, 0]


def test_a_misread_cone_is_the_least_likely_and_is_named_as_the_table_has_it():
    rows = table(grown(t=0.3, start="A"))
    right, rows[9][6] = rows[9][6], "RG"
    cone = fit_mosaics([["title"], *rows], free="t").unlikely[0]
    assert (cone.row, cone.column, cone.cone, cone.likeliest) == (11, 7, "RG", right)


def test_a_wrong_model_is_reported(fit):
    assert "does not fit" in str(fit_mosaics(grown(MODELS["no UV"], w=40, steps=30), ring=True))
    assert "does not fit" not in str(fit)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"free": "sigma2"}, "unknown name 'sigma2'"),
        ({"free": "t", "t": 0.4}, "either fitted or held"),
        ({"free": "ratio"}, "either fitted or held"),
        ({"level": 95}, "write 95% as 0.95"),
        ({"model": MODELS["mirror only"], "free": "t ratio"}, "has no ratio"),
        ({"model": MODELS["no UV"]}, "row 3, column 3: the model's pool has no U"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(InputError, match=words):
        fit_mosaics(SMALL, **options)


@pytest.mark.parametrize(
    ("count", "least"), [(8, 0.8), pytest.param(80, 0.91, marks=pytest.mark.long)]
)
def test_a_slice_of_the_calibration(count, least):
    """`least` is some three standard deviations below 95% for this many intervals."""
    study = runpy.run_path(str(RESULTS / "regenerate.py"))
    rows = [study["coverage_of"](case, range(count)) for case in study["CASES"][:2]]
    assert np.mean([[row["t_covered"], row["ratio_covered"]] for row in rows]) >= least
    assert rows[0]["t_median_error"] == pytest.approx(0.025, abs=0.004)


def test_the_stored_calibration_keeps_the_level():
    with (RESULTS / "coverage.csv").open() as file:
        rows = list(csv.DictReader(file))
    counts = [int(row["mosaics"]) for row in rows]
    assert sum(counts) >= 400
    for name in ("t_covered", "ratio_covered"):
        assert 0.93 <= np.average([float(row[name]) for row in rows], weights=counts) <= 0.97
