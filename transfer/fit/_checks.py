"""Whether the model fits: the counts of defects, the direction of growth, and unlikely cones."""

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from transfer._types import Array
from transfer.fit._chains import site_table
from transfer.fit._estimates import Estimator
from transfer.fit._likelihood import Likelihood
from transfer.fit._misreading import neighbour_log_chances
from transfer.fit._mosaic import Mosaic, turned
from transfer.fit._result import DefectCount, UnlikelyCone
from transfer.model._columns import PATTERNS, pattern_columns, similarity_pairs
from transfer.model._cones import BLOCKS, CONE_COUNT
from transfer.model._labels import HOLDS
from transfer.model._stripes import SUCCESSOR

_PAIR_KINDS = ("single-single", "single-double", "double-double")
LIKELY = 0.5  # a cone that is at least so likely is never listed
_WINDOW = 200  # rows and columns, which are plenty to tell the direction of growth
_CLEAR_GAIN, _EDGE_SHARE = 10, 0.1  # in ln L, and as a share of it for the cones at the edges


def defect_counts(estimator: Estimator) -> tuple[DefectCount, ...]:
    """The count of each kind of defect, beside its mean under the fitted model."""
    kinds, tables = _defect_tables()
    count, (observed, found) = len(kinds), estimator.counts(tables)
    own, shared = found.information[:count, :count], found.information[:count, count:]
    # The fit has matched its own statistics, which takes their part out of each count's variance.
    inverse = np.linalg.pinv(found.information[count:, count:], hermitian=True, rtol=1e-10)
    variances = np.diag(own - shared @ inverse @ shared.T)
    return tuple(
        DefectCount(
            bond=bond,
            cones=cones,
            observed=round(observed[k]),
            expected=max(float(observed[k] - found.gradient[k]), 0.0),
            deviation=float(np.sqrt(max(variances[k], 0))),
        )
        for k, (bond, cones) in enumerate(kinds)
    )


def is_misfit(count: DefectCount) -> bool:
    """Four standard deviations, and two more defects, since one wrong cone makes two at once."""
    return abs(count.observed - count.expected) > 4 * count.deviation + 2


def defect_pairs() -> tuple[Array, Array]:
    """Which pairs [above, cone] and [left, cone] occur in neither of the paper's stripes."""
    vertical = np.asarray(sum(map(similarity_pairs, PATTERNS)) == 0)
    horizontal = np.ones((CONE_COUNT, CONE_COUNT), bool)
    for pattern in PATTERNS:
        columns = pattern_columns(pattern, 4)
        for name, column in columns.items():
            horizontal[column, columns[SUCCESSOR[name]]] = False
    return vertical, horizontal


@cache
def _defect_tables() -> tuple[list[tuple[str, str]], Array]:
    vertical, horizontal = defect_pairs()
    double = np.array([len(set(block)) - 1 for block in BLOCKS])
    masks = [np.add.outer(double, double) == count for count in range(len(_PAIR_KINDS))]
    zero = np.zeros((CONE_COUNT, CONE_COUNT))
    tables = [site_table(vertical & mask, zero, zero[0]) for mask in masks]
    tables += [site_table(zero, horizontal & mask, zero[0]) for mask in masks]
    return [(bond, kind) for bond in ("within", "between") for kind in _PAIR_KINDS], np.array(
        tables
    )


def likelier_turn(mosaic: Mosaic, log_weights: Array) -> tuple[int, float] | None:
    """The quarter turns after which the mosaic is far likelier, and the gain in ln L, if any.

    The weights were fitted to the mosaic as it lies, which only favours that direction.
    """
    if not mosaic.is_straight:
        return None
    middle = (
        slice(max(size - _WINDOW, 0) // 2, (size + _WINDOW) // 2) for size in mosaic.cones[0].shape
    )
    table = mosaic.labels[0][tuple(middle)].T
    views = [Mosaic.rectangular("", turned(table, turns).T, ring=False) for turns in range(4)]
    counts = [int(view.free.sum()) for view in views]
    if not all(counts):
        return None
    # Each direction predicts other cones at the edges, so compare the mean for one cone.
    means = [
        Likelihood([view], 1)(log_weights).value / n for view, n in zip(views, counts, strict=True)
    ]
    best = int(np.nanargmax(means))
    gain = (means[best] - means[0]) * min(counts[best], counts[0])
    return (best, gain) if gain > _CLEAR_GAIN - _EDGE_SHARE * means[0] * counts[0] else None


def unlikely_cones(
    mosaics: Sequence[Mosaic], log_weights: Array, count: int
) -> tuple[UnlikelyCone, ...]:
    """The free sites whose cones are least likely given their three neighbours."""
    chances = np.exp(neighbour_log_chances(log_weights))
    found: list[UnlikelyCone] = []
    for mosaic in mosaics:
        cone, above, below, left = mosaic.free_neighbourhoods()
        own, likeliest = np.ones(mosaic.labels.shape), np.zeros_like(mosaic.cones)
        own[mosaic.free] = chances[left, above, below, cone]
        likeliest[mosaic.free] = chances.argmax(axis=3)[left, above, below]
        own[:, mosaic.widths == 1] = 1  # such a cone is its own neighbour
        found += _least(mosaic, own, likeliest, count)
    return tuple(sorted(found, key=lambda cone: cone.probability)[:count])


def misread_cones(
    mosaics: Sequence[Mosaic], probabilities: Sequence[Array], count: int
) -> tuple[UnlikelyCone, ...]:
    """The sites whose labels are least likely to hold their true cones."""
    found: list[UnlikelyCone] = []
    for mosaic, chances in zip(mosaics, probabilities, strict=True):
        found += _least(mosaic, label_chances(mosaic, chances), chances.argmax(axis=3), count)
    return tuple(sorted(found, key=lambda cone: cone.probability)[:count])


def label_chances(mosaic: Mosaic, probabilities: Array) -> Array:
    """The chance that each site's label is right, or NaN, from those of its true cone."""
    return np.asarray((probabilities * HOLDS[mosaic.labels]).sum(axis=3))


def _least(mosaic: Mosaic, chances: Array, likeliest: Array, count: int) -> Iterator[UnlikelyCone]:
    suspects = np.argwhere(chances < LIKELY)
    order = np.argsort(chances[chances < LIKELY], kind="stable")[:count]
    for trajectory, n, site in suspects[order].tolist():
        row, column = mosaic.cell(n, site)
        yield UnlikelyCone(
            mosaic=mosaic.name,
            trajectory=trajectory,
            row=row,
            column=column,
            cone=mosaic.as_written(mosaic.labels[trajectory, n, site]),
            probability=float(chances[trajectory, n, site]),
            likeliest=mosaic.as_written(1 << int(likeliest[trajectory, n, site])),
        )
