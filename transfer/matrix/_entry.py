"""One entry of T, exactly, as a function of g = exp(−1/t), Eq. (A1)."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
import sympy
from flint import fmpz_mpoly_ctx

from transfer._errors import TooLargeError
from transfer._symbolic import g, named_g
from transfer.model._columns import Column, read_column
from transfer.model._integers import IntegerBonds, integer_pool
from transfer.model._model import Model, check_model
from transfer.model._ring import column_energy

_MOST_TERMS = 200_000  # a longer expression would be of no use to a reader, and slow in SymPy


def transition_entry(model: Model, new: str, old: str, *, w: int) -> Any:
    """T[new, old] as an exact SymPy expression in the positive symbol g = exp(−1/t).

    It is Eq. (5) in the form pool(new) · g^(2·deficit(new)) / Σ_c pool(c) · g^(2·deficit(c)), where
    a deficit is the binding energy below that of the best next column. The sum over the 6^w
    columns c is done one site at a time, so wide rings work too.

    Args:
        model: The couplings and the pool.
        new, old: Columns, by name ("F") or by their cones ("B U"), repeated around the ring.
        w: The number of sites in a column.

    Returns:
        A ratio of sums of rational powers of g, with rational coefficients.

    Raises:
        InputError: A column can't be read or doesn't fit w or, as TooLargeError, the sum has over
            200,000 different powers of g.

    Example:
        >>> transition_entry(Model(pool={"B": 1, "U": 1}), "B,", "U,", w=1)
        1/(g**2 + 1)
    """
    after, before = read_column(new, w, "new"), read_column(old, w, "old")
    bonds = IntegerBonds.of(check_model(model))
    pool = integer_pool(model)
    weights = _weights_by_energy(bonds, pool, before)
    most = max(weights)
    energy = column_energy(bonds, before, after)

    def term(weight: int, energy: int) -> Any:
        share, power = Fraction(weight, weights[most]), 2 * bonds.quantum * (most - energy)
        return sympy.Rational(share) * g ** sympy.Rational(power)

    norm = sympy.Add(*(term(weight, energy) for energy, weight in weights.items()))
    return named_g(term(math.prod(pool[cone] for cone in after), energy) / norm)


def entry_value(entry: Any, t: float) -> Any:
    """An entry at the temperature t, as a SymPy float good to 20 digits, however small it is."""
    value = sympy.exp(-1 / sympy.Rational(str(t))).evalf(60) if t else sympy.Integer(0)
    return entry.xreplace({g: value}).evalf(20)


def _weights_by_energy(bonds: IntegerBonds, pool: list[int], old: Column) -> dict[int, int]:
    """For each binding energy, in quanta, the total pool weight of the next columns that have it.

    These are the coefficients of N(old) of Eq. (5), as a polynomial in the Boltzmann factor x of
    one quantum. It is the trace of a product of one transfer matrix for each site, as in
    `model/_ring.py`, whose entries are M[old cone][cone above, cone] = pool(cone) · x^energy.
    """
    cones = np.flatnonzero(pool)
    energies = bonds.sites()[:, cones[:, None], cones]
    least = energies.min()  # taken out of each site, since a polynomial has no negative powers
    x = fmpz_mpoly_ctx.get("x").gen(0)
    matrices = np.frompyfunc(x.__pow__, 1, 1)(energies - least) * np.array(pool, object)[cones]
    norm = 0 * x
    for last in range(len(cones)):  # one row of the product at a time, to save memory
        row = matrices[old[0], last]
        for cone in old[1:]:
            if max(map(len, row)) > _MOST_TERMS:
                raise TooLargeError(
                    f"this entry has more than {_MOST_TERMS:,} different powers of g; "
                    "use a smaller w, or couplings with a smaller common denominator"
                )
            row = row @ matrices[cone]
        norm += row[last]
    return {int(power) + len(old) * least: int(weight) for (power,), weight in norm.terms()}
