"""A model's bonds and pool as a report."""

from fractions import Fraction

from transfer._io._report import Report, Table, setting
from transfer.model._cones import CONES
from transfer.model._model import Model
from transfer.model._provenance import model_parameters


def model_report(model: Model) -> Report:
    """The two bond tables and the pool, all exact. A record holds the bonds of one pair."""
    sides = {
        ("left", "Bonds to the cone on the right, in the next column"): model.horizontal_bonds,
        ("upper", "Bonds to the cone below, in the same column"): model.vertical_bonds,
    }
    tables = [
        Table(
            [f"{side} cone", *CONES],
            [[cone, *map(str, row)] for cone, row in zip(CONES, bonds, strict=True)],
            title,
        )
        for (side, title), bonds in sides.items()
    ]
    pool = Table(["cone", *CONES], [["share", *map(str, model.pool.values())]], "The pool")
    notes = [f"Couplings that are not 0: {_listed(model.couplings) or 'none'}."]
    if model.radial_couplings:
        notes.append(f"Between one column and the next instead: {_listed(model.radial_couplings)}.")
    if model.t is not None:
        notes.append(f"Its file gives t = {model.t:.12g}, which functions take as t=model.t.")
    return Report(
        title=f"The model: {setting(model)}",
        tables=[*tables, pool],
        notes=notes,
        parameters=model_parameters(model),
        data={},
        records=[
            {
                "first": first,
                "second": second,
                "horizontal": str(model.horizontal_bonds[row][column]),
                "vertical": str(model.vertical_bonds[row][column]),
            }
            for row, first in enumerate(CONES)
            for column, second in enumerate(CONES)
        ],
        fractions=["horizontal", "vertical"],
    )


def _listed(couplings: dict[str, Fraction]) -> str:
    return ", ".join(f"{pair} = {value}" for pair, value in couplings.items())
