"""Fits of labels that are partial or misread: their numbers, their verdicts and their files."""

import csv
import math
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

from tests.fit.mosaics import NAMES, grown, misread, observed, table, text
from transfer import InputError, Model, ModelWarning, fit_mosaics, grow_retina, log_likelihood
from transfer.fit._figure import fit_figure

CONES = grown(w=80, steps=39, t=0.4)[:, :40]
MISREAD = observed(CONES, rate=0.02, missing=0.03)
MUTANT = Model(couplings={"BR": "1.5", "GU": "1.1", "BU": 1, "GR": 1})


@pytest.fixture(scope="module")
def fit():
    return fit_mosaics(MISREAD)


@pytest.fixture
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def holds(estimate, truth):
    return estimate.low < truth < estimate.high and abs(estimate.value - truth) < 3 * estimate.error


def other(model=None, seed=2):
    return grown(model, w=80, steps=39, t=0.4, seed=seed)[:, :40]


def test_misread_cones_are_found_and_leave_t_where_the_true_cones_put_it(fit):
    clean, forced = fit_mosaics(CONES), fit_mosaics(MISREAD, misread=0)
    assert abs(fit.t - clean.t) < fit.estimates["t"].error < 1.5 * clean.estimates["t"].error
    assert holds(fit.estimates["misread"], 0.02)
    assert (fit.tests["misread"].verdict, fit.misfits) == (True, ())
    assert fit.sampling.errors["t"] < fit.estimates["t"].error / 5
    assert "Some cones were misread" in str(fit)
    assert (forced.sampling, forced.t > 0.5) == (None, True)
    assert "though the rate is held at 0" in forced.misfits[-1]


def test_a_clean_table_keeps_its_exact_fit():
    found, forced = fit_mosaics(CONES), fit_mosaics(CONES, misread=0)
    assert (found.estimates, found.log_likelihood) == (forced.estimates, forced.log_likelihood)
    assert (list(found.estimates), found.sampling, found.misread) == (["t", "ratio"], None, 0)
    assert found.tests["misread"].verdict is False


def test_a_free_rate_gets_an_upper_bound_in_a_clean_table():
    found = fit_mosaics(CONES, free="misread")
    rate = found.estimates["misread"]
    assert (rate.value, rate.low, found.misread) == (None, 0, None)
    assert rate.high == pytest.approx(3 / found.sites, rel=0.5)  # the rule of three
    assert found.t == pytest.approx(fit_mosaics(CONES).t, abs=0.005)


def test_the_seed_and_not_the_threads_decides_the_result(fit, monkeypatch):
    monkeypatch.setattr("transfer.fit._hidden._THREADED_CONES", 0)
    assert fit_mosaics(MISREAD, threads=3).estimates == fit.estimates
    assert 0 < abs(fit_mosaics(MISREAD, seed=1).t - fit.t) < fit.estimates["t"].error / 2


@pytest.mark.parametrize("labelling", ["all six", "B, U, D"])
def test_the_maximum_and_the_interval_are_those_of_exact_filtering(labelling):
    rows = observed(grown(w=4, steps=150, t=0.7), labelling, 0.03)
    found = fit_mosaics(rows, ring=True, free="t", misread=0.03)

    def exact(t):
        return log_likelihood(Model(), rows, t=t, ring=True, misread=0.03)

    best = minimize_scalar(lambda t: -exact(t), bounds=(0.3, 1.5), options={"xatol": 1e-3})
    ends = [
        brentq(lambda t: exact(t) + best.fun + 1.92, best.x, end, xtol=1e-3) for end in (0.3, 1.5)
    ]
    t = found.estimates["t"]
    assert [t.value, t.low, t.high] == pytest.approx([best.x, *ends], abs=0.35 * t.error)
    assert found.log_likelihood == pytest.approx(exact(t.value), abs=1e-8)


@pytest.mark.parametrize("labelling", ["B, U, D", pytest.param("UV alone", marks=pytest.mark.long)])
def test_partial_labels_give_t(labelling):
    found = fit_mosaics(observed(CONES, labelling, missing=0.03))
    assert holds(found.estimates["t"], 0.4)
    assert found.estimates["t"].error < 0.05
    assert math.isnan(found.log_likelihood)


def test_the_first_column_of_an_old_retina_shows_no_false_defects():
    found = fit_mosaics(observed(grown(w=200, steps=5, t=0.2, start="A"), "B, U, D", 0), free="t")
    assert sum(count.observed for count in found.defects) == 0
    assert (found.misfits, found.t) == ((), None)


def test_misread_cones_in_perfect_stripes_give_only_a_bound():
    found = fit_mosaics(observed(grown(w=32, steps=31, t=0, start="A")))
    t = found.estimates["t"]
    assert (t.value, t.low, found.estimates["ratio"].low) == (None, 0, None)
    assert 0.3 < t.high < 0.9
    assert "The data can't fix t" in str(found)


def test_chains_that_disagree_give_no_number_and_no_verdict(monkeypatch):
    """Frozen chains stay at their scattered starts."""
    monkeypatch.setattr("transfer.fit._hidden.advance", lambda *_: None)
    monkeypatch.setattr("transfer.fit._sampled_estimates._MOST_DRAWS", 16)
    found = fit_mosaics(observed(CONES[:12, :12], "UV alone"), free="t cue", misread=0.02)
    assert found.sampling.disagree
    assert all(found.estimates[name].low is None for name in found.sampling.disagree)
    assert "chains that sample the true cones disagree" in found.tests["cue"].reason


@pytest.mark.long
def test_a_round_retina_and_several_mosaics(tmp_path):
    retina = grow_retina(Model(), rings=22, t=0.5, start="random", trajectories=1, seed=1).retinas[
        0
    ]
    lines = [("ring", "site", "type", "parent")]
    for n, (cones, parents) in enumerate(zip(retina.rings, retina.parents, strict=True)):
        types = NAMES[misread(cones.astype(int), 0.03, seed=n)]
        lines += [(n, site, types[site], parents[site]) for site in range(len(cones))]
    (tmp_path / "retina.csv").write_text(text(lines))
    found = fit_mosaics([tmp_path / "retina.csv", observed(grown(t=0.5), rate=0.03)])
    assert holds(found.estimates["t"], 0.5)
    assert holds(found.estimates["misread"], 0.03)


@pytest.mark.long
def test_couplings_and_a_pool_unlike_the_papers():
    truth = Model(
        couplings={"BR": 1.6, "GU": 1.2, "BU": 1, "GR": 1}, pool=dict.fromkeys(NAMES[:6], 1)
    )
    rows = observed(grown(truth, w=60, steps=50, t=0.8), rate=0.03)
    found = fit_mosaics(rows, ring=True, free="t BR GU pool")
    for name, value in {"t": 0.8, "BR": 1.6, "UG": 1.2, "pool_GR": 1, "misread": 0.03}.items():
        assert abs(found.estimates[name].value - value) < 3 * found.estimates[name].error
    assert "GU" in str(found)
    assert "UG" not in str(found)


def test_misread_cones_are_no_cue_and_no_mutant():
    assert fit_mosaics(MISREAD, free="cue").tests["cue"].verdict is False
    found = fit_mosaics(MISREAD, mutant=observed(other(), rate=0.005, seed=2), free="t ratio")
    assert (found.tests["mutant"].verdict, found.tests["mutant"].degrees_of_freedom) == (False, 2)
    assert found.mutant.estimates["misread"].high < found.estimates["misread"].value


@pytest.mark.parametrize("rate", [0, pytest.param(0.02, marks=pytest.mark.long)])
def test_the_default_test_notices_a_change_in_one_coupling(rate):
    """σ_BR + σ_GU is the wild type's, so the ratio alone would not show it."""
    mutant = Model(couplings={"BR": "1.8", "GU": "1.2", "BU": 1, "GR": 1})
    for model in (MUTANT, mutant):
        test = fit_mosaics(CONES, mutant=observed(other(model), rate=rate)).tests["mutant"]
        assert (test.verdict, test.degrees_of_freedom) == (True, 4)


@pytest.mark.long
def test_a_coupling_that_the_model_lacks_is_noticed_too():
    mutant = Model(couplings={"BR": "1.5", "GU": "1.5", "BU": 1, "GR": 1, "BB": "1.2"})
    assert fit_mosaics(CONES, mutant=other(mutant)).tests["mutant"].verdict is True


@pytest.mark.long
def test_a_true_cue_is_found_among_misread_cones():
    cued = Model(radial_couplings={"BR": 3, "GU": 3, "BU": 2, "GR": 2})
    found = fit_mosaics(observed(grown(cued, w=40, steps=30, t=1.2)), ring=True, free="t cue")
    assert found.tests["cue"].verdict is True
    assert abs(found.estimates["cue"].value - 2) < 3 * found.estimates["cue"].error


@pytest.mark.parametrize(
    ("rate", "errors", "words"),
    [(0, "uniform", "held at 0"), (0.002, "uniform", "far more"), (None, "polarity", "more often")],
)
def test_a_misfit_withholds_the_verdict_in_the_report_and_the_plot(rate, errors, words):
    cones = misread(CONES, 0.04)
    if errors == "polarity":
        cones = np.where(cones == CONES, CONES, np.array([0, 1, 3, 2, 5, 4])[CONES])
    found = fit_mosaics(cones, free="t cue", misread=rate)
    test = found.tests["cue"]
    assert (test.verdict, math.isnan(test.p_value), words in test.reason) == (None, True, True)
    assert "no verdict" in str(found)
    figure = fit_figure(found)
    assert "no verdict" in figure.get_suptitle()
    assert any("does not fit" in each.get_text() for each in figure.axes[1].texts)


@pytest.mark.parametrize("rate", [0, 0.02])
def test_a_wrong_direction_of_growth_is_noticed(rate):
    half_turn = np.array([0, 1, 3, 2, 5, 4])[misread(CONES, rate)[::-1, ::-1]]
    with pytest.warns(ModelWarning, match='far likelier with `direction="left"`'):
        assert fit_mosaics(table(half_turn)).misfits
    assert fit_mosaics(table(half_turn), direction="left").misfits == ()


@pytest.mark.usefixtures("_folder")
def test_the_likeliest_mosaic_is_saved_as_the_table_lies(run, run_json):
    half_turn = np.array([0, 1, 3, 2, 5, 4])[CONES[::-1, ::-1]]
    rows = observed(half_turn, missing=0.03)
    Path("fish.csv").write_text("Fish 1\n" + text(rows))
    found = run_json("transfer.fit fish.csv --direction left --likeliest true.csv --save m.toml")
    assert list(found["estimates"]) == ["t", "ratio", "misread"]
    assert (found["tests"]["misread"]["verdict"], found["log_likelihood"]) == (True, None)
    with Path("true.csv").open() as file:
        lines = list(csv.DictReader(file))
    places = [(int(line["row"]) - 2, int(line["column"]) - 1) for line in lines]
    assert [line["label"] for line in lines] == [rows[row][column] for row, column in places]
    is_right = np.array([line["cone"] for line in lines]) == [
        table(half_turn)[r][c] for r, c in places
    ]
    assert is_right.mean() > 0.99
    assert np.mean([float(line["probability"]) for line in lines]) == pytest.approx(
        is_right.mean(), abs=0.005
    )
    t = run_json("transfer.matrix --w 2 --model m.toml")["parameters"]["t"]
    assert t == pytest.approx(found["estimates"]["t"]["value"], rel=1e-5)


def test_an_exact_fit_fills_in_its_unknown_cones():
    cones = grown(t=0, start="A")
    holed = cones.copy()
    holed[5, 7], holed[8:12, 10:14] = -1, -1
    (chances,) = fit_mosaics(holed, free="t").cone_probabilities()
    assert chances[0, 5, 7, cones[5, 7]] == 1
    assert np.isnan(chances[0, 9, 11]).all()


def test_the_plot_rings_misread_cones_and_bars_true_defects():
    cones = grown(w=32, steps=31, t=0, start="A")
    cones[16:, 20:] = grown(w=32, steps=31, t=0, start="B")[16:, 20:]
    cones[8, 6] = (cones[8, 6] + 1) % 6
    axes = fit_figure(fit_mosaics(cones, free="t", misread=0.01)).axes[0]
    assert [ring.center for ring in axes.patches] == [(8, 6)]
    within, between = (line.get_xydata()[~np.isnan(line.get_xdata())] for line in axes.lines)
    assert set(between[:, 0]) <= {15.5}
    assert set(within[:, 1]) <= {19.5}
    assert len(within) + len(between) > 12


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"misread": 0.5}, "not below 1/2"),
        ({"misread": 2}, "write 2% as 0.02"),
        ({"misread": -0.01}, "misread"),
        ({"misread": math.nan}, "misread"),
        ({"misread": 0.02, "free": "misread"}, "both held"),
        ({"misread": 0.02, "t": 0.001}, "too low"),
        ({"level": 1e-17}, "level = 1e-17 is not between"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(InputError, match=words):
        fit_mosaics(CONES, **options)


def test_unstained_cones_left_unknown_get_advice():
    with pytest.raises(InputError, match=r"such as B\+D"):
        fit_mosaics(np.where(CONES == 1, 1, -1), misread=0.02)
