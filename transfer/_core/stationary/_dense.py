"""The stationary state of a narrow ring, from T on its whole fully symmetric sector."""

import math
import sys

import numpy as np

from transfer._core.orbits._orbits import shared_orbits
from transfer._core.stationary._elimination import FLOOR, balance
from transfer._core.stationary._state import StationaryState
from transfer._runtime._resources import blocks, parallel_map, require_memory
from transfer._types import Array, Progress
from transfer.model._columns import decode
from transfer.model._integers import IntegerBonds
from transfer.model._tissue import Tissue, float_pool

_ENTRIES_AT_A_TIME = 2**18  # so that they stay in the cache


def dense_state(
    model: Tissue, w: int, t: float, threads: int, progress: Progress
) -> StationaryState:
    """The stationary state at t > 0. No entry of T is left out but those that underflow."""
    count, kinds = model.symmetry.orbit_count(w), model.symmetry.kinds
    size = 16 * count * (count + 512 * (1 + threads)) + 64 * w * kinds**w
    require_memory(size, f"the stationary state at w = {w}", "use a smaller `w`")
    columns, flows, rounding = _lumped_matrix(model, w, t, threads, progress)
    # The entries that were raised to the floor may each be wrong by as much.
    uncertain = np.full(len(flows), kinds**w * FLOOR)
    found = balance(flows, np.ones(len(flows)), uncertain, threads=threads, progress=progress)
    rounding += found.rounding
    return StationaryState(model, columns, found.rates, rounding, found.error, "elimination")


def _lumped_matrix(
    model: Tissue, w: int, t: float, threads: int, progress: Progress
) -> tuple[Array, Array, float]:
    """T of Eq. (5), summed over the new column's orbit, on the orbits that the pool allows.

    Returns their representatives, the matrix [old, new], and its error from rounded energies.
    """
    pool = float_pool(model)
    kinds = len(pool)
    indices = np.flatnonzero((pool > 0)[decode(np.arange(kinds**w), w, kinds)].all(axis=1))
    orbits = shared_orbits(model.symmetry, w).locate(indices)[0]
    order = np.argsort(orbits, kind="stable")
    news, starts = decode(indices[order], w, kinds), np.unique(orbits[order], return_index=True)[1]
    olds, log_pool = news[starts], np.log(pool[news]).sum(axis=1)

    # Energies are integers, which floats add exactly below 2^53. So ties are exact at any t.
    bonds = IntegerBonds.of(model)
    vertical, horizontal = np.array(bonds.vertical, float), np.array(bonds.horizontal, float)
    inverse_temperature = min(2 * float(bonds.quantum) / t, 1 / FLOOR**0.5)
    largest = w * float(np.abs(vertical).max() + np.abs(horizontal).max())
    rounding = 4 * w * largest * inverse_temperature * sys.float_info.epsilon * (largest > 2**52)
    energies = bonds.sites(float)[:, np.roll(news, 1, axis=1).T, news.T]
    energies = energies.transpose(1, 0, 2).copy()  # [site, old cell, new column]
    flows = np.empty((len(olds), len(olds)))

    def fill(part: slice) -> None:
        cells = np.eye(kinds)[olds[part]]
        logs = cells.reshape(len(cells), -1) @ energies.reshape(-1, len(news))
        logs -= logs.max(axis=1, keepdims=True)
        logs *= inverse_temperature
        logs += log_pool
        logs -= logs.max(axis=1, keepdims=True)
        weights = np.exp(np.maximum(logs, math.log(FLOOR), out=logs), out=logs)
        lumped = np.add.reduceat(weights, starts, axis=1)
        flows[part] = lumped / lumped.sum(axis=1, keepdims=True)

    parts = blocks(len(olds), max(16, _ENTRIES_AT_A_TIME // len(news)))
    for done, _ in enumerate(parallel_map(fill, parts, min(threads, len(parts)))):
        progress("building the symmetric sector", done, len(parts))
    return olds, flows, rounding
