"""The log-likelihood as a concave function of θ, and its maxima under linear constraints."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import minimize

from transfer._errors import CalculationError
from transfer._types import Array
from transfer.fit._likelihood import Evaluation, Likelihood
from transfer.fit._parameters import Parameters

# The search ends when Newton's step would gain less than half of this in ln L. It is then within
# 3e-4 standard errors of the maximum, and that last step is taken as well.
_TOLERANCE = 1e-7
_ROUNDING = 1e-14  # of ln L, relative to the sum of the log-weights that it is a difference of
# Where ln L creeps toward its supremum as 1 − exp(−c·θ), the information at the end of the search
# is c² times the tolerance. Defects have c² up to some 50. At a true maximum it is 0.01 or more.
_FLAT = 1000
_NULL = 1e-11  # an eigenvalue of the information at θ = 0, over the number of sites
_RIDGE = 1e-9  # keeps Newton's step finite where the information has underflowed
_MOST_STEPS = 300
_START = 0.3  # t over the largest coupling; the paper's model at t = 0.45


Constraint = tuple[Array, float]  # row · θ = target


class Summit(NamedTuple):
    """A maximum, or a point so far out that ln L is at its supremum."""

    point: Array
    value: float
    information: Array


class Surface:
    """ln L over the free parameters.

    Attributes:
        null: Rows: the directions of θ that change no probability in these mosaics.
        basis: Columns: an orthonormal basis of the other directions.
        identified: For each coordinate, whether no direction in `null` changes it.
        walls: Rows w of the constraints w · θ ≥ 0. The only usual one is 1/t ≥ 0.
    """

    def __init__(self, likelihood: Likelihood, parameters: Parameters) -> None:
        self.likelihood, self.parameters = likelihood, parameters
        # The null space is the same for all weights, and is clearest where they are all equal.
        even = np.where(np.isfinite(parameters.offset), 0, -np.inf)
        information = likelihood(even, parameters.statistics).information
        if "misread" in parameters.names:  # it changes no weight, but the chance of every label
            information[-1, -1] = likelihood.sites
        sizes, directions = np.linalg.eigh(information)
        is_null = sizes < _NULL * likelihood.sites
        self.null, self.basis = directions[:, is_null].T, directions[:, ~is_null]
        self.identified: Array = np.linalg.norm(self.null, axis=0) < 1e-6
        self.axes = np.eye(len(sizes))
        self.walls = [self.axes[0]] if parameters.t is None and self.identified[0] else []

    def __call__(self, point: Array) -> Evaluation:
        return self.likelihood(self.parameters.log_weights(point), self.parameters.statistics)

    def value(self, point: Array) -> float:
        """ln L alone, which is quicker."""
        return self.likelihood(self.parameters.log_weights(point)).value

    def projected(self, point: Array, constraints: Sequence[Constraint]) -> Array:
        """The nearest point that meets the constraints, and has no part in the null space."""
        rows = np.vstack([self.null, *(row for row, _ in constraints)])
        targets = [0.0] * len(self.null) + [target for _, target in constraints]
        return np.asarray(point + np.linalg.lstsq(rows, targets - rows @ point)[0])

    def start(self) -> Array:
        """The model's own couplings at a moderate t."""
        point = self.parameters.point(1.0)
        return point / (_START * (np.abs(point).max(initial=0) or 1))

    def maximum(
        self,
        start: Array,
        constraints: Sequence[Constraint] = (),
        walls: Sequence[Array] = (),
        tolerance: float = _TOLERANCE,
    ) -> Summit:
        """The maximum where row · θ = target for each constraint, and within all walls.

        If the maximum without walls lies beyond one, then by concavity that within lies on it.
        """
        rows = np.vstack([self.null, *(row for row, _ in constraints)])
        start = self.projected(start, constraints)
        summit = self._climb(start, null_space(rows) if len(rows) else self.axes, tolerance)
        for wall in (*self.walls, *walls):
            if wall @ summit.point < -1e-9 * np.linalg.norm(summit.point) - 1e-12:
                return self.maximum(start, [*constraints, (wall, 0.0)], walls, tolerance)
        return summit

    def curvature(self, summit: Summit) -> tuple[Array, Array, Array]:
        """The information's eigenvalues and eigenvectors, and which lead to no finite maximum."""
        sizes, directions = np.linalg.eigh(self.basis.T @ summit.information @ self.basis)
        flat = sizes < _FLAT * max(_TOLERANCE, self._rounding(summit.point))
        return sizes, self.basis @ directions, flat

    def _rounding(self, point: Array) -> float:
        weights = np.abs(self.parameters.log_weights(point))
        return _ROUNDING * float(self.likelihood.observed(weights))

    def _climb(self, start: Array, basis: Array, tolerance: float) -> Summit:
        """Newton's method in a trust region (Moré and Sorensen), over start + basis · x."""
        known: dict[bytes, Evaluation] = {}

        def at(x: Array) -> Evaluation:
            if x.tobytes() not in known:
                known[x.tobytes()] = self(start + basis @ x)
            return known[x.tobytes()]

        def slope(x: Array) -> Array:
            return np.asarray(basis.T @ at(x).gradient)

        def information(x: Array) -> Array:
            return np.asarray(basis.T @ at(x).information @ basis + _RIDGE * np.eye(len(x)))

        def newton_step(x: Array) -> Array:
            return np.linalg.solve(information(x), slope(x))

        def has_arrived(x: Array) -> bool:
            enough = max(tolerance, self._rounding(start + basis @ x))
            return bool(abs(slope(x) @ newton_step(x)) < enough)

        def stop_on_arrival(intermediate_result: Any) -> None:
            if has_arrived(intermediate_result.x):
                raise StopIteration

        x = np.zeros(basis.shape[1])
        if not has_arrived(x):
            x = minimize(
                lambda x: -at(x).value,
                x,
                method="trust-exact",
                jac=lambda x: -slope(x),
                hess=information,
                callback=stop_on_arrival,
                options={"gtol": 0, "maxiter": _MOST_STEPS, "initial_trust_radius": 2.0},
            ).x
        if not has_arrived(x):
            raise CalculationError("the fit did not converge; name fewer parameters in `free`")
        step = newton_step(x)
        value = at(x).value + slope(x) @ step / 2
        return Summit(start + basis @ (x + step), float(value), at(x).information)
