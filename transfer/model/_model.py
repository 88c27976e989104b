"""The model: couplings and a pool, and the bond tables and symmetry that follow from them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

from transfer._display import Displayed
from transfer._errors import InputError
from transfer._types import Array, Number
from transfer.model._arguments import instance_of
from transfer.model._columns import PATTERNS, Column, similarity_pairs
from transfer.model._cones import COLOURS, CONES, MIRRORED, SWAPPED, SWAPPED_COLOUR
from transfer.model._couplings import (
    PAIRS,
    Table,
    bond_table,
    coupling,
    paper_couplings,
    warn_of_ratios,
)
from transfer.model._entries import Entry, entry_values, pool_shares, read_entries
from transfer.model._numbers import exact_number
from transfer.model._stripes import stripe_modes, stripe_patterns
from transfer.model._symmetry import Symmetry
from transfer.model._tissue import PatternMode

_PAPER_RATIO = Fraction(3, 2)  # Eq. (3)
_PAPER_POOL = {"B": 2, "U": 2, "GR": 1, "RG": 1, "R/G": 1, "G/R": 1}  # Sec. II B


@dataclass(frozen=True, init=False, repr=False)
class Model(Displayed, report="transfer._io._model_report:model_report"):
    """Couplings σ_pq between colours, and the pool that new cones are drawn from.

    The chain is T[new, old] = pool(new) · exp(2·(B_intra(new) + B_inter(old, new))/t) / N(old),
    Eq. (5) of the paper, where the B are sums of bonds and N makes each column of T sum to 1.
    `Model()` is the paper's zebrafish, Eqs. (2) and (3). Numbers are kept exact, and may be given
    as "3/2", "1.5" or 1.5. A float within rounding of a simple fraction, such as 4/3, is that
    fraction.

    Args:
        ratio: σ/σ′ in the paper's family σ_BR = σ_GU = σ, σ_BU = σ_GR = σ′ = 1.
        couplings: Instead of `ratio`, any σ_pq, as in {"BR": "3/2", "GR": 1}. The rest are 0.
        radial_couplings: The σ_pq between one column and the next, where a directional cue makes
            them differ from those within a column. A pair left out is as in `couplings`.
        pool: Relative weights of the cones, as in {"B": 1, "U": 1}. The rest are 0.
        name: A title for tables and figures.

    Attributes:
        t: The temperature that the model's file gives, or None. Commands use it when --t is left
            out. It is no part of the model, and a function uses it only if given `t=model.t`.

    Raises:
        InputError: A colour, cone or number can't be read, the pool is empty or has a negative
            weight, or both `ratio` and `couplings` are given.

    Example:
        >>> Model(ratio="5/4").couplings["BR"]
        Fraction(5, 4)
        >>> polar = Model(radial_couplings={"BU": 1.2})
        >>> polar.vertical_bonds[0][1], polar.horizontal_bonds[0][1]  # between B and U
        (Fraction(1, 1), Fraction(6, 5))
    """

    name: str
    _couplings: tuple[Fraction, ...]  # within a column, for each of PAIRS
    _radial: tuple[Fraction, ...]  # between columns, for each of PAIRS
    _shares: tuple[Fraction, ...]  # of the pool, for each of CONES
    _given: dict[str, dict[str, Entry]] = field(compare=False)  # by argument, then pair or cone
    t: float | None = field(default=None, compare=False)

    def __init__(
        self,
        *,
        ratio: Number | None = None,
        couplings: Mapping[str, Number] | None = None,
        radial_couplings: Mapping[str, Number] | None = None,
        pool: Mapping[str, Number] | None = None,
        name: str | None = None,
    ) -> None:
        custom = couplings is not None or pool is not None
        if name is not None:
            instance_of(name, "name", str, "text")
        if couplings is None:
            ratio = _PAPER_RATIO if ratio is None else ratio
            warn_of_ratios([exact_number(ratio, "ratio")])
            couplings = paper_couplings(ratio)
        elif ratio is not None:
            raise InputError("both a ratio and couplings are given; give one of them")
        radial_couplings = {} if radial_couplings is None else radial_couplings
        given = {
            "couplings": read_entries(couplings, "couplings"),
            "radial_couplings": read_entries(radial_couplings, "radial_couplings"),
            "pool": read_entries(_PAPER_POOL if pool is None else pool, "pool"),
        }
        within = dict.fromkeys(PAIRS, Fraction()) | entry_values(given["couplings"])
        between = within | entry_values(given["radial_couplings"])
        if name is None:
            name = "custom" if custom or between != within else "zebrafish"
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "_couplings", tuple(within.values()))
        object.__setattr__(self, "_radial", tuple(between.values()))
        object.__setattr__(self, "_shares", pool_shares(entry_values(given["pool"])))
        object.__setattr__(self, "_given", given)

    def __repr__(self) -> str:
        tables = ", ".join(f"{name}={table}" for name, table in model_key(self).items())
        return f"Model({tables}, name={self.name!r})"

    @property
    def couplings(self) -> dict[str, Fraction]:
        """The σ_pq that are not 0, keyed by two colours in the order B, U, G, R."""
        return {pair: value for pair, value in zip(PAIRS, self._couplings, strict=True) if value}

    @property
    def radial_couplings(self) -> dict[str, Fraction]:
        """The σ_pq between columns that differ from `couplings`. In the paper there are none."""
        pairs = zip(PAIRS, self._couplings, self._radial, strict=True)
        return {pair: between for pair, within, between in pairs if between != within}

    @property
    def pool(self) -> dict[str, Fraction]:
        """Each cone's share of the pool. The shares sum to 1."""
        return dict(zip(CONES, self._shares, strict=True))

    @property
    def ratio(self) -> Fraction | None:
        """σ/σ′ if `couplings` are of the paper's family, Eq. (2), else None.

        It says nothing of the pool or of the radial couplings.
        """
        ratio = coupling(self._couplings, "B", "R")
        family = {pair: value for pair, value in paper_couplings(ratio).items() if value}
        return ratio if self.couplings == family else None

    @cached_property
    def vertical_bonds(self) -> Table:
        """The bond [upper][lower] between two cones of one column. B_intra is a sum of these.

        Cones are numbered B, U, GR, RG, R/G, G/R = 0 … 5.
        """
        # The upper cone's bottom quarters touch the lower cone's top ones.
        return bond_table(self._couplings, lambda block: block[2:], lambda block: block[:2])

    @cached_property
    def horizontal_bonds(self) -> Table:
        """The bond [old][new] between neighbours in two columns. B_inter is a sum of these."""
        # The old cone's right quarters touch the new cone's left ones.
        return bond_table(self._radial, lambda block: block[1::2], lambda block: block[::2])

    @cached_property
    def symmetry(self) -> Symmetry:
        """Which of the mirror and the colour swap leave T unchanged. The shift always does."""

        def keeps_pool(image: tuple[int, ...]) -> bool:
            return self._shares == tuple(self._shares[cone] for cone in image)

        swap_keeps_couplings = all(
            coupling(table, p, q) == coupling(table, SWAPPED_COLOUR[p], SWAPPED_COLOUR[q])
            for table in (self._couplings, self._radial)
            for p in COLOURS
            for q in COLOURS
        )
        # The mirror keeps every bond, because σ_pq = σ_qp.
        return Symmetry(keeps_pool(MIRRORED), keeps_pool(SWAPPED) and swap_keeps_couplings)

    @property
    def patterns(self) -> dict[str, tuple[Column, ...]]:
        """For "radial" and "circular", one period of each of its columns, as cones' numbers."""
        return stripe_patterns()

    @property
    def observables(self) -> dict[str, Array]:
        """For each pattern, the table [upper, lower] of the pairs that its `similarity` counts."""
        return {name: similarity_pairs(name) for name in PATTERNS}

    def pattern_modes(self, w: int) -> dict[str, PatternMode]:
        """The paper's modes at t = 0, Eq. (A6), on the stripes that fit w sites and are stable."""
        return stripe_modes(self, w)


def check_model(model: object) -> Model:
    """Check that the argument `model` of a public function is a `Model`."""
    wanted = "a Model; make one with Model(), or with read_model from a file or an example's name"
    return instance_of(model, "model", Model, wanted)


def model_key(model: Model) -> dict[str, dict[str, str]]:
    """All of a model that decides T, as JSON. It identifies the model in any key or record.

    Checkpoints and sweep stores are named by hashes of it, so a change of its form or order
    would hide what users have stored. That is why radial couplings appear only if there are any.
    """
    radial = {"radial_couplings": model.radial_couplings} if model.radial_couplings else {}
    tables = {"couplings": model.couplings, **radial, "pool": model.pool}
    return {name: {key: str(v) for key, v in table.items()} for name, table in tables.items()}


def given_entries(model: Model) -> dict[str, dict[str, Entry]]:
    """The "couplings", "radial_couplings" and "pool" as they were given, by pair or cone."""
    return model._given


def as_written(model: Model) -> Model:
    """The model with each float read as its shortest decimal, and never as a simple fraction.

    So the float 4/3 becomes 1.3333333333333333, which is how the first release read it.
    """
    tables: dict[str, Any] = {
        name: {key: entry.text for key, entry in table.items()}
        for name, table in model._given.items()
    }
    return Model(**tables, name=model.name)


def with_ratio(model: Model, ratio: Number) -> Model:
    """The model with the paper's couplings at this σ/σ′. It does not warn of the ratio.

    The radial couplings that were given stay as they are, and the others follow the ratio.
    """
    kept = {name: model._given[name] for name in ("radial_couplings", "pool")}
    tables: dict[str, Any] = {name: entry_values(table) for name, table in kept.items()}
    changed = Model(couplings=paper_couplings(ratio), **tables, name=model.name)
    changed._given.update(kept)
    return changed
