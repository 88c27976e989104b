"""What a fit says of the parameters, and of how well the model describes the mosaics."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from transfer._display import Displayed
from transfer._types import Array
from transfer.model._model import Model

if TYPE_CHECKING:
    from transfer.fit._analysis import Analysis


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """One fitted parameter. All four numbers are None if the mosaics say nothing of it.

    Attributes:
        value: The maximum-likelihood value, or None if the likelihood has no maximum.
        error: Its standard error, from the Fisher information.
        low, high: The ends of the profile-likelihood interval. An end that the data leave open is
            infinite, or 0 for t and for a pool weight.
    """

    value: float | None = None
    error: float | None = None
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True, kw_only=True)
class LikelihoodRatioTest:
    """A test of a simpler model against one that contains it.

    Attributes:
        statistic: Twice the gain in ln L.
        degrees_of_freedom: The number of further parameters that the data can tell apart.
        p_value: The chance of so large a gain if the simpler model holds, by the χ² law. It is NaN
            if the test gives no verdict.
        verdict: Whether the data reject the simpler model, or None if the test can't be trusted.
        reason: Why it can't, or else None.
    """

    statistic: float
    degrees_of_freedom: int
    p_value: float
    verdict: bool | None = None
    reason: str | None = None


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """How the true cones were sampled, where labels are partial or may be misread.

    Attributes:
        seed: The same seed gives the same fit.
        chains: The number of independent Markov chains.
        sweeps: How many each made at the maximum.
        errors: For each parameter with a value, an estimate of how far another seed would move it.
        disagree: The parameters on which the chains differ too much to give a number.
    """

    seed: int
    chains: int
    sweeps: int
    errors: dict[str, float]
    disagree: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class DefectCount:
    """The pairs of neighbours of one kind that occur in neither of the paper's stripe patterns.

    Attributes:
        bond: "within" a step of growth, or "between" one and the next.
        cones: "single-single", "single-double" or "double-double".
        observed: Their number in the mosaics, or its mean over the sampled true cones.
        expected: Its mean under the fitted model, each column given the observed one before it.
        deviation: The standard deviation of the difference, allowing for the fitted parameters.
    """

    bond: str
    cones: str
    observed: int
    expected: float
    deviation: float


@dataclass(frozen=True, kw_only=True)
class UnlikelyCone:
    """A cone to check against the image.

    Attributes:
        mosaic: The file's name, or such as "mosaic 1".
        trajectory: Which of the trajectories in a saved file, counted from 0.
        row, column: The cell in the user's table, counted from 1, with any title and labels. For
            saved trajectories and arrays of numbers, they are the site + 1 and the step + 1.
        cone: As the table has it.
        probability: Under the fitted model, given its two neighbours in the same step of growth
            and the one in the step before. In a fit that samples the true cones, it is instead an
            estimate of the chance that the label is right, given all labels.
        likeliest: The cone that is most likely on the same evidence.
    """

    mosaic: str
    trajectory: int
    row: int
    column: int
    cone: str
    probability: float
    likeliest: str


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit(Displayed, report="transfer.fit._report:fit_report"):
    """The maximum-likelihood fit of the model to some mosaics.

    Attributes:
        estimates: By name. A pool weight such as "pool_U" is relative to that of `reference_cone`.
        covariance: Of the estimates, in their order. It is NaN for one that has no value.
        log_likelihood: Its maximum, or its supremum if there is none. Sampling gives only its
            changes, so then it is NaN, except for rings of up to six sites.
        sites: The number of cones that the likelihood predicts.
        level: The confidence level of the intervals.
        t: The fitted or the held temperature, or None if it has only a bound.
        model: The fitted couplings and pool, rounded far within their errors. It is None if the
            data leave one of them without a value.
        base: The model that supplied all that was not fitted.
        reference_cone: None unless the pool was fitted.
        unidentifiable: The parameters that no amount of such data could tell apart.
        defects: Observed against expected counts.
        unlikely: The least likely cones, the least likely first.
        tests: "misread" unless a rate above 0 was held, "cue" if a directional parameter was free,
            and "mutant" if there is one.
        mutant: The fit to the mutant's mosaics alone, or None.
        misread: The fitted or the held rate of misreading, or None if it has only a bound.
        misfits: The ways in which the data contradict the fitted model, if any.
        sampling: None if the fit is exact.
    """

    estimates: dict[str, Estimate]
    covariance: Array = field(repr=False)
    log_likelihood: float
    sites: int
    level: float
    t: float | None
    model: Model | None
    base: Model = field(repr=False)
    reference_cone: str | None = field(repr=False)
    unidentifiable: tuple[str, ...]
    defects: tuple[DefectCount, ...] = field(repr=False)
    unlikely: tuple[UnlikelyCone, ...] = field(repr=False)
    tests: dict[str, LikelihoodRatioTest]
    mutant: "Fit | None" = None
    misread: float | None = 0.0
    misfits: tuple[str, ...] = ()
    sampling: Sampling | None = None
    _analysis: "Analysis" = field(repr=False)

    def cone_probabilities(self) -> list[Array]:
        """The chance of each true cone at each site, given all labels, as estimated by sampling.

        Returns:
            For each mosaic, an array [trajectory, step, site, cone], turned to grow to the right.
            It is NaN where there is no site, and inside a wide hole.
        """
        return self._analysis.probabilities
