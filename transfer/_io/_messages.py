"""What a command prints: its result, and its errors, warnings, notes and progress.

The library's messages name Python's arguments in backticks, and name commands as
`python -m transfer.name`, which works in every installation. They are printed with flags instead,
and with `cone-mosaic name` while that program runs.
"""

import ast
import logging
import re
import shlex
import sys
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager, nullcontext, suppress
from contextvars import ContextVar
from typing import Any

from transfer._errors import InputError, ModelWarning
from transfer._io._progress import ProgressBar, is_watched, reminding
from transfer._io._streams import write
from transfer._io._text import one_line

_MODULE_CALL = re.compile(r"python -m (?:transfer|perturbation)\.(?=[a-z])")
_program: ContextVar[str | None] = ContextVar("program", default=None)

# Messages quote users' text with repr, so whatever is in quotes is matched first, and left alone.
_QUOTED = r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_CLAUSE = re.compile(rf"(?:^;?|;)(?:{_QUOTED}|[^;])*")
_QUOTED_OR_NAME = re.compile(
    _QUOTED
    + r"|`(?P<name>\w+)(?:=(?P<value>[^`]+))?`"
    + r"|\w+_\w+ \((?P<command>python -m [\w.]+)\)"
)


class Messages:
    """Prints the messages of a command that has these flags."""

    def __init__(self, flags: Collection[str] = ()) -> None:
        self._flags = flags
        self._bar: ProgressBar | None = None
        # Warnings wait until the work is under way, so that a refusal is just one line.
        self._held: list[Warning | str] | None = []

    def worded(self, text: str) -> str:
        """The library's text, with flags and commands in place of Python's names."""
        return as_called(with_flags(text, self._flags))

    def say(self, kind: str, message: object) -> None:
        """Print one line on standard error. A failure to print it is ignored."""
        self.clear()
        text = self.worded(one_line(str(message)))
        with suppress(OSError):
            write(f"{kind}: {text}\n", sys.stderr)

    def print_result(self, text: str, *, saved: bool = False) -> bool:
        """Print on standard output, or say why not. It may be closed if the result is `saved`."""
        try:
            if write(text, sys.stdout) or saved:
                return True
            cause = "it is closed"
        except OSError as error:
            cause = error.strerror or str(error)
        self.say("error", f"can't write to standard output: {cause}")
        return False

    def report_failure(self, error: Exception) -> int:
        """Say what went wrong, and return the exit status: 2 for bad input, and else 1."""
        if isinstance(error, InputError):
            self.say("error", error)
            return 2
        self.release()
        no_memory = "the memory ran out; close other programs, or ask for less"
        self.say("error", no_memory if isinstance(error, MemoryError) else error)
        return 1

    def progress(self, stage: str, done: int, total: int | None) -> None:
        """The callback `progress` that a command gives to the library."""
        self.release()
        if self._bar:
            self._bar(stage, done, total)

    def release(self) -> None:
        """Print the warnings that have waited, and any later one at once."""
        held, self._held = self._held, None
        for message in held or ():
            self.say("warning", message)

    def clear(self) -> None:
        """Take the progress bar off the terminal."""
        if self._bar:
            self._bar.close()

    @contextmanager
    def listening(self, quiet: bool) -> Iterator[None]:
        """Show the library's warnings and notes, and leave the filters and the logger as found."""
        log, handler = logging.getLogger("transfer"), _Notes(self)
        level, propagate, show_foreign = log.level, log.propagate, warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *place: Any) -> None:
            if not issubclass(category, ModelWarning):
                if sys.warnoptions:  # another library's warning is shown only if -W asks for it
                    show_foreign(message, category, *place)
            elif (held := self._held) is not None:
                held.append(message)
            else:
                self.say("warning", message)

        self._bar = None if quiet else ProgressBar(draw=is_watched())
        handler.setLevel(logging.ERROR if quiet else logging.INFO)
        log.setLevel(logging.WARNING if quiet else logging.INFO)
        log.addHandler(handler)
        log.propagate = False  # or a program that has its own handler would show each note twice
        # Without a handler, Python would print what Matplotlib logs of the user's matplotlibrc.
        foreign_log, silence = logging.getLogger("matplotlib"), logging.NullHandler()
        if not sys.warnoptions:
            foreign_log.addHandler(silence)
        try:
            with warnings.catch_warnings(), reminding(self._bar) if self._bar else nullcontext():
                warnings.simplefilter("ignore" if quiet else "default", UserWarning)
                warnings.showwarning = show  # type: ignore[assignment]
                yield
        finally:
            foreign_log.removeHandler(silence)
            log.removeHandler(handler)
            log.setLevel(level)
            log.propagate = propagate
            self.clear()


class _Notes(logging.Handler):
    """Shows at once what the library logs, such as a long job's estimate of its memory."""

    def __init__(self, messages: Messages) -> None:
        super().__init__()
        self._messages = messages

    def emit(self, record: logging.LogRecord) -> None:
        kind = "note" if record.levelno < logging.WARNING else "warning"
        self._messages.say(kind, record.getMessage())


@contextmanager
def called_as(program: str) -> Iterator[None]:
    """Within this block, commands are named as subcommands of `program`."""
    token = _program.set(program)
    try:
        yield
    finally:
        _program.reset(token)


def as_called(text: str) -> str:
    """The text, with each of our commands named as the user would type it.

    >>> with called_as("cone-mosaic"):
    ...     as_called("try python -m perturbation.series")
    'try cone-mosaic series'
    """
    program = _program.get()
    return _MODULE_CALL.sub(f"{program} ", text) if program else text


def with_flags(message: str, flags: Collection[str]) -> str:
    """The message, with each keyword in backticks that is one of `flags` written as that flag.

    Advice follows a semicolon. A piece of it that needs a flag which is not among `flags` is left
    out, unless it is about another command, named as "some_function (python -m its.command)".

    >>> with_flags('lower `modes`, or use `method="auto"`', ["--modes", "--method"])
    'lower --modes, or use --method auto'
    >>> with_flags("too large; lower `modes`; or lower `w`", ["--w"])
    'too large; lower --w'
    """
    (cause, _), *advice = (_translated(clause, flags) for clause in _CLAUSE.findall(message))
    usable = [text for text, is_usable in advice if is_usable]
    if len(usable) == len(advice):
        return cause + "".join(usable)
    text = cause + re.sub("^; or ", "; ", "".join(usable))
    return text.removesuffix(".") + "." if message.endswith(".") else text


def _translated(clause: str, flags: Collection[str]) -> tuple[str, bool]:
    """The clause with flags and commands, and whether every keyword in it had a flag."""
    is_usable, is_elsewhere = True, False

    def translated(match: re.Match[str]) -> str:
        nonlocal is_usable, is_elsewhere
        if match["command"]:
            is_elsewhere = True
            return match["command"]
        if match["name"] is None:
            return match[0]
        name, text = match["name"].replace("_", "-"), match["value"]
        flag = f"--no-{name}" if text == "False" else f"--{name}"
        if flag not in flags and not is_elsewhere:
            is_usable = False
            return match[0]
        return flag if text in (None, "True", "False") else f"{flag} {_words(text)}"

    return _QUOTED_OR_NAME.sub(translated, clause), is_usable


def _words(text: str) -> str:
    """A Python value as one would type it in a shell."""
    try:
        value = ast.literal_eval(text)
    except (SyntaxError, ValueError):
        return text
    return shlex.join(map(str, value if isinstance(value, list | tuple) else [value]))
