"""What is known of a growing retina: its curves, their limits and their expansion."""

from dataclasses import dataclass, field

import numpy as np

from transfer._core._modes import Mode
from transfer._display import Displayed
from transfer._types import Array
from transfer.model._model import Model


@dataclass(frozen=True, kw_only=True)
class Stationary:
    """The mean similarities after long growth: the weights of λ1 in Eq. (10).

    Attributes:
        radial, circular: The limits of the two curves.
        error: An estimate of the error of either.
    """

    radial: float
    circular: float
    error: float

    @classmethod
    def of(cls, mode: Mode | None) -> "Stationary | None":
        """The weights of λ1, if they are known."""
        if mode is None or mode.weight_error is None:
            return None
        radial, circular = np.array([mode.radial, mode.circular]).real.clip(0, 1).tolist()
        return cls(radial=radial, circular=circular, error=mode.weight_error)


@dataclass(frozen=True, kw_only=True)
class Term:
    """One mode's term in Eq. (10): radial(n) = Σ coefficient · mode.radial · mode.valueⁿ.

    Attributes:
        mode: A mode of the fully symmetric sector. No other has any weight in a similarity.
        coefficient: The c_l of Eq. (7): the left eigenvector's mean over the start.
        error: An estimate of the error of `coefficient`.
    """

    mode: Mode
    coefficient: complex
    error: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Growth(Displayed, report="transfer.growth._report:growth_report"):
    """The mean similarities of the columns n = 0 … steps.

    Attributes:
        model, w, t, start, steps: As they were asked for.
        method: "exact", "sample" or "metropolis".
        trajectories, sweeps, seed: What was sampled. None where they played no part.
        radial, circular: Shape (steps + 1,).
        radial_error, circular_error: Standard errors over trajectories, infinite if there is only
            one; for the exact method, bounds on the rounding.
        conversion: How long the circular stripes that one sees last: the column at which
            `circular` first falls to 1/e, by linear interpolation. Exact curves are followed
            beyond `steps`. It is not the `Mode.lifetime` of λ5.
        conversion_error: A standard error if sampled, and else an estimate of the error.
        conversion_note: Why `conversion` and its error are None, if they are.
        stationary: The limits of the exact curves. None if sampled, or if they can't be resolved.
        expansion: The leading terms of the exact curves.
        mosaics: The kept trajectories, as uint8 [trajectory, n, site]. The cones B, U, GR, RG, R/G
            and G/R are 0 … 5.
    """

    model: Model
    w: int
    t: float
    start: str
    steps: int
    method: str
    trajectories: int | None
    sweeps: int | None
    seed: int | None
    radial: Array = field(repr=False)
    circular: Array = field(repr=False)
    radial_error: Array = field(repr=False)
    circular_error: Array = field(repr=False)
    conversion: float | None = None
    conversion_error: float | None = None
    conversion_note: str = ""
    stationary: Stationary | None = None
    expansion: tuple[Term, ...] = field(default=(), repr=False)
    mosaics: Array = field(repr=False)
