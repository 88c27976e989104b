"""The cheapest defects of the two stripe patterns, Eq. (11), exactly and at any w."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from transfer._types import Array
from transfer.model._columns import PATTERNS, Column, column_text, pattern_columns
from transfer.model._cones import CONE_COUNT
from transfer.model._integers import IntegerBonds
from transfer.model._model import Model
from transfer.model._ring import best_column, column_energy
from transfer.model._stripes import SUCCESSOR, why_unstable
from transfer.model._tissue import in_pool

_LONGEST_PERIOD = 4  # sites, after which every stripe column repeats


@dataclass(frozen=True, kw_only=True)
class Defect:
    """A next column that is not the best one.

    At low t its probability is of order g^(2·deficit), where g = exp(−1/t).

    Attributes:
        deficit: Its binding energy below that of the best next column, in the couplings' unit.
        old: The column that it follows.
        best: The best column after `old`; of several, the one most like `new`.
        new: The column with the defect.

    Example:
        >>> defect = zero_temperature_landscape(Model(), w=4).defects["circular"][0]
        >>> defect.deficit, defect.local
        (Fraction(1, 1), True)
    """

    deficit: Fraction
    old: str
    best: str
    new: str

    @classmethod
    def of(
        cls, deficit: Fraction, old: Column | Array, best: Column | Array, new: Column | Array
    ) -> "Defect":
        """A defect whose three columns are given as their cones' numbers, and not as text."""
        return cls(
            deficit=deficit, old=column_text(old), best=column_text(best), new=column_text(new)
        )

    @property
    def sites(self) -> tuple[int, ...]:
        """Where `new` differs from `best`, counted from 0 at the top."""
        pairs = zip(self.best.split(), self.new.split(), strict=True)
        return tuple(site for site, (best, new) in enumerate(pairs) if best != new)

    @property
    def local(self) -> bool:
        """Whether some site is as in `best`. If none is, the defect spans the ring.

        More stripes can be inserted at such a site, so a local defect costs the same in wider
        rings. The paper calls the other kind global (Sec. IV).
        """
        return len(self.sites) < len(self.new.split())


def cheapest_defects(model: Model, w: int, pattern: str) -> tuple[Defect, ...]:
    """A pattern's cheapest local and cheapest ring-spanning defect, the cheaper first.

    There are none if the pattern doesn't fit or isn't stable. Of equally cheap defects, the one
    that changes the fewest sites is taken.
    """
    if why_unstable(model, w, pattern):
        return ()
    columns, bonds = pattern_columns(pattern, w), IntegerBonds.of(model)
    defects = []
    for name, old in columns.items():
        best = columns[SUCCESSOR[name]]
        same = np.eye(CONE_COUNT, dtype=bool)[list(best)]
        # Masks [site, cone]. A ring-spanning defect changes every site. A local one keeps some site
        # and changes the next, and the stripes repeat, so it may as well begin in the first period.
        choices = [~same]
        for site in range(min(w, _LONGEST_PERIOD)):
            choices.append(np.ones_like(same))
            choices[-1][site - 1], choices[-1][site] = same[site - 1], ~same[site]
        most = column_energy(bonds, old, best)
        for allowed in choices:
            new = best_column(bonds, old, allowed & in_pool(model), same)
            deficit = (most - column_energy(bonds, old, new)) * bonds.quantum
            defects.append(Defect.of(deficit, old, best, new))
    defects.sort(key=lambda defect: (defect.deficit, len(defect.sites)))
    kinds: dict[bool, Defect] = {}
    for defect in defects:
        kinds.setdefault(defect.local, defect)
    return tuple(kinds.values())


def minimum_deficits(model: Model, w: int) -> dict[str, Fraction | None]:
    """ΔE of Eq. (11) for "radial" and "circular" stripes: None unless they fit and are stable."""
    defects = {pattern: cheapest_defects(model, w, pattern) for pattern in PATTERNS}
    return {pattern: found[0].deficit if found else None for pattern, found in defects.items()}


def with_uniform_pool(model: Model) -> Model:
    """The model with equal weights for the cones of its pool.

    Deficits depend only on which cones are present, and equal weights can't underflow at any w.
    """
    present = {cone: int(share > 0) for cone, share in model.pool.items()}
    return Model(couplings=model.couplings, radial_couplings=model.radial_couplings, pool=present)
