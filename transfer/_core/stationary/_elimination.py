"""The stationary vector of a dense Markov chain, by an elimination that never subtracts.

This is the method of Grassmann, Taksar and Heyman, Oper. Res. 33, 1107 (1985). States are removed
a block at a time. What remains is the *censored* chain, which is watched only on the other states.
A pivot is the sum of the ways out of a state, never 1 less the way back, and all else is a product
of non-negative matrices. So each probability keeps its relative precision, however small it is.
"""

import math
import sys
from typing import NamedTuple

import numpy as np

from transfer._runtime._resources import blocks, parallel_map
from transfer._types import Array, Progress, no_progress

# Smaller probabilities are raised to this, and the change is counted in the error. Then no pivot
# is 0, and no count of visits overflows.
FLOOR = 1e-300
# The matrix is held times this power of 2, so that the product of two floors does not underflow,
# which would slow BLAS down severalfold.
_SCALE = 2.0**996
# Large enough for BLAS to be near its peak, and small enough for a block to stay in the cache.
_BLOCK = 256
_ROUNDING_STEPS = 256  # in units of ε; several times the worst rounding seen in random models


class Balance(NamedTuple):
    """The stationary state of a chain.

    Attributes:
        rates: (n,) how often each state is visited, per column grown.
        rounding: An estimate of the relative error of each rate.
        error: A bound on the 1-norm error that the uncertain probabilities cause, or infinity.
    """

    rates: Array
    rounding: float
    error: float


def balance(
    flows: Array,
    lengths: Array,
    uncertain: Array,
    *,
    wait: float = 0,
    threads: int = 1,
    progress: Progress = no_progress,
) -> Balance:
    """Solve rates @ flows = rates, with rates @ lengths = 1.

    A step that goes astray, to an unknown state, disturbs the averages until the chain next meets
    its likeliest state. With H the longest mean hitting time of that state, and u the probability
    of such a step for each column grown, the distribution is off by at most 2·u·H in the 1-norm.

    Args:
        flows: (n, n) the probabilities [old, new]. The diagonal plays no part.
        lengths: (n,) the mean number of columns that a step from each state takes.
        uncertain: (n,) the probability of each state's steps that may in truth lead anywhere.
        wait: The longest mean time in which such a step meets one of the n states again.
    """
    uncertain = uncertain + 2 * len(flows) * FLOOR
    likeliest = int((flows.sum(axis=0) @ flows @ flows).argmax())  # a guess, checked below
    costs = np.column_stack([lengths, uncertain])
    rates, (longest, astray) = _eliminate(flows, costs, likeliest, threads, progress)
    if longest * uncertain.max() > sys.float_info.epsilon**2 and rates.argmax() != likeliest:
        rates, (longest, astray) = _eliminate(flows, costs, int(rates.argmax()), threads, progress)
    # A probability exp(−x) carries the rounding of x, and those that matter exceed 1/H.
    rounding = (_ROUNDING_STEPS + 8 * math.log1p(longest)) * sys.float_info.epsilon
    # u is an average over the true distribution, and we have only ũ, that over the computed one.
    # The same argument gives u − ũ ≤ u·(A + ũ·H), where A is the most probability that goes astray
    # on a way to the likeliest state. Hence the denominator.
    reach = 2 * (longest + wait)
    first_order = reach * float(rates @ uncertain)
    margin = 1 - 2 * astray - first_order
    return Balance(rates, rounding, first_order / margin if margin > 0 else math.inf)


def _eliminate(
    flows: Array, costs: Array, last: int, threads: int, progress: Progress
) -> tuple[Array, list[float]]:
    """The rates, and for each kind of cost its largest mean total on a way to the state `last`.

    `costs` has the shape (n, kinds), and its first column is the time that a step takes.
    """
    size = len(flows)
    order = np.roll(np.arange(size), -1 - last)
    matrix, times = flows[np.ix_(order, order)], costs[order]
    np.maximum(matrix, FLOOR, out=matrix)
    matrix *= _SCALE
    parts = blocks(size - 1, _BLOCK)
    for block in parts:
        progress("eliminating states", block.start, size)
        _censor(matrix, times, block, threads)
    rates, hitting = np.ones(size), np.zeros_like(times)
    for block in reversed(parts):
        rest = slice(block.stop, size)
        rates[block] = rates[rest] @ (matrix[rest, block] / _SCALE) @ matrix[block, block]
        hitting[block] = times[block] + matrix[block, rest] @ hitting[rest]
    rates = np.roll(rates, 1 + last)
    return rates / (rates @ costs[:, 0]), hitting.max(axis=0).tolist()


def _censor(matrix: Array, times: Array, block: slice, threads: int) -> None:
    """Remove a block from the chain on the states from `block.start` on, in place.

    Its rows are left holding the mean visits within it, and the chance of each exit from it.
    """
    rest = slice(block.stop, len(matrix))
    leaving = matrix[block, rest].sum(axis=1)
    visits = fundamental_matrix(matrix[block, block] / _SCALE, leaving / _SCALE)
    exits = visits @ matrix[block, rest] / _SCALE
    matrix[block, block], matrix[block, rest], times[block] = visits, exits, visits @ times[block]
    times[rest] += (matrix[rest, block] / _SCALE) @ times[block]

    def reroute(part: slice) -> None:
        rows = matrix[rest][part]
        rows[:, rest] += rows[:, block] @ exits

    parts = blocks(len(matrix) - block.stop, _BLOCK)
    list(parallel_map(reroute, parts, min(threads, len(parts))))


def fundamental_matrix(inner: Array, leaving: Array) -> Array:
    """(1 − inner)⁻¹, where the rows of `inner` sum to 1 − `leaving`. By Gauss–Jordan steps."""
    size = len(inner)
    work = np.hstack([inner, leaving[:, None], np.eye(size)])
    for state in range(size):
        live = slice(state + 1, size + state + 2)  # all else in this row is eliminated, or still 0
        row = work[state, live] / work[state, state + 1 : size + 1].sum()
        work[state, state] = 0
        work[:, live] += np.outer(work[:, state], row)
        work[state, live] = row
    return work[:, size + 1 :]
