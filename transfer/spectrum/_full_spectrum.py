"""The leading modes of T on all 6^w columns."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from transfer._core._modes import Mode
from transfer._core.eigen._coarse import LEAST_MODULUS, coarse_chain
from transfer._core.eigen._describe import describe
from transfer._core.eigen._labels import is_label_ruled_out
from transfer._core.eigen._search import Search, is_small
from transfer._core.eigen._sector_solver import SectorSolver, Solver
from transfer._core.eigen._two_level import TwoLevelSolver
from transfer._core.eigen._work import Work
from transfer._core.product._operator import FullChain
from transfer._errors import InputError
from transfer.model._symmetry import Sector
from transfer.model._tissue import STATIONARY, Tissue
from transfer.spectrum._checkpoint import Checkpoint, SectorRecord
from transfer.spectrum._resumable import ResumableSolver

_DEEPEST_LABEL = 24  # how many modes of a sector are searched for a label


def chosen_sectors(
    model: Tissue, w: int, labels: tuple[str, ...], momentum: int | None
) -> dict[Sector, int]:
    """The sectors to solve, each with 2 if it also stands for its conjugate, else 1."""
    sectors = model.symmetry.sectors(w)
    if labels:
        references = model.pattern_modes(w)
        symmetric = model.symmetry.symmetric_sector
        sectors = tuple(
            references[label].sector if label in references else symmetric for label in labels
        )
    if momentum is not None:
        for label, sector in zip(labels, sectors, strict=False):
            if sector.momentum != momentum:
                raise InputError(f"{label} has momentum {sector.momentum}, not {momentum}")
        return {sector: 1 for sector in sectors if sector.momentum == momentum}
    chosen: dict[Sector, int] = {}
    for sector in dict.fromkeys(sectors):
        if sector.conjugate(w) in chosen:
            chosen[sector.conjugate(w)] = 2
        else:
            chosen[sector] = 1
    return chosen


class FullSpectrum:
    """Solves some sectors of one chain.

    Attributes:
        method: "dense" while every sector has been, and else "arnoldi".
        completeness: Once `leading` has run, "proven" or "probable".
    """

    def __init__(
        self,
        chain: FullChain,
        work: Work,
        *,
        method: str = "auto",
        vectors: bool = False,
        checkpoint: Checkpoint | None = None,
    ) -> None:
        self._chain, self._method, self._vectors = chain, method, vectors
        self._checkpoint, self._work = checkpoint, work
        self._references = chain.pattern_modes
        self._symmetric = chain.model.symmetry.symmetric_sector
        _ = chain.pair_counts  # now, since counting takes room that the solvers will need
        self._ruled_out: set[str] = set()  # labels that no further mode could get
        self.method = "dense"
        self.completeness: str | None = None

    def leading(self, sectors: Mapping[Sector, int], count: int) -> list[list[Mode]]:
        """Modes that include the `count` of largest modulus. A conjugate pair is one list."""
        search = self._search(sectors, count)
        threshold = search.complete(count)
        proven = all(solver.is_proven(threshold) for solver in search.solvers)
        self.completeness = "proven" if proven else "probable"
        return self._modes(search, threshold)

    def named(self, sectors: Mapping[Sector, int], labels: tuple[str, ...]) -> list[list[Mode]]:
        """The modes of these labels, however many overtake them, if they exist."""
        found: list[list[Mode]] = []
        for sector, copies in sectors.items():
            homes = sector, sector.conjugate(self._chain.w)
            wanted = {label for label in labels if self._home(label) in homes}
            for pairs in self._ways(sector, copies, wanted):
                modes = [mode for pair in pairs for mode in pair if mode.label in wanted]
                if len(modes) == len(wanted):
                    break
            found += [[mode] for mode in modes]
        return found

    def _ways(self, sector: Sector, copies: int, wanted: set[str]) -> Iterator[list[list[Mode]]]:
        """Ever more of a sector's modes, for as long as a missing label may yet turn up."""
        if self._checkpoint and (record := self._checkpoint.load(sector)):
            self.method = "arnoldi"
            yield record.modes
        elif followed := self._followed(sector, copies, wanted):
            if self._checkpoint:
                self._checkpoint.save(sector, SectorRecord(np.empty(0), np.inf, np.inf, followed))
            yield followed
        self._ruled_out.clear()  # modes that were followed need not be the slowest
        count = copies * (3 if sector == self._symmetric else len(wanted))
        search = self._search({sector: copies}, count)
        while True:
            yield (pairs := self._modes(search, search.complete(count)))
            missing = wanted - {mode.label for pair in pairs for mode in pair}
            if count >= _DEEPEST_LABEL or missing <= self._ruled_out:
                return
            count *= 2

    def _followed(self, sector: Sector, copies: int, wanted: set[str]) -> list[list[Mode]]:
        """The wanted modes, known by their coarse weights and so without a search; or nothing."""
        chain = self._chain
        if self._method != "auto" or is_small(chain, sector, self._work.limits):
            return []
        if (coarse := coarse_chain(chain, self._work.tick)) is None:
            return []
        solver = TwoLevelSolver(
            coarse, chain, sector, copies, len(wanted), chain.threads, self._work
        )
        solver.survey(0)
        own = [mode for mode in self._references.values() if mode.sector == sector]
        references = [mode for mode in own if mode.label in wanted - {STATIONARY}]
        if not solver.follow(references, stationary=STATIONARY in wanted):
            return []
        self.method = "arnoldi"
        return self._describe(solver, 0.9 * LEAST_MODULUS)

    def _home(self, label: str) -> Sector:
        return self._references[label].sector if label in self._references else self._symmetric

    def _search(self, sectors: Mapping[Sector, int], count: int) -> Search:
        def wrap(make: Callable[[], SectorSolver]) -> Solver:
            self.method = "arnoldi"
            return (
                ResumableSolver(make, self._checkpoint, self._describe)
                if self._checkpoint
                else make()
            )

        likely = [self._symmetric, *(reference.sector for reference in self._references.values())]
        return Search(self._chain, sectors, likely, count, self._method, self._work, wrap)

    def _modes(self, search: Search, threshold: float) -> list[list[Mode]]:
        described = search.each(search.solvers, lambda each: each.modes(threshold, self._describe))
        return [pair for pairs in described for pair in pairs]

    def _describe(self, solver: SectorSolver, threshold: float) -> list[list[Mode]]:
        pairs = solver.eigenpairs(threshold, exact_left=self._vectors)
        self._ruled_out |= {
            label
            for label, reference in self._references.items()
            if reference.sector == solver.basis.sector
            and is_label_ruled_out(pairs, solver.basis, reference)
        }
        return describe(
            pairs, solver.basis, self._chain, copies=solver.copies, vectors=self._vectors
        )
