"""Estimates from the exact likelihood of cones that are all read rightly."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from itertools import count

import numpy as np
from scipy.optimize import brentq

from transfer._types import Array
from transfer.fit._estimates import Estimator
from transfer.fit._likelihood import Evaluation
from transfer.fit._parameters import is_logarithmic
from transfer.fit._surface import Constraint, Summit, Surface

_PROFILE_TOLERANCE = 1e-4  # in ln L before Newton's last step, which leaves about 1e-6
_END_TOLERANCE = 1e-4  # of an interval's end, in standard errors
_FARTHEST = 200.0  # in θ, so a factor exp(200) on a weight; an end beyond counts as infinite
_LEAST_INFORMATION = 0.05  # for first guesses alone: no step beyond some 10 in θ


class ExactEstimator(Estimator):
    """For a concave surface, whose curvature tells whether it has a maximum."""

    def __init__(self, surface: Surface) -> None:
        super().__init__(surface)
        self.summit = surface.maximum(surface.start())
        self._inspect()
        if self.fits_t and surface.identified[0] and not self.finite[0]:
            self._try_own_couplings()
        self.has_t = not self.fits_t or (self.finite[0] and self.summit.point[0] > 1e-9)

    def _inspect(self) -> None:
        sizes, directions, flat = self.surface.curvature(self.summit)
        self.finite = self.surface.identified & (np.linalg.norm(directions[:, flat], axis=1) < 1e-3)
        self.covariance = (directions[:, ~flat] / sizes[~flat]) @ directions[:, ~flat].T
        self._metric = (directions / np.maximum(sizes, _LEAST_INFORMATION)) @ directions.T

    def _try_own_couplings(self) -> None:
        """Find out whether the mosaics are without defects, and then confine the ratio."""
        names, own = self.parameters.names, self.parameters.point(1.0)
        couplings = [j for j, name in enumerate(names) if j and not is_logarithmic(name)]
        held = [(self.ratio_row(j, own[j] / own[0]), 0.0) for j in couplings]
        summit = self.surface.maximum(self.surface.start(), held)
        if summit.value < self.summit.value - _PROFILE_TOLERANCE:
            return
        self.summit, self.flawless = summit, True
        self._inspect()
        self.walls = self.stripe_walls()

    def counts(self, tables: Array) -> tuple[Array, Evaluation]:
        likelihood, parameters = self.surface.likelihood, self.parameters
        statistics = np.vstack([tables, parameters.statistics])
        found = likelihood(parameters.log_weights(self.summit.point), statistics)
        return likelihood.observed(tables), found

    def profile(self, constraints: Sequence[Constraint], hints: Sequence[Array] = ()) -> Summit:
        """The constrained maximum. The search begins at the best of the hints and its own guess."""
        rows, targets = map(np.array, zip(*constraints, strict=True))
        point, pull = self.summit.point, self._metric @ rows.T
        # If ln L were quadratic, this would be the constrained maximum itself.
        start = point + pull @ np.linalg.solve(rows @ pull, targets - rows @ point)
        if hints:
            starts = (self.surface.projected(each, constraints) for each in (start, *hints))
            start = max(starts, key=self.surface.value)
        return self.surface.maximum(start, constraints, self.walls, _PROFILE_TOLERANCE)

    def end(self, j: int, sign: int, root: float) -> float:
        (centre, unit), ridge = self.centre(j), {0.0: self.summit.point}
        row = self.constraint(j, centre)[0]
        guess = root * math.sqrt(row @ self._metric @ row) / unit

        def rise(distance: float) -> float:
            # Far out, ln L is nearly piecewise linear. Newton's method crawls along such a
            # ridge, so it starts from the points that are already known to lie on it.
            hints = _continued(ridge, distance) if abs(distance - guess) > guess / 2 else ()
            summit = self.profile([self.constraint(j, centre + sign * distance)], hints)
            ridge[distance] = summit.point
            return math.sqrt(2 * max(self.summit.value - summit.value, 0))

        is_to_infinite_t = self.parameters.names[j] == "t" and sign < 0
        room = max(centre, 0) if is_to_infinite_t else _FARTHEST / min(unit, 1)
        return float(centre + sign * _reach(rise, root, guess, room))


def _continued(ridge: Mapping[float, Array], distance: float) -> list[Array]:
    """The known point that is nearest, and the point on the line through the nearest two."""
    near, *others = sorted(ridge, key=lambda known: abs(known - distance))
    slopes = [(ridge[far] - ridge[near]) / (far - near) for far in others[:1]]
    return [ridge[near], *(ridge[near] + slope * (distance - near) for slope in slopes)]


def _reach(rising: Callable[[float], float], target: float, guess: float, room: float) -> float:
    """Where a function that rises from 0 at 0 reaches the target, or ∞ if not within `room`."""

    @cache
    def excess(distance: float) -> float:
        found = (rising(distance) if distance else 0.0) - target
        return 0.0 if abs(found) < _END_TOLERANCE * min(target, 1) else found  # ends Brent's search

    inner, outer = 0.0, min(guess, room)
    for stride in count():
        if excess(outer) >= 0:
            return float(brentq(excess, inner, outer, xtol=1e-6 * guess))
        if outer == room:
            break
        # The function is nearly linear if the data are many, and then the first stride is the last.
        factor = 4 if stride > 1 else target / max(excess(outer) + target, target / 4) + stride / 4
        inner, outer = outer, min(outer * factor, room)
    return math.inf
