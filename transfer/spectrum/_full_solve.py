"""A request for modes, answered on all 6^w columns."""

import warnings

from transfer._core._memory import operator_memory
from transfer._core._modes import leading
from transfer._core.eigen._search import search_memory
from transfer._core.eigen._work import Work
from transfer._core.orbits._basis import SectorBasis
from transfer._core.product._operator import FullChain
from transfer._core.stationary._slow_modes import SlowModes
from transfer._errors import CalculationError, InputError, ModelWarning
from transfer._runtime._resources import serial_blas
from transfer._types import Progress
from transfer.model._model import model_key
from transfer.spectrum._checkpoint import Checkpoint
from transfer.spectrum._full_spectrum import FullSpectrum
from transfer.spectrum._plan import Request, expected_products
from transfer.spectrum._result import Plan, Spectrum


def solve_in_full(request: Request, plan: Plan, progress: Progress) -> Spectrum:
    """Solve on all 6^w columns."""
    model, w, t, labels, count = request.model, request.w, request.t, request.labels, request.count
    sectors = request.sectors()
    key = [*model_key(model).values(), w, t, count, labels, request.momentum, request.method]
    checkpoint = Checkpoint(request.checkpoint, key) if request.resumable else None
    with serial_blas():
        chain = FullChain(model, w, t, request.threads, progress)
        if request.momentum is not None and request.modes:
            states = sum(SectorBasis(chain.orbits, sector).dimension for sector in sectors)
            if count > states:
                raise InputError(
                    f"modes = {count} is more than the {states} states of this momentum"
                )
        memory = search_memory(model.symmetry, w, sectors, count, request.method, request.threads)
        memory -= max(operator_memory(model.symmetry, w, sector) for sector in sectors)
        work = Work(progress, expected_products(count), memory, request.limits)
        solver = FullSpectrum(
            chain, work, method=request.method, vectors=request.vectors, checkpoint=checkpoint
        )
        slow = SlowModes(
            chain,
            progress,
            new_gaps=request.method == "auto",
            vectors=request.vectors,
            limits=request.limits,
        )
        try:
            pairs = solver.named(sectors, labels) if labels else solver.leading(sectors, count)
        except CalculationError:
            # Many modes near 1 defeat an eigensolver, but not the stationary state's own methods.
            if t == 0 or labels != ("lambda1",):
                raise
            pairs = [[slow.stationary()]]
        pairs = slow.improve_all(pairs, named=bool(labels)) if t else pairs
    if checkpoint:
        checkpoint.discard()

    found = leading(pairs, count)
    unranked = [mode for pair in pairs for mode in pair if mode.gap_is_bound and mode not in found]
    if unranked and not labels and any(mode.method == "truncated" and mode.gap for mode in found):
        warnings.warn(
            f"{len(unranked)} modes that are not listed have gaps below "
            f"{max(mode.gap for mode in unranked):.0e}, too small to rank; "
            "some may be slower than those listed",
            ModelWarning,
            stacklevel=3,
        )
    helped = "+truncated" if any(mode.method == "truncated" for mode in found) else ""
    return Spectrum(
        model=model,
        w=w,
        t=t,
        method=solver.method + helped,
        modes=found,
        completeness=solver.completeness,
        plan=plan,
    )
