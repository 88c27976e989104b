import math
from functools import cache

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, strategies
from scipy.sparse.linalg import ArpackNoConvergence

from tests import plain
from tests.models import MODELS, random_models
from tests.reference import LAMBDA5, SPECTRA
from transfer import (
    CalculationError,
    Model,
    column_index,
    leading_modes,
    similarity,
    stationary_distribution,
)
from transfer._core.eigen._probe import probe

LABELS = [f"lambda{number}" for number in range(1, 9)]
METHODS = ["dense", "arnoldi"]


def values(modes):
    return np.array([mode.value for mode in modes])


@cache
def all_eigenvalues(model, w, t):
    found = np.linalg.eigvals(plain.matrix(model, w, t) + np.eye(6**w)) - 1
    return found[np.argsort(-np.abs(found))]


def check_leading(spectrum, count, tolerance=1e-9):
    found, expected = values(spectrum), all_eigenvalues(spectrum.model, spectrum.w, spectrum.t)
    tolerance += max(mode.error for mode in spectrum)
    assert count <= len(found) <= count + 1
    assert np.abs(np.abs(found) - np.abs(expected[: len(found)])).max() < tolerance
    assert plain.mismatch(found, expected) < tolerance
    assert plain.mismatch(found, found.conj()) < tolerance


@pytest.mark.parametrize(("w", "t"), SPECTRA)
def test_the_independent_eigenvalues(w, t):
    spectrum = leading_modes(Model(), w=w, t=t)
    assert [mode.label for mode in spectrum] == LABELS
    assert [mode.sector.momentum * 4 // w for mode in spectrum] == [0, 1, 3, 2, 0, 2, 2, 0]
    for mode, expected in zip(spectrum, SPECTRA[w, t], strict=True):
        assert abs(mode.value - expected) < 1e-12
        assert mode.error < 1e-11
    assert spectrum["lambda1"].lifetime == math.inf
    assert spectrum["lambda5"].lifetime == pytest.approx(-1 / math.log(SPECTRA[w, t][4]))


@pytest.mark.parametrize("t", LAMBDA5)
def test_one_mode_alone(t):
    (mode,) = leading_modes(Model(), w=8, t=t, only="lambda5")
    assert abs(mode.value - LAMBDA5[t]) < 1e-12


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["paper", "shift only"])
@pytest.mark.parametrize(
    ("t", "count"), [(0, 11), (0.08, 20), (0.5, 1), (0.5, 6), (0.5, 45), (30, 8)]
)
def test_the_modes_are_the_leading_ones(method, name, t, count):
    spectrum = leading_modes(MODELS[name], w=4, t=t, modes=count, method=method)
    assert max(mode.error for mode in spectrum) < 1e-7
    check_leading(spectrum, count)


@given(
    random_models(), strategies.integers(1, 3), strategies.floats(0.2, 3), strategies.integers(1, 6)
)
def test_random_models(model, w, t, count):
    check_leading(leading_modes(model, w=w, t=t, modes=count, method="arnoldi"), count)


def test_all_modes_at_once():
    check_leading(leading_modes(Model(), w=3, t=0.7, modes=216), 216)


@pytest.fixture
def _only_arnoldi(limits):
    """Small sectors are otherwise handed to LAPACK when small eigenvalues are wanted."""
    limits(dense_for_small_modes=0)


@pytest.mark.long
@pytest.mark.usefixtures("_only_arnoldi")
@pytest.mark.parametrize("t", [0, 0.02, 0.3, 3])
def test_arnoldi_agrees_with_dense_on_an_odd_ring(t):
    dense, arnoldi = (leading_modes(Model(), w=5, t=t, modes=12, method=m) for m in METHODS)
    for first, second in zip(dense[:12], arnoldi[:12], strict=True):
        assert abs(first.gap - second.gap) <= first.gap_error + second.gap_error
        assert max(first.error, second.error) < (1e-9 if first.gap < 0.9 else 0.1)


def test_copies_within_one_sector_are_counted():
    # B and U bind alike and nothing else binds, so T has far more symmetry than is used.
    model = Model(couplings={"BB": 1, "BU": 1, "UU": 1}, pool={"B": 1, "U": 1, "GR": 1, "R/G": 2})
    check_leading(leading_modes(model, w=4, t=1, modes=20, method="arnoldi"), 20)


@pytest.mark.parametrize("model", [Model(couplings={}), Model(pool={"B": 1})])
def test_a_chain_without_memory_has_only_zeros_beside_one(model):
    spectrum = leading_modes(model, w=6, t=0.4)
    assert np.allclose(values(spectrum), [1, 0, 0, 0, 0, 0, 0, 0], rtol=0, atol=1e-12)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("t", [0.12, 0.4, 2])
def test_errors_cover_the_truth(method, t):
    # A two-sided Rayleigh quotient in extended precision is far more exact than the solver.
    matrix = plain.matrix(Model(), 4, t, np.longdouble)
    for mode in leading_modes(Model(), w=4, t=t, modes=12, method=method, vectors=True)[1:]:
        left, right = mode.left().astype(np.clongdouble), mode.right().astype(np.clongdouble)
        truth = left @ (matrix @ right) / (left @ right)
        assert abs(mode.value - truth) <= mode.error
        assert abs(mode.gap - (1 - abs(truth))) <= mode.gap_error


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("t", [0, 0.5])
def test_vectors_are_biorthonormal_eigenvectors(method, name, t):
    count = 10 if t else 4
    spectrum = leading_modes(MODELS[name], w=4, t=t, modes=count, method=method, vectors=True)
    matrix, diagonal = plain.matrix(MODELS[name], 4, t), np.diag(values(spectrum))
    right = np.array([mode.right() for mode in spectrum]).T
    left = np.array([mode.left() for mode in spectrum])
    assert np.allclose(matrix @ right, right @ diagonal, rtol=0, atol=1e-10)
    assert np.allclose(left @ matrix, diagonal @ left, rtol=0, atol=1e-10)
    assert np.allclose(left @ right, np.eye(len(spectrum)), rtol=0, atol=1e-10)


def test_weights_are_sums_of_similarities():
    shares = [similarity(" ".join(column), w=4) for column in plain.columns(4)]
    for mode in leading_modes(Model(), w=4, t=0.3, modes=16, vectors=True):
        for name in ("radial", "circular"):
            expected = np.array([share[name] for share in shares], float) @ mode.right()
            assert abs(getattr(mode, name) - expected) < 1e-12


def test_the_stationary_distribution():
    model = MODELS["shift only"]
    (expected,) = scipy.linalg.null_space(plain.matrix(model, 3, 0.5) - np.eye(216)).T
    found = stationary_distribution(model, w=3, t=0.5)
    assert np.allclose(found, expected / expected.sum(), rtol=0, atol=1e-13)
    assert found.min() >= 0


def test_zero_temperature_gives_the_papers_modes_and_vectors():
    spectrum = leading_modes(Model(), w=8, t=0, vectors=True)
    assert [mode.label for mode in spectrum] == LABELS
    assert np.allclose(values(spectrum), [1, -1, -1, 1, 1, 1j, -1j, -1], rtol=0, atol=1e-13)
    assert {(mode.gap, mode.lifetime) for mode in spectrum} == {(0, math.inf)}
    stripes = [column_index(name, w=8) for name in "ABCDEFGH"]
    assert np.allclose(spectrum["lambda5"].right()[stripes], np.repeat([-1, 1], 4) / 4)
    assert np.allclose(spectrum["lambda5"].left()[stripes], np.repeat([0, 1], 4))


def test_a_gap_below_the_rounding_is_a_bound():
    (mode,) = leading_modes(Model(), w=8, t=0.1, only="lambda4", method="arnoldi")
    assert mode.gap_is_bound
    assert 12 * math.exp(-40) < mode.gap < 1e-11
    assert abs(mode.value) <= 1
    assert mode.lifetime is None


def test_labels_follow_the_vectors_and_not_the_rank():
    # Here another mode of λ5's sector has overtaken it.
    spectrum = leading_modes(Model(), w=8, t=0.6, momentum=0, modes=6)
    near_one = [m for m in spectrum if m.sector == spectrum[0].sector and m.value.real > 0.5]
    assert [mode.label for mode in near_one] == ["lambda1", None, "lambda5"]
    assert {mode.label for mode in leading_modes(Model(), w=6, t=5)} == {"lambda1", None}
    with pytest.raises(CalculationError, match="mixed with others") as caught:
        leading_modes(Model(), w=4, t=10, only=["lambda1", "lambda2"])
    assert [mode.label for mode in caught.value.spectrum] == ["lambda1"]


def test_a_fast_mode_does_not_get_a_label_by_accident():
    with pytest.raises(CalculationError, match="mixed with others"):
        leading_modes(Model(ratio="1.05"), w=6, t=1.2, only="lambda5")


@pytest.mark.long
@pytest.mark.usefixtures("_only_arnoldi")
def test_nearly_parallel_vectors_hide_no_mode():
    # Three modes of one sector come from a lopsided cycle of three, and nearly share a vector.
    dense, arnoldi = (leading_modes(Model(), w=5, t=0.07, modes=12, method=m) for m in METHODS)
    assert plain.mismatch(values(arnoldi), values(dense)) < 1e-9


def test_both_copies_of_one_keep_their_labels_beside_slow_neighbours():
    spectrum = leading_modes(Model(), w=8, t=0.05, momentum=0, modes=3, method="arnoldi")
    assert [mode.label for mode in spectrum] == ["lambda1", "lambda5", "lambda8"]
    assert max(mode.error for mode in spectrum) < 1e-11


@pytest.mark.parametrize("name", ["paper", "shift only"])
def test_any_labels_or_momentum_pick_out_the_same_modes(name):
    model = MODELS[name]
    whole = leading_modes(model, w=4, t=0.2, modes=14)
    for only in (["lambda3"], ["lambda7", "lambda2", "lambda3", "lambda8"]):
        part = leading_modes(model, w=4, t=0.2, only=only)
        assert sorted(mode.label for mode in part) == sorted(only)
        assert all(abs(mode.value - whole[mode.label].value) < 1e-12 for mode in part)
    assert leading_modes(model, w=4, t=0.2, momentum=3)[0].label == "lambda3"


def test_the_result_does_not_depend_on_the_run_or_the_threads():
    first, second = (leading_modes(Model(), w=6, t=0.3, threads=threads) for threads in (1, 2))
    assert first == second


def test_a_solve_that_does_not_converge_exits_with_1(run, monkeypatch):
    def fail(*arguments, **options):
        raise ArpackNoConvergence("", [], [])

    monkeypatch.setattr("transfer._core.eigen._subspace.eigs", fail)
    result = run("transfer.spectrum --w 6 --method arnoldi")
    assert (result.status, result.out) == (1, "")
    assert "did not converge" in result.err


def test_a_probe_never_excludes_an_eigenvalue_that_is_there():
    random = np.random.default_rng(0)
    for _ in range(20):
        matrix = np.triu(random.standard_normal((200, 200)), 1) / 40
        matrix += np.diag(np.append(random.uniform(-0.3, 0.3, 199), 0.6))
        found = probe(matrix.dot, random.standard_normal(200), 0.59, 22)
        assert not found.excludes(0.59)
        assert found.excludes(0.9)


def test_a_note_names_unlabelled_modes_by_their_rows():
    couplings = {"BR": 1.46, "GU": 1.51, "BU": 1, "GR": 1, "BB": 0.003, "UU": -0.09}
    printed = " ".join(str(leading_modes(Model(couplings=couplings), w=3, t=0.05)).split())
    assert "too coarse here: the unlabelled modes in rows 2, 3, 4, 5, 6." in printed
