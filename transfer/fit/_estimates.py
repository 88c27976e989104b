"""Each parameter's value, standard error and profile-likelihood interval, where it has them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import ndtri

from transfer._types import Array, Progress
from transfer.fit._likelihood import Evaluation
from transfer.fit._parameters import is_logarithmic
from transfer.fit._result import Estimate
from transfer.fit._surface import Constraint, Summit, Surface

STRIPE_RATIOS = (1, 2)  # Eq. (2)


class Estimator(ABC):
    """The maximum of a surface, and what it says of each parameter.

    Attributes:
        summit: The maximum.
        finite: For each coordinate of θ, whether the maximum fixes it.
        flawless: Whether ln L is known to rise all the way to t = 0 at the model's own couplings,
            and to be as high there as anywhere. The mosaics then have no defects.
        walls: Those that confine the ratio to `STRIPE_RATIOS`, if the bound on t assumes that.
        has_t: Whether t is held, or has a value.
        covariance: Of θ.
    """

    summit: Summit
    finite: Array
    has_t: bool
    covariance: Array

    def __init__(self, surface: Surface) -> None:
        self.surface, self.parameters = surface, surface.parameters
        self.fits_t = self.parameters.t is None
        self.flawless = False
        self.walls: list[Array] = []

    @abstractmethod
    def profile(self, constraints: Sequence[Constraint]) -> Summit:
        """The constrained maximum."""

    @abstractmethod
    def end(self, j: int, sign: int, root: float) -> float:
        """The θ_j, or θ_j/θ_0, on one side at which the profile has fallen by root²/2."""

    @abstractmethod
    def counts(self, tables: Array) -> tuple[Array, Evaluation]:
        """The observed sums of site tables, and the derivatives of ln L by them and then by θ."""

    @property
    def unidentifiable(self) -> tuple[str, ...]:
        """The parameters that can change without changing any probability.

        A coupling is known only over t, and so shares the fate of t.
        """
        identified = self.surface.identified
        return tuple(
            name
            for j, name in enumerate(self.parameters.names)
            if not identified[j] or (self.is_relative(j) and not identified[0])
        )

    def estimates(self, level: float, progress: Progress) -> tuple[dict[str, Estimate], Array]:
        """The estimates by name, and their covariance, which is NaN for those without a value."""
        names, estimates = self.parameters.names, {}
        finite = self.finite
        jacobian = np.full((len(names), len(names)), np.nan)
        for j, name in enumerate(names):
            progress("intervals", j, len(names))
            if not self.is_determined(j):
                estimates[name] = Estimate()
                continue
            value = error = None
            if finite[j] and (name != "t" or self.has_t):
                value, jacobian[j] = self.value(j)
                error = math.sqrt(jacobian[j] @ self.covariance @ jacobian[j])
            root = signed_root(level, one_sided=value is None)
            low, high = sorted(self._converted(j, self.end(j, sign, root)) for sign in (-1, 1))
            estimates[name] = Estimate(value=value, error=error, low=low, high=high)
        return estimates, jacobian @ self.covariance @ jacobian.T

    def is_determined(self, j: int) -> bool:
        """Whether the data say anything of this parameter."""
        return bool(self.surface.identified[j]) and (self.has_t or not self.is_relative(j))

    def fall(self, values: Mapping[str, float]) -> float:
        """How far the profile of ln L lies below the maximum, with these parameters held."""
        return self.summit.value - self.profile(self.holding(values)).value

    def smooth_fall(self, values: Mapping[str, float]) -> float:
        """The same without any noise of sampling, for contours."""
        return self.fall(values)

    def holding(self, values: Mapping[str, float]) -> list[Constraint]:
        """The constraints that hold these parameters."""
        held = ((self.parameters.names.index(name), value) for name, value in values.items())
        return [self.constraint(j, self._coordinate(j, value)) for j, value in held]

    def stripe_walls(self) -> list[Array]:
        """The walls that keep a free ratio where stripes are stable, if the model's own is there.

        Without them t may have no bound: an infinite σ keeps radial stripes perfect at any t.
        """
        names, values, scales = (
            self.parameters.names,
            self.parameters.values,
            self.parameters.scales,
        )
        if "ratio" not in names or not STRIPE_RATIOS[0] < values[1] < STRIPE_RATIOS[1]:
            return []
        low, high = (self.ratio_row(1, ratio * scales[1] / scales[0]) for ratio in STRIPE_RATIOS)
        return [low, -high]

    def centre(self, j: int) -> tuple[float, float]:
        """The parameter's coordinate at the maximum, and the θ_j that a unit of it makes."""
        unit = float(self.summit.point[0]) if self.is_relative(j) else 1.0
        return float(self.summit.point[j]) / unit, unit

    def is_relative(self, j: int) -> bool:
        """Whether the parameter is a coupling that is measured by θ_j/θ_0, as when t is free."""
        return j > 0 and self.fits_t and not is_logarithmic(self.parameters.names[j])

    def constraint(self, j: int, coordinate: float) -> Constraint:
        """The constraint that holds a parameter at this θ_j, or θ_j/θ_0."""
        if self.is_relative(j):
            return self.ratio_row(j, coordinate), 0.0
        return self.surface.axes[j], coordinate

    def ratio_row(self, j: int, ratio: float) -> Array:
        """The row of the constraint θ_j = ratio · θ_0."""
        return np.asarray(self.surface.axes[j] - ratio * self.surface.axes[0])

    def _converted(self, j: int, coordinate: float) -> float:
        """The parameter, from θ_j or, for a coupling when t is free, from θ_j/θ_0."""
        name, scales = self.parameters.names[j], self.parameters.scales
        if name == "t":
            return float(scales[0] / coordinate) if coordinate > 0 else math.inf
        if is_logarithmic(name):
            with np.errstate(over="ignore"):
                return float(self.parameters.values[j] * np.exp(coordinate))
        return float(coordinate * (self.parameters.t or scales[0]) / scales[j])

    def _coordinate(self, j: int, value: float) -> float:
        """The inverse of `_converted`."""
        name = self.parameters.names[j]
        if is_logarithmic(name):
            return math.log(value / self.parameters.values[j])
        return self._converted(j, value) if name == "t" else value / self._converted(j, 1.0)

    def value(self, j: int) -> tuple[float, Array]:
        """A parameter at the maximum, and its gradient in θ."""
        point, name, axis = self.summit.point, self.parameters.names[j], self.surface.axes[j]
        if self.is_relative(j):
            ratio = point[j] / point[0]
            slope = self._converted(j, 1.0) * self.ratio_row(j, ratio) / point[0]
            return self._converted(j, ratio), slope
        value = self._converted(j, point[j])
        if name == "t":
            return value, -value / point[0] * axis
        return value, (value if is_logarithmic(name) else self._converted(j, 1.0)) * axis


def signed_root(level: float, one_sided: bool) -> float:
    """√(2·fall) for the fall of ln L at an end of an interval.

    With a maximum, twice the fall is χ² with one degree of freedom (Wilks). Without one that law
    fails, and the bound is where a mosaic so free of defects has the chance 1 − level. This is
    the "rule of three" for an event that was never seen.
    """
    wilks = float(-ndtri((1 - level) / 2))
    return max(wilks, math.sqrt(-2 * math.log1p(-level))) if one_sided else wilks
