"""The paper's eight modes at t = 0, Eq. (A6), where they live on the stripe columns A…H alone.

Eq. (A6) has real vectors for λ2 and λ3, on A, B and on C, D. Here they are combined into two
waves of definite momentum, so that each lies in one symmetry sector.
"""

import math
from functools import lru_cache

import numpy as np

from transfer._errors import InputError
from transfer.model._arguments import listed
from transfer.model._columns import Column, pattern_columns
from transfer.model._integers import IntegerBonds
from transfer.model._ring import is_only_best
from transfer.model._symmetry import Sector, mirrored, swapped
from transfer.model._tissue import PatternMode, Tissue, in_pool

# The column that follows each at t = 0, Eqs. (8) and (9).
SUCCESSOR = {"A": "B", "B": "A", "C": "D", "D": "C", "E": "F", "F": "G", "G": "H", "H": "E"}
POWERS_OF_I = np.array([1, 1j, -1, -1j])

# Each pattern's four columns form a cycle. Shifting a radial column by one site moves it one place
# along its cycle, and a step of growth moves it two. For a circular column, it is the reverse.
# A mode is the Fourier wave i^(−k·place) on one cycle, so it is listed as (pattern, k).
_CYCLES = {"radial": "ADBC", "circular": "EFGH"}
_WAVES = {
    "lambda1": ("radial", 0),
    "lambda2": ("radial", 1),
    "lambda3": ("radial", 3),
    "lambda4": ("radial", 2),
    "lambda5": ("circular", 0),
    "lambda6": ("circular", 1),
    "lambda7": ("circular", 3),
    "lambda8": ("circular", 2),
}
LABELS = tuple(_WAVES)
# A mode → the mode that it is the complex conjugate of.
CONJUGATES = {"lambda3": "lambda2", "lambda7": "lambda6"}


def stripe_patterns() -> dict[str, tuple[Column, ...]]:
    """One period of each column of the two patterns."""
    periods = {"radial": 4, "circular": 2}
    return {name: tuple(pattern_columns(name, w).values()) for name, w in periods.items()}


def stripe_modes(model: Tissue, w: int) -> dict[str, PatternMode]:
    """The paper's modes on those patterns that fit the ring and are stable at t = 0, by label.

    A right vector is a quarter of its wave, less λ1's vector in the case of λ5.
    """
    modes: dict[str, PatternMode] = {}
    stable = [pattern for pattern in _CYCLES if why_unstable(model, w, pattern) is None]
    for label, (pattern, k) in _WAVES.items():
        if pattern not in stable:
            continue
        columns = pattern_columns(pattern, w)
        wave = {
            columns[name]: complex(POWERS_OF_I[-k * step % 4])
            for step, name in enumerate(_CYCLES[pattern])
        }
        # A step of growth multiplies the wave by i^growth, and a shift by i^shift.
        growth, shift = (2 * k, k) if pattern == "radial" else (k, 2 * k)
        first = next(iter(wave))
        sector = Sector(
            momentum=shift % 4 * w // 4,
            mirror=round(wave[mirrored(first)].real)
            if model.symmetry.mirror and shift % 2 == 0
            else None,
            swap=round(wave[swapped(first)].real) if model.symmetry.swap else None,
        )
        right = {column: amplitude / 4 for column, amplitude in wave.items()}
        if label == "lambda5" and "lambda1" in modes:
            right |= {column: -share for column, share in modes["lambda1"].right.items()}
        value = complex(POWERS_OF_I[growth % 4])
        modes[label] = PatternMode(
            label,
            pattern,
            value,
            sector,
            wave,
            right,
            period=4,
            metastable=pattern == "circular",
            conjugate_of=CONJUGATES.get(label),
        )
    return modes


def read_label(text: str) -> str:
    """Read "lambda5", "λ5" or "5" as "lambda5"."""
    label = "lambda" + str(text).strip().lower().removeprefix("lambda").removeprefix("λ")
    if label not in LABELS:
        raise InputError(f"unknown mode {text!r} in `only`; the paper's are lambda1 … lambda8")
    return label


def read_labels(only: object) -> tuple[str, ...]:
    """The labels in the argument `only`, each once. It is None, one label or a list of them."""
    if only is None or isinstance(only, str):
        return () if only is None else (read_label(only),)
    labels = listed(only, "only", 'a label such as "lambda5", nor a list of labels')
    return tuple(dict.fromkeys(map(read_label, labels)))


def pattern_of(label: str) -> str:
    """The stripe pattern on which one of the paper's modes lives."""
    return _WAVES[label][0]


@lru_cache(maxsize=256)  # a sweep asks a dozen times for each point
def why_unstable(model: Tissue, w: int, pattern: str) -> str | None:
    """Why the pattern does not repeat for ever at t = 0, or None if it does. Quick at any w."""
    period = math.gcd(w, 4)
    columns, bonds = pattern_columns(pattern, period), IntegerBonds.of(model)
    if not columns:
        need = "a multiple of 4" if pattern == "radial" else "even"
        return f"{pattern} stripes don't fit w = {w}, which must be {need}"
    for name, column in columns.items():
        if not is_only_best(bonds, column, columns[SUCCESSOR[name]], in_pool(model), w):
            return (
                f"{pattern} stripes are not stable at t = 0 in this model: "
                f"{SUCCESSOR[name]} is not the one best column after {name}"
            )
    return None
