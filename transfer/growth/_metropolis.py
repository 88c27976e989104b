"""The paper's sampler, Section IV: a random column, then Metropolis sweeps from top to bottom.

The update is that of Metropolis et al. (J. Chem. Phys. 21, 1087, 1953), on the weights of Eq. (5).
"""

import numpy as np

from transfer._core.ring._arithmetic import inverse_temperature_of
from transfer._runtime._compile import compiled
from transfer._types import Array
from transfer.model._cones import CONE_COUNT
from transfer.model._integers import IntegerBonds
from transfer.model._model import Model
from transfer.model._tissue import float_pool

PAPER_SWEEPS = 2**17
_BATCH = 2**16  # NumPy fills an array with uniforms several times faster than Numba draws them


class MetropolisSampler:
    """Draws next columns that tend to T[new, old] as the number of sweeps grows, if t > 0.

    An update proposes one of the pool's cones, each equally often, and accepts it with the
    probability min(1, pool(proposed)/pool(current) · exp(2·gain/t)), where the gain is the
    change in the binding energy.
    """

    def __init__(self, model: Model, w: int, t: float, sweeps: int) -> None:
        bonds = IntegerBonds.of(model)
        vertical, horizontal = np.array(bonds.vertical, object), np.array(bonds.horizontal, object)
        pool = float_pool(model)
        self._cones, self._sweeps = np.flatnonzero(pool).astype(np.uint8), sweeps

        old, above, below, cone = np.indices((CONE_COUNT,) * 4)
        # On a ring of one site, a cone is its own neighbour.
        inside = vertical[above, cone] + vertical[cone, below] if w > 1 else vertical[cone, cone]
        energies = horizontal[old, cone] + inside
        gains = (energies[..., None, :] - energies[..., :, None]).astype(float)
        log_pool = np.log(np.where(pool > 0, pool, 1))
        with np.errstate(over="ignore"):
            log_odds = inverse_temperature_of(bonds, t) * gains + (log_pool - log_pool[:, None])
        # Refusing to swap a cone for itself changes nothing, and keeps the branch predictable.
        acceptance = np.exp(np.minimum(log_odds, 0)) * (1 - np.eye(CONE_COUNT))
        self._acceptance = np.ascontiguousarray(acceptance[..., self._cones])

    def advance(self, columns: Array, random: np.random.Generator) -> None:
        """Replace each of the uint8 columns, of shape (n, w), by a next one."""
        new = random.choice(self._cones, columns.shape)
        batch = max(1, _BATCH // columns.size)
        for done in range(0, self._sweeps, batch):
            uniforms = random.random((min(batch, self._sweeps - done), *columns.shape))
            _sweep(self._acceptance, self._cones, columns, new, uniforms)
        columns[:] = new


@compiled
def _sweep(acceptance: Array, cones: Array, old: Array, new: Array, uniforms: Array) -> None:
    """Update `new` once for each of the uniforms, of shape (sweeps, n, w).

    `acceptance` is indexed [old cone, above, below, current, position in `cones`].
    """
    sweeps, count, w = uniforms.shape
    for sweep in range(sweeps):
        for ring in range(count):
            above = new[ring, w - 1]
            for site in range(w):
                # One number serves twice: its integer part proposes, and its fraction decides.
                number = uniforms[sweep, ring, site] * len(cones)
                proposal, current = np.uint8(number), new[ring, site]
                below = new[ring, site + 1] if site + 1 < w else new[ring, 0]
                if number - proposal < acceptance[old[ring, site], above, below, current, proposal]:
                    new[ring, site] = current = cones[proposal]
                above = current
