"""The symmetries of a ring, and the sectors into which they split T.

The *shift* moves every cone one site down. The *mirror* reverses the ring, and the colour *swap*
exchanges B with U and R with G. A *flip* is any combination of the last two, the identity included.
"""

import math
from dataclasses import dataclass, field
from numbers import Real

from transfer._errors import InputError
from transfer.model._arguments import instance_of, shown
from transfer.model._cones import MIRRORED, SWAPPED
from transfer.model._numbers import check_integer


@dataclass(frozen=True)
class Sector:
    """A symmetry sector: the vectors that each symmetry multiplies by a given number.

    T commutes with the symmetries, so it maps each sector to itself, and each mode lies in one.
    `Model.symmetry.sectors(w)` lists them.

    Attributes:
        momentum: m, where moving every cone one site down multiplies a vector by exp(2πi·m/w).
        mirror: ±1 under the mirror; None if the model lacks it, or if it maps m to another m.
        swap: ±1 under the colour swap; None if the model lacks it.

    Raises:
        InputError: The momentum is not a number, or a sign is not 1, -1 or None.

    Example:
        >>> Sector(momentum=1, swap=-1).conjugate(w=8)
        Sector(momentum=7, mirror=None, swap=-1)
    """

    momentum: int
    mirror: int | None = None
    swap: int | None = None

    def __post_init__(self) -> None:
        instance_of(self.momentum, "momentum", Real, "a whole number")  # type: ignore[type-abstract]
        for name, sign in (("mirror", self.mirror), ("swap", self.swap)):
            if getattr(sign, "ndim", 0) or sign not in (1, -1, None):
                raise InputError(f"{name} = {shown(sign)} is not 1, -1 or None")

    def conjugate(self, w: int) -> "Sector":
        """The sector that holds the complex conjugates of this one's vectors.

        Args:
            w: The number of sites in a column.

        Returns:
            The sector of momentum −m, taken modulo w, with the same signs.

        Raises:
            InputError: w is not a positive integer.
        """
        return Sector(-self.momentum % check_integer(w, "w"), self.mirror, self.swap)


@dataclass(frozen=True)
class Symmetry:
    """The symmetry group of a model, as `Model.symmetry` gives it.

    Every model has the shift, which moves each cone one site down the ring. The methods that take
    `w` describe the group on a ring of that many sites.

    Attributes:
        mirror: Whether reversing the ring, which exchanges R/G with G/R, leaves T unchanged.
        swap: Whether exchanging B with U and R with G does.
        mirror_images, swap_images: [kind] → the kind of cell that the mirror, or the swap, turns it
            into. The two must commute. By default they are those of the six cones.

    Example:
        >>> symmetry = Symmetry(mirror=True, swap=True)
        >>> symmetry.order(8), symmetry.orbit_count(8), len(symmetry.sectors(8))
        (32, 53439, 20)
    """

    mirror: bool
    swap: bool
    mirror_images: tuple[int, ...] = field(default=MIRRORED, repr=False)
    swap_images: tuple[int, ...] = field(default=SWAPPED, repr=False)

    @property
    def kinds(self) -> int:
        """The number q of kinds of cell."""
        return len(self.mirror_images)

    def column_count(self, w: int) -> float:
        """q^w, as a float for estimates. It is infinite if it would overflow."""
        return float(self.kinds) ** w if w < 303 / math.log10(self.kinds) else math.inf

    @property
    def flips(self) -> list[tuple[bool, bool]]:
        """(mirror, swap) for each combination that the model has, beginning with neither."""
        mirrors, swaps = (False, True)[: 1 + self.mirror], (False, True)[: 1 + self.swap]
        return [(mirror, swap) for mirror in mirrors for swap in swaps]

    def actions(self, w: int) -> tuple[list[tuple[int, ...]], list[tuple[int, ...]]]:
        """How each element g of the group moves the sites, and how it changes the cones.

        The element that shifts by s sites and then applies `flips[f]` is number s · len(flips) + f.

        Returns:
            (origins, recolours), where (g·old)[site] = recolours[g][old[origins[g][site]]].
        """
        sites, cones = tuple(range(w)), tuple(range(self.kinds))
        origins, recolours = [], []
        for _ in range(w):
            for mirror, swap in self.flips:
                origins.append(sites[::-1] if mirror else sites)
                recolour = self.mirror_images if mirror else cones
                recolours.append(tuple(self.swap_images[c] if swap else c for c in recolour))
            sites = shifted(sites)
        return origins, recolours

    def images(self, column: tuple[int, ...]) -> list[tuple[int, ...]]:
        """The image of a column, given as its cones' numbers, under each element in turn."""
        return [
            tuple(recolour[column[site]] for site in origins)
            for origins, recolour in zip(*self.actions(len(column)), strict=True)
        ]

    def products(self, w: int) -> list[list[int]]:
        """The multiplication table: [g][h] → the element that does h and then g."""
        flips = self.flips
        elements = [(shift, flip) for shift in range(w) for flip in range(len(flips))]
        # A shift that follows a mirror equals the opposite shift before it. Flips compose as the
        # exclusive or of their numbers.
        return [
            [(r - s if flips[h][0] else r + s) % w * len(flips) + (g ^ h) for r, h in elements]
            for s, g in elements
        ]

    def orbit_count(self, w: int) -> int:
        """The number of orbits of the 6^w columns.

        By Burnside's lemma, it is the mean number of columns that an element fixes.
        """
        total = 0
        for origins, recolour in zip(*self.actions(w), strict=True):
            fixed, unseen = 1, set(range(w))
            while unseen:
                site, length = min(unseen), 0
                while site in unseen:
                    unseen.remove(site)
                    site, length = origins[site], length + 1
                # In a fixed column, one cone decides all those on this cycle of sites. It must be
                # unchanged by `length` recolourings, of which any two cancel.
                fixed *= sum(length % 2 == 0 or new == old for old, new in enumerate(recolour))
            total += fixed
        return total // self.order(w)

    def order(self, w: int) -> int:
        """The number of elements of the group."""
        return w * (1 + self.mirror) * (1 + self.swap)

    def sectors(self, w: int) -> tuple[Sector, ...]:
        """Every sector of a ring, the fully symmetric one first.

        Args:
            w: The number of sites in a column.

        Returns:
            The sectors by rising momentum. Only the momenta 0 and w/2 have a mirror sign.

        Raises:
            InputError: w is not a positive integer.
        """
        w = check_integer(w, "w")
        return tuple(
            Sector(momentum, mirror, swap)
            for momentum in range(w)
            for mirror in ((1, -1) if self.mirror and 2 * momentum % w == 0 else (None,))
            for swap in ((1, -1) if self.swap else (None,))
        )

    @property
    def symmetric_sector(self) -> Sector:
        """The sector of the vectors that no symmetry changes."""
        return Sector(0, 1 if self.mirror else None, 1 if self.swap else None)


def check_momentum(momentum: int, w: int) -> int:
    """Check that 0 ≤ momentum < w."""
    if getattr(momentum, "ndim", 0) or isinstance(momentum, complex) or momentum not in range(w):
        raise InputError(
            f"momentum = {shown(momentum)} is out of range; at w = {w} use 0 to {w - 1}"
        )
    return int(momentum)


def shifted(column: tuple[int, ...]) -> tuple[int, ...]:
    """The column with every cone moved one site down, and the last one to the top."""
    return column[-1:] + column[:-1]


def mirrored(column: tuple[int, ...]) -> tuple[int, ...]:
    """The column upside down, which also exchanges R/G with G/R."""
    return tuple(MIRRORED[cone] for cone in reversed(column))


def swapped(column: tuple[int, ...]) -> tuple[int, ...]:
    """The column with the colour B exchanged for U, and R for G."""
    return tuple(SWAPPED[cone] for cone in column)
