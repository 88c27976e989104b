"""What a command says on standard error: its errors, warnings, notes and progress."""

import logging
import sys
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import Any

from transfer._errors import ModelWarning
from transfer._io._command_name import as_called
from transfer._io._flags import with_flags
from transfer._io._progress import ProgressBar, is_watched, reminding
from transfer._io._streams import write
from transfer._io._text import one_line


class Messages:
    """Prints the messages of a command that has these flags. A failure to print is ignored."""

    def __init__(self, flags: Collection[str] = ()) -> None:
        self._flags = flags
        self._bar: ProgressBar | None = None
        # Warnings wait until the work is under way, so that a refusal is just one line.
        self._held: list[Warning | str] | None = []

    def worded(self, text: str) -> str:
        """The library's text, with flags and commands in place of Python's names."""
        return as_called(with_flags(text, self._flags))

    def say(self, kind: str, message: object) -> None:
        """Print one line."""
        self.clear()
        text = self.worded(one_line(str(message)))
        with suppress(OSError):
            write(f"{kind}: {text}\n", sys.stderr)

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
