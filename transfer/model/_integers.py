"""A model's bonds and pool as integers, for the calculations that must be exact."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from transfer._types import Array
from transfer.model._tissue import Tissue


@dataclass(frozen=True)
class IntegerBonds:
    """The bond tables as integer multiples of one energy, so that their sums compare exactly.

    Attributes:
        quantum: That energy, in the unit of the couplings. One quantum has the Boltzmann factor
            exp(2·quantum/t) = g^(−2·quantum). In the paper's model it is 1/4.
        vertical: [upper cone][lower cone] → the bond within a column, in quanta.
        horizontal: [old cone][new cone] → the bond between two columns, in quanta.
    """

    quantum: Fraction
    vertical: tuple[tuple[int, ...], ...]
    horizontal: tuple[tuple[int, ...], ...]

    @classmethod
    def of(cls, model: Tissue) -> "IntegerBonds":
        """The model's bonds, in the largest quantum that divides them all."""
        tables = model.vertical_bonds, model.horizontal_bonds
        bonds = [bond for table in tables for row in table for bond in row]
        denominator = math.lcm(*(bond.denominator for bond in bonds))
        quantum = Fraction(math.gcd(*(int(bond * denominator) for bond in bonds)) or 1, denominator)
        vertical, horizontal = (
            tuple(tuple(int(bond / quantum) for bond in row) for row in table) for table in tables
        )
        return cls(quantum, vertical, horizontal)

    def sites(self, kind: type = object) -> Array:
        """The *site table*: [old cell, new cell above, new cell] → the bonds of that new cell.

        A new column's binding energy is the sum of these over its sites. So every sum or maximum
        over new columns is the trace of a product of w of these matrices, in some arithmetic.
        """
        sites: Array = np.array(self.horizontal, kind)[:, None] + np.array(self.vertical, kind)
        return sites

    @property
    def largest(self) -> int:
        """The largest magnitude of a bond, which says how many bits a sum of bonds needs."""
        return max(abs(bond) for row in self.vertical + self.horizontal for bond in row)


def integer_pool(model: Tissue) -> list[int]:
    """The pool as the smallest integers in the same proportion."""
    scale = math.lcm(*(share.denominator for share in model.pool.values()))
    return [int(share * scale) for share in model.pool.values()]
