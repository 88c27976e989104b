"""Write a file whole or not at all."""

import errno
import os
import re
import shutil
import signal
import socket
import stat
import threading
import zlib
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from transfer._errors import InputError

_STOP_SIGNALS = [s for s in signal.Signals if s.name in ("SIGINT", "SIGTERM", "SIGHUP")]
_SCRATCH_NAME = re.compile(r"\.\w+-(?P<process>[0-9]{1,9})-\w+\.part")
_unfinished: set[Path] = set()


def check_destination(path: Path, suffixes: Collection[str]) -> None:
    """Find out, before the work starts, that the path has a known extension and can be written."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"can't tell the format of {str(path)!r}; end it in {', '.join(suffixes)}")
    try:
        if old := _status(path):
            if not stat.S_ISREG(old.st_mode):
                raise InputError(
                    f"can't write {str(path)!r}: it is not a plain file; give a file name"
                )
            path.open("ab").close()
        with _scratch_beside(path.resolve()):
            pass
    except (OSError, RuntimeError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"can't write {str(path)!r}: {cause}; choose another path") from None


@contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path`, with its owner and mode, once the block has ended."""
    path = path.resolve()  # write through a link, not over it
    with _scratch_beside(path) as file:
        yield file
        file.flush()
        os.fsync(file.fileno())
        file.close()
        Path(file.name).replace(path)


def discard_unfinished() -> None:
    """Remove the files that are being written. For a process that is about to end at once."""
    for scratch in list(_unfinished):
        with suppress(OSError):
            scratch.unlink()


def _status(path: Path) -> os.stat_result | None:
    """None if there is no such file. Path.exists hides other errors too, such as a long name."""
    try:
        return path.stat()
    except FileNotFoundError:
        return None


@contextmanager
def _scratch_beside(path: Path) -> Iterator[BinaryIO]:
    """An empty file that is fit to replace `path`, and is gone after the block."""
    # The name tells the machine, the target and the process, so that a rerun can tell a leftover.
    prefix = f".{zlib.crc32(os.fsencode(socket.gethostname() + path.name)):08x}-"
    _remove_leftovers(path.parent, prefix)
    scratch = path.with_name(f"{prefix}{os.getpid()}-{os.urandom(4).hex()}.part")
    with discarding_on_signals():
        _unfinished.add(scratch)
        try:
            with scratch.open("x+b") as file:
                _copy_permissions(path, scratch)
                yield file
        finally:
            with suppress(OSError):
                scratch.unlink()
            _unfinished.discard(scratch)


def _remove_leftovers(folder: Path, prefix: str) -> None:
    """Remove the unfinished files of this prefix whose process was killed."""
    with suppress(OSError):
        for name in os.listdir(folder):  # noqa: PTH208  far quicker in a folder of many files
            if name.startswith(prefix) and (found := _SCRATCH_NAME.fullmatch(name)):
                import psutil

                if not psutil.pid_exists(int(found["process"])):
                    (folder / name).unlink()


def _copy_permissions(path: Path, scratch: Path) -> None:
    old, new = _status(path), scratch.stat()
    if old is None:
        return
    if (old.st_uid, old.st_gid) != (new.st_uid, new.st_gid):
        try:
            os.chown(scratch, old.st_uid, old.st_gid)
        except OSError:
            cause = "it belongs to another user or group, and replacing it would change that"
            raise PermissionError(errno.EPERM, cause, str(path)) from None
    shutil.copystat(path, scratch)  # the mode, and any access control list
    os.utime(scratch)


@contextmanager
def discarding_on_signals() -> Iterator[None]:
    """Let a signal that would end the process on the spot remove the unfinished files first.

    A signal that the program handles or ignores is left alone. So is process 1 of a container,
    which no such signal ends. Python lets only the main thread set a handler.
    """
    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread() and os.getpid() != 1:
            for number in _STOP_SIGNALS:
                if signal.getsignal(number) is signal.SIG_DFL:
                    restore.callback(signal.signal, number, signal.SIG_DFL)
                    signal.signal(number, _discard_and_end)
        yield


def _discard_and_end(number: int, frame: object) -> None:
    discard_unfinished()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
