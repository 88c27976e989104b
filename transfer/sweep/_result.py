"""What a sweep asks at one point, and what it finds."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from transfer._display import Displayed
from transfer.model._model import Model


@dataclass(frozen=True, kw_only=True)
class Task:
    """Everything that decides one point. One that may be sampled has trajectories and a seed."""

    model: Model
    w: int
    t: float
    method: str
    trajectories: int | None = None
    seed: int | None = None


@dataclass(frozen=True, kw_only=True)
class SweepPoint:
    """One point. Whatever could not be had is None, and `note` or `failure` says why.

    The errors of a sampled point are standard errors.

    Attributes:
        ratio: σ/σ′, or None if the couplings are not of the paper's family.
        method: "sample", or that of `leading_modes`, such as "arnoldi" or "scaling".
        lambda5_method: How λ5 was found. It is `method`, except in a sampled point whose λ5 is
            more precise by "scaling". The errors of λ5, its gap and its lifetime are then that
            method's.
        lambda5, error: The eigenvalue of the decay of circular stripes.
        error_is_bound: Whether the errors of λ5, its gap and its lifetime are bounds. If not, they
            are estimates, as `share_error` always is.
        gap, gap_error: 1 − λ5, which keeps its digits where λ5 rounds to 1.
        gap_is_bound: Whether the gap is too small to resolve, so that `gap` is an upper bound.
        lifetime, lifetime_error: −1 / ln λ5, in columns. `Mode.lifetime` says what it measures.
        conversion, conversion_error: How long the circular stripes that one sees last: the column
            at which their mean similarity, Eq. (10), falls to 1/e.
        conversion_note: Why there is no conversion time.
        radial, circular, share_error: The mean similarities of the stationary distribution.
        failure: Why the calculation broke down, or None if it did not.
    """

    w: int
    t: float
    ratio: Fraction | None
    method: str
    lambda5: float | None = None
    error: float | None = None
    error_is_bound: bool = False
    gap: float | None = None
    gap_error: float | None = None
    gap_is_bound: bool = False
    lifetime: float | None = None
    lifetime_error: float | None = None
    radial: float | None = None
    circular: float | None = None
    share_error: float | None = None
    note: str = ""
    failure: str | None = None
    conversion: float | None = None
    conversion_error: float | None = None
    conversion_note: str = ""
    lambda5_method: str | None = None

    @classmethod
    def blank(cls, task: Task, failure: str | None = None) -> "SweepPoint":
        """The task's point, with no values."""
        return cls(w=task.w, t=task.t, ratio=task.model.ratio, method=task.method, failure=failure)


@dataclass(frozen=True, kw_only=True)
class Sweep(Displayed, report="transfer.sweep._report:sweep_report"):
    """The points, by w, then t, then ratio, each in the order given. Index it or loop over it.

    Attributes:
        ratios: The swept σ/σ′, or just None if the model has couplings of its own.
        trajectories, seed: Those of the sampled points, or None if there are none.
        reused: How many points were found in the store.
    """

    model: Model
    widths: tuple[int, ...]
    temperatures: tuple[float, ...]
    ratios: tuple[Fraction | None, ...]
    method: str
    trajectories: int | None
    seed: int | None
    reused: int
    points: tuple[SweepPoint, ...]

    def __len__(self) -> int:
        return len(self.points)

    def __iter__(self) -> Iterator[SweepPoint]:
        return iter(self.points)

    def __getitem__(self, position: int) -> SweepPoint:
        return self.points[position]

    @property
    def failed(self) -> tuple[SweepPoint, ...]:
        """The points whose calculation broke down."""
        return tuple(point for point in self.points if point.failure is not None)
