"""Give labels to a sector's eigenpairs, by the rule in `_core/_label_rule.py`."""

from collections.abc import Iterable

import numpy as np
import scipy.linalg

from transfer._core._label_rule import LEEWAY, in_quarter, label_misses
from transfer._core.eigen._eigenpairs import Eigenpairs
from transfer._core.orbits._basis import SectorBasis
from transfer._types import Array
from transfer.model._tissue import STATIONARY, PatternMode


def label_modes(
    pairs: Eigenpairs, basis: SectorBasis, references: Iterable[PatternMode]
) -> dict[int, str]:
    """The labels by mode number. Rescales the labelled modes' vectors, so that x·r = 1.

    The copies of a repeated eigenvalue are first recombined, so that one of them holds all of y.
    """
    labels: dict[int, str] = {}
    here = {
        reference.label: reference for reference in references if reference.sector == basis.sector
    }
    lasting = here.pop(STATIONARY, None)
    is_one = np.abs(pairs.values - 1) <= pairs.errors + 1e-9
    if basis.sector == basis.orbits.symmetry.symmetric_sector and is_one.any():
        ones = basis.constant()
        start = basis.project(lasting.right) if lasting else ones
        stationary = _single_out(
            pairs, pairs.copies(np.abs(pairs.values - 1).argmin()), start, ones
        )
        labels[stationary] = STATIONARY
    for reference in here.values():
        right, wave = basis.project(reference.right), basis.project(reference.wave)
        weights, possible = _weights(pairs, basis, reference)
        moduli = np.abs(pairs.values)
        slower = (moduli + pairs.errors)[:, None] < moduli - pairs.errors
        if reference.value.imag == 0 and basis.dtype == float:
            possible &= pairs.values.imag == 0  # once it has paired up, it is not one mode
        possible[list(labels)] = False
        copies = (pairs.values[:, None] == pairs.values) & possible
        misses = label_misses(weights, pairs.values / reference.value, slower, copies)
        misses[~possible] = np.inf
        if misses.min(initial=np.inf) < LEEWAY:
            own = np.flatnonzero(copies[misses.argmin()])
            labels[_single_out(pairs, own, right, wave)] = reference.label
    return labels


def is_label_ruled_out(pairs: Eigenpairs, basis: SectorBasis, reference: PatternMode) -> bool:
    """Whether these modes carry so much of the weight that no faster one can get the label."""
    weights, possible = _weights(pairs, basis, reference)
    return bool(np.abs(weights[possible]).sum() >= LEEWAY)


def _weights(pairs: Eigenpairs, basis: SectorBasis, reference: PatternMode) -> tuple[Array, Array]:
    """Each mode's weight, and whether it is well determined and in the quarter around λ₀."""
    right, wave = basis.project(reference.right), basis.project(reference.wave)
    determined = pairs.errors < 1e-3 * np.abs(pairs.values)
    weights = np.where(determined, pairs.right.along(wave) * pairs.adjoint.along(right).conj(), 0)
    return weights, determined & in_quarter(pairs.values / reference.value)


def _single_out(pairs: Eigenpairs, copies: Array, right: Array, left: Array) -> int:
    """Make the first of the copies the projection of `right`, with `left` for its dual."""
    along, across = pairs.adjoint.along(right)[copies].conj(), pairs.right.along(left)[copies]
    if not (along.imag.any() or across.imag.any()):  # so that real vectors stay real
        along, across = along.real, across.real
    change = np.vstack([along / (along @ across), scipy.linalg.null_space(across[None]).T])
    rights, adjoints = pairs.right.coefficients, pairs.adjoint.coefficients
    rights[copies] = change @ rights[copies]
    adjoints[copies] = np.linalg.inv(change).conj().T @ adjoints[copies]
    return int(copies[0])
