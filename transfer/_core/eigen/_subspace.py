"""An invariant subspace that grows by Arnoldi runs on what it does not yet hold.

One Krylov run sees one copy of a repeated eigenvalue. Projecting out what has been found, and
starting afresh, uncovers the next. The runs are ARPACK's, unless the vectors are very long or its
eigenvectors are too nearly parallel to span their subspace.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import scipy.linalg
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from transfer._core._memory import arnoldi_memory, krylov_size
from transfer._core.eigen._krylov import combine, leading_rows, orthogonalise
from transfer._core.eigen._probe import Guess
from transfer._core.eigen._work import Work
from transfer._errors import CalculationError
from transfer._types import Array, no_progress

FULL_ACCURACY = 1e-15
_FIRST_RESTARTS, _RESTARTS = 10, 40
_ATTEMPTS = 5


def small_eigenproblem(matrix: Array) -> tuple[Array, Array, Array]:
    """The eigenvalues, and the right and adjoint eigenvectors as columns, of a dense matrix."""
    # LAPACK would rescale rows whose sizes differ by 1e100, and so ruin the vectors. It counts
    # the diagonal in a row's size, so a shift prevents that.
    shift = 2 * np.abs(matrix).max(initial=0)
    values, adjoint, right = scipy.linalg.eig(matrix + shift * np.eye(len(matrix)), left=True)
    return values - shift, right, adjoint


class Subspace:
    """Orthonormal rows Q that span an invariant subspace of A.

    Attributes:
        matrix: Q^H A Q, the action of A within the subspace. It is block triangular.
        residuals: For each row q, the size of A q − Q Q^H A q, as `measure` gives it.
    """

    def __init__(
        self,
        dimension: int,
        dtype: np.dtype[np.generic],
        seed: list[int],
        threads: int = 1,
        measure: Callable[[Array, Array], float] = lambda row, residual: float(
            np.linalg.norm(residual)
        ),
        work: Work | None = None,
    ) -> None:
        self.residuals: Array = np.empty(0)
        self._measure, self._work = measure, work or Work(no_progress)
        self.rows: Array = np.empty((0, dimension), dtype)
        self.matrix: Array = np.empty((0, 0), dtype)
        self.values: Array = np.empty(0, complex)
        self._random, self._threads = np.random.default_rng(seed), threads

    def random_vector(self) -> Array:
        """Standard normal entries, the same ones in every run."""
        return np.asarray(self._random.standard_normal(self.rows.shape[1]), self.rows.dtype)

    def deflated(self, apply: Callable[[Array], Array]) -> Callable[[Array], Array]:
        """(1 − QQ^H) A, which has A's other eigenvalues, and zeros in place of those found."""

        def rest(vector: Array) -> Array:
            image = apply(vector)
            if len(self.rows):
                orthogonalise(self.rows, image, self._threads)
            return image

        return rest

    def extend(
        self, apply: Callable[[Array], Array], count: int, guess: Guess | None, tolerance: float
    ) -> Array:
        """Add `count` or more leading modes of the deflated operator; return their eigenvalues."""
        before = len(self.rows)
        self._find(self.deflated(apply), count, guess, tolerance)
        more = len(self.rows) - before
        self.matrix = np.pad(self.matrix, (0, more))
        for number in range(before, before + more):
            image = apply(self.rows[number])
            self.matrix[:, number] = (self.rows @ image.conj()).conj()
            image -= self.matrix[:, number] @ self.rows
            self.residuals = np.append(self.residuals, self._measure(self.rows[number], image))
        values = small_eigenproblem(self.matrix[before:, before:])[0]
        self.values = np.concatenate([self.values, values])
        return values

    def adopt(self, rows: Array, matrix: Array, residuals: Array) -> None:
        """Start from rows with A·rows = matrixᵀ·rows, which are made orthonormal in place."""
        change = np.linalg.inv(np.linalg.cholesky(rows.conj() @ rows.T).conj().T)
        combine(rows, change, self._threads)
        self.rows, self.residuals = rows, residuals @ np.abs(change)
        self.matrix = np.linalg.solve(change, matrix @ change)
        self.values = small_eigenproblem(self.matrix)[0]

    def span(self, vectors: Array) -> None:
        """Add rows that span these eigenvectors, which are columns of length about 1."""
        if not np.iscomplexobj(self.rows):  # the real span also holds each complex mode's partner
            vectors = np.hstack([vectors.real, vectors.imag[:, vectors.imag.any(axis=0)]])
        vectors = self._without(vectors)
        # Take the longest first, and none that is mostly rounding.
        while (lengths := np.linalg.norm(vectors, axis=0)).max(initial=0) > 1e-3:
            row = self._without(vectors[:, lengths.argmax()])
            row = row / np.linalg.norm(row)
            self.rows = np.vstack([self.rows, row])
            vectors = vectors - np.outer(row, row.conj() @ vectors)

    def _without(self, vectors: Array) -> Array:
        if len(self.rows) == 0:
            return vectors
        rest: Array = vectors - self.rows.T @ (self.rows.conj() @ vectors)
        return rest

    def _find(
        self, apply: Callable[[Array], Array], count: int, guess: Guess | None, tolerance: float
    ) -> None:
        dimension = self.rows.shape[1]

        def start() -> Array:
            return apply(self.random_vector() if guess is None else guess.vector(dimension))

        vector = self.rows.itemsize * dimension
        krylov_schur = vector >= self._work.limits.krylov_schur_bytes
        for attempt in range(_ATTEMPTS):
            count, restarts = min(count, dimension - 2), _RESTARTS if attempt else _FIRST_RESTARTS
            self._work.reserve(arnoldi_memory(vector, count))
            if not krylov_schur:
                with suppress(ArpackError):
                    if self._add_from_arpack(apply, count, start(), tolerance, restarts):
                        return
                    krylov_schur = True
            if krylov_schur:
                steps = restarts * krylov_size(count)
                rows = leading_rows(apply, count, start(), tolerance, steps, self._threads)
                if rows is not None:
                    self.rows = np.vstack([self.rows, rows]) if len(self.rows) else rows
                    return
            count = 2 * count + 4  # the count probably cuts through a cluster: take it whole
        raise CalculationError(
            f"the Arnoldi iteration did not converge to {tolerance:g}, because many modes have "
            "nearly the same modulus; lower `modes`; or change `t`; "
            'or use `method="dense"` at a small w'
        )

    def _add_from_arpack(
        self,
        apply: Callable[[Array], Array],
        count: int,
        start: Array,
        tolerance: float,
        restarts: int,
    ) -> bool:
        """Add all of its modes, or none: a part of their span would not be invariant."""
        before, dimension = self.rows, len(start)
        values, vectors = eigs(
            LinearOperator((dimension, dimension), apply, dtype=before.dtype),
            k=count,
            ncv=min(krylov_size(count), dimension),
            v0=start,
            tol=tolerance,
            maxiter=restarts,
            rng=self._random,
        )
        self.span(vectors)
        unpaired = np.isrealobj(before) and abs(int(np.sign(values.imag).sum()))
        if len(self.rows) == len(before) + len(values) + unpaired:
            return True
        self.rows = before
        return False
