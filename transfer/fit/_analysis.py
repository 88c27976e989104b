"""One group of mosaics under one family of models: its estimator, and whether the model fits."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from transfer._runtime._resources import require_memory
from transfer._types import Array, Progress
from transfer.fit._checks import defect_counts, is_misfit, likelier_turn
from transfer.fit._estimates import Estimator
from transfer.fit._exact_estimates import ExactEstimator
from transfer.fit._graph import Sites
from transfer.fit._hidden import ADVICE, JOB, WIDEST_RANGE, Sampler
from transfer.fit._likelihood import Likelihood
from transfer.fit._misreading import screen, uniformity_p_value
from transfer.fit._mosaic import DIRECTIONS, Mosaic
from transfer.fit._parameters import Parameters
from transfer.fit._result import DefectCount
from transfer.fit._sampled_estimates import SampledEstimator
from transfer.fit._sampled_surface import SampledSurface
from transfer.fit._surface import Surface
from transfer.model._model import Model

SCREEN_LEVEL = 0.01  # the p-value of the screen below which the true cones are sampled
_MISFIT_LEVEL = 1e-3
_BYTES_PER_SITE = 400  # of the graph, the tallies, and the states at some thirty points
_FILLING_DRAWS = 16, 32  # to skip and to keep, for the unknown cones of an exact fit


@dataclass(frozen=True, kw_only=True)
class Setting:
    """The checked arguments of a fit.

    Attributes:
        free: The free parameters, with "misread" only if the user asked for that.
        misread: The held rate of misreading, or None.
        seen: Which cones all groups hold.
    """

    model: Model
    t: float | None
    free: tuple[str, ...]
    misread: float | None
    seen: Array
    level: float
    seed: int
    threads: int
    progress: Progress

    def parameters(self, free: Sequence[str] | None = None) -> Parameters:
        """The family with these free parameters, by default the setting's own."""
        return Parameters(self.model, self.t, self.free if free is None else free, self.seen)


class Analysis:
    """The maximum for some mosaics, exact if their labels are whole and show no misreading."""

    estimator: Estimator

    def __init__(
        self, mosaics: Sequence[Mosaic], setting: Setting, group: int, sampled: bool | None = None
    ) -> None:
        """`group` sets the random numbers apart. `sampled` overrides the choice of method."""
        self.mosaics, self.setting, self._group = mosaics, setting, group
        self._evidence: float | None = None  # that of the screen
        is_hidden = setting.misread or "misread" in setting.free
        if sampled or is_hidden or any(mosaic.is_partial for mosaic in mosaics):
            self.estimator = self._sampled()
            return
        setting.progress("maximum", 0, None)
        likelihood = Likelihood(mosaics, setting.threads)
        self.estimator = ExactEstimator(Surface(likelihood, setting.parameters()))
        self._evidence = screen(mosaics, self.log_weights)
        if sampled is None and setting.misread is None and chdtrc(1, self._evidence) < SCREEN_LEVEL:
            estimator = self._sampled()
            if estimator.finite[-1] or estimator.disagree:
                self.estimator = estimator
            else:  # the screen gave a false alarm
                self._evidence = estimator.misread_statistic()

    @property
    def is_sampled(self) -> bool:
        """Whether the true cones are sampled."""
        return isinstance(self.estimator, SampledEstimator)

    def misread_statistic(self) -> float | None:
        """The evidence against ε = 0, as 2 Δ ln L, or None if that is not tested."""
        if self._evidence is None and self.setting.misread is None:
            assert isinstance(self.estimator, SampledEstimator)
            return self.estimator.misread_statistic()
        return self._evidence

    def _sampled(self) -> SampledEstimator:
        setting, free = self.setting, self.setting.free
        if setting.misread is None and "misread" not in free:
            free = (*free, "misread")
        parameters = setting.parameters(free)
        return SampledEstimator(
            SampledSurface(self._sampler(), parameters, setting.misread, setting.progress)
        )

    def _sampler(self) -> Sampler:
        size = _BYTES_PER_SITE * sum(mosaic.labels.size for mosaic in self.mosaics)
        require_memory(size, JOB, ADVICE)
        seed = np.random.SeedSequence([self.setting.seed, self._group])
        return Sampler(Sites(self.mosaics), seed, self.setting.threads, self.setting.progress)

    @property
    def log_weights(self) -> Array:
        """The site table at the maximum."""
        return self.estimator.parameters.log_weights(self.estimator.summit.point)

    @cached_property
    def defects(self) -> tuple[DefectCount, ...]:
        """Observed against expected counts."""
        return defect_counts(self.estimator)

    @cached_property
    def probabilities(self) -> list[Array]:
        """For each mosaic [trajectory, n, site, cone], or NaN at a site that is not sampled."""
        if isinstance(surface := self.estimator.surface, SampledSurface):
            sampler, draws = surface.sampler, surface.draws
        else:
            sampler, is_finite = self._sampler(), np.isfinite(self.log_weights)
            # Without defects the maximum lies at t = 0, and any low t serves as well.
            table = self.log_weights / max(
                3 * np.ptp(self.log_weights[is_finite]) / WIDEST_RANGE, 1
            )
            states = sampler.annealed(table, 0.0, sampler.scattered(is_finite[0, 0]))
            draws = sampler.draw(table, 0.0, states, _FILLING_DRAWS, "filling in")
        return sampler.sites.split(draws.shares())

    @cached_property
    def likeliest(self) -> Sequence[Mosaic]:
        """The mosaics with the likeliest true cone at each site, or as they are if exact."""
        if not isinstance(surface := self.estimator.surface, SampledSurface):
            return self.mosaics
        return surface.sampler.sites.completed(surface.draws.shares().argmax(axis=1))

    @cached_property
    def scored(self) -> Sequence[Mosaic]:
        """Mosaics whose free sites are those that ln L counts."""
        if not isinstance(surface := self.estimator.surface, SampledSurface):
            return self.mosaics
        return surface.sampler.sites.scored(surface.draws.states[0])

    @cached_property
    def wrong_directions(self) -> list[str]:
        """A sentence for each mosaic that seems to have grown another way."""
        found = []
        for mosaic in self.likeliest:
            if turn := likelier_turn(mosaic, self.log_weights):
                way = f"turned by {(90, 180, -90)[turn[0] - 1]}°"
                if mosaic.cells is not None:
                    way = f'`direction="{DIRECTIONS[(mosaic.turns + turn[0]) % 4]}"`'
                else:
                    way = f"the direction of growth {way}"
                found.append(f"{mosaic.name!r} is far likelier with {way} (ln L + {turn[1]:.0f})")
        return found

    @cached_property
    def misfits(self) -> tuple[str, ...]:
        """The ways in which the data contradict the fitted model."""
        return (*self.wrong_directions, *self._misfits())

    def _misfits(self) -> Iterator[str]:
        if any(map(is_misfit, self.defects)):
            yield "some defects are far from their expected count"
        if self.setting.misread == 0:
            evidence = self._evidence or screen(self.likeliest, self.log_weights)
            if chdtrc(1, evidence) < _MISFIT_LEVEL:
                yield "cones seem to be misread, though the rate is held at 0"
        elif isinstance(surface := self.estimator.surface, SampledSurface):
            draws = surface.draws
            readings = draws.readings.mean(axis=(0, 1))
            if uniformity_p_value(surface.sampler.sites.labels, readings) < _MISFIT_LEVEL:
                yield "some cones are mistaken for each other more often than others"
            # The score by ln ε is the count of wrong labels less its mean, and is nearly Poisson.
            score, mean = (
                (readings * draws.slopes).sum(),
                -(readings * draws.slopes.clip(max=0)).sum(),
            )
            if surface.rate and abs(score) > 4 * math.sqrt(mean) + 2:
                side = "more" if score > 0 else "fewer"
                yield f"far {side} cones seem misread than the held rate allows"
