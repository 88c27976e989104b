"""Find the columns and rows of a cone mosaic from the positions of its cells in an image."""

import os
from argparse import Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING

from transfer._errors import InputError
from transfer._io._command import FIGURE_SUFFIXES, Command, Outcome
from transfer._io._command_words import real
from transfer._io._program import run_as_program
from transfer._types import Progress
from transfer.lattice._flags import add_position_flags, chosen_types
from transfer.model._arguments import user_path

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["main"]

_EXAMPLES = """
  $ cells.csv --direction 30 --plot lattice.png
  $ CellCounter_eye.xml --types 1=B 2=U 3=R 4=G --direction -90
  $ blue.csv uv.csv --centre 512 -2000 --cones cones.csv
"""


def main(words: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, and return its exit status."""
    command = Command("transfer.lattice", __doc__, _EXAMPLES)
    text = "a table with x, y and type, or Cell Counter's XML, or one file for each type"
    command.add_argument("files", nargs="+", type=user_path, metavar="FILE", help=text)
    text = "of growth, from the file's +x toward its +y; it may be off by 30°"
    command.add_argument("--direction", type=real, metavar="DEGREES", help=text)
    add_position_flags(command)
    command.add_file("cones", [".csv"], "save each site's column, row, type, parent and position")
    command.add_file("plot", FIGURE_SUFFIXES, "draw the cells with their rows and junctions")
    command.add_common(threads=False)
    return command.run(_work, words)


def _work(arguments: Namespace, progress: Progress) -> Outcome:
    from transfer.lattice._lattice import find_lattice
    from transfer.lattice._report import lattice_report, write_sites

    inputs = set(map(os.path.realpath, arguments.files))
    for flag in ("cones", "output"):
        if (path := getattr(arguments, flag)) and os.path.realpath(path) in inputs:
            raise InputError(f"`{flag}` would replace the input {str(path)!r}; rename it")
    lattice = find_lattice(
        arguments.files,
        direction=arguments.direction,
        centre=arguments.centre,
        types=chosen_types(arguments.types),
        progress=progress,
    )

    def figure() -> "Figure":
        from transfer.lattice._figure import lattice_figure

        return lattice_figure(lattice)

    writers = {"cones": lambda path, report: write_sites(path, lattice)}
    return Outcome(lattice_report(lattice), figure, writers)


if __name__ == "__main__":
    run_as_program(main)
