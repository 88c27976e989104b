"""The engines know no cones: they solve tissues of three and of five kinds, against plain T."""

import cmath
import itertools
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
import pytest

from transfer._core._modes import leading
from transfer._core.chain._chain_spectrum import ChainSpectrum
from transfer._core.eigen._work import Work
from transfer._core.product._operator import FullChain
from transfer._core.stationary._slow_modes import SlowModes
from transfer._types import no_progress
from transfer.model._symmetry import Sector, Symmetry
from transfer.model._tissue import PatternMode
from transfer.spectrum._full_spectrum import FullSpectrum, chosen_sectors


@dataclass(eq=False)
class Cells:
    pool: dict
    vertical_bonds: np.ndarray
    horizontal_bonds: np.ndarray
    symmetry: Symmetry
    observables: dict
    patterns: dict = field(default_factory=dict)

    def pattern_modes(self, w):
        """Fourier waves on a pattern's three columns, which growth and the shift both cycle."""
        modes = {}
        for name, periods in self.patterns.items() if w % 3 == 0 else ():
            for k, label in enumerate(["lambda1", "turn", "turn back"]):
                value = cmath.exp(2j * cmath.pi * k / 3)
                wave = {period * (w // 3): value**-j for j, period in enumerate(periods)}
                right = {column: amplitude / 3 for column, amplitude in wave.items()}
                sector, twin = Sector(-k * w // 3 % w), "turn" if k == 2 else None
                modes[label] = PatternMode(
                    label, name, value, sector, wave, right, period=3, conjugate_of=twin
                )
        return modes


def slanted():
    """Each kind binds to the next one, both below it and to its right."""
    cycle = np.roll(np.eye(3, dtype=int), 1, axis=1)
    return Cells(
        pool={"a": Fraction(1, 4), "b": Fraction(1, 4), "c": Fraction(1, 2)},
        vertical_bonds=cycle * Fraction(1),
        horizontal_bonds=cycle * Fraction(1, 2),
        symmetry=Symmetry(False, False, (0, 1, 2), (0, 1, 2)),
        observables={"slant": cycle},
        patterns={"slant": [(0, 1, 2), (1, 2, 0), (2, 0, 1)]},
    )


def five_kinds():
    """Random bonds, with a mirror and a swap that act on the kinds as no cone's do."""
    mirror, swap = (1, 0, 2, 3, 4), (0, 1, 3, 2, 4)
    vertical, horizontal = np.random.default_rng(3).integers(0, 4, (2, 5, 5))
    vertical = vertical + vertical[np.ix_(mirror, mirror)].T
    horizontal = horizontal + horizontal[np.ix_(mirror, mirror)]
    tables = [(each + each[np.ix_(swap, swap)]) * Fraction(1, 8) for each in (vertical, horizontal)]
    pool = dict(zip("abcde", np.array([1, 1, 2, 2, 3]) * Fraction(1, 9), strict=True))
    return Cells(pool, *tables, Symmetry(True, True, mirror, swap), {"like": np.eye(5, dtype=int)})


def plain_matrix(tissue, w, t):
    """T[new, old], and the mean of the observable in each column."""
    columns = np.array(list(itertools.product(range(len(tissue.pool)), repeat=w)))
    pairs = columns, np.roll(columns, -1, axis=1)
    within = tissue.vertical_bonds.astype(float)[pairs].sum(axis=1)
    between = tissue.horizontal_bonds.astype(float)[columns, columns[:, None]].sum(axis=2)
    drawn = np.array(list(tissue.pool.values()), float)[columns].prod(axis=1)
    weights = drawn[:, None] * np.exp(2 / t * (within[:, None] + between))
    (table,) = tissue.observables.values()
    return weights / weights.sum(axis=0), table[pairs].mean(axis=1)


def solve(tissue, w, t, count, method="auto"):
    chain = FullChain(tissue, w, t, 1)
    solver = FullSpectrum(chain, Work(no_progress), method=method, vectors=True)
    groups = solver.leading(chosen_sectors(tissue, w, (), None), count)
    return leading(SlowModes(chain, no_progress, vectors=True).improve_all(groups, False), count)


@pytest.mark.parametrize(
    ("tissue", "w", "t", "method"),
    [(slanted(), 6, 0.6, "arnoldi"), (slanted(), 5, 1, "auto"), (five_kinds(), 4, 0.3, "auto")],
)
@pytest.mark.long
def test_the_full_ring_gives_the_modes_of_the_plain_matrix(tissue, w, t, method):
    modes, (matrix, observed) = solve(tissue, w, t, 5, method), plain_matrix(tissue, w, t)
    moduli = np.sort(np.abs(np.linalg.eigvals(matrix)))[::-1]
    assert [abs(mode.value) for mode in modes] == pytest.approx(moduli[: len(modes)], abs=1e-11)
    for mode in modes:
        right = mode.right()
        assert np.abs(matrix @ right - mode.value * right).sum() < 1e-11
        assert list(mode.weights.values()) == pytest.approx([observed @ right], abs=1e-11)


@pytest.mark.long
def test_the_truncated_chain_follows_a_pattern_of_period_three():
    values = np.linalg.eigvals(plain_matrix(slanted(), 6, 0.3)[0])
    chains = ChainSpectrum(slanted(), 6, 0.3, 1, no_progress)
    for mode in chains.modes(("turn", "turn back"), extrapolate=True).values():
        assert np.abs(values - mode.value).min() <= mode.error + 1e-13 < 1e-3 * mode.gap


@pytest.mark.long
def test_both_chains_agree_on_a_gap_that_doubles_cannot_hold():
    stationary, censored, _ = solve(slanted(), 6, 0.05, 3)
    assert (stationary.pattern, stationary.weights) == ("slant", {"slant": pytest.approx(1)})
    assert (censored.label, censored.route.eigenvalue) == ("turn", "censored chain")
    chains = ChainSpectrum(slanted(), 6, 0.05, 1, no_progress)
    truncated = chains.modes(("turn",), extrapolate=False)["turn"]
    allowed = censored.gap_error + truncated.gap_error
    assert abs(censored.gap - truncated.gap) <= allowed < 1e-6 * censored.gap < 1e-26
