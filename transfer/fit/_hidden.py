"""The derivatives of ln L when the true cones are hidden, from samples of them.

The gradient is the posterior mean of the score that the true cones would have (Fisher's identity).
The information is the mean of theirs, less the posterior covariance of that score (Louis, J. R.
Stat. Soc. B 44, 226, 1982). Several Markov chains run from independent starts.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from transfer._errors import InputError
from transfer._runtime._resources import parallel_map, require_memory
from transfer._types import Array, Progress
from transfer.fit._chains import TABLE_SHAPE, separated
from transfer.fit._graph import Sites
from transfer.fit._lanes import padded, zeros
from transfer.fit._likelihood import Likelihood
from transfer.fit._misreading import reading_chances, reading_slopes
from transfer.fit._mosaic import Mosaic
from transfer.fit._sampler import Weights, advance, count_residuals, product_shape
from transfer.model._cones import CONE_COUNT

JOB, ADVICE = "sampling the true cones", "fit a part of the mosaics; or lower `threads`"
CHAINS = 4
BATCHES = 4  # into which each chain's draws are cut, for the error of their mean
SWEEPS_PER_DRAW = 3  # as `advance` makes
_ANNEALING_DRAWS = 6
_ENOUGH_CONES = 12_000  # over which the information of true cones is averaged
_LEAST_SHARE = 0.08  # of the true cones' information; a smaller share is lost in the noise
_RIDGE = 0.02  # an information below this bounds nothing
_THREADED_CONES = 20_000  # with fewer, starting a thread takes as long as a draw
WIDEST_RANGE = 150  # of the logarithms in a site table, so that a product of four can't underflow


class Derivatives(NamedTuple):
    """The first two derivatives of ln L.

    Attributes:
        scores: [chain, batch, coordinate]: the gradient, from each batch of draws alone.
        information: Minus the Hessian, by Louis's formula.
        complete: What the information would be if the true cones were known.
    """

    scores: Array
    information: Array
    complete: Array


@dataclass(frozen=True)
class Draws:
    """Draws of the true cones at one site table and one rate of misreading.

    Attributes:
        residuals: [chain, draw, site table]: the observed less the expected counts.
        readings: [chain, draw, label, cone]: how often each cone has each label.
        states: [chain, site]: where each chain ended.
        completed: The likelihood that a few of the draws would have together, if observed.
        copies: How many draws that is.
        tallies: [site, cone]: how often each site held each cone, if that was asked for.
    """

    log_weights: Array
    rate: float
    slopes: Array
    residuals: Array
    readings: Array
    states: Array
    completed: Likelihood
    copies: int
    tallies: Array | None

    def shares(self) -> Array:
        """[site, cone]: the share of the draws with each cone, or NaN if a site is not sampled."""
        assert self.tallies is not None
        counts = self.tallies[:, :-1].astype(np.float32)
        totals = counts.sum(axis=1, keepdims=True)
        return np.asarray(counts / np.where(totals > 0, totals, np.float32("nan")))

    def derivatives(self, statistics: Array, by_rate: bool) -> Derivatives:
        """In the family log_weights + θ · statistics. If `by_rate`, the last θ is ln ε instead."""
        scores = np.tensordot(self.residuals, statistics, ((2, 3, 4), (1, 2, 3)))
        size = len(statistics)
        tables = size - by_rate
        complete = _RIDGE * np.eye(size)
        found = self.completed(self.log_weights, statistics[:tables])
        complete[:tables, :tables] += found.information / self.copies
        if by_rate:
            scores[..., -1] = np.tensordot(self.readings, self.slopes)
            complete[-1, -1] += (self.readings.mean((0, 1)) * (self.slopes**2 - self.slopes)).sum()
        missing = np.atleast_2d(np.cov(scores.reshape(-1, size), rowvar=False))
        # Where nearly all the information is missing, noise could make the rest negative.
        lost, directions = eigh(missing, complete)
        weighted = complete @ directions
        information = (weighted * np.maximum(1 - lost, _LEAST_SHARE)) @ weighted.T
        batches = np.array_split(scores, min(BATCHES, scores.shape[1]), axis=1)
        means = np.stack([batch.mean(axis=1) for batch in batches], axis=1)
        return Derivatives(means, information, complete)


class Sampler:
    """The chains over the true cones of some mosaics. Their draws don't depend on the threads."""

    def __init__(
        self, sites: Sites, seed: np.random.SeedSequence, threads: int, progress: Progress
    ) -> None:
        self.sites, self._progress = sites, progress
        self._generators = list(map(np.random.default_rng, seed.spawn(CHAINS)))
        self._threads = min(threads, CHAINS) if len(sites.present) > _THREADED_CONES else 1
        shape = product_shape(sites.graph, CONE_COUNT)
        require_memory(8 * self._threads * math.prod(shape), JOB, ADVICE)
        self._rooms = [zeros(shape) for _ in range(self._threads)]

    def scattered(self, allowed: Array) -> Array:
        """A state for each chain, with each cone drawn evenly from its label's allowed ones."""
        chances = reading_chances(self.sites.labels, 1e-9) * allowed
        ladders = np.cumsum(chances / chances.sum(axis=1, keepdims=True), axis=1)
        label, states = self.sites.graph.label, []
        for random in self._generators:
            uniforms = random.random(len(label))
            cones = sum(uniforms > ladders[label, cone] for cone in range(CONE_COUNT - 1))
            states.append(np.where(self.sites.present, cones, CONE_COUNT).astype(np.uint8))
        return np.array(states)

    def annealed(self, log_weights: Array, rate: float, states: Array) -> Array:
        """The states after cooling from three times the temperature."""
        states = states.copy()
        for share in np.linspace(1 / 3, 1, _ANNEALING_DRAWS):
            self._advance(self._weights(share * log_weights, rate), states)
        return states

    def _advance(self, weights: Weights, states: Array, *counts: Array) -> None:
        """Make one draw in each chain, and add it to any `counts` of residuals and readings."""
        graph, threads = self.sites.graph, self._threads

        def work(thread: int) -> None:
            for chain in range(thread, CHAINS, threads):
                advance(graph, weights, states[chain], self._rooms[thread], self._generators[chain])
                if counts:
                    count_residuals(
                        graph, weights, states[chain], *(each[chain] for each in counts)
                    )

        list(parallel_map(work, range(threads), threads))

    def _weights(self, log_weights: Array, rate: float) -> Weights:
        if np.ptp(log_weights[np.isfinite(log_weights)]) > WIDEST_RANGE:
            raise InputError("t is too low, or a coupling too strong, to sample the true cones")
        chances = reading_chances(self.sites.labels, rate)
        return Weights.from_logarithms(*separated(log_weights), chances)

    def draw(
        self,
        log_weights: Array,
        rate: float,
        states: Array,
        counts: tuple[int, int],
        stage: str | None = None,
    ) -> Draws:
        """Go on from these states. `counts` are the draws of each chain to skip and to keep.

        A run with the name of a `stage` reports its progress, and tallies each site's cones.
        """
        (skipped, kept), sites, states = counts, self.sites, states.copy()
        weights = self._weights(log_weights, rate)
        residuals = padded(np.zeros((CHAINS, kept, *TABLE_SHAPE)))
        readings = np.zeros((CHAINS, kept, len(sites.labels), CONE_COUNT))
        tallies = np.zeros((states.shape[1], CONE_COUNT + 1), np.uint16) if stage else None
        # The information of true cones varies little, so a few draws give its mean.
        wanted = min(-(-_ENOUGH_CONES // len(sites.graph.scored)), kept)
        completed: list[list[Mosaic]] = []
        places = np.arange(states.shape[1])

        for draw in range(-skipped, kept):
            self._advance(
                weights, states, *((residuals[:, draw], readings[:, draw]) if draw >= 0 else ())
            )
            if (draw + 1) * wanted >= (len(completed) + 1) * kept:
                completed.append(sites.scored(states[len(completed) % CHAINS]))
            if stage:
                self._progress(stage, skipped + draw + 1, skipped + kept)
            if tallies is not None and draw >= 0:
                for state in states:
                    tallies[places, state] += 1
        likelihood = Likelihood([each for copy in completed for each in copy], self._threads)
        slopes, residuals = reading_slopes(sites.labels, rate), residuals[..., :CONE_COUNT]
        return Draws(
            log_weights, rate, slopes, residuals, readings, states, likelihood, wanted, tallies
        )
