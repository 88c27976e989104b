"""The flags that say how to read a list of positions, for every command that takes one."""

from collections.abc import Sequence

from transfer._errors import InputError
from transfer._io._command import Command
from transfer._io._command_words import real


def add_position_flags(command: Command) -> None:
    """Add --centre and --types. Each command adds a --direction of its own."""
    text = "for positions: the point from which the retina grew, instead of --direction"
    command.add_argument("--centre", type=real, nargs=2, metavar=("X", "Y"), help=text)
    text = (
        "for positions: what the types mean, as in 1=B 2=U 3=R 4=G rod=ignore, or one for each file"
    )
    command.add_argument("--types", nargs="+", action="extend", metavar="NAME=TYPE", help=text)


def chosen_types(words: Sequence[str] | None) -> dict[str, str] | list[str] | None:
    """The argument `types` of `find_lattice`, from the words of --types."""
    if not words or not any("=" in word for word in words):
        return list(words) if words else None
    meanings: dict[str, str] = {}
    for word in words:
        name, _, meaning = word.rpartition("=")
        if not name:
            raise InputError(f"{word!r} in `types` is not like 1=B; put the files before --types")
        if meanings.setdefault(name, meaning) != meaning:
            raise InputError(f"`types` gives {name!r} two meanings; keep one")
    return meanings
