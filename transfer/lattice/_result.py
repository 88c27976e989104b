"""A mosaic that was found among the cells of an image."""

from dataclasses import dataclass
from typing import NamedTuple

from transfer._display import Displayed
from transfer._types import Array


class Junction(NamedTuple):
    """A Y-junction: a row begins at about this site or, unless `begins`, ends just before it."""

    x: float
    y: float
    column: int
    row: int
    begins: bool


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Lattice(Displayed, report="transfer.lattice._report:lattice_report"):
    """The sites of a mosaic, and the site of each cell.

    The mosaic grows toward higher columns. Its rows rise at 90° from that direction, turning from
    +x toward +y. Columns and rows are indices here, and count from 1 in reports and tables.
    Lengths are in the units of the input.

    Attributes:
        files: The files that were read, if any.
        direction, centre: As they were given.
        positions: [cell, 2]: x and y, in the order read. They are NaN if they were missing.
        types: Of each cell, as understood, or "" if it was ignored.
        sites: [cell, 2]: the column and the row of each cell, or −1 twice if it was not placed.
        labels: uint8 [column, row]: the kinds of cone that a site may hold, with the bits 1, 2, 4,
            … for B, U, GR, RG, R/G and G/R. It is 0 outside the field, and 63 if nothing is known.
        parents: int32 [column, row]: the row of the site's parent in the column before. It is −2
            if the parent is in doubt or outside the field. Positions can't tell an inserted site
            from its neighbours, so that all of them have −2.
        doubtful: bool [column, row]: the sites inside the field whose parent is in doubt.
        site_positions: [column, row, 2]: x and y of each site, or NaN outside the field.
        junctions: One for each row that begins or ends.
        growth_direction: The mean direction of the rows, in degrees. With `centre`, it is measured
            from the outward direction.
        spacings: The median distances to the next column and to the next row.
        angle: The median angle between those two steps, in degrees.
        residual: The root mean square distance of the placed cones from their sites.
        unmarked: The label of an empty site, such as "D" if only single cones are marked.
        mirrored: Whether R/G and G/R, as named in the input, were exchanged to suit these rows.
        ring: Whether each column is a closed ring. It is false, since a whole disc is cut open.
    """

    files: tuple[str, ...]
    direction: float | None
    centre: tuple[float, float] | None
    positions: Array
    types: Array
    sites: Array
    labels: Array
    parents: Array
    doubtful: Array
    site_positions: Array
    junctions: tuple[Junction, ...]
    growth_direction: float
    spacings: tuple[float, float]
    angle: float
    residual: float
    unmarked: str
    mirrored: bool
    ring: bool = False

    @property
    def placed(self) -> Array:
        """Whether each cell has a site."""
        return self.sites[:, 0] >= 0

    def __repr__(self) -> str:
        cells = f"{self.placed.sum():,} of {len(self.types):,} cells"
        return f"<Lattice of {len(self.labels):,} columns, with {cells} placed>"
