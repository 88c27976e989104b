"""Estimates from labels that are partial or may be misread, with the errors of their sampling."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from transfer._types import Array, Progress
from transfer.fit._estimates import Estimator, signed_root
from transfer.fit._likelihood import Evaluation
from transfer.fit._result import Estimate
from transfer.fit._sampled_surface import SampledSurface
from transfer.fit._surface import Constraint, Summit

_ROOT = signed_root(0.95, one_sided=False)  # a parameter has a value if this interval is closed
_AIM, _TOO_NOISY = 0.14, 0.5  # for the sampling error over the standard error
_MOST_DRAWS = 256  # of each chain in one run
_FARTHEST = 6  # strides, beyond which an end counts as open
_LEVEL = 0.1  # a profile that falls less than this in two strides has levelled off
_END_TOLERANCE = 0.03  # of an end's distance


class SampledEstimator(Estimator):
    """For a noisy surface. A parameter has a value only if its profile falls on both sides.

    Attributes:
        disagree: The parameters whose sampling error stays above half of their standard error.
    """

    surface: SampledSurface

    def __init__(self, surface: SampledSurface) -> None:
        super().__init__(surface)
        self.has_t = True
        self._settle()
        if self.fits_t and not self._is_closed(0):
            self.has_t, self.walls = False, self.stripe_walls()
            self._ends.clear()
            self.summit = surface.maximum(self.summit.point, walls=self.walls)
        names = self.parameters.names
        noisy = (j for j in range(len(names)) if self._noise(j) > _TOO_NOISY)
        self.disagree = tuple(names[j] for j in noisy if self.is_determined(j))

    @cached_property
    def finite(self) -> Array:  # type: ignore[override]
        """It takes most of the sampling, and a test needs none of it."""
        finite = np.array([self._is_closed(j) for j in range(len(self.summit.point))])
        self._widen_covariance(finite)
        return finite

    def _settle(self) -> None:
        """Find the maximum, with ever longer runs until its sampling error is small."""
        surface = self.surface
        self._ends: dict[tuple[int, int, float], float] = {}
        for _ in range(_MOST_DRAWS.bit_length()):
            self.summit = surface.settle()
            run = surface.longest_run()
            self._inverse = np.linalg.inv(run.information)
            self.covariance = np.linalg.inv(self.summit.information)
            noise = max(map(self._noise, range(len(self.summit.point))))
            is_close = surface.covers(run, self.summit.point) or self._is_nearly_top(run.point)
            if (noise <= _AIM and is_close) or surface.count == _MOST_DRAWS:
                return
            factor = 2 if noise < 1.5 * _AIM else 4
            surface.count = min(factor * surface.count, _MOST_DRAWS)

    def _is_nearly_top(self, point: Array) -> bool:
        return self.summit.value - self.surface.value(point) < 0.5

    def _noise(self, j: int) -> float:
        """A parameter's sampling error over its standard error.

        It is the larger of the estimates from whole chains, which see slow changes, and from
        batches, which are more.
        """
        if not self.surface.identified[j] or self.summit.point[0] == 0:
            return 0.0
        row = self.constraint(j, self.centre(j)[0])[0]
        shifts = self.surface.longest_run().scores @ self._inverse @ row
        means = (shifts, shifts.mean(axis=1))
        variance = max(np.var(each, ddof=1) / each.size for each in means)
        return math.sqrt(variance / (row @ self._inverse @ row))

    def _is_closed(self, j: int) -> bool:
        if not self.is_determined(j) or (j == 0 and not self.has_t):
            return False
        signs = (-1, 1) if self._has_wall(j, 1) else (1, -1)  # the end that may be open first
        return all(math.isfinite(self.end(j, sign, _ROOT)) for sign in signs)

    def _widen_covariance(self, finite: Array) -> None:
        """Scale up what a profile shows to be too small, as where little information is left."""
        rows = np.eye(len(finite))
        factors = np.ones(len(rows))
        for j in np.flatnonzero(finite).tolist():
            centre, unit = self.centre(j)
            rows[j] = self.constraint(j, centre)[0]
            width = (self.end(j, 1, _ROOT) - self.end(j, -1, _ROOT)) * unit / (2 * _ROOT)
            factors[j] = max(width / math.sqrt(rows[j] @ self.covariance @ rows[j]), 1)
        scaling = np.linalg.solve(rows, factors[:, None] * rows)
        self.covariance = scaling @ self.covariance @ scaling.T

    def estimates(self, level: float, progress: Progress) -> tuple[dict[str, Estimate], Array]:
        estimates, covariance = super().estimates(level, progress)
        for name in self.disagree:
            j = self.parameters.names.index(name)
            estimates[name], covariance[j], covariance[:, j] = Estimate(), np.nan, np.nan
        return estimates, covariance

    def sampling_errors(self, estimates: dict[str, Estimate]) -> dict[str, float]:
        """Of the parameters that have a value."""
        errors = enumerate((name, estimate.error) for name, estimate in estimates.items())
        return {name: error * self._noise(j) for j, (name, error) in errors if error}

    def misread_statistic(self) -> float:
        """2 Δ ln L against ε = 0, or less: Wald's statistic in ε, or what the profile has shown."""
        j = len(self.finite) - 1
        if self.finite[j]:
            return max(1 / float(self.covariance[j, j]), _ROOT**2)
        lower = self.profile([self.constraint(j, self.centre(j)[0] - 2 * self.surface.steps[j])])
        return min(max(2 * (self.summit.value - lower.value), 0), _ROOT**2 - 0.01)

    def counts(self, tables: Array) -> tuple[Array, Evaluation]:
        draws, count = self.surface.draws, len(tables)
        statistics = np.vstack([tables, self.parameters.statistics])
        scores, information, _ = draws.derivatives(statistics, by_rate=self.surface.rate is None)
        # The draws were made beside the maximum, and their mean has a variance of its own.
        scores = scores.reshape(-1, len(statistics))
        scores = scores - information[:, count:] @ (
            self.summit.point - self.surface.longest_run().point
        )
        information = information + np.diag(scores.var(axis=0, ddof=1) / len(scores))
        observed = draws.completed.observed(tables) / draws.copies
        return observed, Evaluation(0.0, scores.mean(axis=0), information)

    def profile(self, constraints: Sequence[Constraint]) -> Summit:
        return self.surface.maximum(self.summit.point, constraints, self.walls)

    def smooth_fall(self, values: Mapping[str, float]) -> float:
        """That of the quadratic in θ which has the covariance of the estimates."""
        rows, targets = map(np.array, zip(*self.holding(values), strict=True))
        shifts = targets - rows @ self.summit.point
        return float(shifts @ np.linalg.solve(rows @ self.covariance @ rows.T, shifts) / 2)

    def end(self, j: int, sign: int, root: float) -> float:
        if (j, sign, root) not in self._ends:
            self._ends[j, sign, root] = self.centre(j)[0] + sign * self._reach(j, sign, root)
        return self._ends[j, sign, root]

    def _has_wall(self, j: int, sign: int) -> bool:
        """Whether the coordinate ends at 0 on this side, which is t = ∞ or ε = 1/2."""
        return (self.parameters.names[j], sign) in (("t", -1), ("misread", 1))

    def _reach(self, j: int, sign: int, root: float) -> float:
        """Walk out along the profile, to the distance at which √(2·fall) = root, or else ∞."""
        (centre, unit), start = self.centre(j), self.summit.point
        row, stride = self.constraint(j, centre)[0], self.surface.steps[j] / max(unit, 1)
        room = abs(centre) if self._has_wall(j, sign) else _FARTHEST * stride
        distance = min(root * math.sqrt(row @ self.covariance @ row) / unit, stride, room)
        inner, outer = [(0.0, 0.0)], None  # pairs of a distance and its root
        for _ in range(4 * _FARTHEST):
            held = [self.constraint(j, centre + sign * distance)]
            summit = self.surface.maximum(start, held, self.walls)
            found = math.sqrt(2 * max(self.summit.value - summit.value, 0))
            if found < root:
                inner.append((distance, found))
                start = summit.point
            else:
                outer = distance, found
            (near, low), (far, high) = (inner[-1], outer) if outer else inner[-2:]
            guess = near + (far - near) * (root - low) / (high - low) if high > low else math.inf
            if abs(guess - distance) < _END_TOLERANCE * distance and guess <= room:
                return guess
            if outer is None:
                earlier = [each for at, each in inner if at <= distance - 1.9 * stride]
                is_level = bool(earlier) and found**2 - earlier[-1] ** 2 < 2 * _LEVEL
                if distance == room or (is_level and not self._has_wall(j, sign)):
                    return math.inf
                guess = min(guess, distance + stride, room)
            distance = guess
        return outer[0] if outer else math.inf
