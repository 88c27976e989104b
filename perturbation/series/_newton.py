"""Newton's method for one of the paper's eigenvalues, as a power series in x.

Eliminating every orbit but one stripe column's from λ − T leaves a Schur complement φ(λ), which
vanishes at the eigenvalue. With the left and right vectors l and r of that elimination, φ′ = l·r.
`RootFinder._newton` repeats the step λ ← λ − φ/φ′, and `RootFinder._solve` gives φ/φ′.

This takes the place of the paper's Eqs. (A7) to (A20), which expand (λ₀ − Q)⁻¹. That inverse does
not exist if T has further closed classes at t = 0. Here λ enters the elimination as a series, so
the pivot of such a class is (its rate of escape) + (λ − λ₀), which is not zero.

x is the power of g of which all others are multiples. An orbit's *depth* d is the least total
deficit of a path to it, so its mass should be of the order x^d. Wherever a long-lived class proves
likelier than that, the chain is grown there and the step is repeated.

At the end (T − λ)r = O(x^terms) on *all* columns, the lost probability included. So the eigenvalue
is right to that order if its left vector stays bounded as t → 0. That is checked on the chain, and
assumed beyond it.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from perturbation.series._chain_matrix import ChainMatrix
from perturbation.series._elimination import Reduction, ResonanceError, eliminate
from perturbation.series._power_series import PowerSeries
from perturbation.series._relevance import Absorbing, relevant_orbits
from transfer._face import (
    LEEWAY,
    PATTERNS,
    Column,
    PatternMode,
    Progress,
    TruncatedChain,
    characters,
    check_model,
    minimum_deficits,
    pattern_columns,
    phase_turns,
)

# A coefficient that converges as a real number doubles its digits with each step. Ten steps are
# ample for the 30 digits that single out a fraction with a denominator up to 10^15.
_MOST_STALLS = 10
_MOST_DENOMINATOR = 10**15
# The first guess is λ₀(1 + (7/11)·x^k). Any positive fraction would do, unless it made a pivot
# vanish by accident. 7 and 11 are unlikely to, being primes that few pools contain.
_OFFSET = 7, 11
_MIXES = "it can't be told from another slow mode"


class UnresolvedError(ArithmeticError):
    """The next coefficient can't be given. The message says why."""


class _Solution(NamedTuple):
    step: PowerSeries  # Newton's, φ/φ′
    masses: list[PowerSeries]  # the right vector, summed over each orbit
    weight: complex  # the stripes' share of left · right, as t → 0


def stride(chain: TruncatedChain) -> int:
    """The number of powers of x in about g^(1/2): the step in which orders and depths change."""
    return max(1, int(1 / (4 * chain.quantum)))


class RootFinder:
    """Expands one mode's eigenvalue, order by order. For `absorbing`, see `relevant_orbits`.

    Attributes:
        value: The terms of λ that are known so far.
    """

    def __init__(
        self,
        chain: TruncatedChain,
        mode: PatternMode,
        progress: Progress,
        absorbing: Absorbing | None = None,
    ) -> None:
        self._absorbing = absorbing
        self.chain, self.mode, self._progress = chain, mode, progress
        self._characters = characters(chain, mode)
        self._quarter_turns = phase_turns(chain, mode)
        self._stripes = self._orbits(mode.wave)
        self._matrix: tuple[tuple[int, ...], ChainMatrix] | None = None
        # λ can't move before the order at which the stripes are first left.
        deficits = minimum_deficits(check_model(chain.model), chain.w)
        unmoved = int((deficits[mode.pattern] or 0) / chain.quantum)
        self.value = self._unperturbed = PowerSeries.monomial(
            mode.value.real, mode.value.imag, 0, unmoved
        )

    @property
    def has_moved(self) -> bool:
        """Whether λ differs from λ₀ in the terms known so far."""
        return self.first_term < self.value.terms

    @property
    def orbits(self) -> int:
        """The number of orbits in the last elimination."""
        return len(self._matrix[1].orbits) if self._matrix else 0

    @property
    def first_term(self) -> int:
        """The lowest power of x in λ − λ₀, or else the first that is not yet known."""
        return (self.value - self._unperturbed).valuation

    def advance(self, terms: int) -> None:
        """Work out `value` modulo x^terms at least. If that fails, it keeps the terms that held."""
        while self.value.terms < terms:
            known = self.value.terms
            try:
                self._newton(min(terms, known + max(stride(self.chain), known // 8)))
            except UnresolvedError:
                for single in range(known + 1, terms + 1):  # find the very term that fails
                    self._newton(single)

    def _newton(self, terms: int) -> None:
        """Extend `value` to this many terms, by repeating λ ← λ − φ(λ)/φ′(λ)."""
        unperturbed, value = self._unperturbed.cut(terms), self.value.cut(terms)
        if not self.has_moved:
            # λ₀ is a bad first guess: a class that outlives the stripes has an eigenvalue nearer to
            # it than the one we want. So start outside the unit circle, at a distance of the order
            # of the first unknown term. Seen from there, such a class only absorbs probability.
            value += unperturbed.shifted(self.value.terms).cut(terms).scaled(*_OFFSET)
        reached, stalls = 0, 0
        while step := (solution := self._solve(value)).step:
            value -= step
            if step.valuation > reached:
                # Newton's error is about step² over the distance to the nearest other mode.
                if 2 * step.valuation - 2 * (value - unperturbed).valuation >= terms:
                    break
                reached, stalls = step.valuation, 0
                continue
            # Another class of the same lifetime takes part, so one coefficient solves an equation
            # of higher degree. It converges as a real number, and may be a simple fraction.
            stalls += 1
            value = _rounded(value, reached, _MOST_DENOMINATOR)
            if stalls == _MOST_STALLS:
                self._check_identity(solution, moved=True)
                raise UnresolvedError(_why_stalled(value, step, reached))
        self._check_identity(solution, moved=bool(value - unperturbed))
        self.value = value

    def _check_identity(self, solution: _Solution, moved: bool) -> None:
        """A mode keeps its label if the stripes' weight in it is within `LEEWAY` of 1.

        The numerical solvers also ask for the right quarter of the plane, and for little weight in
        slower modes. Those tests compare numbers at one t; a series has only the limit t → 0.
        """
        if not moved and self.mode.label in ("lambda1", "lambda5"):
            other = next(name for name in PATTERNS if name != self.mode.pattern)
            orbits = self._orbits(pattern_columns(other, self.chain.w).values())
            if any(solution.masses[orbit].cut(1) for orbit in orbits):
                raise UnresolvedError("both patterns keep a share as t → 0, so it mixes with λ1")
        if abs(solution.weight - 1) >= LEEWAY:
            raise UnresolvedError(_MIXES)

    def _orbits(self, columns: Iterable[Column]) -> set[int]:
        return {orbit for orbit in map(self.chain.find, columns) if orbit is not None}

    def masses(self, value: PowerSeries) -> list[PowerSeries]:
        """The right vector for this eigenvalue, up to a factor."""
        return self._solve(value, whole_vector=True).masses

    def _tick(self, done: int) -> None:
        self._progress("eliminating", done, None)

    def _solve(self, value: PowerSeries, whole_vector: bool = False) -> _Solution:
        """Newton's step φ/φ′ at λ = value, with the vectors that come with it.

        Unless the `whole_vector` is wanted, it is 0 on the orbits that can't affect λ.
        """
        zero = PowerSeries.of([], [], value.terms)
        matrix, reduction = self._eliminate(value, whole_vector)
        masses, slope, on_stripes = [zero] * len(self.chain), zero, zero
        for state, orbit in enumerate(matrix.orbits):
            masses[orbit] = matrix.scales[state] * reduction.right[state]
            slope += (part := reduction.left[state] * masses[orbit])
            if orbit in self._stripes:
                on_stripes += part
        if slope.valuation > 0:
            raise UnresolvedError(_MIXES)
        weight = complex(*map(float, (on_stripes.cut(1) / slope.cut(1)).coefficient(0)))
        return _Solution(reduction.schur_complement / slope, masses, weight)

    def _eliminate(
        self, value: PowerSeries, whole_vector: bool
    ) -> tuple[ChainMatrix, Reduction[PowerSeries]]:
        """One elimination, on a chain that is deep enough for this λ."""
        chain, one = self.chain, PowerSeries.monomial(1, 0, 0, value.terms)
        chain.grow(value.terms - 1)
        while True:
            matrix = self._current_matrix(value.terms, whole_vector)
            try:
                reduction = eliminate(matrix.at(value), one, self._tick)
            except ResonanceError:
                raise UnresolvedError(_MIXES) from None
            if not reduction.shortfalls:
                return matrix, reduction
            orbits = [matrix.orbits[state] for state in reduction.shortfalls]
            amounts = [
                shortfall or min(stride(chain), max(1, chain.depths[orbit]))
                for orbit, shortfall in zip(orbits, reduction.shortfalls.values(), strict=True)
            ]
            if (chain.depths[orbits] < amounts).any():
                raise UnresolvedError("most of its weight lies on other columns than the stripes")
            chain.raise_up(orbits, amounts)

    def _current_matrix(self, terms: int, whole_vector: bool) -> ChainMatrix:
        """The matrix of the chain as it now is. It is kept from one Newton step to the next."""
        chain = self.chain
        key = terms, whole_vector, chain.transitions, int(chain.depths.sum())
        if self._matrix is None or self._matrix[0] != key:
            orbits = (
                np.arange(len(chain))
                if whole_vector
                else relevant_orbits(chain, self._quarter_turns, terms - 1, self._absorbing)
            )
            self._matrix = key, ChainMatrix(chain, self._characters, terms, orbits)
        return self._matrix[1]


def _why_stalled(value: PowerSeries, step: PowerSeries, power: int) -> str:
    """A coefficient that has converged as a real number, but to no fraction, is irrational."""
    if max(map(abs, step.coefficient(power))) > 1e-20:
        return _MIXES
    real, imaginary = map(float, value.coefficient(power))
    near = f"{real:.6g}" + (f"{imaginary:+.6g}i" if imaginary else "")
    return f"its next coefficient, near {near}, appears not to be rational"


def _rounded(series: PowerSeries, power: int, denominator: int) -> PowerSeries:
    """The series up to this power, with that last coefficient made a simple fraction."""
    real, imaginary = (part.limit_denominator(denominator) for part in series.coefficient(power))
    last = PowerSeries.monomial(real, imaginary, power, series.terms)
    return series.cut(power).cut(series.terms) + last
