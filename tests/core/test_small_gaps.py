"""Gaps that double precision can't resolve, and the paper's modes from truncated chains."""

import itertools
import math

import numpy as np
import pytest
from flint import acb, arb, ctx

from perturbation import eigenvalue_series
from perturbation.series._expressions import terms_of
from tests import plain, precise
from tests.models import MODELS
from transfer import Model, NoLabelError, column_index, leading_modes, stationary_distribution
from transfer._core.chain._large_gap import extrapolate

LABELS = [f"lambda{number}" for number in range(1, 9)]
UNPERTURBED = {"lambda2": -1, "lambda4": 1, "lambda5": 1, "lambda6": 1j, "lambda8": -1}


@pytest.mark.parametrize(("ratio", "t"), [("3/2", 0.02), ("5/4", 0.07), ("7/4", 0.04)])
def test_gaps_agree_with_all_columns_in_high_precision(ratio, t):
    model = Model(ratio=ratio)
    spectrum = leading_modes(model, w=4, t=t)
    assert spectrum.method == "dense+truncated"
    for mode, following in itertools.pairwise(spectrum):
        assert mode.gap - mode.gap_error <= following.gap + following.gap_error
    for label in ("lambda4", "lambda5", "lambda6"):
        mode = spectrum[label]
        with ctx.workprec(400):
            block = precise.Block(model, label, (-1 / arb(t)).exp())
            guess = acb(UNPERTURBED[label]) * (1 - arb(mode.gap))
            for _ in range(2):
                guess = block.mode_near(guess.mid() * (1 + arb(mode.gap) / 10**4))[0]
            truth = float(1 - abs(guess))
        assert abs(mode.gap - truth) <= mode.gap_error < 1e-7 * truth
        assert mode.lifetime == pytest.approx(1 / truth, rel=1e-6)


def test_gaps_at_the_papers_width_follow_the_series():
    series = eigenvalue_series(Model(), w=8, order="9/2")
    for t in (0.02, 0.05):
        spectrum = leading_modes(Model(), w=8, t=t, method="truncated")
        for label, start in UNPERTURBED.items():
            terms = terms_of(series[label].eigenvalue).items()
            gap = -sum(complex(c / start).real * math.exp(-p / t) for p, c in terms if p)
            assert spectrum[label].gap == pytest.approx(gap, rel=1e-7, abs=0)


def test_auto_turns_to_the_chain_and_says_so(run):
    result = run("transfer.spectrum --w 8 --t 0.05 --only lambda1 lambda4 lambda5")
    assert "From a truncated chain" in result.out
    rows = {row[0]: row for row in map(str.split, result.out.splitlines()) if row}
    assert float(rows["λ4"][3]) == pytest.approx(12 * math.exp(-80), rel=1e-6, abs=0)
    lifetime = 1 / (5.8 * math.exp(-40) + 16.84 * math.exp(-50))
    assert float(rows["λ5"][4]) == pytest.approx(lifetime, rel=1e-6)


@pytest.mark.parametrize("t", [0.03, 0.12])
def test_the_stationary_distribution_keeps_its_small_entries(t):
    found = stationary_distribution(Model(), w=4, t=t)
    with ctx.workprec(300):
        block = precise.Block(Model(), "lambda1", (-1 / arb(t)).exp())
        vector = block.mode_near(acb(1) + arb(10) ** -50)[1]
        expected = np.array([float((entry / sum(vector)).real) for entry in vector])
    assert found.min() >= 0
    assert np.abs(found - expected).sum() < 1e-10
    circular = column_index("E", w=4)
    assert found[circular] == pytest.approx(expected[circular], rel=1e-6, abs=0)


def test_cold_vectors_stay_biorthonormal():
    spectrum = leading_modes(Model(), w=4, t=0.06, vectors=True)
    right = np.array([mode.right() for mode in spectrum]).T
    left = np.array([mode.left() for mode in spectrum])
    assert np.allclose(left @ right, np.eye(8), rtol=0, atol=1e-9)
    values = [mode.value for mode in spectrum]
    assert np.allclose(plain.matrix(Model(), 4, 0.06) @ right, right * values, rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("model", "w", "t"),
    [
        (Model(), 4, 0.6),
        (Model(ratio="11/10"), 4, 0.2),
        (Model(ratio="1.37"), 4, 0.4),
        (MODELS["shift only"], 4, 0.25),
        (Model(), 8, 0.4),
        (Model(ratio="7/4"), 8, 0.3),
    ],
)
def test_the_chains_errors_cover_the_truth(limits, model, w, t):
    # Small chains, so that the errors are far above the rounding.
    limits(trial_transitions=2_000, eliminated_transitions=20_000, extrapolated_transitions=200_000)
    full = leading_modes(model, w=w, t=t, only=LABELS, method="arnoldi")
    chain = leading_modes(model, w=w, t=t, method="truncated")
    assert chain["lambda5"].gap_error < 0.02 * chain["lambda5"].gap
    for mode in chain:
        truth = full[mode.label]
        assert mode.sector == truth.sector
        assert abs(mode.value - truth.value) <= mode.error + truth.error
        assert abs(mode.gap - truth.gap) <= mode.gap_error + truth.gap_error
        if mode.weight_error is not None:
            assert abs(mode.circular - truth.circular) <= mode.weight_error + truth.weight_error


def test_a_wide_ring_follows_its_series_and_claims_no_rank(run_json, run):
    result = run_json("transfer.spectrum --w 16 --t 0.05")
    modes = {mode["label"]: mode for mode in result["modes"]}
    assert sorted(modes) == LABELS
    assert result["provenance"]["method"] == "truncated"
    g = math.exp(-20)
    assert modes["lambda5"]["gap"] == pytest.approx(11.6 * g**2 + 33.68 * g**2.5, rel=1e-7, abs=0)
    out = run("transfer.spectrum --w 32 --t 0.05 --only lambda5").out
    assert "may be slower" in out
    assert "Leading" not in out


def test_an_extrapolated_gap_is_plain_json_and_agrees_with_the_full_solve(run_json, limits):
    limits(extrapolated_transitions=500_000)
    (mode,) = run_json("transfer.spectrum --w 12 --only lambda5 --method truncated")["modes"]
    assert mode["gap_is_bound"] is False
    assert abs(mode["re"] - 0.879338429788) < mode["error"] < 0.3 * mode["gap"]  # all 6^12 columns


def test_a_hot_chain_points_to_sampling(run, limits):
    limits(extrapolated_transitions=30_000, eliminated_transitions=5_000)
    out = run("transfer.spectrum --w 16 --t 5 --only lambda4 lambda5").out
    assert "transfer.rates" in out
    assert "lost in the error" in out
    assert "<" not in out.partition("The wait")[0]


def test_a_gap_that_underflows_is_a_bound_and_at_zero_it_is_zero():
    (cold,) = leading_modes(Model(), w=16, t=0.001, only="lambda5")
    assert cold.gap_is_bound
    assert 0 < cold.gap < 1e-260
    assert {mode.gap for mode in leading_modes(Model(), w=16, t=0)} == {0}


def test_without_radial_stripes_lambda5_is_not_mistaken_for_lambda1():
    model = Model(pool={"B": 1, "U": 1, "GR": 1, "RG": 1})
    with pytest.raises(NoLabelError):
        leading_modes(model, w=6, t=0.05, method="truncated", only="lambda5")


def test_extrapolation_finds_a_geometric_limit_and_distrusts_a_ragged_one():
    losses = [0.4**level for level in range(6)]
    limit, error = extrapolate([1 - 0.1 * loss for loss in losses], losses)
    assert limit == pytest.approx(1, abs=1e-12)
    assert 0.1 * losses[-1] <= error < 0.2 * losses[-1]
    assert extrapolate([0.9, 0.96, 0.95, 0.99, 0.99, 0.99], losses)[1] >= losses[-1]
    assert extrapolate([0.9] * 6, [0.5] * 6)[1] == math.inf


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--w 16 --modes 20", "--method truncated"),
        ("--w 15", "even w"),
        ("--w 8 --method truncated --modes 3", "--only"),
        ("--w 7 --method truncated", "don't fit"),
        ("--w 16 --momentum 1", "0, 4, 8, 12"),
        ("--w 1000 --method truncated", "transfer.rates"),
    ],
)
def test_what_the_chain_cannot_give_is_refused(refused, line, cause):
    assert cause in refused(f"transfer.spectrum {line}")


def test_an_error_from_a_truncated_chain_is_called_an_estimate():
    spectrum = leading_modes(Model(), w=4, t=0.05, only=["lambda1", "lambda5"])
    assert [mode.error_is_bound for mode in spectrum] == [True, False]
    assert leading_modes(Model(), w=4, t=0, only="lambda5", method="truncated")[0].error_is_bound


@pytest.mark.long
def test_the_chain_gives_no_label_that_no_mode_deserves():
    # On all columns, slower modes hold most of the weight of λ6 and λ8 here.
    spectrum = leading_modes(Model(ratio="11/10"), w=4, t=0.8, method="truncated")
    assert sorted(mode.label for mode in spectrum) == LABELS[:5]
    (truth,) = leading_modes(Model(ratio="11/10"), w=4, t=0.8, only="lambda5")
    assert abs(spectrum["lambda5"].value - truth.value) <= spectrum["lambda5"].error + truth.error
    assert not spectrum["lambda5"].error_is_bound
    with pytest.raises(NoLabelError):
        leading_modes(Model(ratio="11/10"), w=4, t=0.8, method="truncated", only="lambda8")


def test_a_repeated_eigenvalue_has_no_weights():
    (mode,) = leading_modes(Model(), w=6, t=0, only="lambda5", method="truncated")
    assert mode.radial is mode.circular is None


@pytest.mark.parametrize("only", [None, "lambda5"])
def test_a_resolved_gap_does_not_cost_the_weights_their_digits(only):
    mode = leading_modes(Model(), w=8, t=0.1, only=only)["lambda5"]
    assert mode.gap_error < 1e-8 * mode.gap
    assert mode.weight_error < 1e-10
    # With its vectors, λ5 has its weights from the censored chain, which is another method.
    (other,) = leading_modes(Model(), w=8, t=0.1, only="lambda5", vectors=True)
    assert (mode.route.weights, other.route.weights) == ("truncated chain", "censored chain")
    for name in ("radial", "circular"):
        miss = abs(getattr(mode, name) - getattr(other, name))
        assert miss <= mode.weight_error + other.weight_error < 1e-8
