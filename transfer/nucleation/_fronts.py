"""The speed at which a planted radial domain spreads into circular stripes.

Each trajectory is a pair of rings grown with the same random numbers: one of circular stripes, and
its copy with a radial domain planted in it. Other domains nucleate in both, and would be mistaken
for an advance of the fronts. But a site is still circular only if neither they nor the planted
domain have reached it. So with S(n) the mean number of sites in circular stripes,

    S_planted(n) = S_plain(n) · (1 − length(n) / w),

where length(n) is what the planted domain would cover if it were alone: the extended length of
Avrami (J. Chem. Phys. 7, 1103, 1939). It has two fronts, so it grows by 2·v a column.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from transfer._core.ring._arithmetic import Arithmetic
from transfer._errors import CalculationError
from transfer._runtime._compile import compiled
from transfer._types import Array
from transfer.growth import Ensemble, Workers
from transfer.model._columns import pattern_columns, similarity_pairs
from transfer.model._model import Model

# A front that advances by 0.1 sites a column, and diffuses by about one, all but never retreats
# so far that a domain of this many sites dies.
_PLANTED = 32
# A site is in circular stripes if it ends this many circular pairs in a row. The kinks where two
# domains have met hold a few such pairs. At t = 0.4 runs of 3, 5 and 8 give the same speed.
_RUN = 5
_CIRCULAR = similarity_pairs("circular")
USUAL_SPEED = 1.25  # sites a column; the first ring has room for fronts up to this fast
_FULLEST = 0.85  # the share of the ring beyond which the two fronts may begin to meet
_WIDENINGS = 3  # rings that are tried, each twice as wide as the last
_LEAST_LEFT = 0.03  # the share of circular stripes below which the ratio is mostly noise
_OLDEST = 96  # columns after the planting; the work grows as the square of this
_WORK, _MOST_PAIRS = 1e8, 32_768  # the default: sites drawn in a few seconds, and a cap on pairs
_COLD_WORK = _WORK / 4  # near t = 0 the sampler keeps exponents apart, and is several times slower
_STREAM = 2  # `growth` and `rates` use the streams 0 and 1


class MeltedError(CalculationError):
    """So many domains appear that a planted one has no circular stripes to spread into."""


@dataclass(frozen=True, kw_only=True)
class FrontSpeed:
    """The mean speed of the two fronts, in sites a column.

    Attributes:
        speed: v.
        standard_error: Over pairs of rings.
        drift: How far the speeds in the two halves of `ages` are from their mean, beyond what
            noise accounts for.
        ages: The first and the last column of the measurement, counted from the planting.
        trajectories: The number of pairs of rings.
    """

    speed: float
    standard_error: float
    drift: float
    ages: tuple[int, int]
    trajectories: int

    @property
    def error(self) -> float:
        """The standard error and the drift, in quadrature."""
        return math.hypot(self.standard_error, self.drift)


@dataclass(frozen=True)
class WarmStart:
    """Grow the first `steps` columns at another temperature."""

    t: float
    steps: int


def front_speed(
    model: Model,
    t: float,
    rate: float,
    trajectories: int | None,
    seed: int,
    workers: Workers,
    warm: WarmStart | None = None,
) -> FrontSpeed:
    """Plant domains, and follow them for about 1/√f columns, by when others take half the ring.

    Args:
        model, t: The couplings and the pool, and the temperature.
        rate: f. It only chooses how long the fronts are followed.
        trajectories: The number of pairs of rings, or None for what takes a few seconds.
        seed, workers: As for any ensemble.
        warm: A start at another temperature, after which the measurement begins.

    Raises:
        CalculationError: A domain fills every ring that is tried or, as MeltedError, the circular
            stripes are gone too soon.
    """
    ages = _ages(rate, warm.steps if warm else 0)
    w = 4 * math.ceil((_PLANTED + 2 * USUAL_SPEED * ages[-1]) / _FULLEST / 4 + 2)
    sites = _WORK if Arithmetic.of(model, t).linear else _COLD_WORK
    for _ in range(_WIDENINGS):
        count = trajectories or min(_MOST_PAIRS, math.ceil(sites / (2 * w * ages[-1])))
        ensemble = Ensemble(model=model, w=w, t=t, trajectories=count, sweeps=None, seed=seed)
        work = partial(_grow_block, ensemble, ages, warm)
        blocks = workers.map(work, ensemble, 2 * w * ages[-1], "following fronts")
        products = sum(blocks, np.zeros((7, 7), object))
        lengths, covariance = _extended_lengths(products, w)
        if lengths[-1] < _FULLEST * w:
            return _speed(lengths, covariance, ages, count)
        w *= 2
    raise CalculationError(f"a planted domain fills a ring of {w // 2} sites at once; lower `t`")


def _ages(rate: float, warm_steps: int) -> tuple[int, int, int]:
    """Three evenly spaced columns. The first lets a front forget the shape it was planted with."""
    scale = min(1 / math.sqrt(rate), _OLDEST) if rate else _OLDEST
    first = warm_steps + (2 if scale < 8 else 4 if scale < 32 else 8)
    # A front repeats its shape every four columns, so whole periods are measured where they fit.
    half = 2 if scale < 8 else 4 * max(1, round((scale - first) / 8))
    return first, first + half, first + 2 * half


def _grow_block(
    ensemble: Ensemble, ages: tuple[int, ...], warm: WarmStart | None, block: int
) -> Array:
    """Σ x·xᵀ over a block's pairs of rings, as a 7×7 matrix of Python's integers.

    x holds 1, then S_plain at the three ages, and then S_plain − S_planted at them. So the one
    matrix has the count, the sums and the sums of products, and blocks can be added exactly.
    """
    members = np.array(ensemble.members(block))
    circular, radial = (
        np.array(list(pattern_columns(name, ensemble.w).values()), np.uint8)
        for name in ("circular", "radial")
    )
    plain = circular[members % 4]
    planted = plain.copy()
    planted[:, :_PLANTED] = radial[members // 4 % 4, :_PLANTED]  # all 16 relative phases in turn
    counts = np.zeros((2, len(ages), len(members)), np.int64)
    warmer = replace(ensemble, t=warm.t) if warm else ensemble
    for columns, sites in zip((plain, planted), counts, strict=True):
        random = ensemble.generator(block, _STREAM + bool(warm))  # the same for both
        for n in range(1, ages[-1] + 1):
            (warmer if warm and n <= warm.steps else ensemble).advance(columns, random)
            if n in ages:
                _count_runs(_CIRCULAR, columns, sites[ages.index(n)])
    rows = np.vstack([np.ones_like(members), counts[0], counts[0] - counts[1]])
    products: Array = (rows @ rows.T).astype(object)
    return products


@compiled
def _count_runs(pairs: Array, columns: Array, counts: Array) -> None:
    """Add to each ring's count the sites that end a run of at least `_RUN` of these pairs."""
    for ring in range(len(columns)):
        run = 0
        for site in range(-_RUN, columns.shape[1]):
            run = (run + 1) * pairs[columns[ring, site - 1], columns[ring, site]]
            counts[ring] += site >= 0 and run >= _RUN


def _extended_lengths(products: Array, w: int) -> tuple[Array, Array]:
    """w·(1 − S_planted/S_plain) at the three ages, and its covariance by the delta method."""
    count, sums = products[0, 0], products[0, 1:]
    plain, lost = sums.astype(float).reshape(2, 3)
    if plain.min() < _LEAST_LEFT * count * w:
        raise MeltedError("the circular stripes melt before a front can move; lower `t`")
    scatter = (count * products[1:, 1:] - np.outer(sums, sums)).astype(float) / (count - 1)
    gradient = w * np.hstack([np.diag(-lost / plain**2), np.diag(1 / plain)])
    return w * lost / plain, gradient @ scatter @ gradient.T


def _speed(lengths: Array, covariance: Array, ages: tuple[int, ...], count: int) -> FrontSpeed:
    """The speed from the first and the last length. The middle one shows whether it is steady."""
    # The rows give the mean speed, and half the difference between the speeds in the two halves.
    contrasts = np.array([[-1, 0, 1], [1, -2, 1]]) / (2 * (ages[-1] - ages[0]))
    speed, change = contrasts @ lengths
    noise, change_noise = np.diag(contrasts @ covariance @ contrasts.T)
    return FrontSpeed(
        speed=float(speed),
        # At low t a front stalls so rarely that none may have been seen to.
        standard_error=max(math.sqrt(max(noise, 0)), 1 / count),
        drift=math.sqrt(max(change**2 - change_noise, 0)),
        ages=(ages[0], ages[-1]),
        trajectories=count,
    )
