"""The stationary state and λ5's vectors, above all where a third class outlives the stripes."""

import math
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from flint import acb, acb_mat, arb, arb_mat, ctx
from hypothesis import given, settings, strategies

from tests import plain, precise
from tests.growth.test_growth import similarities
from tests.models import MODELS, random_models
from transfer import (
    CalculationError,
    Model,
    ModelWarning,
    column_index,
    growth_curves,
    leading_modes,
    parameter_sweep,
    stationary_distribution,
)
from transfer._core.product._operator import FullChain
from transfer._core.stationary._censored import CensoredChain
from transfer._core.stationary._dense import dense_state
from transfer._core.stationary._elimination import balance
from transfer._types import no_progress


def repelling(ratio, repulsion):
    """The paper's couplings with σ_BG = σ_UR < 0, which makes a column of R/G stable too."""
    pairs = {"BR": ratio, "GU": ratio, "BU": 1, "GR": 1, "BG": repulsion, "UR": repulsion}
    return Model(couplings=pairs)


# The radial share at w = 4, from all 1,296 columns in 1,500 bits.
THIRD_CLASS = [
    (repelling("4/3", -3), 0.04, 1.8533213952587e-6),
    (repelling("4/3", -2), 0.03, 0.99223339051955),
    (repelling("5/4", "-3/2"), 0.1, 0.13203968039276),
]


def precise_distribution(model, w, t):
    """Solve T p = p with Σ p = 1 on all columns, in 4,000 bits."""
    columns = plain.columns(w)
    with ctx.workprec(4000):
        priors = [precise.number(math.prod(map(model.pool.get, new))).real for new in columns]
        rows = []
        for number, old in enumerate(columns):
            energies = (precise.number(plain.binding(model, new, old)).real for new in columns)
            row = [p * (2 * e / arb(t)).exp() for p, e in zip(priors, energies, strict=True)]
            norm = sum(row)
            rows.append([1, *(row[k] / norm - (k == number) for k in range(1, len(row)))])
        unit = arb_mat([[1]] + [[0]] * (len(columns) - 1))
        found = arb_mat(rows).transpose().mid().solve(unit, algorithm="approx")
        return np.array([float(entry) for entry in found.entries()])


@pytest.mark.parametrize(("model", "t", "radial"), THIRD_CLASS)
def test_every_entry_point_sees_the_third_class(model, t, radial):
    expected = pytest.approx(radial, rel=1e-13, abs=0)
    for method in ("auto", "dense", "arnoldi", "truncated"):
        (mode,) = leading_modes(model, w=4, t=t, only="lambda1", method=method)
        assert mode.radial.real == expected
        assert mode.weight_error < 1e-12
    assert parameter_sweep(model, w=4, t=t)[0].radial == expected
    assert growth_curves(model, w=4, t=t, steps=0, modes=1).stationary.radial == expected
    assert stationary_distribution(model, w=4, t=t) @ similarities(4)[0] == expected


@settings(max_examples=6)
@given(random_models(), strategies.sampled_from([0.02, 0.05, 0.3, 100]))
def test_each_probability_keeps_its_digits(model, t):
    found, expected = stationary_distribution(model, w=2, t=t), precise_distribution(model, 2, t)
    np.testing.assert_allclose(found, expected, rtol=1e-11, atol=1e-60)


@pytest.mark.long
@settings(max_examples=12)
@given(random_models(), strategies.sampled_from([0.03, 0.07, 0.15]))
def test_renewal_agrees_with_elimination(model, t):
    dense = dense_state(model, 5, t, 2, no_progress)
    renewed = CensoredChain(FullChain(model, 5, t, 1), no_progress).stationary_state()
    allowed = dense.error + dense.rounding + renewed.error + renewed.rounding
    assert np.abs(dense.on_columns() - renewed.on_columns()).sum() <= allowed


def test_blocked_elimination_solves_a_reversible_chain():
    # Steps of the probability bonds / mass are in detailed balance with the masses.
    random = np.random.default_rng(0)
    masses, bonds = 10 ** random.uniform(-100, 0, 600), random.random((600, 600))
    flows = (bonds + bonds.T) * np.minimum.outer(masses, masses) / (1200 * masses[:, None])
    found = balance(flows, np.ones(600), np.zeros(600), threads=2)
    np.testing.assert_allclose(found.rates, masses / masses.sum(), rtol=found.rounding)
    assert found.error < 1e-200


def test_it_is_known_until_floats_run_out_and_then_says_so():
    # The circular share is of order g³, with corrections of order g^(1/2).
    (warm,), (cold,) = (leading_modes(Model(), w=4, t=t, only="lambda1") for t in (0.02, 0.01))
    assert cold.circular.real / warm.circular.real == pytest.approx(math.exp(-150), rel=1e-9, abs=0)
    (mode,) = leading_modes(Model(), w=4, t=0.002, only="lambda1", vectors=True)
    assert mode.radial is mode.weight_error is None
    with pytest.raises(CalculationError, match="told apart"):
        mode.right()
    with pytest.warns(ModelWarning, match="not known"):
        assert np.isnan(stationary_distribution(Model(), w=4, t=0.002)).all()


@pytest.mark.long
@pytest.mark.parametrize(("model", "w"), [(MODELS["shift only"], 5), (Model(), 6), (Model(), 8)])
def test_wider_rings_are_known_at_low_temperature(model, w):
    (mode,) = leading_modes(model, w=w, t=0.02, only="lambda1")
    assert mode.weight_error < 1e-11
    if w < 8:
        expected = dense_state(model, w, 0.02, 2, no_progress).weights
        assert [mode.radial, mode.circular] == pytest.approx(expected, rel=1e-8, abs=1e-200)


def test_the_error_of_two_tiny_shares_covers_them():
    pairs = ["BB", "BU", "BG", "BR", "UU", "UG", "UR", "GG", "GR", "RR"]
    strengths = [3, "-5/7", "-8/7", "3/4", "-10/7", "-10/7", "9/7", "-5/4", -3, 1]
    model, t = Model(couplings=dict(zip(pairs, strengths, strict=True))), 0.0373755
    (mode,) = leading_modes(model, w=2, t=t, only="lambda1")
    expected = similarities(2) @ precise_distribution(model, 2, t)
    assert np.abs(expected - [mode.radial, mode.circular]).max() <= mode.weight_error
    assert mode.weight_error < 1e-11 * expected.max() < 1e-100


def test_the_common_case_costs_nothing_more(monkeypatch):
    monkeypatch.setattr(CensoredChain, "__init__", lambda *_: pytest.fail("it was censored"))
    spectrum = leading_modes(Model(), w=8, t=0.4, only=["lambda1", "lambda5"])
    assert all(mode.error_is_bound and mode.weight_error < 1e-9 for mode in spectrum)
    assert {mode.route.weights for mode in spectrum} == {"eigensolver"}


@pytest.mark.long
def test_a_wide_ring_gives_no_shares_that_a_third_class_may_upset():
    assert leading_modes(THIRD_CLASS[0][0], w=16, t=0.04, only="lambda1")[0].radial is None
    assert leading_modes(Model(), w=16, t=0.04, only="lambda1")[0].radial == pytest.approx(1)


@pytest.mark.long
@pytest.mark.parametrize(("model", "t"), [case[:2] for case in THIRD_CLASS])
def test_lambda5_has_its_own_vectors_among_three_slow_modes(model, t):
    (mode,) = leading_modes(model, w=4, t=t, only="lambda5", vectors=True)
    with ctx.workprec(450):
        block = precise.Block(model, "lambda5", (-1 / arb(t)).exp())
        guess = acb(1) - arb(mode.gap) * (1 + 1e-5)
        value, right, _ = block.mode_near(guess.mid())
        assert abs(mode.gap - float(1 - abs(value))) <= mode.gap_error
        norm = sum(right[column] for column in precise.STRIPES[4:])
        right = np.array([float((entry / norm).real) for entry in right])
        block.matrix = block.matrix.transpose()
        block.start = acb_mat([[1 + k % 7] for k in range(block.matrix.nrows())])
        left = np.array([complex(entry).real for entry in block.mode_near(guess.mid())[1]])
    left /= np.count_nonzero(block.basis, axis=1) @ block.basis.real
    assert np.abs(mode.right() - right).sum() <= mode.weight_error < 1e-8
    np.testing.assert_allclose(mode.left(), left / (left @ right), rtol=0, atol=1e-9)


def test_the_slowest_terms_of_cold_growth_are_not_dropped():
    first, fifth, _ = growth_curves(Model(), w=4, t=0.05, steps=0).expansion
    assert (first.mode.label, first.coefficient) == ("lambda1", 1)
    assert fifth.mode.label == "lambda5"
    assert abs(fifth.coefficient - 1) <= fifth.error < 1e-9  # 1 less a circular share of 3e-26
    assert (fifth.mode.radial, fifth.mode.circular) == pytest.approx((-1, 1), abs=1e-9)
    start = growth_curves(Model(), w=4, t=0.05, steps=0, start="B U B GR").expansion[1]
    left = leading_modes(Model(), w=4, t=0.05, only="lambda5", vectors=True)[0].left()
    assert start.coefficient == pytest.approx(left[column_index("B U B GR", w=4)], abs=1e-9)


def test_an_expansion_that_is_cut_short_says_so():
    with pytest.warns(ModelWarning, match="expansion stops after"):
        growth = growth_curves(THIRD_CLASS[0][0], w=4, t=0.04, steps=0, modes=6)
    assert growth.expansion[0].mode.label == "lambda1"


def test_results_can_be_pickled():
    spectrum = leading_modes(Model(), w=4, t=0.05, only=["lambda1", "lambda5"], vectors=True)
    for mode, copy in zip(spectrum, pickle.loads(pickle.dumps(spectrum)), strict=True):
        assert (copy.right() == mode.right()).all()
        assert (copy.left() == mode.left()).all()
    growth = growth_curves(Model(), w=4, t=0.05, steps=0)
    assert pickle.loads(pickle.dumps(growth)).expansion == growth.expansion


def test_only_stored_points_that_may_be_spoiled_are_computed_again(tmp_path):
    # Version 0.1.0 wrote these three files. The one at t = 0.04 has a radial share of 0.1002.
    store = shutil.copytree(Path(__file__).parent / "stored_points", tmp_path / "points")
    model, t, radial = THIRD_CLASS[0]
    with pytest.warns(ModelWarning, match="computed again"):
        sweep = parameter_sweep(model, w=4, t=[t, 0.4], store=store)
    assert sweep.reused == 1
    assert sweep[0].radial == pytest.approx(radial, rel=1e-13, abs=0)
    assert [point.error_is_bound for point in sweep] == [False, True]
    again = parameter_sweep(model, w=4, t=[t, 0.4], store=store)
    assert (again.reused, again.points) == (2, sweep.points)
    assert parameter_sweep(Model(), w=4, t=0.05, store=store).reused == 1
    assert len(list(store.iterdir())) == 3
