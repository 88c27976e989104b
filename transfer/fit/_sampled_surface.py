"""The log-likelihood of labels as a function of θ, explored by sampling the true cones.

Sampling at a point gives the gradient g and the information I there, and so a quadratic that holds
nearby. A point that no such *expansion* covers gets a new one, within a limited step of the
nearest. The change of ln L over a step Δ is the integral of its gradient, by the corrected
trapezoidal rule

    (g₀ + g₁) · Δ/2 + Δ · (I₁ − I₀) · Δ/12.

So ln L is known up to a constant, and far from the maximum too, where it is nothing like a
quadratic if defects are few.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from operator import call

import numpy as np
from scipy.linalg import block_diag, null_space

from transfer._errors import CalculationError
from transfer._types import Array, Progress
from transfer.fit._hidden import Draws, Sampler
from transfer.fit._likelihood import Evaluation, Likelihood
from transfer.fit._parameters import Parameters
from transfer.fit._surface import Constraint, Summit, Surface

# Steps in θ, in which a defect's log-weight has a slope of 2 to 5, and in ln ε, where it is 1.
_LONGEST_STEP, _LONGEST_RATE_STEP = 0.5, 1.2
_COVERED = 0.25  # the share of such a step within which an expansion holds
_COVERED_ERRORS = 5.0  # nor beyond this many standard errors, as its information is noisy
_NEGLIGIBLE_GAIN = 0.03  # in ln L
_MOST_STEPS = 10
_FIRST_DRAWS = 16  # of each chain at the maximum; other points get a quarter as many
_MOST_EXPLORING_DRAWS = 24
_FIRST_RATE, _HIGHEST_RATE = 0.05, 0.5
_WARM = 0.5  # θ begins at this share of the usual start, so at t = 0.9 in the paper's model
_FEWEST_ROUNDS, _MOST_ROUNDS = 12, 60  # of stochastic EM


@dataclass(frozen=True)
class Expansion:
    """ln L to second order about a point. `scores` has the gradient of each batch of draws."""

    point: Array
    value: float
    scores: Array
    information: Array
    complete: Array
    states: Array = field(repr=False)

    def __call__(self, point: Array) -> Evaluation:
        shift, gradient = point - self.point, self.scores.mean(axis=(0, 1))
        change = self.information @ shift
        value = self.value + (gradient - change / 2) @ shift
        return Evaluation(float(value), gradient - change, self.information)


class SampledSurface(Surface):
    """ln L over the free parameters, less its value at the maximum.

    Attributes:
        draws: Those at the maximum, once `settle` has found it.
    """

    draws: Draws

    def __init__(
        self, sampler: Sampler, parameters: Parameters, rate: float | None, progress: Progress
    ) -> None:
        """`rate` is the held rate of misreading, or None if it is the last of the parameters."""
        self.sampler, self.rate, self._progress = sampler, rate, progress
        self._states = sampler.scattered(np.isfinite(parameters.offset[0, 0]))
        super().__init__(Likelihood(sampler.sites.scored(self._states[0]), 1), parameters)
        self.steps = np.full(len(self.axes), _LONGEST_STEP)
        if rate is None:
            self.steps[-1] = _LONGEST_RATE_STEP
            self.walls.append(-self.axes[-1])
        self.count = _FIRST_DRAWS
        self._expansions: list[Expansion] = []

    def __call__(self, point: Array) -> Evaluation:
        return self.expansion(point)(point)

    def value(self, point: Array) -> float:
        return self(point).value

    def settle(self, walls: Sequence[Array] = ()) -> Summit:
        """The maximum, from a long run near it, which replaces all that was sampled before."""
        if not self._expansions:
            self._expansions = [self._expand(self._burn_in(), self._states)]
        best = max(self._expansions, key=lambda each: each.value)
        point = self.maximum(best.point, walls=walls).point
        counts = self.count // 4, self.count
        self.draws = self._draw(point, self._nearest(point).states, counts, "sampling")
        self._expansions = [self._expansion(point, self.draws)]
        return self.maximum(point, walls=walls)

    def maximum(
        self,
        start: Array,
        constraints: Sequence[Constraint] = (),
        walls: Sequence[Array] = (),
        tolerance: float = 0.0,
    ) -> Summit:
        constraints = [*constraints, *((row, 0.0) for row in self.null)]
        return climb([self], start, constraints, [*self.walls, *walls])

    def longest_run(self) -> Expansion:
        """The expansion from `draws`."""
        return self._expansions[0]

    def covers(self, expansion: Expansion, point: Array) -> bool:
        """Whether the expansion holds at this point."""
        shift = point - expansion.point
        errors = math.sqrt(max(shift @ expansion.complete @ shift, 0))
        return self._distance(expansion, point) <= _COVERED and errors <= _COVERED_ERRORS

    def expansion(self, point: Array) -> Expansion:
        """One that holds at this point, for which it samples if need be."""
        while not self.covers(old := self._nearest(point), point):
            shift = (point - old.point) / max(self._distance(old, point), 1)
            new = self._expand(old.point + shift, old.states)
            slope = (old.scores.mean(axis=(0, 1)) + new.scores.mean(axis=(0, 1))) @ shift / 2
            bend = shift @ (new.information - old.information) @ shift / 12
            self._expansions.append(replace(new, value=old.value + float(slope + bend)))
        return old

    def _distance(self, expansion: Expansion, point: Array) -> float:
        return float(np.abs((point - expansion.point) / self.steps).max())

    def _nearest(self, point: Array) -> Expansion:
        """The long run wherever it holds, and else the nearest."""
        if self.covers(self._expansions[0], point):
            return self._expansions[0]
        return min(self._expansions, key=lambda each: self._distance(each, point))

    def _expand(self, point: Array, states: Array) -> Expansion:
        self._progress("exploring", len(self._expansions), None)
        kept = min(self.count // 4, _MOST_EXPLORING_DRAWS)
        return self._expansion(point, self._draw(point, states, (kept // 2, kept)))

    def _draw(
        self, point: Array, states: Array, counts: tuple[int, int], stage: str | None = None
    ) -> Draws:
        return self.sampler.draw(*self.model(point), states, counts, stage)

    def model(self, point: Array) -> tuple[Array, float]:
        """The site table and the rate of misreading."""
        rate = _HIGHEST_RATE * math.exp(min(point[-1], 0)) if self.rate is None else self.rate
        return self.parameters.log_weights(point), rate

    def _expansion(self, point: Array, draws: Draws) -> Expansion:
        found = draws.derivatives(self.parameters.statistics, by_rate=self.rate is None)
        return Expansion(point, 0.0, *found, draws.states)

    def _burn_in(self) -> Array:
        """Stochastic EM from a high t, which also anneals the chains. Returns where it ends."""
        point = _WARM * self.start()
        if self.rate is None:
            point[-1] = math.log(_FIRST_RATE / _HIGHEST_RATE)
        self._states = self.sampler.annealed(*self.model(point), self._states)
        for done in range(_MOST_ROUNDS):
            self._progress("burn-in", done, None)
            found = self._expansion(point, self._draw(point, self._states, (0, 1)))
            self._states, gradient = found.states, found.scores.mean(axis=(0, 1))
            # One more defect in each direction keeps the chains from freezing if there is none.
            step = _newton_step(gradient, found.complete + self.axes, point, [], self.walls)
            point = point + step / max(np.abs(2 * step / self.steps).max(), 1)
            if done >= _FEWEST_ROUNDS and gradient @ step < 1:
                break
        return point


def climb(
    surfaces: Sequence[SampledSurface],
    start: Array,
    constraints: Sequence[Constraint],
    walls: Sequence[Array],
) -> Summit:
    """The maximum of a sum of surfaces, whose coordinates follow each other, by Newton's method.

    It ends where a step gains next to nothing, or stays within the expansions that gave it.
    """
    steps = np.concatenate([surface.steps for surface in surfaces])
    cuts = np.cumsum([len(surface.steps) for surface in surfaces])[:-1]
    point = start
    for done in range(2 * _MOST_STEPS):
        parts = np.split(point, cuts)
        expansions = [each.expansion(part) for each, part in zip(surfaces, parts, strict=True)]
        values, gradients, informations = zip(*map(call, expansions, parts), strict=True)
        gradient, information = np.concatenate(gradients), block_diag(*informations)
        step = _newton_step(gradient, information, point, constraints, walls)
        gain = float(gradient @ step - step @ information @ step / 2)
        ends = np.split(point + step, cuts)
        if all(map(SampledSurface.covers, surfaces, expansions, ends)):
            return Summit(point + step, sum(values) + gain, information)
        is_feasible = all(abs(row @ point - target) < 1e-9 for row, target in constraints)
        is_feasible &= all(wall @ point > -1e-9 for wall in walls)
        if is_feasible and (gain < _NEGLIGIBLE_GAIN or done >= _MOST_STEPS):
            return Summit(point, sum(values), information)
        length = np.abs(step / steps).max()
        if length > 1:  # shorten it, but for the part that meets the constraints
            restoring = _newton_step(0 * gradient, information, point, constraints, walls)
            rest = step - restoring
            step = restoring + rest / max(np.abs(rest / steps).max(), 1)
        point = point + step
    raise CalculationError("the fit did not converge; name fewer parameters in `free`")


def _newton_step(
    gradient: Array,
    information: Array,
    point: Array,
    constraints: Sequence[Constraint],
    walls: Sequence[Array],
) -> Array:
    """The step to the top of the quadratic, where row · θ = target and wall · θ ≥ 0."""
    step, basis = np.zeros_like(point), np.eye(len(point))
    if constraints:
        rows, targets = map(np.array, zip(*constraints, strict=True))
        step, basis = np.linalg.lstsq(rows, targets - rows @ point)[0], null_space(rows)
    slope = basis.T @ (gradient - information @ step)
    step = step + basis @ np.linalg.solve(basis.T @ information @ basis, slope)
    for k, wall in enumerate(walls):
        if wall @ (point + step) < -1e-9:
            others = [*walls[:k], *walls[k + 1 :]]
            return _newton_step(gradient, information, point, [*constraints, (wall, 0.0)], others)
    return step
