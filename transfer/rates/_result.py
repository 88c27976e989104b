"""Estimates of λ5, the verdict on them, and the paper's fit."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from transfer._display import Displayed
from transfer.model._model import Model

_LEAST_TEMPERATURES = 3


@dataclass(frozen=True, kw_only=True)
class Rate:
    """λ5 at one temperature. Whatever could not be had is None, and `note` says why.

    Attributes:
        estimate: From the trajectories alone.
        standard_error: Over trajectories.
        bias: The size of the systematic error that other modes leave in the estimate.
        window: The first and the last column that the estimate rests on.
        lag: 1 or 2: the estimate is that root of a ratio of shares this many columns apart.
        paper_estimate: The mean of I(n + 1)/I(n) of the circular similarity, over 10 ≤ n ≤ 30.
            It is Eq. (B6).
        exact, exact_error, exact_method: The value, the error and the method of λ5 from
            `leading_modes`. The error is a bound if the method is "full", and else an estimate.
        trajectories_needed: How many would give an estimate, if there were too few.
        cause: Why there is no estimate, in a few words and without the advice of `note`.
    """

    t: float
    estimate: float | None = None
    standard_error: float | None = None
    bias: float | None = None
    window: tuple[int, int] | None = None
    lag: int | None = None
    paper_estimate: float | None = None
    exact: float | None = None
    exact_error: float | None = None
    exact_method: str | None = None
    trajectories_needed: int | None = None
    note: str = ""
    cause: str = ""

    @property
    def error(self) -> float | None:
        """The error of the estimate: its standard error and its bias, in quadrature."""
        if self.standard_error is None:
            return None
        return math.hypot(self.standard_error, self.bias or 0)

    @property
    def z(self) -> float | None:
        """(estimate − exact) / √(error² + exact_error²)."""
        if self.estimate is None or self.exact is None:
            return None
        return (self.estimate - self.exact) / math.hypot(self.error or 0, self.exact_error or 0)


@dataclass(frozen=True, kw_only=True)
class RateFit:
    """λ5 = 1 − gamma · g² − delta · g^(5/2), with g = exp(−1/t), by weighted least squares.

    This is the paper's form, whose own fits are Eqs. (B7) and (B8). The errors come from those
    of the estimates alone. They leave out the higher powers of g, whose presence shows in a
    `chi_squared` well above the `degrees_of_freedom`.
    """

    gamma: float
    gamma_error: float
    delta: float
    delta_error: float
    correlation: float
    chi_squared: float
    degrees_of_freedom: int


@dataclass(frozen=True, kw_only=True)
class Rates(Displayed, report="transfer.rates._report:rates_report"):
    """One `Rate` for each temperature, in the order given. Index it or loop over it."""

    model: Model
    w: int
    method: str
    trajectories: int
    sweeps: int | None
    steps: int
    seed: int
    threshold: float
    rates: tuple[Rate, ...]
    fit: RateFit | None

    def __len__(self) -> int:
        return len(self.rates)

    def __iter__(self) -> Iterator[Rate]:
        return iter(self.rates)

    def __getitem__(self, position: int) -> Rate:
        return self.rates[position]

    @property
    def agrees(self) -> bool | None:
        """Whether every |z| is within the threshold. None if there is no z-score."""
        scores = [abs(rate.z) for rate in self.rates if rate.z is not None]
        return max(scores) <= self.threshold if scores else None


def fit_rates(rates: Sequence[Rate]) -> RateFit | None:
    """The paper's fit, if there are estimates at three or more temperatures that differ enough."""
    points = [(rate.t, rate.estimate, rate.error) for rate in rates if rate.estimate is not None]
    if len(points) < _LEAST_TEMPERATURES:
        return None
    t, estimates, errors = np.array(points).T
    design = np.exp(-np.array([2, 2.5]) / t[:, None]) / errors[:, None]
    scale = np.abs(design).max(axis=0)  # the powers of g may differ by any factor
    if not scale.all() or np.linalg.cond(design / scale) > 1e10:
        return None
    solve = np.linalg.pinv(design / scale) / scale[:, None]
    gaps = (1 - estimates) / errors
    coefficients, spreads = solve @ gaps, np.hypot.reduce(solve, axis=1)
    return RateFit(
        gamma=float(coefficients[0]),
        gamma_error=float(spreads[0]),
        delta=float(coefficients[1]),
        delta_error=float(spreads[1]),
        correlation=float((solve[0] / spreads[0]) @ (solve[1] / spreads[1])),
        chi_squared=float(((design @ coefficients - gaps) ** 2).sum()),
        degrees_of_freedom=len(points) - 2,
    )
