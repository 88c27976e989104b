"""Write and read arrays as .npz archives that say what they hold."""

import json
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from transfer._errors import InputError, TooLargeError
from transfer._io._formats import FORMAT_VERSION, header, strict_json
from transfer._io._report import Report
from transfer._runtime._resources import require_memory
from transfer._types import Array

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, TypeError, AttributeError)


def add_arrays(file: BinaryIO, report: Report, arrays: Iterable[tuple[str, Any]]) -> None:
    """Add arrays, and the report's header, to an empty file or an .npz archive. Never pickles."""
    own: dict[str, Any] = {"format_version": FORMAT_VERSION, "header": strict_json(header(report))}
    with zipfile.ZipFile(file, "a") as archive:
        for group in (own.items(), arrays):
            for name, values in group:
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.save(member, values, allow_pickle=False)


@contextmanager
def open_archive(path: Path, what: str) -> Iterator[tuple[dict[str, Any], Callable[[str], Array]]]:
    """The header's parameters, and a function that reads an array by its name. Never unpickles.

    An error inside the `with` block is reported as a fault of the file. `what` names its expected
    contents in that message, such as "trajectories".
    """

    def member(name: str) -> Array:
        entry = archive.getinfo(f"{name}.npy")
        require_memory(entry.file_size, f"reading {str(path)!r}", f"save fewer {what}")
        with archive.open(entry) as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    try:
        with zipfile.ZipFile(path) as archive:
            if (version := member("format_version").item()) != FORMAT_VERSION:
                raise InputError(f"its format is version {version}, and not {FORMAT_VERSION}")
            yield json.loads(member("header").item())["parameters"], member
        return
    except TooLargeError:
        raise
    except OSError as error:
        cause = error.strerror or str(error)
    except InputError as error:
        cause = str(error)
    except KeyError:
        cause = f"it holds no {what} of this package"
    except (*_DAMAGE, RuntimeError):
        cause = "it is damaged, or no .npz archive"
    raise InputError(f"can't read {str(path)!r}: {cause}; give an .npz file of saved {what}")
