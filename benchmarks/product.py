"""One product at w = 10 against the baseline's and the machine's limits; and the solvers."""

import time
import tracemalloc
from collections.abc import Iterator
from unittest import mock

import numpy as np

import transfer
from benchmarks.baseline import growth_step
from benchmarks.measure import Row, median_seconds
from transfer._core._limits import Limits
from transfer._core.orbits._orbits import shared_orbits

_W, _T = 10, 0.4
_SIDE = 2000


def rows() -> Iterator[Row]:
    model, random = transfer.Model(), np.random.default_rng(0)
    operator, step = transfer.sector_operator(model, w=_W, t=_T), growth_step(_W, _T)
    short, long = random.random(operator.shape[0]), random.random(6**_W)
    square, spare = random.random((_SIDE, _SIDE)), np.ones_like(long)
    theirs, dgemm, copy, _, ours = median_seconds(
        lambda: step(long),
        lambda: square @ square,
        lambda: np.copyto(spare, long),
        lambda: time.sleep(0.3),  # until the threads of BLAS have stopped spinning
        lambda: operator @ short,
    )
    times = f"({ours * 1e3:.1f} ms, {theirs:.2f} s)"
    yield Row("a symmetric-sector product", f"{theirs / ours:.0f} × faster {times}", "25 ×")

    # Each of the two steps does 6 multiplications and additions a site for each of its numbers.
    orbits = shared_orbits(model.symmetry, _W)
    numbers = orbits.orbit_table.size
    speed, limit = 2 * numbers * 12 * (_W // 2) / ours, 2 * _SIDE**3 / dgemm
    yield Row("its arithmetic", f"{speed / 1e9:.0f} GFlop/s; dgemm does {limit / 1e9:.0f}")
    # The tables; the rows between the steps, out and in; and eleven passes over a vector.
    moved = 5 * numbers + 2 * 8 * numbers + 11 * short.nbytes
    speed, limit = moved / ours, 2 * long.nbytes / copy
    yield Row("its memory traffic", f"{speed / 1e9:.0f} GB/s; one core copies {limit / 1e9:.0f}")

    arpack, arpack_peak = _solve("arnoldi", krylov_schur_from=2**62)
    for name, method in (("Krylov–Schur", "arnoldi"), ("the coarse chain", "auto")):
        seconds, peak = _solve(method, krylov_schur_from=0)
        measured = f"{arpack / seconds:.1f} × faster, in {peak / arpack_peak:.2f} of the memory"
        yield Row(f"λ5 by {name}, against ARPACK", measured, "1 ×")


def _solve(method: str, krylov_schur_from: int) -> tuple[float, int]:
    """The seconds and the peak bytes, with Krylov–Schur for vectors of this many bytes or more."""
    limits = Limits(krylov_schur_bytes=krylov_schur_from)
    with mock.patch("transfer.spectrum._spectrum.LIMITS", limits):
        tracemalloc.start()
        started = time.perf_counter()
        transfer.leading_modes(transfer.Model(), w=_W, t=_T, only="lambda5", method=method)
        seconds, peak = time.perf_counter() - started, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return seconds, peak
