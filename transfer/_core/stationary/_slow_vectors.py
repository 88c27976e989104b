"""A slow mode's vectors on all columns, from their entries on the renewal states."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from transfer._core.orbits._basis import SectorBasis
from transfer._core.orbits._orbits import shared_orbits
from transfer._core.product._operator import FullChain
from transfer._runtime._resources import require_memory, serial_blas, state_count
from transfer._types import Array
from transfer.model._symmetry import Sector
from transfer.model._tissue import (
    Tissue,
)

_MOST_STEPS = 2000  # far more than any excursion takes, or its start would be a renewal state


def _extend(
    apply: Callable[[Array], Array], vector: Array, places: Array, rounding: float
) -> Array:
    """The fixed point of `apply` among the vectors that agree with this one at `places`.

    With the renewal states for places, this converges as fast as excursions end.
    """
    known = vector[places]
    for _ in range(_MOST_STEPS):
        earlier, vector = vector, apply(vector)
        vector[places] = known
        if np.abs(vector - earlier).max() <= rounding * np.abs(known).max():
            break
    return vector


@dataclass
class SlowVectors:
    """A mode's vectors on the renewal states, which are extended to all columns on demand.

    Attributes:
        masses, values: (states, degree) the right and the left vector on the renewal states.
        rescale: Whether the right vector is to get the 1-norm 1, and a positive largest entry.
    """

    model: Tissue
    w: int
    t: float
    threads: int
    sector: Sector
    eigenvalue: complex
    states: Array
    masses: Array
    values: Array
    rescale: bool

    @staticmethod
    def phase(coordinates: Array) -> complex:
        """The factor of modulus 1 that makes the first of the largest coordinates positive."""
        sizes = np.abs(coordinates)
        peak = coordinates[(sizes >= (1 - 1e-6) * sizes.max()).argmax()]
        return complex(abs(peak) / peak)

    def on_columns(self, left: bool) -> Array:
        """One of the two vectors, as q^w values."""
        require_memory(24 * state_count(self.w), f"a vector of 6^{self.w} values", "lower `w`")
        basis = SectorBasis(shared_orbits(self.model.symmetry, self.w), self.sector)
        vector = basis.expand(self._coordinates[left])
        vector = vector.conj() if left else vector
        real = np.abs(vector.imag).max() <= 1e-13 * np.abs(vector.real).max()
        return vector.real.copy() if real else vector

    @cached_property
    def _coordinates(self) -> tuple[Array, Array]:
        """The eigenvectors of T and of its adjoint, in the sector's basis."""
        with serial_blas():
            chain = FullChain(self.model, self.w, self.t, self.threads)
            basis = SectorBasis(chain.orbits, self.sector)
            operator, places = chain.operator(basis), basis.places(self.states)[0]

            def whole(product: Callable[[Array], Array], value: complex, known: Array) -> Array:
                amplitudes = np.zeros((len(chain.orbits), basis.degree), complex)
                amplitudes[self.states] = known
                start = basis.coordinates(amplitudes)
                return _extend(lambda v: product(v) / value, start, places, chain.rounding)

            shares = np.sqrt(chain.orbits.order) / chain.orbits.sizes(self.states)[:, None]
            right = whole(operator.matvec, self.eigenvalue, self.masses * shares)
            adjoint = whole(operator.rmatvec, self.eigenvalue.conjugate(), self.values.conj())
        if self.rescale:
            right *= self.phase(right) / (np.abs(right) @ basis.constant())
        return right, adjoint / np.vdot(right, adjoint)
