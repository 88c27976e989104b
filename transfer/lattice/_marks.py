"""What the types that were marked say of the cones, and of the sites that hold no mark."""

from typing import NamedTuple

import numpy as np

from transfer._types import Array
from transfer.model._labels import ANY, DOUBLE, read_label

BLUE, UV = read_label("B"), read_label("U")
_SHARE_OF_SITES = {BLUE: 0.25, UV: 0.25, DOUBLE: 0.5}
_MOST_UNREAD = 0.3  # more cells of the type ? must stand for the classes that have no name
_LEAST_MARKED = 0.05  # of all cones; fewer cells of one class are taken for slips


class Marks(NamedTuple):
    """Cells in the frame of the calculation.

    Attributes:
        labels: What each cell says of its cone.
        is_member: Whether it is half of a double cone, and may have a partner.
        unmarked: The label of a site without a cell.
        share: Of the sites, that which the marked classes hold in the zebrafish.
    """

    points: Array
    types: Array
    labels: Array
    is_member: Array
    unmarked: int
    share: float


def single_signs(labels: Array) -> Array:
    """1 for a UV cone, −1 for a blue one, and else 0."""
    return np.asarray((labels == UV).astype(int) - (labels == BLUE))


def read_marks(points: Array, types: Array) -> Marks:
    """Tell from the numbers of the types what was marked."""
    names, codes = np.unique(types, return_inverse=True)
    meanings = [DOUBLE if name in ("R", "G") else read_label(name) for name in names]
    labels = np.array(meanings, np.uint8)[codes]
    red, green, unnamed, blue, uv = (np.sum(types == name) for name in "RGDBU")
    # The members of double cones are four times as many as the UV cones, and whole ones twice.
    is_member = np.isin(types, ["R", "G", "D"])
    if max(red, green) + unnamed > 10 * (min(red, green) + unnamed):
        is_member[:] = False
    elif unnamed > red + green and is_member.sum() < 2.8 * max(blue, uv):
        is_member &= types != "D"
    weights = np.where(is_member, 0.5, 1)
    if np.mean(labels == ANY) < _MOST_UNREAD:
        weights[labels == ANY] = 0
    least = _LEAST_MARKED * weights.sum()
    marked = [label for label in _SHARE_OF_SITES if weights[labels & label > 0].sum() > least]
    share = sum(_SHARE_OF_SITES[label] for label in marked)
    return Marks(points, types, labels, is_member, ANY - sum(marked) or ANY, share)
