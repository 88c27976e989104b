"""The distribution of column 0, the paper's P(0), from which a retina grows."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from transfer._errors import InputError
from transfer._types import Array
from transfer.model._columns import PATTERNS, Column, pattern_columns, read_column
from transfer.model._cones import CONE_COUNT
from transfer.model._model import Model
from transfer.model._stripes import why_unstable

if TYPE_CHECKING:  # sampling needs no SciPy
    from transfer._core.orbits._basis import SectorBasis


@dataclass(frozen=True, kw_only=True)
class Start:
    """Either a few given columns with equal weight, or a column of random cones.

    Attributes:
        w: The number of sites.
        columns: The given columns. There are none for a random start.
        cones: For a random start, the cones that each site holds with equal probability.
    """

    w: int
    columns: tuple[Column, ...] = ()
    cones: tuple[int, ...] = ()

    @classmethod
    def read(cls, text: str, model: Model, w: int) -> "Start":
        """Read "circular", "radial", "random", a name A…H, or cones such as "B U"."""
        if not isinstance(text, str):
            raise InputError(f"start = {text!r} is not text; use 'circular', 'F' or 'B U B U'")
        name = text.strip().lower()
        if name == "random":
            present = (cone for cone, share in enumerate(model.pool.values()) if share)
            return cls(w=w, cones=tuple(present))
        if name in PATTERNS:
            if columns := pattern_columns(name, w):
                return cls(w=w, columns=tuple(columns.values()))
            raise InputError(f'{why_unstable(model, w, name)}; change `w`, or use `start="random"`')
        try:
            return cls(w=w, columns=(read_column(text, w),))
        except InputError as error:
            others = "; other starts are circular, radial, random and A…H" if name.isalpha() else ""
            raise InputError(f"{error}{others}") from None

    def draw(self, count: int, random: np.random.Generator) -> Array:
        """Independent uint8 columns, of shape (count, w)."""
        if self.columns:
            return random.choice(np.array(self.columns, np.uint8), count)
        return random.choice(np.array(self.cones, np.uint8), (count, self.w))

    def coordinates(self, basis: "SectorBasis") -> Array:
        """The distribution's part in the fully symmetric sector, whose basis this is."""
        if self.columns:
            return basis.project(dict.fromkeys(self.columns, 1 / len(self.columns)))
        absent = np.ones((CONE_COUNT, CONE_COUNT), np.int64)
        absent[list(self.cones)] = 0
        possible = basis.per_coordinate(basis.orbits.ring_sums(absent) == 0)
        coordinates: Array = basis.constant() * possible / len(self.cones) ** self.w
        return coordinates
