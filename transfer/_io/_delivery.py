"""Print and save a command's result, and turn its failures into exit statuses."""

import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeAlias

from transfer._errors import CalculationError, InputError
from transfer._io._command_streams import Messages
from transfer._io._files import atomic_write
from transfer._io._formats import FORMAT_OF_SUFFIX, render
from transfer._io._report import Report
from transfer._io._streams import stream_encoding, write

FAILURES = (InputError, CalculationError, OSError, MemoryError)
"""What ends the work with one line of text. Anything else is a bug, and gets its traceback."""

Writer: TypeAlias = Callable[[Path, Report], None]


def deliver(
    report: Report, form: str, files: Mapping[Path, Writer], messages: Messages, *, stored: bool
) -> int:
    """Print the report and write each file, so that one that fails loses no other.

    Returns the exit status. `stored` says that the work has already saved its results elsewhere.
    """
    text = render(report, form, stream_encoding(sys.stdout))
    printed = print_result(text, messages, saved=stored or bool(files))
    status = int(report.failed or not printed)
    # The report goes first, in case a large picture gets the process killed.
    for path in sorted(files, key=lambda path: files[path] is not save_report):
        try:
            files[path](path, report)
        except OSError as error:
            messages.say("error", f"can't write {str(path)!r}: {error.strerror or error}")
            status = max(status, 1)
        except FAILURES as error:
            status = max(status, report_failure(error, messages))
        except Exception as error:  # such as a fault in Matplotlib
            messages.say("error", f"can't write {str(path)!r}: {type(error).__name__}: {error}")
            status = max(status, 1)
    return status


def print_result(text: str, messages: Messages, *, saved: bool = False) -> bool:
    """Print on standard output, or say why not. It may be closed if the result is `saved` too."""
    try:
        if write(text, sys.stdout) or saved:
            return True
        cause = "it is closed"
    except OSError as error:
        cause = error.strerror or str(error)
    messages.say("error", f"can't write to standard output: {cause}")
    return False


def save_report(path: Path, report: Report) -> None:
    """Write the report in the format that the path's extension names."""
    with atomic_write(path) as file:
        file.write(render(report, FORMAT_OF_SUFFIX[path.suffix.lower()]).encode())


def report_failure(error: Exception, messages: Messages) -> int:
    """Say what went wrong, and return the exit status: 2 for bad input, and else 1."""
    if isinstance(error, InputError):
        messages.say("error", error)
        return 2
    messages.release()
    no_memory = "the memory ran out; close other programs, or ask for less"
    messages.say("error", no_memory if isinstance(error, MemoryError) else error)
    return 1
