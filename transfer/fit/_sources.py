"""Mosaics from whatever a user has: files, tables of names, arrays, and results of growth."""

import io
import os
import re
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from transfer._errors import InputError
from transfer._io._tables import Rows, file_contents, position_columns, read_rows, require_few_cells
from transfer._types import Progress, no_progress
from transfer.fit._cells import cone_count, read_cell, warn
from transfer.fit._listed import listed_header, listed_mosaic, retina_mosaic
from transfer.fit._mosaic import DIRECTIONS, UNKNOWN, Mosaic
from transfer.fit._positions import Positions, lattice_mosaic, position_mosaics
from transfer.fit._table import table_mosaic
from transfer.model._arguments import is_list, one_of, shown, true_or_false, user_path
from transfer.model._cones import CONE_COUNT
from transfer.model._labels import labels_of
from transfer.model._numbers import real_number

_MOST_TYPES = 4  # in a row of a list of positions; a table with more is a mosaic
_WANTED = "a file, a table of cones, a result of growth with kept trajectories, or a list of these"


@dataclass(frozen=True)
class Reader:
    """How to read mosaics. The fields are the arguments of `fit_mosaics`."""

    ring: bool
    direction: str | float
    places: str
    centre: Any = None
    types: Any = None
    progress: Progress = no_progress

    @classmethod
    def checked(cls, ring: object, direction: Any, places: object, *others: Any) -> "Reader":
        """From a user's arguments. The lattice checks the `others`."""
        if isinstance(direction, Real) or re.fullmatch(r"[-+−]?[.\d].*", str(direction)):
            direction = real_number(str(direction).removesuffix("°"), "direction")
        else:
            direction = one_of(direction, "direction", DIRECTIONS)
        places = one_of(places, "places", ("given", "modelled"))
        return cls(true_or_false(ring, "ring"), direction, places, *others)

    def read(self, source: object, argument: str) -> tuple[Mosaic, ...]:
        """The mosaics of one source or of a list of them, each with a name of its own."""
        if is_list(source) and not hasattr(source, "ndim") and not isinstance(source, Mapping):
            source = list(source)  # type: ignore[call-overload]
        items = source if isinstance(source, list) and not _is_table(source) else [source]
        mosaics: dict[object, Mosaic | Positions] = {}
        for number, item in enumerate(items, 1):
            key: object = number
            if isinstance(item, str | os.PathLike):
                key = os.path.realpath(user_path(item, argument))
                if key in mosaics:
                    raise InputError(f"{os.fsdecode(item)!r} is given twice; give each mosaic once")
            mosaics[key] = self._one(item, f"{argument.removesuffix('s')} {number}", argument)
        if not mosaics:
            raise InputError(f"`{argument}` is empty; give {_WANTED}")
        positions = [each for each in mosaics.values() if isinstance(each, Positions)]
        tables = [each for each in mosaics.values() if isinstance(each, Mosaic)]
        for name, value in {"centre": self.centre, "types": self.types}.items():
            if value is not None and not positions:
                raise InputError(
                    f"`{name}` is for lists of positions, and {tables[0].name!r} is none"
                )
        return (*tables, *self._lattices(positions))

    def _lattices(self, sources: list[Positions]) -> list[Mosaic]:
        if sources and self.ring:
            raise InputError("positions are always read as a patch; leave out `ring`")
        if sources and self.direction in DIRECTIONS[1:]:
            raise InputError("for positions, give the `direction` in degrees from +x toward +y")
        degrees = None if isinstance(self.direction, str) else self.direction
        return position_mosaics(sources, degrees, self.centre, self.types, self.progress)

    def _table(self, name: str, rows: Rows) -> Mosaic:
        if not isinstance(self.direction, str):
            raise InputError(
                "it is a table of cones, and no list of positions; "
                f"give its `direction` as one of {', '.join(DIRECTIONS)}"
            )
        return table_mosaic(name, rows, self.ring, self.direction)

    def _one(self, source: Any, name: str, argument: str) -> Mosaic | Positions:
        if hasattr(source, "site_positions"):
            return lattice_mosaic(name, source)
        if isinstance(source, Mapping) or getattr(getattr(source, "dtype", None), "names", None):
            return Positions(name, source)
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

    def _file(self, path: Path, name: str) -> Mosaic | Positions:
        data = file_contents(path)
        if b"<CellCounter_Marker_File" in data[:1000]:
            return Positions(name, path)
        if data.startswith(b"PK") and (saved := _saved_growth(path, data)):
            return self._result(saved, name)
        rows = read_rows(data, _relevance)
        return self._list(path, rows, name) or self._table(name, rows)

    def _list(self, source: Any, rows: Rows, name: str) -> Mosaic | Positions | None:
        """From a table with a row for each cone. None if it is another kind of table.

        `source` is its path or its data frame, if it has one.
        """
        if header := listed_header(rows):
            self._warn_of_direction(name)
            return listed_mosaic(name, rows, *header, self.ring)
        if columns := position_columns(rows):
            sample = rows[columns[0] + 1 :][:10]
            if cone_count(sample) <= _MOST_TYPES * len(sample):
                if source is None:
                    names, *lines = rows[columns[0] :]
                    source = dict(zip(names, zip(*lines, strict=False), strict=False))
                return Positions(name, source)
        return None

    def _warn_of_direction(self, name: str) -> None:
        if self.direction != "right":
            warn(name, "it holds its own order of growth, so `direction` does not turn it")

    def _array(self, source: Any, name: str) -> Mosaic | Positions:
        is_frame = hasattr(source, "columns")
        require_few_cells(source.size if hasattr(source, "ndim") else sum(map(len, source)))
        if is_frame or not hasattr(source, "ndim") or np.asarray(source).dtype.kind in "OUST":
            table = [_unmasked(row) for row in (np.asarray(source) if is_frame else source)]
            header = [list(map(str, source.columns))] if is_frame else []
            rows = [list(map(_cell_text, row)) for row in table]
            if found := self._list(source if is_frame else None, header + rows, name):
                return found
            if is_frame:
                _warn_of_cones_as_names(source, name)
            if not all(isinstance(cell, int | np.integer) for row in table for cell in row):
                return self._table(name, rows)
            if len(set(map(len, table))) > 1:
                raise InputError("its columns differ in length; pad them with −1")
            source = table
        cones = np.asarray(_unmasked(source) if np.ma.is_masked(source) else source)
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
        self._warn_of_direction(name)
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
    firsts = (cell for row in source for cell in row[:1] if not isinstance(cell, set | frozenset))
    return rows and not any(map(is_list, firsts))


def _relevance(rows: Rows) -> int:
    """A sheet of positions yields to one with a mosaic."""
    return (
        2 * len(rows) if listed_header(rows) else cone_count(rows) or bool(position_columns(rows))
    )


def _unmasked(cells: Any) -> Any:
    """Masked cones are unknown."""
    if not np.ma.is_masked(cells):
        return cells.tolist() if isinstance(cells, np.ndarray) else list(cells)
    is_numeric = cells.dtype.kind in "iu"
    return cells.astype(int if is_numeric else object).filled(UNKNOWN if is_numeric else "?")


def _cell_text(cell: object) -> str:
    if isinstance(cell, set | frozenset) and cell:
        return "+".join(sorted(map(str, cell)))
    return "" if cell is None else str(cell)


def _warn_of_cones_as_names(frame: Any, name: str) -> None:
    """pandas takes a file's first row for names unless told not to, and numbers the repeats."""
    for axis in ("columns", "index"):
        names = [str(each).split(".")[0] for each in getattr(frame, axis)[:100]]
        if 2 * sum(read_cell(each) > 0 for each in names) > len(names):
            warn(name, f"the cones in the data frame's {axis} are left out; give the file instead")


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
