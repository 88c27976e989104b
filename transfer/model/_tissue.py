"""All that the engines in `transfer/_core` know of a model.

A tissue has q ≥ 2 kinds of cell, numbered from 0. `Model` is the tissue of six cones, whose
patterns and modes are in `_stripes.py`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Protocol

import numpy as np

from transfer._types import Array
from transfer.model._columns import Column
from transfer.model._symmetry import Sector, Symmetry

STATIONARY = "lambda1"  # the label of the eigenvalue 1, which every tissue has


@dataclass(frozen=True)
class PatternMode:
    """A mode of T at t = 0 that lives on the columns of one pattern. Its label is kept at t > 0.

    Attributes:
        label: Labels sort in the order in which tied modes are listed.
        pattern: The pattern's name.
        value: Its eigenvalue λ₀.
        sector: The symmetry sector that it lies in.
        wave: A wave of unit amplitude on the pattern's columns. Its inner product with `right`
            is 1.
        right: The right eigenvector.
        period: λ₀ and the wave's amplitudes are roots of unity of this order.
        metastable: Whether the pattern decays into another at t > 0, so that the gap may be large.
        conjugate_of: The label of its complex conjugate, if that one is solved in its place.
    """

    label: str
    pattern: str
    value: complex
    sector: Sector
    wave: dict[Column, complex]
    right: dict[Column, complex]
    period: int
    metastable: bool = False
    conjugate_of: str | None = None

    @property
    def is_decay(self) -> bool:
        """Whether it tells how soon its pattern is left: it is uniform there, and yet not λ1."""
        return self.label != STATIONARY and len(set(self.wave.values())) == 1

    @property
    def has_definite_vector(self) -> bool:
        """Whether `right` is the limit as t → 0. That of a decay needs a pattern to end in."""
        return not self.is_decay or len(self.right) > len(self.wave)


class Tissue(Protocol):
    """The data that decide T, Eq. (5), and what is asked about it."""

    def __hash__(self) -> int:
        """Results are cached by the model."""

    @property
    def pool(self) -> Mapping[str, Fraction]:
        """Each kind's share of the pool."""

    @property
    def vertical_bonds(self) -> Sequence[Sequence[Fraction]]:
        """[upper][lower] → the bond between two cells of one column."""

    @property
    def horizontal_bonds(self) -> Sequence[Sequence[Fraction]]:
        """[old][new] → the bond between neighbours in two columns."""

    @property
    def symmetry(self) -> Symmetry:
        """The group that leaves T and the observables unchanged."""

    @property
    def patterns(self) -> Mapping[str, Sequence[Column]]:
        """For each pattern, one period of each of its columns. It need not be stable."""

    @property
    def observables(self) -> Mapping[str, Array]:
        """Tables [upper, lower] of 0 and 1, whose mean around a column is observed.

        A mode is said to live on the pattern of the same name where that mean is large.
        """

    def pattern_modes(self, w: int) -> dict[str, PatternMode]:
        """The modes of the patterns that fit a ring of w sites and are stable at t = 0."""


def fitting_columns(model: Tissue, w: int) -> list[Column]:
    """The columns of all patterns that fit a ring of w sites."""
    periods = (period for columns in model.patterns.values() for period in columns)
    return [period * (w // len(period)) for period in periods if w % len(period) == 0]


def float_pool(model: Tissue) -> Array:
    """[kind] → its share of the pool."""
    return np.array([float(share) for share in model.pool.values()])


def in_pool(model: Tissue) -> Array:
    """[kind] → whether the pool supplies it."""
    return np.array([share > 0 for share in model.pool.values()])
