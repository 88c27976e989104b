"""A sector's solver for the largest jobs: it keeps its results on disk, and no vectors."""

from collections.abc import Callable
from functools import partial

import numpy as np

from transfer._core._modes import Mode
from transfer._core.eigen._sector_solver import Describe, SectorSolver, Solver
from transfer._types import Array
from transfer.spectrum._checkpoint import Checkpoint, SectorRecord, least_modulus

_MARGIN = 0.9  # modes down to this share of the threshold are described, in case it falls


class ResumableSolver(Solver):
    """Solves its sector in one go. If the threshold falls too far afterwards, it starts afresh."""

    def __init__(
        self, make: Callable[[], SectorSolver], checkpoint: Checkpoint, describe: Describe
    ) -> None:
        self._make, self._checkpoint, self._describe = make, checkpoint, describe
        self._solver, self._surveyed = make(), False
        self.basis, self.copies, self._count = (
            self._solver.basis,
            self._solver.copies,
            self._solver.count,
        )

    def survey(self, threshold: float) -> None:
        if record := self._checkpoint.load(self.basis.sector):
            self._record = record
            return
        self._survey(threshold)
        self._save(0.0, [])

    def moduli(self) -> Array:
        return self._record.moduli

    def is_complete(self, threshold: float, enough: int) -> bool:
        return threshold >= self._record.complete_from

    def is_proven(self, threshold: float) -> bool:
        return threshold >= self._record.proven_from

    def expected_products(self, threshold: float) -> float:
        return (
            self._solver.expected_products(threshold) if self._surveyed else 30 * self.basis.degree
        )

    def advance(self, threshold: float) -> None:
        solver, reached = self._solver, threshold
        self._survey(threshold)
        while not solver.is_complete(reached, self._count):
            solver.advance(reached)
            moduli = np.sort(solver.found_moduli())
            if len(moduli) >= self._count:  # the survey has underrated this sector
                reached = max(reached, min(1.0, moduli[-self._count]))
        self._save(_MARGIN * reached, self._describe(solver, _MARGIN * reached), reached)
        self._solver, self._surveyed = self._make(), False

    def modes(self, threshold: float, describe: Describe) -> list[list[Mode]]:
        return self._record.modes

    def release(self) -> None:
        self._solver.release()

    def _survey(self, threshold: float) -> None:
        if not self._surveyed:
            self._solver.survey(threshold)
            self._surveyed = True

    def _save(
        self, described_from: float, modes: list[list[Mode]], solved_from: float = np.inf
    ) -> None:
        solver = self._solver
        complete = min(least_modulus(partial(solver.is_complete, enough=self._count)), solved_from)
        proven = least_modulus(solver.is_proven)
        self._record = SectorRecord(solver.moduli(), max(complete, described_from), proven, modes)
        self._checkpoint.save(self.basis.sector, self._record)
