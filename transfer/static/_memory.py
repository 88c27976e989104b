"""The memory that the static lattice takes, and what to suggest when that is too much."""

from functools import partial

from transfer._core._memory import (
    arnoldi_memory,
    dense_memory,
    operator_memory,
    sector_dimension,
    table_memory,
    vector_memory,
)
from transfer._runtime._advice import fits, largest_fitting, or_less
from transfer._runtime._resources import require_memory
from transfer.model._integers import IntegerBonds
from transfer.model._model import Model
from transfer.model._symmetry import Sector
from transfer.static._dominant import DENSE_UP_TO


def require_room(model: Model, w: int, t: float, modes: int) -> None:
    """Raise TooLargeError, and name a smaller job that fits, unless this one does."""

    def size(w: int, modes: int) -> float:
        return _memory(model, w, modes if t else None)

    if fits(size(w, modes)):
        return
    if fewer := largest_fitting(partial(size, w), 2, modes):
        instead = or_less("modes", fewer)
    else:
        instead = or_less("w", largest_fitting(lambda w: size(w, 2), 1, w))
        if modes > 2:
            instead += ", with `modes=2`"
    if fits(_memory(model, w, None)):
        instead += ", or else `t=0` for the ground state alone"
    job = f"the {'equilibrium' if t else 'ground state'} at w = {w}"
    require_memory(size(w, modes), job, instead)


def _memory(model: Model, w: int, modes: int | None) -> float:
    """The peak bytes for this many modes of the equilibrium, or for the ground state alone."""
    symmetry, bonds = model.symmetry, IntegerBonds.of(model)
    orbits = sector_dimension(symmetry, w, symmetry.symmetric_sector)
    # About 24 integers an orbit, which become Python objects once they outgrow 64 bits.
    bits = bonds.largest.bit_length()
    integer_size = 4 if bits < 16 else 8 if bits < 50 else 48 + bits / 7
    ground = table_memory(symmetry, w) + (48 + 24 * integer_size) * orbits
    if modes is None:
        return ground
    paired = Sector(1 % w)  # no sector needs more memory than one of momentum ±1
    dimension = sector_dimension(symmetry, w, paired)
    if dimension <= max(DENSE_UP_TO, 12 * modes):
        solver = 2 * dense_memory(dimension)
    else:
        solver = arnoldi_memory(vector_memory(symmetry, w, paired), 2 * modes)
    factors = (72 + 4 * integer_size) * orbits
    return max(ground, operator_memory(symmetry, w, paired) + solver + factors)
