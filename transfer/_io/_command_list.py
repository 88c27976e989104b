"""The table of commands, and the `cone-mosaic` program, which lists them or runs one."""

import difflib
import importlib
import sys
from collections.abc import Sequence

import transfer
from transfer._io._messages import Messages, as_called, called_as
from transfer._io._program import run_as_program

_COMMANDS = {
    "transfer": {
        "spectrum": "the leading eigenvalues of T, and the wait for the first radial domain",
        "matrix": "T as a sparse matrix, or one entry in exact form",
        "landscape": "the closed classes at t = 0, and the cheapest defects of the stripes",
        "growth": "similarity curves and pictures of a growing retina",
        "rates": "Monte Carlo estimates of λ5, checked against the exact value",
        "static": "the static lattice model: ground state and equilibrium",
        "sweep": "λ5 and the stationary shares over many w, t and ratios",
        "retina": "a round retina whose rings gain sites: curves, pictures and files",
        "nucleation": "how fast radial domains appear and spread, and how long wide stripes last",
        "lattice": "the columns and rows of a mosaic, from the positions of its cells",
        "fit": "t and the couplings that best explain an observed mosaic, with intervals",
    },
    "perturbation": {
        "series": "λ1 … λ8, or the rate per site, as exact series in g = exp(−1/t)",
        "appendix": "the paper's appendix tables, beside the exact values",
        "toy": "the paper's three-state model, derived in closed form",
    },
}


def main(words: Sequence[str] | None = None) -> int:
    """Run the command that the first word names, or else list them. Returns the exit status."""
    with called_as("cone-mosaic"):
        return run_named(None, words)


def command_modules(package: str | None = None) -> dict[str, str]:
    """The module of each command, by its name: those of one package, or else of both."""
    packages = [package] if package else _COMMANDS
    return {name: f"{home}.{name}" for home in packages for name in _COMMANDS[home]}


def run_named(package: str | None, words: Sequence[str] | None) -> int:
    """Run the command that the first word names, or else list them. Returns the exit status."""
    words = sys.argv[1:] if words is None else words
    modules, messages = command_modules(package), Messages()
    if words and words[0] in modules:
        status: int = importlib.import_module(modules[words[0]]).main(words[1:])
        return status
    if "--version" in words:
        return int(not messages.print_result(f"cone-mosaic {transfer.__version__}\n"))
    texts = {name: text for commands in _COMMANDS.values() for name, text in commands.items()}
    calls = {name: as_called(f"python -m {module}") for name, module in modules.items()}
    width = max(map(len, calls.values()))
    lines = [f"  {call:<{width}}  {texts[name]}" for name, call in calls.items()]
    printed = messages.print_result("\n".join(["commands (each takes --help):", *lines, ""]))
    if unknown := [word for word in words if word not in ("-h", "--help")]:
        near = difflib.get_close_matches(unknown[0].lower(), texts, n=1)
        advice = f"try python -m {command_modules()[near[0]]}" if near else "run a listed command"
        messages.say("error", f"{unknown[0]!r} is not understood; {advice}")
        return 2
    return int(not printed)


def program() -> None:
    """The entry point that pip installs as `cone-mosaic`."""
    run_as_program(main)
