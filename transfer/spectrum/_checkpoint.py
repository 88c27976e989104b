"""Keep what is known of each sector on disk, so that a killed run can go on."""

import hashlib
import json
import math
import os
import warnings
import zipfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict, astuple, fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from transfer._core._modes import Mode, Route, with_weights
from transfer._core._observables import Engine, Weights
from transfer._core.eigen._eigenpairs import WELL_CONDITIONED
from transfer._core.eigen._probe import Probe
from transfer._errors import InputError, ModelWarning
from transfer._io._files import atomic_write, check_destination
from transfer._types import Array
from transfer.model._arguments import user_path
from transfer.model._columns import PATTERNS
from transfer.model._symmetry import Sector
from transfer.model._tissue import STATIONARY

FORMAT_VERSION = 2
_COMPLEX_FIELDS = ("value", "radial", "circular")
_DAMAGE = OSError, ValueError, LookupError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile


class SectorRecord(NamedTuple):
    """What is known of one sector.

    Attributes:
        moduli: Those of its modes, and estimates of the next.
        complete_from, proven_from: The least threshold for which `modes` lacks none that reaches
            it, very probably and provably. They are infinite if there is none.
        modes: With each conjugate pair in one list.
    """

    moduli: Array
    complete_from: float
    proven_from: float
    modes: list[list[Mode]]


class Checkpoint:
    """The sectors of one job, as files in a folder that other jobs may share."""

    def __init__(self, folder: str | os.PathLike[str] | None, job: object) -> None:
        """`job` holds all that the result depends on, as JSON or as text."""
        from platformdirs import user_cache_path

        folder = (
            user_cache_path("cone-mosaic") if folder is None else user_path(folder, "checkpoint")
        )
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"can't keep checkpoints in {str(folder)!r}: {error.strerror}; "
                "choose another folder with `checkpoint`"
            ) from None
        self._folder, self._job = folder, _digest(job)
        check_destination(folder / f"{self._job}.npz", [".npz"])
        self._records: dict[Sector, SectorRecord] = {}
        stored = filter(None, map(_read, self._files()))
        # Version 1 may have several records of a sector. The one that says most comes last.
        self._records = dict(sorted(stored, key=lambda entry: len(entry[1].modes)))

    def load(self, sector: Sector) -> SectorRecord | None:
        """The sector's latest record, if there is one."""
        return self._records.get(sector)

    def save(self, sector: Sector, record: SectorRecord) -> None:
        """Replace the sector's record. If it can't be written, warn and go on."""
        self._records[sector] = record
        path = self._folder / f"{self._job}-{_digest(astuple(sector))}.npz"
        arrays: dict[str, Any] = record._asdict() | {"modes": _modes_text(record.modes)}
        try:
            with atomic_write(path) as file:
                np.savez(
                    file, format_version=FORMAT_VERSION, sector=json.dumps(asdict(sector)), **arrays
                )
        except OSError as error:
            _warn(f"can't write the checkpoint {str(path)!r}: {error.strerror}; going on without")

    def discard(self) -> None:
        """Remove this job's files, once it has finished."""
        for path in self._files():
            with suppress(OSError):
                path.unlink()

    def _files(self) -> list[Path]:
        return sorted(self._folder.glob(f"{self._job}-*.npz"))


def least_modulus(holds: Callable[[float], bool]) -> float:
    """The least modulus up to 1 from which a condition holds, by bisection, or else infinity."""
    low, high = 0.0, 1.0
    if not holds(high):
        return math.inf
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high


def _read(path: Path) -> tuple[Sector, SectorRecord] | None:
    try:
        with path.open("rb") as source, np.load(source, allow_pickle=False) as stored:
            if stored["format_version"] == 1:
                return _from_version_1(stored)
            if stored["format_version"] == FORMAT_VERSION:
                limits = float(stored["complete_from"]), float(stored["proven_from"])
                record = SectorRecord(stored["moduli"], *limits, _read_modes(str(stored["modes"])))
                return Sector(**json.loads(str(stored["sector"]))), record
    except _DAMAGE:
        _warn(f"the checkpoint {str(path)!r} is damaged, so its sector is solved again")
    return None


def _from_version_1(stored: Mapping[str, Array]) -> tuple[Sector, SectorRecord] | None:
    """A solved sector. A mere survey does not say its sector, and is now rarely needed."""
    modes = _read_modes(str(stored["units"])) if "units" in stored else []
    if not modes or any(mode.value == 0 for pair in modes for mode in pair):
        return None  # the errors of its zeros may be too small
    probe, ceiling = Probe(stored["roots"], float(stored["log_norm"])), float(stored["ceiling"])
    complete = least_modulus(lambda modulus: modulus >= ceiling or probe.excludes(modulus))
    moduli = np.concatenate([np.abs(stored["values"]), np.abs(probe.ritz_values).clip(max=ceiling)])
    return modes[0][0].sector, SectorRecord(moduli, complete, math.inf, modes)


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, default=str).encode()).hexdigest()[:16]


def _warn(message: str) -> None:
    warnings.warn(message, ModelWarning, stacklevel=3)


def _modes_text(modes: list[list[Mode]]) -> str:
    """Modes, without their vectors, as JSON. A complex number is [real, imaginary]."""
    stored = [
        field.name for field in fields(Mode) if field.compare
    ]  # the others follow, or are lost
    records = [
        [
            {name: getattr(mode, name) for name in stored} | {"sector": asdict(mode.sector)}
            for mode in pair
        ]
        for pair in modes
    ]
    return json.dumps(records, default=lambda number: [number.real, number.imag])


def _read_modes(text: str) -> list[list[Mode]]:
    def mode(record: dict[str, Any]) -> Mode:
        numbers = {key: complex(*record[key]) for key in _COMPLEX_FIELDS if record[key]}
        record.update(numbers, sector=Sector(**record["sector"]))
        record.setdefault("error_is_bound", record["error"] <= WELL_CONDITIONED)
        found = Mode(
            **record, route=Route("exact" if record["label"] == STATIONARY else "eigensolver")
        )
        if found.weight_error is None:
            return found
        values = {name: numbers[name] for name in PATTERNS}
        engine: Engine = "eigensolver" if found.weight_error else "exact"
        return with_weights(found, Weights(values, found.weight_error, engine))

    return [[mode(record) for record in pair] for pair in json.loads(text)]
