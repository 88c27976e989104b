"""T of Eq. (5) on one symmetry sector, as a SciPy linear operator.

It is applied as T = D · K^(⊗w) · N⁻¹, whose factors `model/_definition.py` states plainly. D holds
the pool weights and the bonds within the new column, the q×q matrix K holds the bonds between two
columns, and N normalises. D and N are diagonal, and `_half_ring.py` applies K^(⊗w).
"""

import sys
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from scipy.sparse.linalg import LinearOperator

from transfer._core._memory import require_whole_vector
from transfer._core.orbits._basis import SectorBasis
from transfer._core.orbits._orbits import shared_orbits
from transfer._core.product._half_ring import HalfRingProduct
from transfer._core.ring._transitions import OrbitTransitions, list_transitions
from transfer._errors import InputError
from transfer._types import Array, Progress, no_progress
from transfer.model._symmetry import Sector
from transfer.model._tissue import PatternMode, Tissue, float_pool

# With D, K ≤ 1 and every N above this, whatever underflows is below 1e-28 as a probability.
_LEAST_NORM = 1e-280
_SPARSE_CUTOFF = 1e-19  # where T is listed, entries below this are left out; see `dropped`


class SectorOperator(LinearOperator):  # type: ignore[misc]
    """T in an orthonormal basis of one sector, as `sector_operator` returns it.

    It is a `scipy.sparse.linalg.LinearOperator`: `@` applies it, and `.T` and `.H` are its
    transpose and adjoint. It is real, unless the model lacks the mirror and the momentum is neither
    0 nor w/2.

    Example:
        >>> operator = sector_operator(Model(), w=4, t=0.4, sector=Sector(2, mirror=1, swap=1))
        >>> operator.sector.momentum, operator.dtype.name
        (2, 'float64')
    """

    def __init__(
        self,
        basis: SectorBasis,
        forward: Callable[[Array], Array],
        backward: Callable[[Array], Array],
    ) -> None:
        super().__init__(basis.dtype, (basis.dimension, basis.dimension))
        self._basis, self._forward, self._backward = basis, forward, backward

    @property
    def sector(self) -> Sector:
        """The sector on which this operator acts."""
        return self._basis.sector

    def expand(self, vector: Array) -> Array:
        """A vector of this sector, written out on all columns. Inner products are preserved.

        Args:
            vector: Its coordinates, of shape (n,) for an operator of shape (n, n).

        Returns:
            Its value on each column, in the order of `column_index`.

        Raises:
            InputError: The shape is wrong or, as TooLargeError, the values don't fit in memory.
        """
        if np.shape(vector) != self.shape[:1]:
            raise InputError(f"the vector has shape {np.shape(vector)}, not ({self.shape[0]},)")
        require_whole_vector(self._basis.orbits.symmetry, self._basis.orbits.w, 16)
        return self._basis.expand(np.asarray(vector))

    def _matvec(self, vector: Array) -> Array:
        return self._apply(self._forward, vector)

    def _rmatvec(self, vector: Array) -> Array:
        return self._apply(self._backward, vector)

    def _apply(self, product: Callable[[Array], Array], vector: Array) -> Array:
        """A real operator takes the real and the imaginary part of a vector one after the other."""
        vector = np.asarray(vector).ravel()
        if np.iscomplexobj(vector) and self.dtype == float:
            real = product(vector.real)
            return real + 1j * product(vector.imag) if vector.imag.any() else real + 0j
        return product(vector.astype(self.dtype, copy=False))


def kronecker_operator(
    basis: SectorBasis, last: Array, factor: Array, first: Array, threads: int
) -> SectorOperator:
    """diag(last) · factor^(⊗w) · diag(first) on one sector.

    `last` and `first` hold one number for each orbit, and the q×q `factor` must commute with the
    symmetries. For T, the three are D, K and N⁻¹.
    """
    product = partial(_scaled_product, HalfRingProduct(basis, threads), basis)
    return SectorOperator(
        basis, partial(product, last, factor, first), partial(product, first, factor.T, last)
    )


def _scaled_product(
    product: HalfRingProduct,
    basis: SectorBasis,
    last: Array,
    factor: Array,
    first: Array,
    vector: Array,
) -> Array:
    """diag(last) · factor^(⊗w) · diag(first) · vector, from coordinates to coordinates."""
    return basis.coordinates(product(last, factor, basis.amplitudes(vector, first)))


class FullChain:
    """T = D · K^(⊗w) · N⁻¹ on all q^w columns, ready to act on any sector.

    At t = 0, and where t is so low that N would underflow, the factors can't be used. But few
    entries of T then matter, so those are listed, and the operators are sparse matrices.

    Attributes:
        orbits: The orbits of the columns under the model's symmetry.
        rounding: A bound on the 1-norm error of one product with a vector of 1-norm 1.
        dropped: The part of that which is due to entries left out.
    """

    def __init__(
        self, model: Tissue, w: int, t: float, threads: int, progress: Progress = no_progress
    ) -> None:
        self.model, self.w, self.t, self.threads = model, w, t, threads
        progress("finding orbits", 0, None)
        self.orbits = shared_orbits(model.symmetry, w)
        self._listed, self.dropped = None, 0.0
        self.rounding = 8 * (w + 1) * sys.float_info.epsilon
        if t > 0 and (least_norm := self._factorise()) > _LEAST_NORM:
            # exp(x) has the relative error |x|·ε, and the weights that matter have x ≈ ln N.
            self.rounding += abs(float(np.log(least_norm))) * sys.float_info.epsilon
            return
        transitions = list_transitions(
            model,
            w,
            t,
            self.orbits.representatives,
            cutoff=_SPARSE_CUTOFF,
            bytes_per_entry=OrbitTransitions.BYTES_PER_ENTRY,
            instead="use a smaller w or a higher t",
            threads=threads,
            progress=progress,
        )
        self._listed = OrbitTransitions(self.orbits, transitions)
        self.dropped = transitions.dropped
        self.rounding += self.dropped

    @cached_property
    def pattern_modes(self) -> dict[str, PatternMode]:
        """The model's labelled modes at t = 0, on this ring."""
        return self.model.pattern_modes(self.w)

    @cached_property
    def pair_counts(self) -> dict[str, Array]:
        """For each observable, the number of its vertical pairs in a column of each orbit."""
        tables = self.model.observables.items()
        return {name: self.orbits.ring_sums(table).astype(np.uint8) for name, table in tables}

    def operator(self, basis: SectorBasis, threads: int | None = None) -> SectorOperator:
        """T on the sector of this basis."""
        if self._listed is not None:
            block = self._listed.block(basis)
            return SectorOperator(basis, block.dot, block.conj().T.dot)
        parts = self._weights, self._bonds, self._inverse_norms
        return kronecker_operator(basis, *parts, threads or self.threads)

    def _factorise(self) -> float:
        """Work out the factors of T, scaled so that D, K ≤ 1, and return the least N.

        `_weights` is D and `_inverse_norms` is N⁻¹, each by orbit. `_bonds` is K[new, old].
        """
        pool = float_pool(self.model)
        present = pool > 0
        vertical = np.array(self.model.vertical_bonds)
        horizontal = np.array(self.model.horizontal_bonds)
        # Bonds are counted from the strongest, in exact fractions. This changes D by a constant,
        # and K by one for each old cell. N changes likewise, so T does not.
        vertical = (vertical - vertical[present][:, present].max()).astype(float)
        horizontal = (horizontal - horizontal[:, present].max(axis=1, keepdims=True)).astype(float)
        with np.errstate(divide="ignore", over="ignore"):
            pairs = 2 * np.minimum(vertical, 0) / self.t + np.log(pool / pool.max())[:, None]
            self._bonds = np.exp(2 * np.minimum(horizontal.T, 0) / self.t)
            self._weights = np.exp(self.orbits.ring_sums(pairs))
        # N = (D · K^(⊗w))ᵀ · (1, …, 1), which is one product in the symmetric sector.
        basis = SectorBasis(self.orbits, self.model.symmetry.symmetric_sector)
        ones = basis.constant()
        factors = self._weights, self._bonds, np.ones(len(ones))
        norms = kronecker_operator(basis, *factors, self.threads).rmatvec(ones)
        norms /= ones
        self._inverse_norms = 1 / np.maximum(norms, _LEAST_NORM)
        return float(norms.min())
