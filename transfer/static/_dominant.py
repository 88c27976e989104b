"""The eigenvalues of largest modulus of any operator of norm about 1, sector by sector.

This is for the equilibrium transfer matrix. It shares the Arnoldi runs and the probe with T's own
search, but not its loop, since the coarse chain, the labels and the errors there need a stochastic
matrix.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from transfer._core._memory import PROBE_STEPS
from transfer._core.eigen._eigenpairs import nearest
from transfer._core.eigen._probe import probe
from transfer._core.eigen._subspace import FULL_ACCURACY, Subspace, small_eigenproblem
from transfer._core.product._operator import SectorOperator
from transfer._types import Array
from transfer.model._symmetry import Sector

DENSE_UP_TO = 300
_NEGLIGIBLE = 1e-13
_CLOSE = 0.99  # moduli this close are found together, since each one's error depends on the rest
_TIE = 1 + 1e-12
_MOST_TIES = 32

Product = Callable[[Array], Array]


@dataclass(frozen=True)
class Eigenvalue:
    """An eigenvalue, and what its errors follow from.

    Attributes:
        error: The residual and the rounding, times the condition number.
        vector_error: The same over the distance to the sector's other eigenvalues.
        density: left · right for each coordinate, which sums to 1. Only for the first eigenvalue.
    """

    value: complex
    error: float
    vector_error: float
    sector: Sector
    density: Array | None


def dominant(
    operator_on: Callable[[Sector], SectorOperator],
    sectors: Sequence[Sequence[Sector]],
    count: int,
    rounding: float,
    tick: Callable[[int], None],
) -> list[Eigenvalue]:
    """The `count` leading eigenvalues of a non-negative matrix, but none that is negligible.

    Args:
        operator_on: Makes the operator of a sector.
        sectors: Each alone, or followed by its conjugate. The symmetric one comes first.
        count: How many to find. Perron's eigenvalue is given first, whatever ties with it.
        rounding: A bound on the error of one product with a unit vector.
        tick: Called at every product, with the number of sectors done.
    """
    found: list[Eigenvalue] = []
    for done, (sector, *others) in enumerate(sectors):
        operator = operator_on(sector)
        if operator.shape[0] == 0:
            continue
        elsewhere = [abs(known.value) for known in found]
        forward, backward = (
            partial(_ticking, partial(tick, done), product)
            for product in (operator.matvec, operator.rmatvec)
        )
        right, least = _leading_space(operator, forward, count, elsewhere)
        if np.abs(right.values).max(initial=0) >= least:
            left, _ = _leading_space(operator, backward, count, elsewhere)
            for own in _eigenvalues(operator, right, left, least, rounding, is_first=not found):
                twins = (replace(own, value=own.value.conjugate(), sector=twin) for twin in others)
                found += [own, *twins]
    return (found[:1] + sorted(found[1:], key=lambda known: -abs(known.value)))[:count]


def _ticking(tick: Callable[[], None], product: Product, vector: Array) -> Array:
    tick()
    return product(vector)


def _leading_space(
    operator: SectorOperator, apply: Product, count: int, elsewhere: list[float]
) -> tuple[Subspace, float]:
    """A subspace of the modes that rank among those found `elsewhere`, and its least modulus."""
    dimension = operator.shape[0]
    space = Subspace(dimension, operator.dtype, [dimension, count])

    def threshold() -> float:
        moduli = sorted([*elsewhere, *np.abs(space.values), *[0.0] * count])
        return max(float(moduli[-count]), _NEGLIGIBLE)

    if dimension <= max(DENSE_UP_TO, 12 * count):
        space.rows = np.eye(dimension, dtype=operator.dtype)
        space.matrix = np.array([apply(row) for row in space.rows]).T
        space.values = small_eigenproblem(space.matrix)[0]
        return space, _CLOSE * threshold()
    while True:
        rest = probe(
            space.deflated(apply),
            space.random_vector(),
            _CLOSE * threshold(),
            PROBE_STEPS,
            double=True,
        )
        if rest.excludes(_CLOSE * threshold()):
            return space, _CLOSE * threshold()
        moduli = np.abs(rest.ritz_values)
        more = max(1, int(np.count_nonzero(moduli >= 0.9 * moduli.max())))
        ceiling = np.abs(space.extend(apply, more, rest.guess, FULL_ACCURACY)).max()
        crowded = len(space.values) >= count + _MOST_TIES and ceiling <= _TIE * threshold()
        if ceiling < _CLOSE * threshold() or crowded:
            return space, _CLOSE * threshold()


def _eigenvalues(
    operator: SectorOperator,
    right: Subspace,
    left: Subspace,
    least: float,
    rounding: float,
    is_first: bool,
) -> Iterator[Eigenvalue]:
    """Those of modulus `least` or more, by falling real part, with first-order errors."""
    every, coefficients, _ = small_eigenproblem(right.matrix)
    wanted = np.array([k for k in np.argsort(-every.real) if abs(every[k]) >= least], int)
    values = every[wanted]
    vectors, residual = _vectors(operator, right, values, coefficients.T[wanted])
    partners, coefficients, _ = small_eigenproblem(left.matrix)
    chosen, misses = nearest(values.conj(), partners)
    duals, dual_residual = _vectors(operator.H, left, partners[chosen], coefficients.T[chosen])
    # Within a cluster the left and right vectors are different combinations; this pairs them.
    duals = np.linalg.pinv(duals.conj() @ vectors.T, 0).conj() @ duals
    conditions = np.linalg.norm(duals, axis=1)
    for k, value in enumerate(values):
        error = conditions[k] * (residual[k] + rounding) + misses[k]
        others = np.abs(np.delete(every, wanted[k]) - value)
        distance = max(others.min(initial=abs(value) - least), 1e-300)
        drift = conditions[k] * (error + conditions[k] * dual_residual[k]) / distance
        density = (duals[k].conj() * vectors[k]).real if is_first and k == 0 else None
        yield Eigenvalue(complex(value), float(error), float(drift), operator.sector, density)


def _vectors(
    operator: SectorOperator, space: Subspace, values: Array, coefficients: Array
) -> tuple[Array, Array]:
    """Unit eigenvectors as rows, and the norms of their residuals."""
    vectors = coefficients @ space.rows
    pairs = zip(values, vectors, strict=True)
    return vectors, np.array([np.linalg.norm(operator @ row - value * row) for value, row in pairs])
