"""A truncated chain around one pattern, seen in the sector of one of that pattern's modes.

A group element g multiplies such a mode by a root of unity, its character χ(g). If the mirror
exchanges the mode with another, the group is taken without the mirror. A vector P is held as one
*mass* for each orbit, Σ P(g·representative) · conj χ(g), so a step to g·representative carries
conj χ(g).
"""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from transfer._core.chain._truncated import TruncatedChain
from transfer._types import Array, Progress
from transfer.model._columns import Column
from transfer.model._symmetry import Symmetry
from transfer.model._tissue import PatternMode, Tissue


class Estimate(NamedTuple):
    """A mode's eigenvalue λ₀(1 − deviation), its error, and its vector if that is known.

    Attributes:
        unlabelled: Whether no mode meets the rule for the label, on a chain good enough to tell.
    """

    deviation: complex
    error: float
    masses: Array | None = None
    unlabelled: bool = False


class PatternChains:
    """The chains of one model, width and temperature. Modes share one where they can."""

    def __init__(self, model: Tissue, w: int, t: float, threads: int, progress: Progress) -> None:
        self._setting, self._threads, self._progress = (model, w, t), threads, progress
        self._chains: dict[tuple[str, Symmetry], TruncatedChain] = {}

    def around(self, mode: PatternMode) -> TruncatedChain:
        """The chain that starts from the mode's pattern."""
        key = mode.pattern, own_symmetry(self._setting[0], mode)
        if key not in self._chains:
            self._chains[key] = TruncatedChain(
                *self._setting,
                list(mode.wave),
                symmetry=key[1],
                threads=self._threads,
                progress=self._progress,
            )
        return self._chains[key]


def own_symmetry(model: Tissue, mode: PatternMode) -> Symmetry:
    """The part of the model's group under which the mode has a sign."""
    mirror, swap = mode.sector.mirror is not None, mode.sector.swap is not None
    return replace(model.symmetry, mirror=mirror, swap=swap)


def characters(chain: TruncatedChain, mode: PatternMode) -> Array:
    """χ(g) for each group element."""
    first = next(iter(mode.wave))
    return np.array(
        [mode.wave[image] / mode.wave[first] for image in _images(chain.symmetry, first)]
    )


@lru_cache(maxsize=64)
def _images(symmetry: Symmetry, column: Column) -> list[Column]:
    return symmetry.images(column)


def phase_turns(chain: TruncatedChain, mode: PatternMode) -> Array:
    """[g] → the k with exp(2πi·k/period) = conj χ(g) / λ₀: the phase of a step in T/λ₀."""
    angles = np.angle(characters(chain, mode).conj() / mode.value)
    turns: Array = (angles / (2 * np.pi) * mode.period).round().astype(np.int8) % mode.period
    return turns


def pattern_masses(chain: TruncatedChain, mode: PatternMode) -> Array:
    """The mode at t = 0, with the mass 1 on orbit 0. The chain must start from its columns."""
    masses = np.zeros(len(chain), complex)
    for column, value in mode.right.items():
        if found := value_per_mass(chain, mode, column):
            masses[found[0]] = value * found[2] / found[1]
    masses /= masses[0]
    return masses


def pattern_dual(chain: TruncatedChain, mode: PatternMode) -> Array:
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
