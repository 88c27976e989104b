"""How a lattice bends: the wavevectors of its columns and of its rows, from place to place."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from transfer._runtime._resources import blocks
from transfer._types import Array
from transfer.lattice._field import WINDOWS_AT_ONCE, Field, Grid, dot, phasor

_TRACKING_STEP, _USUAL_WIDTH = 2.0, 8.0  # site spacings
_TRACKING_WINDOW, _SEARCH_WINDOW = 2.0, 1.4
_RESTORING = 0.3  # of the rows' departure from the seed's shape, undone at each step outward
_NUDGES, _DEPARTURES = np.linspace(-0.1, 0.1, 3), np.linspace(-0.3, 0.3, 5)
_LOST = 0.5  # of the median coherence


@dataclass(frozen=True)
class Bending:
    """The local lattice at each node of a grid.

    Attributes:
        wavevectors: [2, x, y], of the columns and of the rows.
        coherence: [2, x, y]: 1 if all nearby cones lie on that wave's crests, and 0 if not reached.
    """

    grid: Grid
    wavevectors: Array
    coherence: Array

    def at(self, points: Array) -> Array:
        """The two wavevectors [2, ...] at these points."""
        return np.stack([self.grid.interpolate(values, points) for values in self.wavevectors])

    def smoothed(self, width: float) -> "Bending":
        """With the wavevectors averaged over about this length, trusting the coherent nodes."""
        trust, widths = self.coherence**3 + 1e-9, np.array([0, width, width]) / self.grid.step
        sums, totals = (
            ndimage.gaussian_filter(a, widths) for a in (trust * self.wavevectors, trust)
        )
        return Bending(self.grid, sums / totals, self.coherence)


def track_lattice(field: Field, seed: complex, basis: Array) -> Bending:
    """Follow the lattice outward from a point at which it has the two wavevectors `basis`."""
    grid = Grid.over(field, _TRACKING_STEP)
    nodes, waiting = grid.nodes.ravel(), grid.covered.flatten()
    wavevectors, coherence = np.zeros((2, len(nodes)), complex), np.zeros((2, len(nodes)))
    height = grid.nodes.shape[1]
    around = (height * np.arange(-1, 2)[:, None] + np.arange(-1, 2)).ravel()
    front, guess = np.abs(nodes - seed).argmin(0, keepdims=True), basis[:, None]
    while len(front):
        # Among sparse cones, a window of as many cones would span too much of a bend.
        window = field.windows(nodes[front], _TRACKING_WINDOW / math.sqrt(field.gap))
        guess[1] += _RESTORING * (guess[0] * basis[1] / basis[0] - guess[1])
        for axis in range(2):
            wavevectors[axis, front], coherence[axis, front] = _nearest_peak(
                guess[axis], *window, _NUDGES / field.gap
            )
        waiting[front] = False
        front = np.unique(np.clip(front[:, None] + around, 0, len(nodes) - 1))
        front = front[waiting[front]]
        neighbours = np.clip(front[:, None] + around, 0, len(nodes) - 1)
        trust = coherence[:, neighbours] ** 3
        guess = (trust * wavevectors[:, neighbours]).sum(axis=2) / trust.sum(axis=2)

    wavevectors, coherence = (a.reshape(2, *grid.nodes.shape) for a in (wavevectors, coherence))
    wavevectors = np.where(coherence > 0, wavevectors, basis[:, None, None])
    return Bending(grid, wavevectors, coherence).smoothed(grid.step)


def recovered(field: Field, bending: Bending) -> Bending:
    """The bending after a second search wherever the tracking lost a wave."""
    for axis, coherence in enumerate(bending.coherence):
        is_lost = coherence < _LOST * np.median(coherence[coherence > 0])
        bending = search_again(field, bending, axis, is_lost)
    return bending


def search_again(field: Field, bending: Bending, axis: int, where: Array) -> Bending:
    """Seek one wavevector anew at some nodes, in a smaller window and over a wider range."""
    wavevectors, coherence = bending.wavevectors.copy(), bending.coherence.copy()
    usual = bending.smoothed(_USUAL_WIDTH).wavevectors[axis].ravel()
    chosen = np.flatnonzero(where & (coherence[axis] > 0))
    for block in blocks(len(chosen), WINDOWS_AT_ONCE):
        nodes = chosen[block]
        window = field.windows(bending.grid.nodes.flat[nodes], _SEARCH_WINDOW)
        found = _nearest_peak(usual[nodes], *window, _DEPARTURES)
        wavevectors[axis].flat[nodes], coherence[axis].flat[nodes] = found
    wavevectors[axis] = (
        Bending(bending.grid, wavevectors, coherence)
        .smoothed(0.8 * _TRACKING_STEP)
        .wavevectors[axis]
    )
    return Bending(bending.grid, wavevectors, coherence)


def _nearest_peak(
    guesses: Array, offsets: Array, weights: Array, departures: Array
) -> tuple[Array, Array]:
    """A peak near the guess in each window's spectrum: its wavevector, and its height over noise.

    Both parts of the guess are varied by all `departures`, and one Newton step does the rest.
    """
    terms = weights * phasor(dot(guesses[:, None], offsets))
    along, across = (phasor(part[..., None] * departures) for part in (offsets.real, offsets.imag))
    spectra = np.abs((terms[..., None] * along).transpose(0, 2, 1) @ across)
    changes = (departures[:, None] + 1j * departures).ravel()
    scores = spectra.reshape(len(guesses), -1) - np.abs(changes) ** 2
    wavevectors = guesses + changes[scores.argmax(axis=1)]

    middles = (weights * offsets).sum(axis=1)
    offsets = offsets - middles[:, None]
    # The covariance of the offsets maps k to (size · k + skew · k̄)/2. The 1 keeps it regular.
    size = 1 + (weights * np.abs(offsets) ** 2).sum(axis=1)
    skew = (weights * offsets**2).sum(axis=1)
    noise = (weights**2).sum(axis=1)
    terms = weights * phasor(dot(wavevectors[:, None], offsets))
    mean = terms.sum(axis=1)
    slope = ((terms * mean.conj()[:, None]).imag * offsets).sum(axis=1)
    slope /= math.pi * (np.abs(mean) ** 2 + 2 * noise)  # a weak peak moves little
    step = (size * slope - skew * slope.conj()) / (size**2 - np.abs(skew) ** 2)
    heights = np.sqrt(np.maximum(np.abs(mean) ** 2 - 2 * noise, 1e-4))
    # A window beyond the edge sees a thin strip of cones, which many waves would fit.
    return wavevectors - step, heights / (1 + 3 * np.abs(middles) ** 2 / size)
