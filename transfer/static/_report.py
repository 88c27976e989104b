"""The static lattice model as a report."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

from transfer._io._digits import at_least, concise, value_and_error
from transfer._io._report import Report, Table, setting
from transfer.model._binding import binding_energy, inequalities, possible_stripes
from transfer.model._provenance import model_parameters
from transfer.static._result import Equilibrium, StaticLattice

_SIGNS = {1: "+", -1: "-", None: ""}
_SCALARS = (
    "free_energy",
    "free_energy_error",
    "correlation_length",
    "correlation_error",
    "correlation_is_bound",
    "radial",
    "circular",
    "similarity_error",
)


def static_report(
    result: StaticLattice, modes: int = 0, mosaic: Sequence[str] | None = None
) -> Report:
    """The energies, the inequalities, a ground state and the equilibrium.

    `modes` is the number of eigenvalues that were asked for, so that JSON and CSV have the same
    fields with or without an equilibrium. `mosaic` holds the columns of the user's own mosaic.
    """
    equilibrium = result.equilibrium
    own = None if mosaic is None else str(binding_energy(result.model, mosaic))
    energies = [
        [f"{name} stripes", str(energy), _standing(result, name)]
        for name, energy in result.stripe_energies.items()
    ]
    energies += [] if own is None else [["your mosaic", own, ""]]
    energies.append([f"ground state at w = {result.w}", str(result.ground_energy), ""])
    conditions = [
        [each.formula, str(each.left), str(each.right), "yes" if each.holds else "no"]
        for each in inequalities(result.model)
    ]
    columns = [[str(number), column] for number, column in enumerate(result.ground_state, 1)]
    tables = [
        Table(["mosaic", "binding per site", "on this strip"], energies, "Binding energy"),
        Table(["inequality", "left", "right", "holds"], conditions, "The paper's conditions"),
        Table(["column", "cones, top to bottom"], columns, "One period of a ground state"),
        *(_equilibrium_tables(equilibrium) if equilibrium else []),
    ]
    scalars = {name: getattr(equilibrium, name, None) for name in _SCALARS}
    logs, errors = (
        list(getattr(equilibrium, name, [None] * modes))
        for name in ("log_eigenvalues", "log_errors")
    )
    data = {
        "inequalities": list(result.inequalities),
        "stripe_energies": {name: str(energy) for name, energy in result.stripe_energies.items()},
        "mosaic_energy": own,
        "ground_energy": str(result.ground_energy),
        "ground_state": list(result.ground_state),
        "ground_stripes": list(result.ground_stripes),
        "log_eigenvalues": logs,
        "log_errors": errors,
        "phases": list(equilibrium.phases) if equilibrium else logs,
        "sectors": [s and asdict(s) for s in equilibrium.sectors] if equilibrium else logs,
        **scalars,
    }
    record: dict[str, Any] = {f"inequality_{k}": v for k, v in enumerate(result.inequalities, 1)}
    record |= {f"{name}_energy": str(energy) for name, energy in result.stripe_energies.items()}
    record |= {"mosaic_energy": own, "ground_energy": str(result.ground_energy), **scalars}
    for rank, (log, error) in enumerate(zip(logs, errors, strict=True), 1):
        record |= {f"log_eigenvalue_{rank}": log, f"log_error_{rank}": error}
    return Report(
        title=f"The static lattice: {setting(result.model, result.w, result.t)}",
        tables=tables,
        notes=_notes(result),
        parameters={
            "w": result.w,
            "t": result.t,
            **model_parameters(result.model),
            "modes": modes,
            "mosaic": mosaic,
        },
        data=data,
        records=[record],
        fractions=[f"{name}_energy" for name in (*result.stripe_energies, "mosaic", "ground")],
        provenance={"method": f"max-plus, {equilibrium.method}" if equilibrium else "max-plus"},
    )


def temperatures_report(
    results: Sequence[StaticLattice], modes: int, mosaic: Sequence[str] | None
) -> Report:
    """`static_report` for one strip at one or more temperatures. What they share is shown once."""
    reports = [static_report(result, modes, mosaic) for result in results]
    if len(reports) == 1:
        return reports[0]
    first = results[0]
    ground = static_report(replace(first, equilibrium=None), modes, mosaic)
    equilibria = [
        replace(table, title=f"{table.title} at t = {result.t:.12g}")
        for result in results
        if result.equilibrium
        for table in _equilibrium_tables(result.equilibrium)
    ]
    methods = (method for each in reports for method in each.provenance["method"].split(", "))
    return replace(
        ground,
        title=f"The static lattice: {setting(first.model, first.w)}",
        tables=[*ground.tables, *equilibria],
        notes=list(dict.fromkeys(note for each in reports for note in each.notes)),
        parameters={**ground.parameters, "t": [result.t for result in results]},
        data={"points": [{"t": each.parameters["t"], **each.data} for each in reports]},
        records=[{"t": each.parameters["t"], **each.records[0]} for each in reports],
        provenance={"method": ", ".join(dict.fromkeys(methods))},
    )


def _standing(result: StaticLattice, pattern: str) -> str:
    """Whether a stripe pattern is a ground state of this strip or, if it can't occur, why not."""
    if pattern in result.ground_stripes:
        return "a ground state"
    if pattern in possible_stripes(result.model, result.w):
        return "not a ground state"
    return "don't fit" if pattern in possible_stripes(result.model, 4) else "not in the pool"


def _equilibrium_tables(found: Equilibrium) -> list[Table]:
    def cells(value: float | None, error: float | None) -> list[str]:
        if value is None or error is None:
            return ["?", ""]
        return list(value_and_error(value, error))

    length, error = found.correlation_length, found.correlation_error
    if length is None or error is None:
        correlation = ["?" if length is None else f"> {at_least(length)}", ""]
    else:
        correlation = list(value_and_error(length, error, 10, decimals=None))
    quantities = [
        ["free energy per site", *cells(found.free_energy, found.free_energy_error)],
        ["correlation length, in columns", *correlation],
        ["radial similarity", *cells(found.radial, found.similarity_error)],
        ["circular similarity", *cells(found.circular, found.similarity_error)],
    ]
    values = zip(found.log_eigenvalues, found.log_errors, found.phases, found.sectors, strict=True)
    eigenvalues = [
        [str(rank), *cells(log, log_error)]
        + (
            [
                concise(phase, log_error, 4, decimals=4),
                str(sector.momentum),
                _SIGNS[sector.mirror],
                _SIGNS[sector.swap],
            ]
            if sector and phase is not None and log_error is not None
            else [""] * 4
        )
        for rank, (log, log_error, phase, sector) in enumerate(values, 1)
    ]
    headers = ["rank", "log of modulus", "error", "phase, in turns", "m", "mirror", "swap"]
    return [
        Table(["quantity", "value", "error"], quantities, "Equilibrium"),
        Table(headers, eigenvalues, "Leading eigenvalues of the transfer matrix"),
    ]


def _notes(result: StaticLattice) -> list[str]:
    directional = bool(result.model.radial_couplings)
    notes = [
        "The paper's conditions assume the same couplings in both directions. They are shown for "
        "those within a column, and decide nothing for a model with radial couplings."
        if directional
        else "The two stripe patterns bind equally without radial couplings: each is the other, "
        "turned."
    ]
    possible = possible_stripes(result.model, result.w)
    if possible and all(result.inequalities) and not result.ground_stripes and not directional:
        notes.append("The three inequalities hold, yet another mosaic binds more than the stripes.")
    if (found := result.equilibrium) is None:
        notes.append(f"The equilibrium needs a higher t than {result.t:.12g}.")
    elif found.radial is None or None in found.log_eigenvalues:
        notes.append("A value shown as ? is beyond what double precision can resolve at this t.")
    return notes
