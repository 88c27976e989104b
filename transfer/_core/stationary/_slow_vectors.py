"""A slow mode's vectors on all columns, from their entries on the renewal states."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from transfer._core._memory import require_whole_vector
from transfer._core.eigen._describe import SectorVectors, unit_factor
from transfer._core.orbits._basis import SectorBasis
from transfer._core.product._operator import FullChain
from transfer._core.stationary._censored import extend
from transfer._runtime._resources import serial_blas
from transfer._types import Array
from transfer.model._symmetry import Sector
from transfer.model._tissue import Tissue

_MOST_STEPS = 2000  # far more than any excursion takes, or its start would be a renewal state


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

    def __call__(self, left: bool) -> Array:
        """One of the two vectors, as q^w values."""
        require_whole_vector(self.model.symmetry, self.w, 24)  # before the work of extending them
        return self._extended(left)

    @cached_property
    def _extended(self) -> SectorVectors:
        with serial_blas():
            chain = FullChain(self.model, self.w, self.t, self.threads)
            basis = SectorBasis(chain.orbits, self.sector)
            operator, places = chain.operator(basis), basis.places(self.states)[0]

            def whole(product: Callable[[Array], Array], value: complex, known: Array) -> Array:
                amplitudes = np.zeros((len(chain.orbits), basis.degree), complex)
                amplitudes[self.states] = known
                start = basis.coordinates(amplitudes)
                return extend(
                    lambda v: product(v) / value, start, places, chain.rounding, _MOST_STEPS
                )

            shares = np.sqrt(chain.orbits.order) / chain.orbits.sizes(self.states)[:, None]
            right = whole(operator.matvec, self.eigenvalue, self.masses * shares)
            adjoint = whole(operator.rmatvec, self.eigenvalue.conjugate(), self.values.conj())
        if self.rescale:
            right *= unit_factor(right, float(np.abs(right) @ basis.constant()))
        return SectorVectors(basis, right, adjoint / np.vdot(right, adjoint))
