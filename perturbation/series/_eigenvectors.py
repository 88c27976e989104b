"""The right eigenvectors on A…H, Eq. (A21), and the similarity weights, Eq. (A22), as power series.

Lost probability can spoil a vector at a lower order than it spoils the eigenvalue, by a factor of
the longest lifetime in the sector. So these are worked out further than they are given, and only
the terms that a larger budget leaves unchanged are kept.
"""

from collections.abc import Sequence
from dataclasses import replace

import sympy

from perturbation.series._expressions import expression, g
from perturbation.series._newton import RootFinder, UnresolvedError, stride
from perturbation.series._power_series import PowerSeries
from perturbation.series._result import ModeSeries
from transfer._face import (
    PATTERNS,
    PatternMode,
    pattern_columns,
    ring_sum,
    similarity_pairs,
    value_per_mass,
)

_MOST_BUDGETS = 4  # further budgets to try before a term is given up; each costs several times more


def stripe_values(finder: RootFinder, masses: Sequence[PowerSeries]) -> list[PowerSeries]:
    """A vector's values on the columns A…H."""
    values = []
    for pattern in PATTERNS:
        for column in pattern_columns(pattern, finder.chain.w).values():
            orbit, phase, size = value_per_mass(finder.chain, finder.mode, column) or (0, 0j, 1)
            values.append(masses[orbit].scaled(phase, size))
    return values


def _normalised(
    finder: RootFinder, mode: PatternMode, terms: int
) -> tuple[list[PowerSeries], bool]:
    """The values on A…H and the two weights, from a chain of budget terms − 1.

    Also whether the vector lies on A…H alone as t → 0.
    """
    chain, zero = finder.chain, PowerSeries.monomial(0, 0, 0, terms)
    if mode.label == "lambda1":
        masses = finder.masses(PowerSeries.monomial(1, 0, 0, terms))
    else:
        finder.advance(terms)
        if mode.label == "lambda5" and not finder.has_moved:
            raise UnresolvedError("it can't be told from λ1's")
        masses = finder.masses(finder.value.cut(terms))
    values = stripe_values(finder, masses)
    columns = [c for pattern in PATTERNS for c in pattern_columns(pattern, chain.w).values()]
    waves = (complex(mode.wave.get(column, 0)).conjugate() for column in columns)
    parts = masses if mode.label == "lambda1" else map(PowerSeries.scaled, values, waves)
    norm = sum(parts, zero)
    if norm.valuation > 0:
        raise UnresolvedError("most of its weight lies on other columns than the stripes")
    for pattern in PATTERNS:
        counts = ring_sum(similarity_pairs(pattern), chain.columns).tolist()
        shares = (mass.scaled(count, chain.w) for mass, count in zip(masses, counts, strict=True))
        values.append(sum(shares, zero) if mode.sector.momentum == 0 else zero)
    stripes = set(map(chain.find, columns))
    confined = not any(mass.cut(1) for orbit, mass in enumerate(masses) if orbit not in stripes)
    return [value / norm for value in values], confined


def with_vector(
    result: ModeSeries, finder: RootFinder, mode: PatternMode, terms: int, extra: int
) -> tuple[ModeSeries, bool]:
    """Add the vector and the weights modulo x^terms, working to `extra` more terms at least.

    Also returns whether the vector lies on A…H alone as t → 0.
    """
    work, stable = terms + extra, 0
    try:
        earlier, _ = _normalised(finder, mode, work)
        for _ in range(_MOST_BUDGETS):
            work += stride(finder.chain)
            values, confined = _normalised(finder, mode, work)
            stable = min((a - b).cut(terms).valuation for a, b in zip(earlier, values, strict=True))
            if stable == terms:
                break
            earlier = values
    except UnresolvedError as reason:
        return replace(result, vector_unresolved=str(reason)), False
    changes = "its next term changes with the budget" if stable < terms else None
    if stable == 0:
        return replace(result, vector_unresolved=changes), False
    step = 2 * finder.chain.quantum
    *right, radial, circular = (expression(value.cut(stable), step) for value in values)
    result = replace(result, right=tuple(right), radial=radial, circular=circular)
    return replace(result, vector_order=(stable - 1) * step, vector_unresolved=changes), confined


def with_left_vectors(modes: dict[str, ModeSeries]) -> dict[str, ModeSeries]:
    """Add the duals of the right vectors, which must all lie on A…H alone as t → 0."""
    unperturbed = sympy.Matrix([mode.right for mode in modes.values()]).subs(g, 0).T
    if unperturbed.det().expand() == 0:
        return modes
    lefts = zip(modes, unperturbed.inv().expand().tolist(), strict=True)
    return {label: replace(modes[label], left=tuple(left)) for label, left in lefts}


def real_radial_pair(second: ModeSeries, third: ModeSeries) -> tuple[ModeSeries, ModeSeries]:
    """Where the mirror makes λ2 and λ3 equal, take the real modes on AB and on CD."""
    if not second.right:
        return second, third
    real, imaginary = zip(
        *((2 * part).expand().as_real_imag() for part in second.right), strict=True
    )
    sign = sympy.sign(imaginary[2].subs(g, 0))
    return replace(second, right=real), replace(third, right=tuple(sign * v for v in imaginary))
