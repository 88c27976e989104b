"""Numba's disk cache, made safe: whatever is wrong with it costs only a recompile.

Numba by itself watches only a kernel's own file, and raises if a cached file is damaged or can't
be written. It also writes the index before the code, so that after a failed write, or a race of two
processes, the index points at other code. It has no public hook for any of this, so all use of its
private parts is in this file. If they change, kernels go uncached.
"""

import hashlib
import inspect
import pickle
import re
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(rb"^(?:from|import) (transfer\.[\w.]+)", re.MULTILINE)
_compiled: list[Any] = []  # the signatures that this process did not find in the cache


def compilations() -> int:
    """How many kernels this process has had to compile so far."""
    return len(_compiled)


def add_cache(kernel: Any) -> None:
    """Let a kernel keep its machine code on disk, if that is possible."""
    with suppress(Exception):  # no folder can be written, or this Numba is built otherwise
        kernel._cache = _checked_cache(kernel.py_func)


def source_digest(file: Path) -> bytes:
    """A hash of a module, and of all of this package that it imports, directly or not.

    That covers what its kernels call, and the constants that are compiled into them.
    """
    digest, files = hashlib.sha256(np.__version__.encode()), [file]
    for path in files:  # the list grows on the way
        digest.update(source := path.read_bytes())
        files += [new for new in _imported_files(source) if new not in files]
    return digest.digest()


@lru_cache
def _imported_files(source: bytes) -> list[Path]:
    """The files of the modules that this source imports. A subpackage counts as all of its own."""
    files: list[Path] = []
    for name in dict.fromkeys(_IMPORT.findall(source)):
        stem = _ROOT.joinpath(*name.decode().split("."))
        files += sorted(stem.glob("*.py")) if stem.is_dir() else [stem.with_suffix(".py")]
    return files


def _checked_cache(function: Callable[..., Any]) -> Any:
    from numba.core.caching import FunctionCache

    cache = FunctionCache(function)
    sources = source_digest(Path(inspect.getfile(function)))
    cache._cache_file = _CheckedFiles(cache._cache_file, sources)
    return _ForgivingCache(cache)


class _CheckedFiles:
    """Numba's files, with a checksum that ties each entry to its key and to the sources."""

    def __init__(self, files: Any, sources: bytes) -> None:
        self._files, self._sources, self.flush = files, sources, files.flush

    def load(self, key: Any) -> Any:
        checksum, content = self._files.load(("checked", key)) or (None, b"")
        if checksum != self._checksum(content):
            return None
        own_key, code = pickle.loads(content)
        return code if own_key == key else None

    def save(self, key: Any, code: Any) -> None:
        from numba.core.serialize import dumps

        content = dumps((key, code))
        entry = ("checked", key), (self._checksum(content), content)
        try:
            self._files.save(*entry)
        except Exception:  # a damaged index raises almost anything; start a new one
            self.flush()
            self._files.save(*entry)

    def _checksum(self, content: bytes) -> bytes:
        return hashlib.sha256(self._sources + content).digest()


class _ForgivingCache:
    """A cache for which every failure is a miss."""

    def __init__(self, cache: Any) -> None:
        self._cache = cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # The usual way first sets up the whole compiler, which takes a fifth of a second. Our
        # kernels need only Numba's memory runtime, so long as none uses a set or a dictionary.
        with suppress(Exception):
            from numba.core.runtime import rtsys

            rtsys.initialize(context)
            return self._cache._load_overload(signature, context)
        with suppress(Exception):
            return self._cache.load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        _compiled.append(signature)
        with suppress(Exception):
            self._cache.save_overload(signature, result)
