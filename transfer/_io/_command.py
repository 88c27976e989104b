"""The parser that every command uses: the common flags, and the run from words to a status."""

import argparse
import os
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, TypeAlias

import transfer
from transfer._errors import CalculationError, InputError
from transfer._io._command_words import (
    integer,
    real,
    refuse_lists,
    respelled,
    shielded,
    unshielded,
    unshielding,
)
from transfer._io._files import atomic_write, check_destination
from transfer._io._formats import FORMAT_OF_SUFFIX, FORMATS, render
from transfer._io._messages import Messages, as_called
from transfer._io._report import Report
from transfer._io._streams import stream_encoding
from transfer._types import BlockMap, Progress
from transfer.model._arguments import user_path

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURE_SUFFIXES = (".png", ".svg", ".pdf")
_DEFAULT_T = 0.4
_T_HELP = f"(default: the model file's t, or else {_DEFAULT_T})"

_FAILURES = (InputError, CalculationError, OSError, MemoryError)
"""What ends the work with one line of text. Anything else is a bug, and gets its traceback."""

Writer: TypeAlias = Callable[[Path, Report], None]


@dataclass(frozen=True)
class Outcome:
    """What a command's work returns.

    Attributes:
        report: What is printed, and saved by --output.
        figure: Draws the figure, and is called only if --plot is given.
        writers: What writes each other file, by the name of its flag.
        stored: Whether the work has itself saved its results, so that they need not be printed.
    """

    report: Report
    figure: "Callable[[], Figure] | None" = None
    writers: Mapping[str, Writer] = field(default_factory=dict)
    stored: bool = False

    def writer(self, flag: str, path: Path) -> Writer:
        """What writes the file that this flag names."""
        if flag == "output" and path.suffix.lower() in FORMAT_OF_SUFFIX:
            return _save_report
        if flag == "plot" and (figure := self.figure):
            return lambda path, _: _save_plot(path, figure)
        return self.writers[flag]


def _save_plot(path: Path, figure: "Callable[[], Figure]") -> None:
    from transfer._io._figure import drawing, save_figure

    with drawing():
        drawn = figure()
    save_figure(path, drawn)


class Command(argparse.ArgumentParser):
    """A parser that knows the common flags, and runs a command to its exit status.

    Args:
        name: The command's module, such as "transfer.name".
        description: The head of its help.
        examples: The foot of its help, in which each "$" stands for the command.
        lists_go_to: The module of a command to advise to whoever gives a list for one value.
    """

    def __init__(
        self, name: str, description: str | None, examples: str, *, lists_go_to: str | None = None
    ) -> None:
        program = as_called(f"python -m {name}")
        self.actions: list[argparse.Action] = []
        super().__init__(
            prog=program,
            description=description,
            epilog="examples:" + as_called(examples.replace("$", program)),
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,  # an abbreviation that works today would clash with a later flag
        )
        self._suffixes: dict[str, Sequence[str]] = {}
        self._single: list[str] = []  # the flags of the setting that take one value
        self._lists_go_to = lists_go_to

    def add_argument(self, *names: str, **options: Any) -> argparse.Action:
        """As in argparse. It also records the flag, and lets it take any negative number."""
        if options.get("action", "store") in ("store", "append", "extend"):
            options["type"] = unshielding(options.get("type", str))
        action = super().add_argument(*names, **options)
        self.actions.append(action)
        return action

    @property
    def flags(self) -> set[str]:
        return {flag for action in self.actions for flag in action.option_strings}

    # argparse would print errors and the help itself and exit, and so end a program that calls us.

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{unshielded(message)}; see --help")

    def print_help(self, file: Any = None) -> NoReturn:
        raise _Answered(self.format_help())

    def add_setting(self, *, w: bool = True, t: bool = True) -> None:
        """Add the flags that choose the model, and those for one width and one temperature."""
        if w:
            self.add_argument("--w", type=integer, default=8, help="sites in a column (default 8)")
            self._single.append("--w")
        if t:
            self.add_argument("--t", type=real, default=_DEFAULT_T, help=f"temperature {_T_HELP}")
            self._single.append("--t")
        self.add_argument("--ratio", help="σ/σ′, such as 3/2 or 1.5, kept exact (default 3/2)")
        self._single.append("--ratio")
        self.add_model()

    def add_temperatures(self, *, repeatable: bool = True) -> None:
        """Add a --t that takes several values, in place of that of `add_setting`.

        If it is `repeatable`, a second --t adds to the first, and else it replaces it.
        """
        text = f"temperatures: a list, or start:stop:count {_T_HELP}"
        if repeatable:
            self.add_argument("--t", nargs="+", action="extend", help=text)
        else:
            self.add_argument("--t", nargs="+", default=_DEFAULT_T, help=text)

    def add_model(self) -> None:
        """Add --model alone, for a command that has a --ratio of its own."""
        text = "a TOML file of couplings and pool, or one of zebrafish, unequal, no-uv, polarity"
        self.add_argument("--model", metavar="FILE", help=text)

    def add_workers(self, default: str = "1") -> None:
        """Add the flags that spread the work over workers. `default` is that of --workers."""
        add = self.add_argument
        text = "use this Dask cluster, on a network that you trust"
        add("--scheduler", metavar="ADDRESS", help=text)
        text = f"local workers, or 1 for this process alone (default: {default})"
        add("--workers", type=integer, help=text)
        text = "how long to wait for a ready worker (default 60)"
        add("--wait", type=real, default=60, metavar="SECONDS", help=text)

    def add_file(self, flag: str, suffixes: Sequence[str], purpose: str) -> None:
        """Add a flag that names a file to write."""
        self._suffixes[flag] = suffixes
        text = f"{purpose} ({', '.join(suffixes)})"
        self.add_argument(f"--{flag}", type=user_path, metavar="FILE", help=text)

    def add_common(self, *, threads: bool = True, outputs: Sequence[str] = ()) -> None:
        """Add the flags that end every command's list. `outputs` are more --output extensions."""
        self.add_argument("--format", choices=FORMATS, default="table", help="what to print")
        self.add_file("output", [*outputs, *FORMAT_OF_SUFFIX], "also save the result")
        if threads:
            self.add_argument("--threads", type=integer, help="default: one for each core")
        self.add_argument("--quiet", action="store_true", help="no progress and no warnings")
        self.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")

    def parse_words(self, words: Sequence[str] | None) -> argparse.Namespace:
        """The flags' values, from these words or else from the command line.

        The attribute `given` holds the flags that were typed, to tell them from their defaults.
        """
        words = respelled(sys.argv[1:] if words is None else words, self.flags)
        refuse_lists(words, self._single, self._lists_go_to)
        given = {word.partition("=")[0] for word in words} & self.flags
        return self.parse_args(list(map(shielded, words)), argparse.Namespace(given=given))

    def run(
        self, work: Callable[[argparse.Namespace, Progress], Outcome], words: Sequence[str] | None
    ) -> int:
        """Parse, check the destinations, do the work and deliver it. Returns the exit status."""
        messages = Messages(self.flags)
        try:
            arguments = self.parse_words(words)
            paths = self._destinations(arguments)
            with messages.listening(arguments.quiet):
                started = time.perf_counter()
                outcome = work(arguments, messages.progress)
                seconds = time.perf_counter() - started
                messages.release()
                messages.clear()
                provenance = {**outcome.report.provenance, "seconds": seconds}
                notes = [messages.worded(note) for note in outcome.report.notes]
                report = replace(outcome.report, provenance=provenance, notes=notes)
                files = {path: outcome.writer(flag, path) for flag, path in paths.items()}
                return _deliver(report, arguments.format, files, messages, stored=outcome.stored)
        except _Answered as answer:
            return int(not messages.print_result(str(answer)))
        except _FAILURES as error:
            return messages.report_failure(error)

    def _destinations(self, arguments: argparse.Namespace) -> dict[str, Path]:
        """The files to write, by flag, once it is clear that each can be written."""
        paths = {flag: path for flag in self._suffixes if (path := getattr(arguments, flag))}
        for flag, path in paths.items():
            check_destination(path, self._suffixes[flag])
        places = set(map(os.path.realpath, paths.values()))
        if len(places) < len(paths):
            raise InputError("two outputs have the same path; give each its own")
        model = getattr(arguments, "model", None)
        if model and os.path.realpath(user_path(model, "model")) in places:
            raise InputError(f"an output would replace the model file {model!r}; rename it")
        return paths


class _Answered(Exception):  # noqa: N818  it is no error
    """Ends the parsing with the text of --help or --version."""


class _Version(argparse.Action):
    def __call__(self, *_: Any, **__: Any) -> NoReturn:
        raise _Answered(f"cone-mosaic {transfer.__version__}\n")


def chosen_model(arguments: argparse.Namespace) -> "transfer.Model":
    """The model that the flags ask for."""
    if arguments.model is None:
        return transfer.Model(ratio=arguments.ratio)
    from transfer.model._file import read_model

    return read_model(arguments.model, ratio=arguments.ratio)


def chosen_t(arguments: argparse.Namespace, model: "transfer.Model") -> Any:
    """The value or values of --t, or else the t of the model's file, or else the default."""
    if "--t" in arguments.given:
        return arguments.t
    return _DEFAULT_T if model.t is None else model.t


def chosen_workers(arguments: argparse.Namespace) -> AbstractContextManager[BlockMap | None]:
    """The `map_blocks` that the flags of `add_workers` ask for, in a `with` block."""
    from transfer._runtime._cluster import block_map

    return block_map(arguments.workers, arguments.scheduler, arguments.wait)


def _deliver(
    report: Report, form: str, files: Mapping[Path, Writer], messages: Messages, *, stored: bool
) -> int:
    """Print the report and write each file, so that one that fails loses no other.

    Returns the exit status. `stored` says that the work has already saved its results elsewhere.
    """
    text = render(report, form, stream_encoding(sys.stdout))
    printed = messages.print_result(text, saved=stored or bool(files))
    status = int(report.failed or not printed)
    # The report goes first, in case a large picture gets the process killed.
    for path in sorted(files, key=lambda path: files[path] is not _save_report):
        try:
            files[path](path, report)
        except OSError as error:
            messages.say("error", f"can't write {str(path)!r}: {error.strerror or error}")
            status = max(status, 1)
        except _FAILURES as error:
            status = max(status, messages.report_failure(error))
        except Exception as error:  # such as a fault in Matplotlib
            messages.say("error", f"can't write {str(path)!r}: {type(error).__name__}: {error}")
            status = max(status, 1)
    return status


def _save_report(path: Path, report: Report) -> None:
    """Write the report in the format that the path's extension names."""
    with atomic_write(path) as file:
        file.write(render(report, FORMAT_OF_SUFFIX[path.suffix.lower()]).encode())
