"""Every slow mode has its gap and its rank, against all columns in high precision."""

import math
import warnings
from functools import cache

import numpy as np
import pytest
from flint import acb, acb_mat, arb, ctx

from tests import plain, precise
from tests.audit.compare import audit
from tests.audit.reference import Reference
from tests.models import MODELS
from transfer import Model, ModelWarning, leading_modes

# Retinas of one double cone outlive the stripes here, so unlabelled modes are the slowest.
REPELLING = Model(couplings={"BR": "11/10", "GU": "11/10", "BU": 1, "GR": 1, "BG": -3, "UR": -3})
POWER = 8  # every period at w = 4 divides it, so all slow modes of T^POWER are next to 1


def gaps_by_scale(matrix):
    """A function that lists a block's gaps. Those within a few decades of 10^decade are precise."""
    identity = matrix**0
    decay = identity - matrix**POWER
    decay = decay.real if decay.imag.mid() == decay.imag * 0 else decay

    @cache
    def gaps(decade):
        shift, ones = 10.0**decade, decay**0
        inverse = acb_mat((decay + ones * shift).solve(ones * shift, algorithm="approx"))
        values = np.linalg.eigvals(np.array(inverse.tolist(), complex))
        falls = shift * (1 / values[np.abs(values) > 1e-4] - 1)
        return -np.expm1(np.log1p(np.abs(falls) ** 2 - 2 * falls.real) / (2 * POWER))

    return gaps


def check_gaps_and_ranks(model, t, count, momentum=None, only_sector=None):
    with warnings.catch_warnings():
        warnings.simplefilter("error", ModelWarning)
        modes = leading_modes(model, w=4, t=t, modes=count, momentum=momentum)
    last = modes[-1].gap
    assert last < 1e-6
    with ctx.workprec(150 - int(math.log2(modes[1].gap))):
        reference = Reference(model, 4, t)
        for sector in [only_sector] if only_sector else model.symmetry.sectors(4):
            if 2 * sector.momentum > 4:  # the conjugates of those before
                continue
            gaps = gaps_by_scale(reference.block(sector)[0])
            own = sorted((mode for mode in modes if mode.sector == sector), key=lambda m: m.gap)
            for rank, mode in enumerate(own):
                if mode.label != "lambda1":
                    truth = np.sort(gaps(3 * round(math.log10(mode.gap) / 3) + 1))[rank]
                    assert abs(mode.gap - truth) <= mode.gap_error < 5e-7 * truth
            unlisted = np.sort(gaps(3 * round(math.log10(last) / 3) + 1))[len(own) :]
            assert (unlisted > last * (1 - 1e-6)).all()


def test_the_symmetric_sector_has_every_gap():
    check_gaps_and_ranks(REPELLING, 0.095, 8, 0, REPELLING.symmetry.symmetric_sector)


@pytest.mark.long
@pytest.mark.parametrize(("model", "t"), [(Model(ratio="11/10"), 0.03), (REPELLING, 0.06)])
def test_every_sector_has_every_gap(model, t):
    check_gaps_and_ranks(model, t, 16)


@pytest.mark.parametrize(
    ("pool", "w"),
    [({"U": 2, "GR": 1, "G/R": 3}, 3), ({"B": 1, "U": 1, "R/G": 1, "G/R": 1}, 3)],
)
def test_errors_cover_the_truth_on_an_odd_ring(pool, w):
    model = Model(couplings={"BR": "5/4", "GU": "6/5", "BU": 1, "GR": "9/10"}, pool=pool)
    request = {"w": w, "t": 0.02, "modes": 6}
    assert not any(mode.gap_is_bound for mode in leading_modes(model, **request))
    assert max(audit(model, request).values()) <= 1


def test_lambda5_is_the_mode_that_carries_the_circular_stripes():
    (named,) = leading_modes(REPELLING, w=4, t=0.095, only="lambda5")
    ranked = leading_modes(REPELLING, w=4, t=0.095)["lambda5"]
    assert abs(ranked.gap - named.gap) <= ranked.gap_error + named.gap_error
    with ctx.workprec(200):
        block = precise.Block(REPELLING, "lambda5", (-1 / arb(0.095)).exp())
        value, vector, share = block.mode_near(acb(1) - arb(3.448e-11))
        truth = float(1 - abs(value))
        # `share` is the mean of the mode's part of the start on E and, negated, on A.
        on_a, on_e = (complex(vector[precise.STRIPES[place]]) for place in (0, 4))
    weight = 2 * share * on_e / (on_e - on_a)
    assert abs(weight - 1) < 0.5
    assert abs(named.gap - truth) <= named.gap_error < 1e-9 * truth


@pytest.mark.parametrize("model", [REPELLING, MODELS["shift only"]])
def test_slow_vectors_are_biorthonormal_eigenvectors(model):
    modes = leading_modes(model, w=4, t=0.08, modes=12, vectors=True)
    right = np.array([mode.right() for mode in modes]).T
    left = np.array([mode.left() for mode in modes])
    matrix, values = plain.matrix(model, 4, 0.08), np.array([mode.value for mode in modes])
    assert np.abs(left @ right - np.eye(len(modes))).max() < 1e-7
    assert np.abs(matrix @ right - right * values).max() < 1e-11
    assert np.abs(left @ matrix - values[:, None] * left).max() < 1e-11 * np.abs(left).max()


def test_an_upper_limit_stands_where_the_excursions_are_too_many(limits):
    model = Model(ratio="11/10")
    resolved = leading_modes(model, w=4, t=0.02, modes=12)
    limits(excursion_transitions=0)
    with pytest.warns(ModelWarning, match="too small to rank"):
        limited = leading_modes(model, w=4, t=0.02, modes=12)
    assert limited[-1].gap_is_bound
    assert limited[-1].gap > resolved[-1].gap
    assert limited["lambda5"].gap == pytest.approx(resolved["lambda5"].gap, rel=1e-7, abs=0)


def test_gaps_that_underflow_are_upper_limits_and_keep_their_labels():
    modes = leading_modes(Model(), w=4, t=0.001)
    assert sorted(mode.label for mode in modes) == [f"lambda{n}" for n in range(1, 9)]
    assert all(mode.gap_is_bound and 0 < mode.gap < 1e-260 for mode in modes[1:])


@pytest.mark.long
def test_the_papers_width_agrees_with_the_chain_around_the_stripes():
    model = Model(ratio="5/4")
    with warnings.catch_warnings():
        warnings.simplefilter("error", ModelWarning)
        modes = leading_modes(model, w=8, t=0.05, modes=12)
    assert all(mode.gap_error <= 5e-7 * mode.gap for mode in modes)
    for other in leading_modes(model, w=8, t=0.05, method="truncated"):
        mode = modes[other.label]
        assert abs(mode.gap - other.gap) <= mode.gap_error + other.gap_error
