"""Whether the model fits: observed against expected defects, and the least likely cones."""

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
from scipy.special import log_softmax

from transfer._types import Array
from transfer.fit._chains import END, site_table
from transfer.fit._mosaic import Mosaic
from transfer.fit._result import DefectCount, UnlikelyCone
from transfer.fit._surface import Surface
from transfer.model._columns import PATTERNS, pattern_columns, similarity_pairs
from transfer.model._cones import BLOCKS, CONE_COUNT
from transfer.model._stripes import SUCCESSOR

_PAIR_KINDS = ("single-single", "single-double", "double-double")
_LIKELY = 0.5  # a cone that is at least so likely is never listed


def defect_counts(surface: Surface, point: Array) -> tuple[DefectCount, ...]:
    """The count of each kind of defect, beside its exact mean at θ."""
    kinds, tables = _defect_tables()
    parameters, likelihood = surface.parameters, surface.likelihood
    found = likelihood(parameters.log_weights(point), np.vstack([tables, parameters.statistics]))
    count, observed = len(kinds), likelihood.observed(tables)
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


@cache
def _defect_tables() -> tuple[list[tuple[str, str]], Array]:
    vertical = sum(map(similarity_pairs, PATTERNS)) == 0
    horizontal = np.ones((CONE_COUNT, CONE_COUNT), bool)
    for pattern in PATTERNS:
        columns = pattern_columns(pattern, 4)
        for name, column in columns.items():
            horizontal[column, columns[SUCCESSOR[name]]] = False
    double = np.array([len(set(block)) - 1 for block in BLOCKS])
    masks = [np.add.outer(double, double) == count for count in range(len(_PAIR_KINDS))]
    zero = np.zeros((CONE_COUNT, CONE_COUNT))
    tables = [site_table(vertical & mask, zero, zero[0]) for mask in masks]
    tables += [site_table(zero, horizontal & mask, zero[0]) for mask in masks]
    return [(bond, kind) for bond in ("within", "between") for kind in _PAIR_KINDS], np.array(
        tables
    )


def unlikely_cones(
    mosaics: Sequence[Mosaic], log_weights: Array, count: int
) -> tuple[UnlikelyCone, ...]:
    """The free sites whose cones are least likely given their three neighbours."""
    # [left, above, below, cone]
    log_chances = log_softmax(log_weights[:END, :, None, :] + log_weights[END].T, axis=-1)
    found = (cone for mosaic in mosaics for cone in _unlikely(mosaic, log_chances, count))
    return tuple(sorted(found, key=lambda cone: cone.probability)[:count])


def _unlikely(mosaic: Mosaic, log_chances: Array, count: int) -> Iterator[UnlikelyCone]:
    cone, above, below, left = mosaic.free_neighbourhoods()
    logs = log_chances[left, above, below, cone]
    suspects = np.flatnonzero(logs < np.log(_LIKELY))
    suspects = suspects[np.argsort(logs[suspects], kind="stable")[:count]]
    places = np.unravel_index(np.flatnonzero(mosaic.free)[suspects], mosaic.free.shape)
    for k, trajectory, n, site in zip(suspects, *places, strict=True):
        if mosaic.widths[n] > 1:  # else the cone is its own neighbour
            row, column = mosaic.cell(n, site)
            yield UnlikelyCone(
                mosaic=mosaic.name,
                trajectory=int(trajectory),
                row=row,
                column=column,
                cone=mosaic.as_written(1 << int(cone[k])),
                probability=float(np.exp(logs[k])),
                likeliest=mosaic.as_written(1 << log_chances[left[k], above[k], below[k]].argmax()),
            )
