"""(z − T)⁻¹ on a truncated chain, by an elimination that never subtracts from 1.

Write z = λ₀(1 − ε), and let a[j, i] be the probability of the step j → i times its phase, that of
the sector divided by λ₀. Then 1 − ε − a[j, j] is not formed. As in the method of Grassmann, Taksar
and Heyman, the pivot is the sum of the steps that leave j, plus a *leak*

    leak[j] = −ε + Σ_i probability · (1 − phase),

which the elimination carries along. A gauge phase for each state is chosen so that the likely steps
have the phase 1 exactly. Every small quantity is then a sum of small terms, and an ε of 1e-80 keeps
its digits. The probability that the chain loses is part of the leak.
"""

import heapq
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from transfer._core.chain._pattern_chain import phase_turns
from transfer._core.chain._truncated import TruncatedChain
from transfer._core.orbits._basis import root_of_unity
from transfer._runtime._compile import compiled, inlined
from transfer._runtime._resources import require_memory
from transfer._types import Array
from transfer.model._tissue import PatternMode

_NEGLIGIBLE = 1e-2  # fill-in below this share of the likeliest step left out is dropped too


class _Rows(NamedTuple):
    """A matrix in compressed sparse row form, whose arrays may be longer than its entries need."""

    starts: Array
    columns: Array
    entries: Array


class PhasedChain:
    """T/λ₀ on a chain, in the sector of a mode that has the eigenvalue λ₀ at t = 0."""

    def __init__(self, chain: TruncatedChain, mode: PatternMode) -> None:
        edges, size = chain.edges, len(chain)
        steps, period = phase_turns(chain, mode)[edges.elements], mode.period
        roots = root_of_unity(np.arange(period), period)
        likeliest = np.argsort(chain.depths[edges.sources] + edges.deficits, kind="stable")
        gauge = _gauge_phases(size, likeliest, edges.sources, edges.targets, steps, period)
        phases = roots[(steps + gauge[edges.sources] - gauge[edges.targets]) % period]
        leaks = chain.lost.astype(complex)
        np.add.at(leaks, edges.sources, edges.probabilities * (1 - phases))

        # The deepest orbits go first. They have few steps, so little fills in.
        self._order = order = np.argsort(-chain.depths, kind="stable")
        place = np.argsort(order).astype(np.int32)
        entries = edges.probabilities * phases, (place[edges.sources], place[edges.targets])
        matrix = scipy.sparse.csr_array(entries, shape=(size, size))
        self._steps = _Rows(matrix.indptr.astype(np.int64), matrix.indices, matrix.data)
        self._phases, self._leaks, self._lost = roots[gauge], leaks[order], chain.lost.copy()
        room = chain.budget + 1 - chain.depths[order]
        self._negligible = _NEGLIGIBLE * np.exp(-chain.inverse_temperature * room)

    def resolvent(self, shift: float) -> tuple[Callable[[Array], Array], Array]:
        """The map from masses b to the masses m with (1 + shift − T/λ₀) m = b.

        Also returns what each orbit loses: in the chain, and in entries too small to keep.
        """
        size = len(self._order)
        leaks, pivots, dropped = self._leaks + shift, np.empty(size, complex), np.zeros(size)
        lower, upper = (
            _Rows(np.zeros(size + 1, np.int64), np.empty(0, np.int32), np.empty(0, complex))
            for _ in range(2)
        )
        done = 0
        while done < size:
            for rows in (lower, upper):
                more = int(rows.starts[done]) // 2 + 8 * size
                require_memory(20 * more, "solving the truncated chain", "use a smaller `w`")
                rows.columns.resize(rows.starts[done] + more, refcheck=False)
                rows.entries.resize(rows.starts[done] + more, refcheck=False)
            parts = self._steps, lower, upper
            done = _eliminate(*parts, self._negligible, leaks, pivots, dropped, done)

        def solve(masses: Array) -> Array:
            ordered = (masses / self._phases)[self._order]
            _substitute(lower, upper, pivots, ordered)
            result = np.empty(size, complex)
            result[self._order] = ordered
            result *= self._phases
            return result

        lost = self._lost.copy()
        lost[self._order] += dropped
        return solve, lost


@compiled
def _gauge_phases(
    size: int, order: Array, sources: Array, targets: Array, steps: Array, period: int
) -> Array:
    """Gauge phases, in turns of 2π/period, that cancel those of the steps on a spanning tree.

    The tree is built by Kruskal's algorithm from the steps in `order`, the likeliest first, and
    on it gauge[target] = gauge[source] + step.
    """
    parents, gauge = np.arange(size), np.zeros(size, np.int8)  # each relative to its parent

    def root(state: int) -> tuple[int, int]:
        total = 0
        while parents[state] != state:
            parent = parents[state]
            gauge[state], parents[state] = (gauge[state] + gauge[parent]) % period, parents[parent]
            total, state = total + gauge[state], parents[state]
        return state, total

    for edge in order:
        source, before = root(sources[edge])
        target, after = root(targets[edge])
        if source != target:
            parents[target], gauge[target] = source, (before + steps[edge] - after) % period
    turns = np.empty(size, np.int8)
    for state in range(size):
        turns[state] = root(state)[1] % period
    return turns


@compiled
def _eliminate(
    given: _Rows,
    lower: _Rows,
    upper: _Rows,
    negligible: Array,
    leaks: Array,
    pivots: Array,
    dropped: Array,
    first: int,
) -> int:
    """Sparse LU factorisation, row by row from `first` on, with the pivots described above.

    Returns the first row for which `lower` or `upper` lacks room, or else the number of rows.
    """
    size = len(pivots)
    work, seen = np.zeros(size, np.complex128), np.full(size, -1, np.int32)
    earlier: list[Any] = [np.int32(0) for _ in range(0)]  # so that Numba knows its type
    for row in range(first, size):
        low, high = lower.starts[row], upper.starts[row]
        if low + size > len(lower.columns) or high + size > len(upper.columns):
            return row
        (starts, columns, entries), source, factor = given, row, 1 + 0j
        while True:
            for entry in range(starts[source], starts[source + 1]):
                column = columns[entry]
                if seen[column] != row:
                    seen[column], work[column] = row, 0
                    if column < row:
                        heapq.heappush(earlier, column)
                    elif column > row:
                        upper.columns[high] = column
                        high += 1
                work[column] += factor * entries[entry]
            while earlier and _size(work[earlier[0]]) < negligible[row]:
                leaks[row] += work[earlier[0]]
                dropped[row] += _size(work[heapq.heappop(earlier)])
            if not earlier:
                break
            (starts, columns, entries), source = upper, heapq.heappop(earlier)
            factor = work[source] / pivots[source]
            leaks[row] += factor * leaks[source]
            lower.columns[low], lower.entries[low] = source, factor
            low += 1
        leaving, kept = 0j, upper.starts[row]
        for entry in range(kept, high):
            column = upper.columns[entry]
            if _size(work[column]) < negligible[row]:
                leaks[row] += work[column]
                dropped[row] += _size(work[column])
            else:
                upper.columns[kept], upper.entries[kept] = column, work[column]
                leaving, kept = leaving + work[column], kept + 1
        pivots[row] = leaks[row] + leaving
        lower.starts[row + 1], upper.starts[row + 1] = low, kept
    return size


@inlined
def _size(number: complex) -> float:
    """A cheap upper bound on the modulus."""
    return abs(number.real) + abs(number.imag)


@compiled
def _substitute(
    lower: _Rows,
    upper: _Rows,
    pivots: Array,
    masses: Array,
) -> None:
    """Solve x·L·U = masses in place, by forward and back substitution."""
    for row in range(len(pivots)):
        masses[row] /= pivots[row]
        for entry in range(upper.starts[row], upper.starts[row + 1]):
            masses[upper.columns[entry]] += upper.entries[entry] * masses[row]
    for row in range(len(pivots) - 1, -1, -1):
        for entry in range(lower.starts[row], lower.starts[row + 1]):
            masses[lower.columns[entry]] += lower.entries[entry] * masses[row]
