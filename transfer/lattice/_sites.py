"""Trace the columns along the crests of one wave, and find the sites along each of them.

Rows begin and end, so that the phase of their wave has no single value. Columns run through.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from transfer._runtime._compile import compiled
from transfer._runtime._resources import blocks
from transfer._types import Array
from transfer.lattice._bending import Bending
from transfer.lattice._field import Field, plane, site_steps
from transfer.lattice._waves import Wave

_CUT = math.pi - 1e-9  # so that rounding takes no site across
_SAMPLES = 12  # along a column, for each site
_SHORTEST_STEP, _LONGEST_STEP = 5, 20  # samples from one site to the next
_STEP_SCATTER = 0.2  # of the logarithm of that step
_WAVE_WEIGHT, _CONE_WEIGHT = 3.0, 6.0
_CONE_SCATTER, _COLUMN_REACH = 0.25, 0.4  # site spacings, along a column and across it
_LEAST_COHERENCE = 0.45  # of the upper quartile, below which there are no columns to follow


class Sites(NamedTuple):
    """Sites, ordered by column and then along it.

    Attributes:
        pieces: The same number for the sites of an unbroken part of a column.
        clarity: The amplitude of the rows' wave at each site, as a share of its median.
    """

    points: Array
    columns: Array
    pieces: Array
    clarity: Array


def find_sites(
    field: Field, bending: Bending, columns: Wave, rows: Wave, is_regular: bool
) -> Sites:
    """The sites of the lattice, whether or not they hold a cone, to a little beyond the field.

    `is_regular` says that no row begins or ends.
    """
    numbers, curves = [], []
    for number, curve in _crests(field, columns, *_unwrapped(columns)):
        steps = np.abs(np.diff(curve) / site_steps(bending.at(curve[1:]))[1])
        lengths = _SAMPLES * np.append(0, np.cumsum(steps))
        if lengths[-1] > _LONGEST_STEP:
            numbers.append(number)
            curves.append(np.interp(np.arange(lengths[-1]), lengths, curve))
    if not curves:
        return Sites(np.zeros(0, complex), np.zeros(0, int), np.zeros(0, int), np.zeros(0))
    samples = np.concatenate(curves)
    pieces = np.repeat(np.arange(len(curves)), list(map(len, curves)))
    waves = np.concatenate([rows.at(samples[block]) for block in blocks(len(samples))])
    waves /= np.median(np.abs(rows.at(field.points)))

    scores = _WAVE_WEIGHT * (waves.real - np.abs(waves))
    if not is_regular:  # Where rows begin their wave fades, and the cones must show the sites.
        scores += _CONE_WEIGHT * _nearness(samples, field.points)
    steps = np.arange(_LONGEST_STEP + 1).clip(1)
    costs = 0.5 * (np.log(steps / _SAMPLES) / _STEP_SCATTER) ** 2
    ends = np.cumsum(list(map(len, curves)))[:-1]
    chosen = np.concatenate([_best_beats(part, costs) for part in np.split(scores, ends)])
    pieces = pieces[chosen]
    return Sites(samples[chosen], np.array(numbers)[pieces], pieces, np.abs(waves[chosen]))


def _nearness(samples: Array, cones: Array) -> Array:
    """For each sample of the columns, 1 if it is level with a cone of that column, falling to 0."""
    distances, nearest = KDTree(plane(samples), balanced_tree=False).query(plane(cones))
    peaks = np.zeros(len(samples))
    np.maximum.at(peaks, nearest, np.exp(-((distances / _COLUMN_REACH) ** 4)))
    bump = np.exp(-0.5 * (np.linspace(-1, 1, 2 * _SAMPLES + 1) / _CONE_SCATTER) ** 2)
    return np.asarray(ndimage.grey_dilation(peaks - 1, structure=bump).clip(0))


def _unwrapped(wave: Wave) -> tuple[Array, Array]:
    """At each node, the phase of the columns counted through the field, and whether it is sound."""
    grid = wave.grid
    layers = np.abs(wave.amplitudes), 1.0 * grid.covered
    sums, totals = (
        ndimage.gaussian_filter(layer, 2 * wave.field.gap / grid.step) for layer in layers
    )
    coherence = sums / np.maximum(totals, 1e-9)
    least = _LEAST_COHERENCE * np.quantile(coherence[grid.covered], 0.75)
    parts = ndimage.label(grid.covered & (coherence > least))[0]
    sound = (parts == 1 + np.bincount(parts.ravel(), minlength=2)[1:].argmax()).ravel()
    phases, is_torn = wave.unwrapped(sound)
    return phases, sound & ~is_torn


def _crests(field: Field, wave: Wave, phases: Array, sound: Array) -> Iterator[tuple[int, Array]]:
    """Each unbroken part of each column: its number, and the points at which rays cross it."""
    rays = _rays(field)
    sums, totals = np.zeros(rays.shape), np.zeros(rays.shape)
    for nodes, weights in wave.grid.corners(rays):
        sums += weights * sound[nodes] * (phases[nodes] + wave.advance(nodes, rays))
        totals += weights * sound[nodes]
    known = totals > 0.5
    if not known.any():
        return
    values = sums / np.maximum(totals, 0.5)
    levels = np.arange(math.ceil(values[known].min()), values[known].max()).astype(int)
    crossings = np.full((len(levels), len(rays)), np.nan, complex)
    for k in np.flatnonzero(known.any(axis=1)):
        places = np.flatnonzero(known[k])
        rising = np.maximum.accumulate(values[k, places])
        found = np.interp(levels, rising, places, left=np.nan, right=np.nan)
        unbroken = np.interp(found, np.arange(known.shape[1]), known[k]) == 1
        crossings[unbroken, k] = rays[k, 0] + found[unbroken] * (rays[k, 1] - rays[k, 0])
    for level, curve in zip(levels, crossings, strict=True):
        for (part,) in ndimage.find_objects(ndimage.label(np.isfinite(curve))[0]):
            yield level, curve[part]


def _rays(field: Field) -> Array:
    """Points [ray, step] on lines in the direction of growth. A disc is cut at the angle π."""
    points, margin = field.points, 1.5

    def span(values: Array) -> Array:
        return np.arange(values.min() - margin, values.max() + margin + 1)

    if not field.polar:
        return np.asarray(span(points.real) + 1j * span(points.imag)[:, None])
    radii = span(np.abs(points))
    radii = radii[radii > 1]
    reach = margin / np.abs(points).clip(1)
    low = max((np.angle(points) - reach).min(), -_CUT)
    high = min((np.angle(points) + reach).max(), _CUT)
    angles = np.linspace(low, high, 2 + int((high - low) * radii[-1]))
    return np.asarray(radii * np.exp(1j * angles[:, None]))


@compiled
def _best_beats(scores: Array, costs: Array) -> Array:
    """Mark the samples that have the greatest sum of scores, less the costs of the steps between.

    This is the dynamic programme by which beats are tracked in music.
    """
    count = len(scores)
    totals, before = np.empty(count), np.full(count, -1)
    for sample in range(count):
        best = 0.0 if sample < _SAMPLES else -np.inf
        for step in range(_SHORTEST_STEP, min(_LONGEST_STEP, sample) + 1):
            if totals[sample - step] - costs[step] > best:
                best, before[sample] = totals[sample - step] - costs[step], sample - step
        totals[sample] = best + scores[sample]
    chosen = np.zeros(count, np.bool_)
    sample = count - _SAMPLES + int(np.argmax(totals[count - _SAMPLES :]))
    while sample >= 0:
        chosen[sample] = True
        sample = before[sample]
    return chosen
