"""Choose the lattice among those that the peaks of the cones' spectrum allow."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from transfer._types import Array
from transfer.lattice._bending import track_lattice
from transfer.lattice._field import Field, dot, phasor, plane

_TRIAL_CONES = 2000  # on which each candidate is followed
_FEW_CONES = 100  # among so few, a peak's height is half chance
_PATCHES, _PATCH_WINDOW = 24, 3.0
_FREQUENCIES = np.arange(-1.6, 1.61, 0.02)
_PEAKS, _BASES_PER_PATCH, _TRIALS = 24, 8, 6
_MOST_SHEAR, _MOST_STRETCH, _MOST_AREA = math.radians(35), 1.6, 1.5
_DISTINCT, _CLOSE_SCORE = 0.2, 0.2
_SPARSE_GAP, _SPARSEST_GAP = 1.2, 1.6  # at most half of the sites are marked, or a quarter
_MOST_TURN = math.radians(45)
# Several lattices may hold all cones, above all if some sites are unmarked. These terms of a score
# then decide for the one that lies along the given direction, is nearly square, and has stripes.
_TURN_COST, _SHAPE_COST, _AREA_COST = 0.1, 0.5, 4.0
_STRIPE_NEIGHBOURS = 11
_STRIPES = (((0.5, 0.25), 0.57), ((0.25, 0.5), 0.36))  # radial and circular: wavevector, reward


class Seed(NamedTuple):
    """A point, the two wavevectors there, and how well that lattice suits the field.

    Attributes:
        mean: The two wavevectors, averaged over the cones on which the lattice was tried.
        has_rival: Whether a different lattice holds the marked cones nearly as well.
    """

    score: float
    point: complex
    basis: Array
    mean: Array
    has_rival: bool = False


def find_seed(field: Field, signs: Array) -> Seed | None:
    """The best lattice, if any. `signs` are 1 for a UV cone, −1 for blue, and else 0."""
    points = field.points
    middle = np.median(points.real) + 1j * np.median(points.imag)
    if field.polar:
        middle = np.quantile(np.abs(points), 0.6) * np.exp(1j * np.angle(points.sum()))
    nearest = np.argsort(np.abs(points - middle))[:_TRIAL_CONES]
    field, signs = (
        replace(field, points=points[nearest], weights=field.weights[nearest]),
        signs[nearest],
    )
    inner = field.points[: len(nearest) // 2]
    patches = inner[np.linspace(0, len(inner) - 1, _PATCHES).astype(int)]
    candidates = [seed for point in patches for seed in _patch_seeds(field, point)]
    # Candidates that many patches agree on are tried first.
    bases = np.array([seed.basis for seed in candidates]).reshape(-1, 2)
    are_alike = np.abs(bases[:, None] - bases).max(axis=2) < _DISTINCT / 2
    weights = np.exp([seed.score for seed in candidates])
    distinct: list[Seed] = []
    for seed in (candidates[k] for k in np.argsort(-weights * (are_alike @ weights))):
        if all(np.abs(seed.basis - other.basis).max() > 0.75 * _DISTINCT for other in distinct):
            distinct.append(seed)
    tried = [_tried(field, signs, seed) for seed in distinct[: round(_TRIALS * field.gap)]]
    tried = [seed for seed in tried if abs(_turn(seed.mean)) < _MOST_TURN] or tried
    if not tried:
        return None
    best = max(tried, key=lambda seed: seed.score)
    rivals = [seed for seed in tried if np.abs(seed.mean - best.mean).max() > _DISTINCT]
    is_close = any(seed.score > best.score - _CLOSE_SCORE for seed in rivals)
    return best._replace(has_rival=is_close and field.gap > _SPARSE_GAP)


def _turn(wavevectors: Array) -> Array:
    """The angle of growth, halfway between the rows and the normal of the columns."""
    directions = wavevectors / np.abs(wavevectors)
    return np.asarray(np.angle(directions[0] - 1j * directions[1]))


def _shape_cost(wavevectors: Array) -> Array:
    """How far a cell is from a square, and from the area that the density of the cones gives."""
    shape = np.abs(np.log(wavevectors[1] / wavevectors[0] / 1j))
    area = np.log(np.abs(dot(1j * wavevectors[0], wavevectors[1])))
    return np.asarray(_SHAPE_COST * shape**2 + _AREA_COST * area**2)


def _patch_seeds(field: Field, point: complex) -> Iterator[Seed]:
    """Pairs of peaks in the spectrum around one point that span a nearly square cell."""
    (offsets,), (weights,) = field.windows(np.array([point]), _PATCH_WINDOW)
    along, across = (phasor(np.outer(_FREQUENCIES, part)) for part in plane(offsets).T)
    spectrum = np.abs((weights * along) @ across.T)
    wavevectors = _FREQUENCIES[:, None] + 1j * _FREQUENCIES
    is_peak = (spectrum == ndimage.maximum_filter(spectrum, 5)) & (
        abs(abs(wavevectors) - 1.1) < 0.5
    )
    highest = np.argsort(-spectrum[is_peak])[:_PEAKS]
    peaks, heights = wavevectors[is_peak][highest], spectrum[is_peak][highest]

    pairs = np.array(np.nonzero(dot(1j * peaks[:, None], peaks) > 1 / _MOST_AREA))
    bases = peaks[pairs]
    shape = np.log(bases[1] / bases[0] / 1j)
    allowed = (
        (dot(1j * bases[0], bases[1]) < _MOST_AREA)
        & (np.abs(shape.real) < math.log(_MOST_STRETCH))
        & (np.abs(shape.imag) < _MOST_SHEAR)
        & (np.abs(_turn(bases)) < 1.4 * _MOST_TURN)  # the field may bend
    )
    scores = np.log(heights[pairs]).sum(axis=0) - _shape_cost(bases)
    for k in np.flatnonzero(allowed)[np.argsort(-scores[allowed])[:_BASES_PER_PATCH]]:
        yield Seed(scores[k], point, bases[:, k], bases[:, k])


def _stripe_reward(field: Field, signs: Array, wavevectors: Array) -> float:
    """How well neighbouring single cones follow either pattern of stripes in this lattice."""
    singles = np.flatnonzero(signs)
    if len(singles) <= _STRIPE_NEIGHBOURS:
        return 0
    points = plane(field.points[singles])
    near = singles[KDTree(points).query(points, _STRIPE_NEIGHBOURS + 1)[1][:, 1:]]
    offsets = field.offsets(field.points[singles, None], field.points[near])
    products, total = signs[singles, None] * signs[near], 0.0
    for stripes, reward in _STRIPES:
        phases = dot((stripes @ wavevectors[:, singles])[:, None], offsets)
        total += reward * (products * np.cos(math.tau * phases)).mean()
    return total


def _tried(field: Field, signs: Array, seed: Seed) -> Seed:
    """The seed, scored by following its lattice over the field."""
    bending = track_lattice(field, seed.point, seed.basis)
    wavevectors = bending.at(field.points)
    coherence = [bending.grid.interpolate(values, field.points) for values in bending.coherence]
    mean = wavevectors.mean(axis=1)
    turn = float(_turn(mean))
    # Jitter lowers a peak by exp(−2π²σ²k²), which would favour the shortest of sparse lattices.
    score = np.log(np.mean(coherence, axis=1)).sum() / (
        np.mean(np.abs(mean) ** 2) if field.gap > _SPARSEST_GAP else 1
    )
    score *= len(signs) / (len(signs) + _FEW_CONES)
    score -= _TURN_COST * (turn / _MOST_TURN) ** 2 + _shape_cost(mean)
    score += _stripe_reward(field, signs, wavevectors) * 2 / field.gap
    return Seed(float(score), seed.point, seed.basis, mean)
