"""The free parameters, as coordinates θ in which the logarithms of the weights are linear.

These are 1/t, each free coupling over t, and the logarithm of each free pool weight. In them the
log-likelihood of true cones is concave, so it has no false maxima and each profile interval is of
one piece. A free rate of misreading ε comes last, as ln 2ε, and changes no weight.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import cache

import numpy as np

from transfer._errors import InputError
from transfer._types import Array
from transfer.fit._likelihood import bond_table, cone_table, pool_table
from transfer.model._arguments import listed, shown
from transfer.model._cones import CONE_COUNT, CONES, read_pair
from transfer.model._couplings import PAIRS
from transfer.model._model import Model

_SIGMA = ("BR", "UG")
# BB is left out: one coupling must stay, since adding a constant to all changes no probability.
_OTHER_COUPLINGS = ("UU", "GG", "RR", "BG", "UR")
_WORDS = ("t", "ratio", "cue", "couplings", "pool", "misread")
_RADIAL = "radial_"
_SLOTS = [(between, pair) for between in (False, True) for pair in PAIRS]


def read_free(free: str | Sequence[str] | None, usual: Sequence[str]) -> tuple[str, ...]:
    """The names of the free parameters. They add to the `usual` ones unless they name one."""
    wanted = 'a list of names, such as ["t", "ratio"]'
    given = (
        [free] if isinstance(free, str) else [] if free is None else listed(free, "free", wanted)
    )
    if not all(isinstance(text, str) for text in given):
        raise InputError(f"free = {shown(free)} is not {wanted}")
    names = [_read_name(word) for word in " ".join(given).replace(",", " ").split()]
    if not {"t", "ratio"} & set(names):
        replaced = ("ratio",) if set(_SIGMA) <= set(names) else ()
        names = [*(name for name in usual if name not in replaced), *names]
    names += _OTHER_COUPLINGS * ("couplings" in names)
    if "cue" in names:  # then nothing that is free within a column is tied to its radial twin
        twins = {"ratio": "sigma", **{pair: pair for pair in PAIRS}}
        names += [_RADIAL + twins[name] for name in names if name in twins]
    order = ["t", "ratio", *PAIRS, "cue", *(_RADIAL + name for name in ("sigma", *PAIRS))]
    order += ["pool", "misread"]
    if not names:
        raise InputError(
            "nothing is left to fit; name a parameter in `free`, or call log_likelihood in Python"
        )
    return tuple(name for name in order if name in names)


def _read_name(word: str) -> str:
    plain = word.lower().replace("-", "_")
    if plain in (*_WORDS, _RADIAL + "sigma"):
        return plain
    with suppress(InputError):
        return _RADIAL * plain.startswith(_RADIAL) + read_pair(plain.removeprefix(_RADIAL))
    raise InputError(
        f"`free` has the unknown name {shown(word)}; use {', '.join(_WORDS)}, "
        "a coupling such as BG, or one between columns such as radial_BU"
    )


def is_directional(name: str) -> bool:
    """Whether the parameter acts between columns alone."""
    return name == "cue" or name.startswith(_RADIAL)


def without_cue(model: Model, free: Sequence[str]) -> Model:
    """The model with no cue in the couplings that these parameters free between columns.

    The test for a cue holds those parameters at the model's values, which must then mean no cue.
    """
    covered = {name.removeprefix(_RADIAL) for name in free if is_directional(name)}
    covered |= {*PAIRS * ("cue" in covered), *_SIGMA * ("sigma" in covered)}
    if not covered & set(model.radial_couplings):
        return model
    kept = {pair: value for pair, value in model.radial_couplings.items() if pair not in covered}
    return Model(couplings=model.couplings, radial_couplings=kept, pool=model.pool, name=model.name)


def is_pool(name: str) -> bool:
    """Whether the parameter is the weight of a cone, relative to the reference cone's."""
    return name.startswith("pool_")


def is_logarithmic(name: str) -> bool:
    """Whether the parameter's coordinate is its logarithm."""
    return name == "misread" or is_pool(name)


def is_positive(name: str) -> bool:
    """Whether the parameter lies above 0, unlike a coupling."""
    return name == "t" or is_logarithmic(name)


def has_ratio(model: Model) -> bool:
    """Whether σ_BR = σ_GU and σ_BU = σ_GR = 1, as in Eq. (2). The other couplings may be any."""
    first, second, *units = (model.couplings.get(pair, 0) for pair in (*_SIGMA, "BU", "GR"))
    return first == second and units == [1, 1]


class Parameters:
    """The family log_weights = offset + θ · statistics.

    Attributes:
        names: What each coordinate stands for. "t" is the first, if it is free.
        t: Its value if it is held, else None.
        scales: θ is scale/t for t, and scale·coupling/t for a coupling. They give each statistic
            steps of about 1, whatever the unit of the couplings.
        values: The model's own value of each parameter, 1 for t, and the limit 1/2 for ε.
        reference: The cone whose pool weight is 1, if the pool is free.
    """

    def __init__(self, model: Model, t: float | None, free: Sequence[str], seen: Array) -> None:
        if "ratio" in free and not has_ratio(model):
            raise InputError(
                "the model has no ratio, which needs BR = GU and BU = GR = 1; "
                "name its couplings in `free` instead, such as BR"
            )
        self.model, self.t = model, t
        couplings = [name for name in free if name not in ("t", "pool", "misread")]
        self._shares, values = _coupling_shares(model, couplings)
        fitted = ["t"] * (t is None) + couplings
        shares = np.array([self._shares[name] for name in fitted], float).reshape(-1, len(_SLOTS))
        scales = [np.abs(row).max() or 1.0 for row in shares]
        tables = [_table(row / scale) for row, scale in zip(shares, scales, strict=True)]
        self.offset = pool_table(model)
        if t is not None:
            self.offset += _table(np.array(self._shares["t"], float)) / t
        present = [cone for cone in CONES if model.pool[cone] and "pool" in free]
        self.reference = max(present, key=lambda cone: seen[CONES.index(cone)], default=None)
        for cone in present:
            if self.reference and cone != self.reference:
                fitted.append(name := f"pool_{cone}")
                values[name] = model.pool[cone] / model.pool[self.reference]
                tables.append(cone_table(np.eye(CONE_COUNT)[CONES.index(cone)]))
                scales.append(1.0)
        if "misread" in free:
            fitted.append("misread")
            values["misread"] = Fraction(1, 2)
            tables.append(np.zeros_like(self.offset))
            scales.append(1.0)
        self.names, self.scales = tuple(fitted), np.array(scales)
        self.statistics = np.reshape(tables, (-1, *self.offset.shape))
        self.values = np.array([values[name] for name in fitted], float)

    def log_weights(self, point: Array) -> Array:
        """The site table at θ."""
        return np.asarray(self.offset + np.tensordot(point, self.statistics, 1))

    def point(self, t: float) -> Array:
        """θ of the model's own couplings and pool at this t."""
        return np.where(list(map(is_logarithmic, self.names)), 0, self.values * self.scales / t)

    def fitted_model(self, values: Mapping[str, Decimal], name: str) -> Model:
        """The model with these values of the parameters other than t."""
        factors = {name: Fraction(value) for name, value in values.items()} | {"t": Fraction(1)}
        totals = sum(np.array(shares) * factors[name] for name, shares in self._shares.items())
        texts = np.reshape([_text(total) for total in np.asarray(totals)], (2, -1))
        within, between = (dict(zip(PAIRS, map(str, row), strict=True)) for row in texts)
        pool = {cone: str(share) for cone, share in self.model.pool.items()}
        if self.reference:
            pool = {cone: str(values.get(f"pool_{cone}", 0)) for cone in CONES}
            pool[self.reference] = "1"
        return Model(
            couplings={pair: text for pair, text in within.items() if text != "0"},
            radial_couplings={pair: text for pair, text in between.items() if text != within[pair]},
            pool=pool,
            name=name,
        )


def _coupling_shares(
    model: Model, free: Sequence[str]
) -> tuple[dict[str, list[Fraction]], dict[str, Fraction]]:
    """What each parameter adds to each of the 20 couplings per unit, and its value in the model.

    A coupling belongs to the most specific free parameter that covers it. Those that are held
    are listed under "t". A radial one that follows its twin keeps its proportion to it.
    """
    shares = {name: [Fraction()] * len(_SLOTS) for name in ("t", *free)}
    values = dict.fromkeys(shares, Fraction(1))
    for slot, (between, pair) in enumerate(_SLOTS):
        within = model.couplings.get(pair, Fraction())
        own = model.radial_couplings.get(pair, within) if between else within
        radial = [_RADIAL + pair, *[_RADIAL + "sigma"] * (pair in _SIGMA), "cue"] * between
        twins = [pair, *["ratio"] * (pair in _SIGMA)] * bool(within or not own)
        owner = next((name for name in (*radial, *twins) if name in free), "t")
        if owner in ("t", "cue"):
            shares[owner][slot] = own
        elif owner in radial:
            shares[owner][slot], values[owner] = Fraction(1), own
        else:
            shares[owner][slot], values[owner] = own / within if within else Fraction(1), within
    return shares, values


def _table(couplings: Array) -> Array:
    return np.tensordot(couplings, _unit_tables(), 1)


@cache
def _unit_tables() -> Array:
    """The bonds of each of the 20 couplings alone."""
    models = (
        Model(couplings={pair: int(not between)}, radial_couplings={pair: int(between)})
        for between, pair in _SLOTS
    )
    return np.array(list(map(bond_table, models)))


def _text(number: Fraction) -> str:
    """As a decimal, if a short one is exact."""
    decimal = f"{float(number):.12g}"
    return decimal if Fraction(decimal) == number else str(number)
