"""The sampler of true cones, against exact filtering and against a list of all true mosaics."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from tests.fit.mosaics import SMALL, grown, observed
from tests.models import MODELS
from transfer import InputError, Model, log_likelihood
from transfer._types import no_progress
from transfer.fit._filtering import filtered_log_likelihood
from transfer.fit._graph import Sites
from transfer.fit._hidden import Sampler
from transfer.fit._likelihood import Likelihood, bond_table, pool_table
from transfer.fit._misreading import reading_chances
from transfer.fit._mosaic import Mosaic
from transfer.fit._sources import Reader
from transfer.model._labels import read_label

DOUBLES = [[cell if cell in "BU" else "D" for cell in row] for row in SMALL]
UV = [[cell if cell == "U" else "B+D" for cell in row] for row in SMALL]
UNLIKE = MODELS["shift only"]


def draws(mosaic, log_weights, rate, count):
    sampler = Sampler(Sites([mosaic]), np.random.SeedSequence(1), 1, no_progress)
    states = sampler.scattered(np.ones(6, bool))
    return sampler.draw(log_weights, rate, states, (50, count), "test")


@pytest.mark.parametrize(
    ("labels", "rate", "expected"),
    [  # from a filter over all 6^6 columns, written apart from this package
        (SMALL, 0, -29.322265642140),
        (SMALL, 0.02, -17.304041546265),
        (DOUBLES, 0, -10.129137453106),
        (DOUBLES, 0.02, -6.204543720410),
        (UV, 0, -2.619319219642),
    ],
)
def test_exact_values(labels, rate, expected):
    found = log_likelihood(Model(), labels, t=0.4, ring=True, misread=rate)
    assert found == pytest.approx(expected, abs=1e-10)


def test_filtering_whole_labels_gives_the_likelihood_of_true_cones():
    cones = grown(UNLIKE, w=5, steps=6, t=1)
    nearly = log_likelihood(UNLIKE, cones, t=1, ring=True, misread=1e-15)
    assert nearly == pytest.approx(log_likelihood(UNLIKE, cones, t=1, ring=True), abs=1e-8)


def test_wide_or_open_mosaics_have_no_exact_value():
    for labels, ring in ((DOUBLES, False), (DOUBLES * 2, True)):
        with pytest.raises(InputError, match="rings of up to 8 sites"):
            log_likelihood(Model(), labels, ring=ring)


@pytest.mark.parametrize(
    ("model", "w", "t", "labelling", "rate"),
    [
        (Model(), 4, 0.6, "all six", 0.1),
        (Model(), 6, 0.5, "UV alone", 0.02),
        (UNLIKE, 5, 1.0, "B, U, D", 0.05),
        (UNLIKE, 2, 1.0, "B, U, D", 0),
    ],
)
def test_the_score_and_louis_information_are_those_of_filtering(model, w, t, labelling, rate):
    rows = observed(grown(model, w=w, steps=9, t=t), labelling, rate, missing=0.05)
    (mosaic,) = Reader(True, "right", "given").read(rows, "mosaics")
    table, bonds, step = bond_table(model) / t + pool_table(model), bond_table(model), 1e-3
    low, middle, high = (
        filtered_log_likelihood(mosaic, table + shift * bonds, rate) for shift in (-step, 0, step)
    )
    scores, information, complete = draws(mosaic, table, rate, 1500).derivatives(bonds[None], False)
    error = scores.std(ddof=1) / math.sqrt(scores.size)
    assert error < 0.05 * math.sqrt(complete[0, 0])
    assert abs(scores.mean() - (high - low) / (2 * step)) < 4 * error
    curvature = max((2 * middle - low - high) / step**2, 0.08 * complete[0, 0])
    assert information[0, 0] == pytest.approx(curvature, abs=0.1 * complete[0, 0])


def weight_of_column(model, t, cones, lefts, ring):
    vertical, horizontal = (
        np.array(b, float) for b in (model.vertical_bonds, model.horizontal_bonds)
    )
    pairs = itertools.pairwise([*cones, cones[0]] if ring else cones)
    bonds = sum(vertical[pair] for pair in pairs)
    bonds += sum(
        horizontal[left, cone] for left, cone in zip(lefts, cones, strict=True) if left >= 0
    )
    return math.exp(2 * bonds / t) * math.prod(float(list(model.pool.values())[c]) for c in cones)


@pytest.mark.parametrize("ring", [False, True])
def test_marginals_where_rows_begin_end_and_cross(ring):
    """Without misreading, each label leaves two kinds, so that all true mosaics can be listed."""
    names = [["B+U", "GR+RG", "U+R/G"], ["B+G/R", "U+GR", "RG+R/G"], ["U+RG", "B+GR", "B+U"]]
    parents = np.array([[-2, -2, -2], [0, -1, 2], [2, 0, 1]], np.int32)
    labels = np.array([[read_label(name) for name in column] for column in names], np.uint8)
    mosaic = replace(Mosaic.rectangular("", labels, ring), parents=parents[None])
    t, chances = 2.0, reading_chances(labels, 0)
    columns = [list(itertools.product(*map(np.flatnonzero, each))) for each in chances]
    steps = {}
    for n in (1, 2):
        for old in columns[n - 1]:
            lefts = [old[parent] if parent >= 0 else -1 for parent in parents[n]]
            everything = itertools.product(range(6), repeat=3)
            weights = {new: weight_of_column(UNLIKE, t, new, lefts, ring) for new in everything}
            steps[n, old] = {new: weights[new] / sum(weights.values()) for new in columns[n]}
    exact, pool = np.zeros((3, 3, 6)), np.array(list(UNLIKE.pool.values()), float)
    for first, second, third in itertools.product(*columns):
        weight = pool[list(first)].prod() * steps[1, first][second] * steps[2, second][third]
        exact += weight * np.eye(6)[[first, second, third]]
    found = draws(mosaic, bond_table(UNLIKE) / t + pool_table(UNLIKE), 0, 3000).shares()
    assert found[:9].reshape(3, 3, 6) == pytest.approx(exact / exact[0, 0].sum(), abs=0.02)


@pytest.mark.parametrize("ring", [False, True])
def test_the_score_of_one_state_is_that_of_the_exact_likelihood(ring):
    rows = observed(grown(UNLIKE, w=12, steps=8, t=1), "B, U, D", 0.02, missing=0.3)
    (mosaic,) = Reader(ring, "right", "given").read(rows, "mosaics")
    table, statistics = bond_table(UNLIKE) + pool_table(UNLIKE), bond_table(Model())[None]
    found = draws(mosaic, table, 0.02, 1)
    exact = Likelihood(Sites([mosaic]).scored(found.states[2]), 1)(table, statistics)
    assert (found.residuals[2, 0] * statistics).sum() == pytest.approx(exact.gradient[0])
