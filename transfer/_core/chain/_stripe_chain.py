"""A truncated chain around one stripe pattern, seen in the sector of one of the paper's modes.

A group element g multiplies each of those modes by a character χ(g) = ±1 or ±i. For λ2 and λ3,
which the mirror exchanges, the group is taken without the mirror. A vector P is held as one *mass*
for each orbit, Σ P(g·representative) · conj χ(g), so a step to g·representative carries conj χ(g).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from transfer._core.chain._truncated import TruncatedChain
from transfer._runtime._resources import blocks
from transfer._types import Array, Progress
from transfer.model._columns import PATTERNS, Column, ring_sum, similarity_pairs
from transfer.model._symmetry import Symmetry
from transfer.model._tissue import (
    PatternMode,
    Tissue,
)

POWERS_OF_I = np.array([1, 1j, -1, -1j])


class Estimate(NamedTuple):
    """A mode's eigenvalue λ₀(1 − deviation), its error, and its vector if that is known.

    Attributes:
        unlabelled: Whether no mode meets the rule for the label, on a chain good enough to tell.
    """

    deviation: complex
    error: float
    masses: Array | None = None
    unlabelled: bool = False


class StripeChains:
    """The chains of one model, width and temperature. Modes share one where they can."""

    def __init__(self, model: Tissue, w: int, t: float, threads: int, progress: Progress) -> None:
        self._setting, self._threads, self._progress = (model, w, t), threads, progress
        self._chains: dict[tuple[str, Symmetry], TruncatedChain] = {}

    def around(self, mode: PatternMode) -> TruncatedChain:
        """The chain that starts from the mode's pattern."""
        key = mode.pattern, _own_symmetry(mode)
        if key not in self._chains:
            self._chains[key] = TruncatedChain(
                *self._setting,
                list(mode.wave),
                symmetry=key[1],
                threads=self._threads,
                progress=self._progress,
            )
        return self._chains[key]


def chain_around(
    model: Tissue,
    w: int,
    t: float,
    mode: PatternMode,
    *,
    threads: int,
    progress: Progress,
    limit: int | None,
) -> TruncatedChain:
    """A new chain that starts from all columns of the mode's right vector."""
    seeds, symmetry = list(mode.right), _own_symmetry(mode)
    return TruncatedChain(
        model, w, t, seeds, symmetry=symmetry, limit=limit, threads=threads, progress=progress
    )


def _own_symmetry(mode: PatternMode) -> Symmetry:
    return Symmetry(mode.sector.mirror is not None, mode.sector.swap is not None)


def characters(chain: TruncatedChain, mode: PatternMode) -> Array:
    """χ(g) for each group element."""
    first = next(iter(mode.wave))
    return np.array(
        [mode.wave[image] / mode.wave[first] for image in _images(chain.symmetry, first)]
    )


@lru_cache(maxsize=64)
def _images(symmetry: Symmetry, column: Column) -> list[Column]:
    return symmetry.images(column)


def quarter_turns(chain: TruncatedChain, mode: PatternMode) -> Array:
    """For each group element, the k with i^k = conj χ(g) / λ₀: the phase of a step in T/λ₀."""
    phases = characters(chain, mode).conj() / mode.value
    turns: Array = (np.angle(phases) / (np.pi / 2)).round().astype(np.int8) % 4
    return turns


def stripe_masses(chain: TruncatedChain, mode: PatternMode) -> Array:
    """The mode at t = 0, with the mass 1 on orbit 0. The chain must start from its columns."""
    masses = np.zeros(len(chain), complex)
    for column, value in mode.right.items():
        if found := value_per_mass(chain, mode, column):
            masses[found[0]] = value * found[2] / found[1]
    masses /= masses[0]
    return masses


def stripe_dual(chain: TruncatedChain, mode: PatternMode) -> Array:
    """The mode's left vector x at t = 0, so that x·P = dual @ masses."""
    dual = np.zeros(len(chain), complex)
    for column, amplitude in mode.wave.items():
        orbit, phase, size = value_per_mass(chain, mode, column) or (0, 0j, 1)
        dual[orbit] += amplitude.conjugate() * phase / size
    return dual


def value_per_mass(
    chain: TruncatedChain, mode: PatternMode, column: Column
) -> tuple[int, complex, int] | None:
    """(orbit, phase, size), where P(column) = mass[orbit] · phase / size. None if P is 0 there."""
    if (orbit := chain.find(column)) is None:
        return None
    images = _images(chain.symmetry, tuple(chain.columns[orbit].tolist()))
    phase = complex(characters(chain, mode)[[image == column for image in images]].mean())
    return (orbit, phase, len(set(images))) if phase else None


def column_weights(columns: Array, masses: Array) -> Array:
    """Σ similarity · mass over columns of shape (n, w), for the radial and the circular pattern."""
    weights = np.zeros(len(PATTERNS))
    for block in blocks(len(masses)):  # a ring sum takes 8·w bytes a column
        counts = [ring_sum(similarity_pairs(name), columns[block]) for name in PATTERNS]
        weights += np.array(counts) @ masses[block] / columns.shape[1]
    return weights
