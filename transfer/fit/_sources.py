"""Mosaics from whatever a user has: files, tables of names, arrays, and results of growth."""

import io
import os
import zipfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from transfer._errors import InputError, TooLargeError
from transfer.fit._cells import require_few_cells, text_rows, workbook_rows
from transfer.fit._mosaic import UNKNOWN, Mosaic
from transfer.fit._table import DIRECTIONS, table_mosaic
from transfer.fit._widening import listed_mosaic, retina_mosaic
from transfer.model._arguments import is_list, one_of, shown, true_or_false, user_path
from transfer.model._cones import CONE_COUNT
from transfer.model._decoding import decode_text
from transfer.model._labels import labels_of

_LARGEST_FILE = 50  # MB
_ZIP, _OLD_OFFICE = b"PK\3\4", b"\xd0\xcf\x11\xe0"
_WANTED = "a file, a table of cones, a result of growth with kept trajectories, or a list of these"


@dataclass(frozen=True)
class Reader:
    """How to read mosaics. The fields are the arguments of `fit_mosaics`."""

    ring: bool
    direction: str
    places: str

    @classmethod
    def checked(cls, ring: object, direction: object, places: object) -> "Reader":
        """From a user's arguments."""
        return cls(
            true_or_false(ring, "ring"),
            one_of(direction, "direction", DIRECTIONS),
            one_of(places, "places", ("given", "modelled")),
        )

    def read(self, source: object, argument: str) -> tuple[Mosaic, ...]:
        """The mosaics of one source or of a list of them, each with a name of its own."""
        if is_list(source) and not hasattr(source, "ndim"):
            source = list(source)  # type: ignore[call-overload]
        items = source if isinstance(source, list) and not _is_table(source) else [source]
        mosaics: dict[object, Mosaic] = {}
        for number, item in enumerate(items, 1):
            key: object = number
            if isinstance(item, str | os.PathLike):
                key = os.path.realpath(user_path(item, argument))
                if key in mosaics:
                    raise InputError(f"{os.fsdecode(item)!r} is given twice; give each mosaic once")
            mosaics[key] = self._one(item, f"{argument.removesuffix('s')} {number}", argument)
        if not mosaics:
            raise InputError(f"`{argument}` is empty; give {_WANTED}")
        return tuple(mosaics.values())

    def _one(self, source: Any, name: str, argument: str) -> Mosaic:
        is_file = isinstance(source, str | os.PathLike)
        is_result = hasattr(source, "mosaics") or hasattr(source, "retinas")
        if not (is_file or is_result or _is_table(source) or getattr(source, "ndim", 0) == 3):
            raise InputError(f"{argument} = {shown(source)} is not {_WANTED}")
        name = os.fsdecode(source) if is_file else name
        try:
            if is_file:
                return self._file(user_path(source), name)
            return self._result(source, name) if is_result else self._array(source, name)
        except InputError as error:
            subject = f"mosaic file {name!r}" if is_file else name
            raise type(error)(f"{subject}: {error}") from None

    def _file(self, path: Path, name: str) -> Mosaic:
        data = _contents(path)
        if data.startswith(_OLD_OFFICE):
            raise InputError("it is an old .xls file, or has a password; save it as .xlsx or CSV")
        if not data.startswith(_ZIP):
            rows = text_rows(decode_text(data).text)
        elif saved := _saved_growth(path, data):
            return self._result(saved, name)
        else:
            rows = workbook_rows(data)
        return listed_mosaic(name, rows) or table_mosaic(name, rows, self.ring, self.direction)

    def _array(self, source: Any, name: str) -> Mosaic:
        if not hasattr(source, "ndim") or np.asarray(source).dtype.kind in "OUS":
            table = source if isinstance(source, list | tuple) else np.asarray(source).tolist()
            require_few_cells(sum(map(len, table)))
            if not all(isinstance(cell, int | np.integer) for row in table for cell in row):
                rows = [["" if cell is None else str(cell) for cell in row] for row in table]
                return table_mosaic(name, rows, self.ring, self.direction)
            if len(set(map(len, table))) > 1:
                raise InputError("its columns differ in length; pad them with −1")
        cones = np.asarray(source)
        require_few_cells(cones.size)
        numbers = cones.dtype.kind in "iu" and cones.size
        if not numbers or cones.min() < UNKNOWN or cones.max() >= CONE_COUNT:
            raise InputError("it holds something else than cones; use 0 … 5, or −1 if unknown")
        if self.direction != "right":
            raise InputError("numbers are indexed [step, site] already; leave out `direction`")
        return Mosaic.rectangular(name, labels_of(cones), self.ring)

    def _result(self, growth: Any, name: str) -> Mosaic:
        kept = growth.mosaics if hasattr(growth, "mosaics") else growth.retinas
        if len(kept) == 0:
            raise InputError('no trajectory was kept; grow it with `keep="all"`')
        if hasattr(growth, "mosaics"):
            require_few_cells(kept.size)
            return Mosaic.rectangular(name, labels_of(kept), ring=True)
        places = growth.places if self.places == "modelled" else None
        return replace(retina_mosaic(name, kept), places=places)


def _is_table(source: Any) -> bool:
    """Whether it has rows of single cells."""
    if hasattr(source, "ndim"):
        return bool(source.ndim == 2)
    if not isinstance(source, list | tuple) or not source:
        return False
    rows = all(isinstance(row, list | tuple) or getattr(row, "ndim", 0) == 1 for row in source)
    return rows and not any(is_list(row[0]) for row in source if len(row))


def _contents(path: Path) -> bytes:
    most = _LARGEST_FILE * 10**6
    try:
        with path.open("rb") as file:
            data = file.read(most + 1)  # a pipe or a device has no size to ask for
    except OSError as error:
        raise InputError(f"can't read it: {error.strerror}") from None
    if len(data) > most:
        raise TooLargeError(f"it is over {_LARGEST_FILE} MB; is it the right file?")
    return data


def _saved_growth(path: Path, data: bytes) -> object:
    """What `growth` or `retina` saved in this zip archive, or None if it is of another kind."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            sizes = {part.filename: part.file_size for part in archive.infolist()}
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return None
    require_few_cells(max(sizes.get("trajectories.npy", 0), sizes.get("cones.npy", 0)) - 1024)
    if "parents.npy" in sizes:
        from transfer.retina import load_retinas

        return load_retinas(path)
    if any(name.endswith(".npy") for name in sizes):
        from transfer.growth import load_trajectories

        return load_trajectories(path)
    return None
