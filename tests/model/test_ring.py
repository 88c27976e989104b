import itertools

import numpy as np
from hypothesis import given, strategies

from tests import plain
from tests.models import random_models
from transfer import Model
from transfer._core.ring._successors import Walker
from transfer.model._columns import pattern_columns
from transfer.model._integers import IntegerBonds
from transfer.model._ring import best_column, column_energy, is_only_best
from transfer.model._stripes import why_unstable
from transfer.model._tissue import in_pool

NAMES = list(plain.PICTURES)
PERIODS = strategies.lists(strategies.integers(0, 5), min_size=1, max_size=2).map(tuple)


@given(random_models(radial=True), PERIODS, strategies.integers(1, 3))
def test_the_best_column_and_its_ties_are_those_of_brute_force(model, period, repeats):
    old = period * min(repeats, 4 // len(period))
    w, bonds, allowed = len(old), IntegerBonds.of(model), in_pool(model)
    columns = list(itertools.product(np.flatnonzero(allowed).tolist(), repeat=w))
    energies = [column_energy(bonds, old, new) for new in columns]
    most = max(energies)
    bests = [new for new, energy in zip(columns, energies, strict=True) if energy == most]
    found = best_column(bonds, old, allowed, np.zeros((w, 6), bool))
    assert found in bests
    names = ([NAMES[cone] for cone in column] for column in (found, old))
    assert plain.binding(model, *names) == most * bonds.quantum
    for new in itertools.product(range(6), repeat=len(period)):
        assert is_only_best(bonds, period, new, allowed, w) == (bests == [new * (w // len(new))])


def test_stability_is_decided_in_a_ring_of_any_width():
    for w in (10**6, 10**30):
        assert why_unstable(Model(), w, "radial") is None
        assert why_unstable(Model(), w + 2, "circular") is None
        assert "don't fit" in why_unstable(Model(), w + 2, "radial")
        assert "not stable" in why_unstable(Model(pool={"B": 1, "U": 1}), w, "circular")


def test_stripes_that_are_stable_in_narrow_rings_need_not_be_in_wide_ones():
    model = Model(radial_couplings={"BG": "5/4", "UR": 1})
    for w, stable in ((4, True), (8, True), (12, False), (16, False)):
        stripes = np.array(list(pattern_columns("circular", w).values()))
        bests = Walker(model, w, 0).successors(stripes, budget=0).columns
        assert np.array_equal(bests, np.roll(stripes, -1, axis=0)) == stable
        assert (why_unstable(model, w, "circular") is None) == stable
