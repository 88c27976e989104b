"""Link each site to its parent in the column before, and so find the rows and the Y-junctions."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from transfer._runtime._compile import compiled
from transfer._types import Array
from transfer.lattice._bending import Bending
from transfer.lattice._field import Field, plane, site_steps
from transfer.lattice._graphs import best_matching, integrate
from transfer.lattice._sites import Sites
from transfer.model._labels import ANY, NO_SITE

UNKNOWN = -2
# Costs are in units of one link that misses its parent by a whole site.
_BEGINNING_COST, _ENDING_COST, _FURTHER_ROW_COST = 1.0, 2.0, 0.3
_LEAST_MARGIN = 0.6  # by which a link must beat every other
_OUTSIDE_WEIGHT = 0.1
_RARE_PAIR_COST = 0.35
_WORST_MISS = 0.7  # sites
_LEAST_CLARITY, _LEAST_SPARSE_CLARITY = 0.35, 0.65
_SHORTEST_ROW = 6  # site spacings
_SPARSE_REACH = 6  # site spacings, if one site in four is marked
_CROWD = 12  # sites; between two junctions that are closer, the rows may be matched in many ways
_DOUBTED = 2  # sites on either side of a junction


class Links(NamedTuple):
    """How the sites hang together.

    Attributes:
        parents: The number of each site's parent, or UNKNOWN.
        doubtful: Whether it is unknown although the column before has sites there.
        rows: Each site's row, from 0.
        beginnings, endings: A site for each row that begins there, or that ends just before it.
    """

    parents: Array
    doubtful: Array
    rows: Array
    beginnings: Array
    endings: Array


def link_sites(field: Field, bending: Bending, sites: Sites, labels: Array) -> Links:
    """Align each column with the one before it. The result is for the sites that have a label.

    The others lie outside the field. They count for little, but carry the rows across gaps and
    along ragged edges.
    """
    links = _links(field, bending, sites, labels, np.zeros((ANY + 1, ANY + 1)))
    if not len(links.beginnings) + len(links.endings):
        return links
    # Between junctions, rows may slant by half a site a column, and the positions then allow two
    # alignments. The pairs of parent and child that are common in this field decide between them.
    inside, children = labels[labels != NO_SITE], np.flatnonzero(links.parents >= 0)
    counts = np.zeros((ANY + 1, ANY + 1))
    np.add.at(counts, (inside[links.parents[children]], inside[children]), 1)
    by_chance = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / max(len(children), 1)
    rarities = _RARE_PAIR_COST * np.log((by_chance + 1) / (counts + 1)).clip(-1, 1)
    links = _links(field, bending, sites, labels, rarities)

    # A junction may hide where the rows' wave is faint. But defects weaken that wave too, and to
    # doubt them all would lower t. Unmarked sites can't be counted there, nor where rows crowd.
    kept = np.flatnonzero(labels != NO_SITE)
    is_faint = sites.clarity[kept] < (_LEAST_SPARSE_CLARITY if field.gap > 1 else _LEAST_CLARITY)
    points = plane(sites.points[kept])
    distances = KDTree(points[np.append(links.beginnings, links.endings)]).query(points)[0]
    is_faint = (is_faint | (distances < _SPARSE_REACH * (field.gap - 1))) & (links.parents >= 0)
    # A junction may also hide just at the end of a column.
    pieces = np.pad(sites.pieces[kept], _DOUBTED, constant_values=-1)
    is_outer = pieces[: -2 * _DOUBTED] != pieces[2 * _DOUBTED :]
    parents = np.where(is_faint | is_outer, UNKNOWN, links.parents)
    junctions = _lasting(sites.points[kept], links.beginnings, links.endings)
    return Links(parents, links.doubtful | is_faint, links.rows, *junctions)


def _lasting(points: Array, beginnings: Array, endings: Array) -> tuple[Array, Array]:
    """Cancel each beginning against an ending close by. Together they are a miscounted site."""
    first, second = (KDTree(plane(points[sites])) for sites in (beginnings, endings))
    near = first.sparse_distance_matrix(second, _SHORTEST_ROW, output_type="ndarray")
    pairs = near[best_matching(near["i"], near["j"], 2 * _SHORTEST_ROW - near["v"])]
    return np.delete(beginnings, pairs["i"]), np.delete(endings, pairs["j"])


def _links(field: Field, bending: Bending, sites: Sites, labels: Array, rarities: Array) -> Links:
    """`rarities` [parent's label, child's label] are added to the costs of the links."""
    inside = labels != NO_SITE
    weights = np.where(inside, sites.clarity.clip(0.2, 1) ** 2, _OUTSIDE_WEIGHT)
    back = sites.points - site_steps(bending.at(sites.points))[0] * field.growth(sites.points)
    along, aims = sites.points.imag, back.imag
    if field.polar:
        along = np.angle(sites.points)
        aims = along + np.angle(back / sites.points)  # which may pass the cut without a jump
    starts = np.searchsorted(sites.pieces, np.arange(sites.pieces[-1] + 2))
    columns = sites.columns[starts[:-1]]
    parents, jumps = np.full(len(along), UNKNOWN), np.zeros(len(along), int)
    doubtful = np.zeros(len(along), bool)
    ties = []  # two pieces, the difference of their first rows, and the links that say so
    for piece, column in enumerate(columns):
        for older in range(*np.searchsorted(columns, [column - 1, column])):
            new, old = np.arange(*starts[piece : piece + 2]), np.arange(*starts[older : older + 2])
            # Half a site beyond either end, a child still has its parent in this piece.
            half = 0.5 / abs(sites.points[old[0]]) if field.polar else 0.5
            knots = np.concatenate([[along[old[0]] - half], along[old], [along[old[-1]] + half]])
            places = np.concatenate([[old[0] - 0.49], old, [old[-1] + 0.49]])
            targets = np.interp(aims[new], knots, places, left=np.nan, right=np.nan)
            new, targets = new[np.isfinite(targets)], targets[np.isfinite(targets)]
            if not len(new):
                continue
            wanted = new - targets
            states = np.arange(round(wanted.min()) - 1, round(wanted.max()) + 2)
            costs = (
                weights[new, None] * np.minimum(np.abs(wanted[:, None] - states), _WORST_MISS) ** 2
            )
            costs += rarities[
                labels[(new[:, None] - states).clip(old[0], old[-1])], labels[new, None]
            ]
            shifts, is_sure = _aligned(states, costs)
            jumps[new[1:]] = np.diff(shifts)
            found = (new - shifts).clip(old[0], old[-1])
            has_parent = (found == new - shifts) & inside[found]
            parents[new[is_sure & has_parent]] = found[is_sure & has_parent]
            doubtful[new] |= has_parent & ~is_sure
            votes = np.bincount(shifts - shifts.min(), weights[new])
            difference = starts[piece] - starts[older] - shifts.min() - votes.argmax()
            ties.append((older, piece, difference, math.ceil(votes.max())))
    parents = np.where(parents >= 0, np.cumsum(inside)[parents] - 1, UNKNOWN)
    rows, jumps = _rows(starts, columns, ties)[inside], jumps[inside]
    beginnings, endings = (np.repeat(np.arange(len(jumps)), (s * jumps).clip(0)) for s in (1, -1))
    return Links(parents[inside], doubtful[inside], rows - rows.min(), beginnings, endings)


def _aligned(states: Array, misfits: Array) -> tuple[Array, Array]:
    """The best shift from each child to its parent, and whether it is certain.

    `misfits` [child, state] are the costs of the shifts `states`. It rises at an insertion.
    """
    rises = states - states[:, None]
    changes = np.select([rises > 0, rises < 0], [_BEGINNING_COST, _ENDING_COST])
    changes += _FURTHER_ROW_COST * (np.abs(rises) - 1).clip(0)
    onward = _least_costs(misfits, changes)
    backward = _least_costs(misfits[::-1].copy(), changes.T.copy())[::-1]
    totals = onward + backward - misfits  # of the best path through each state
    shifts = states[totals.argmin(axis=1)]
    ranked = np.sort(totals, axis=1)
    is_sure = ranked[:, 1] - ranked[:, 0] > _LEAST_MARGIN
    junctions = 1 + np.flatnonzero(np.diff(shifts))
    for crowd in np.split(junctions, 1 + np.flatnonzero(np.diff(junctions) > _CROWD)):
        if len(crowd):
            is_sure[max(crowd[0] - _DOUBTED - 1, 0) : crowd[-1] + _DOUBTED + 1] = False
    return shifts, is_sure


@compiled
def _least_costs(misfits: Array, changes: Array) -> Array:
    """[step, state]: the least cost of a path that ends there, as in Viterbi's algorithm."""
    costs = misfits.copy()
    for step in range(1, len(costs)):
        for state in range(len(changes)):
            least = np.inf
            for before in range(len(changes)):
                least = min(least, costs[step - 1, before] + changes[before, state])
            costs[step, state] += least
    return costs


def _rows(starts: Array, columns: Array, ties: list[tuple[int, int, int, int]]) -> Array:
    """Number the sites along each piece, so that most share their parent's row."""
    older, newer, differences, counts = np.array(ties, int).reshape(-1, 4).T
    firsts, lengths = integrate(len(columns), older, newer, differences, counts), np.diff(starts)
    for piece in 1 + np.flatnonzero(np.diff(columns) == 0):
        firsts[piece] = max(firsts[piece], firsts[piece - 1] + lengths[piece - 1] + 1)
    return np.asarray(np.arange(starts[-1]) + np.repeat(firsts - starts[:-1], lengths))
