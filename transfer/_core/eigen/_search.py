"""Find the leading eigenvalues over several sectors, solving only those that hold one."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from functools import partial
from operator import methodcaller
from typing import Any, TypeVar

import numpy as np

from transfer._core._limits import LIMITS, Limits
from transfer._core._memory import (
    arnoldi_memory,
    dense_memory,
    operator_memory,
    probe_memory,
    refinement_memory,
    sector_dimension,
    table_memory,
    vector_memory,
)
from transfer._core.eigen._coarse import LEAST_MODULUS, coarse_chain
from transfer._core.eigen._dense import DenseSolver
from transfer._core.eigen._iterative import ArnoldiSolver
from transfer._core.eigen._probe import SINGLE_PRECISION_FROM
from transfer._core.eigen._sector_solver import SectorSolver, Solver
from transfer._core.eigen._two_level import TwoLevelSolver
from transfer._core.eigen._work import Work
from transfer._core.product._operator import FullChain
from transfer._io._files import discarding_on_signals
from transfer._runtime._resources import parallel_map
from transfer.model._symmetry import Sector, Symmetry
from transfer.model._tissue import in_pool

Result = TypeVar("Result")

_TOO_SMALL_FOR_ARNOLDI = 60  # coordinates
_SMALL_SECTOR = 10_000  # coordinates: any sector at w ≤ 6
_SIDE_BY_SIDE = 2**25  # bytes of one vector for each thread, up to which each takes a sector
_INTERPRETER = 300 * 2**20  # bytes of Python and its libraries
_LEAST_TIES = 32  # a tie of up to this many modes in a sector is collected whole, to label it


def _share(count: int, sectors: Mapping[Sector, int]) -> int:
    """About how many of the leading modes one sector will have to find."""
    return max(3, 2 * count // sum(sectors.values()))


def _is_dense(method: str, dimension: float, share: int, limits: Limits = LIMITS) -> bool:
    largest = {"auto": limits.dense_sector, "arnoldi": _TOO_SMALL_FOR_ARNOLDI, "dense": np.inf}
    return bool(dimension <= largest[method] or dimension <= 12 * share)


def search_memory(
    symmetry: Symmetry,
    w: int,
    sectors: Mapping[Sector, int],
    count: int,
    method: str,
    threads: int = 1,
    resumable: bool = False,
    *,
    least: bool = False,
) -> float:
    """The peak bytes of a search by Arnoldi's method, or with `least`, by way of a coarse chain."""
    share, tables = _share(count, sectors), table_memory(symmetry, w)
    dimensions = [sector_dimension(symmetry, w, sector) for sector in sectors]
    if _is_dense(method, min(dimensions), share):
        return tables + sum(map(dense_memory, dimensions))
    working = []
    for sector, copies in sectors.items():
        vector = vector_memory(symmetry, w, sector)
        # Of the first eight modes, the symmetric sector has three and any other two at most.
        own = min(share, max(1, count // copies), 2 if count <= 8 else share)
        own = share if sector == symmetry.symmetric_sector else own
        if least and method == "auto":
            solving = refinement_memory(vector, min(own, count + 1))
        else:  # one mode more is often found, to keep a pair together or to close a cluster
            solving = (
                max(arnoldi_memory(vector, own + 1), probe_memory(vector)) + (own + 2) * vector
            )
        working.append(operator_memory(symmetry, w, sector) - tables + solving)
    at_once = _side_by_side(symmetry, w, len(sectors), threads)
    held = 0 if resumable else 2 * count * vector_memory(symmetry, w, symmetry.symmetric_sector)
    size = tables + sum(sorted(working)[-at_once:]) + held * (len(sectors) > 1)
    return size + min(size, _INTERPRETER)


def _side_by_side(symmetry: Symmetry, w: int, sectors: int, threads: int) -> int:
    """How many sectors are solved at once. Sharing each product pays only for long vectors."""
    fitting = int(_SIDE_BY_SIDE // vector_memory(symmetry, w, symmetry.symmetric_sector))
    return max(1, min(threads, sectors, fitting))


class Search:
    """The solvers of some sectors, and the threads that run them.

    Args:
        sectors: For each sector, 2 if it also stands for its conjugate, else 1.
        likely: The sectors to look at first. The rest soon fall below the modes of these.
        work: The job's account.
        wrap: Turns the maker of a large sector's solver into the solver to use.
    """

    def __init__(
        self,
        chain: FullChain,
        sectors: Mapping[Sector, int],
        likely: Sequence[Sector],
        count: int,
        method: str,
        work: Work,
        wrap: Callable[[Callable[[], SectorSolver]], Any] = lambda make: make(),
    ) -> None:
        self._work = work
        self._side_by_side = _side_by_side(
            chain.orbits.symmetry, chain.w, len(sectors), chain.threads
        )
        self.solvers: list[Any] = []
        self._dense_fallbacks: dict[Solver, Callable[[], SectorSolver]] = {}
        for sector, copies in sectors.items():
            dimension = _live_dimension(chain, sector)
            setting = chain, sector, copies, count, chain.threads // self._side_by_side, work
            if dense := _is_dense(method, dimension, _share(count, sectors), work.limits):
                solver = DenseSolver(*setting)
            elif method == "auto" and (coarse := coarse_chain(chain, work.tick)):
                solver = wrap(partial(TwoLevelSolver, coarse, *setting))
            else:
                solver = wrap(partial(ArnoldiSolver, *setting))
            if solver.basis.dimension:
                self.solvers.append(solver)
                if not dense and dimension <= work.limits.dense_for_small_modes:
                    self._dense_fallbacks[solver] = partial(DenseSolver, *setting)
        self._first = [solver for solver in self.solvers if solver.basis.sector in likely]
        self.each(self._first, lambda solver: solver.survey(0))
        threshold = self._threshold(self._first, count) * (1 - 1e-3)
        rest = [solver for solver in self.solvers if solver not in self._first]
        self.each(rest, lambda solver: solver.survey(threshold))

    def complete(self, count: int) -> float:
        """Solve until the `count` leading modes are certain. Returns the least modulus of them."""
        while True:
            threshold, enough = self._threshold(self.solvers, count), max(count, _LEAST_TIES)
            behind = [s for s in self.solvers if not s.is_complete(threshold, enough)]
            first, self._first = [s for s in behind if s in self._first], []
            if threshold < LEAST_MODULUS and first:  # the coarse chain has set no threshold
                behind = first
            elif (
                threshold < SINGLE_PRECISION_FROM and self._dense_fallbacks
            ):  # LAPACK resolves far more
                dense = {solver: make() for solver, make in self._dense_fallbacks.items()}
                self.solvers, self._dense_fallbacks = (
                    [dense.get(old, old) for old in self.solvers],
                    {},
                )
                self.each(list(dense.values()), lambda solver: solver.survey(0))
                continue
            if not behind:
                return threshold
            self._work.expect(sum(solver.expected_products(threshold) for solver in behind))
            self.each(behind, methodcaller("advance", threshold))

    def each(self, solvers: Sequence[Solver], step: Callable[[Solver], Result]) -> list[Result]:
        """Take a step with each of these solvers, side by side where that pays."""

        def run(solver: Solver) -> Result:
            try:
                return step(solver)
            finally:
                solver.release()

        try:
            # Other threads may be writing checkpoints, and only this one can watch for Ctrl-C.
            with discarding_on_signals() if self._side_by_side > 1 else nullcontext():
                return list(parallel_map(run, solvers, self._side_by_side))
        except BaseException:
            self._work.stop()
            raise

    @staticmethod
    def _threshold(solvers: Sequence[Solver], count: int) -> float:
        moduli = [np.repeat(solver.moduli(), solver.copies) for solver in solvers]
        ranked = np.sort(np.concatenate([np.zeros(count), *moduli]))
        return min(1.0, float(ranked[-count]))


def _live_dimension(chain: FullChain, sector: Sector) -> float:
    """The dimension; in a small sector, only of the columns that the pool allows."""
    dimension = sector_dimension(chain.orbits.symmetry, chain.w, sector)
    allowed = float(in_pool(chain.model).mean())
    return dimension * allowed**chain.w if dimension <= _SMALL_SECTOR else dimension


def is_small(chain: FullChain, sector: Sector, limits: Limits) -> bool:
    """Whether a few modes of this sector are best found by writing out its matrix."""
    return _is_dense("auto", _live_dimension(chain, sector), 3, limits)
