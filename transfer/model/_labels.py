"""Labels: what an observer can say of a cone, which is a set of kinds that holds it.

A label is stored as a bit mask, in which cone k of `CONES` is the bit 2^k. It is written as kinds
joined by +, with D for the four double cones and ? for all cones.
"""

from typing import Any

import numpy as np

from transfer._types import Array
from transfer.model._cones import BLOCKS, CONE_COUNT, CONES, Block, read_cone

NO_SITE = 0  # the empty set marks a place outside the mosaic
ANY = 2**CONE_COUNT - 1
DOUBLE = sum(1 << cone for cone, block in enumerate(BLOCKS) if len(set(block)) > 1)
# [label, cone]: whether the label holds the cone.
HOLDS = (np.arange(ANY + 1)[:, None] >> np.arange(CONE_COUNT) & 1).astype(bool)


def read_label(text: str) -> int:
    """The label of a text such as "B", "uv", "B+D" or "R/G+G/R". Others raise InputError."""
    label = NO_SITE
    for part in text.split("+"):
        label |= {"?": ANY, "D": DOUBLE}.get(part.strip().upper()) or 1 << read_cone(part)
    return label


def label_name(label: int) -> str:
    """The shortest text that `read_label` reads as this label."""
    if label == ANY:
        return "?"
    if label & DOUBLE == DOUBLE:
        return "+".join([*np.compress(HOLDS[label - DOUBLE], CONES), "D"])
    return "+".join(np.compress(HOLDS[label], CONES))


def labels_of(cones: Array) -> Array:
    """The uint8 labels of cones 0 … 5, with −1 for an unknown one."""
    return np.asarray(np.array([*(1 << np.arange(CONE_COUNT)), ANY], np.uint8)[cones])


def turned_labels(labels: Any, turns: int) -> Array:
    """What each label becomes when its cone makes quarter turns anticlockwise."""
    blocks = (np.rot90(np.reshape(block, (2, 2)), turns).flat for block in BLOCKS)
    images = np.array([1 << BLOCKS.index(Block(*block)) for block in blocks])
    return np.asarray((HOLDS @ images).astype(np.uint8)[labels])
