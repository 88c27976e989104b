"""Turn one sector's eigenpairs into the modes that users see."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from transfer._core._modes import MOSTLY, Mode, plain_mode
from transfer._core.eigen._eigenpairs import WELL_CONDITIONED, Eigenpairs, nearest
from transfer._core.eigen._labels import label_modes
from transfer._core.orbits._basis import SectorBasis
from transfer._core.orbits._orbits import Orbits
from transfer._runtime._resources import require_memory, state_count
from transfer._types import Array
from transfer.model._columns import PATTERNS, similarity_pairs
from transfer.model._stripes import pattern_of
from transfer.model._tissue import (
    PatternMode,
)

_UNDETERMINED = "its eigenvalue is zero or defective to within rounding; ask for fewer modes"


def orbit_similarities(orbits: Orbits) -> dict[str, Array]:
    """For each pattern, the number of its vertical pairs in a column of each orbit."""
    return {name: orbits.ring_sums(similarity_pairs(name)).astype(np.uint8) for name in PATTERNS}


def describe(
    pairs: Eigenpairs,
    basis: SectorBasis,
    *,
    copies: int,
    stripes: Mapping[str, PatternMode],
    similarities: Mapping[str, Array],
    cold: bool,
    vectors: bool,
) -> list[list[Mode]]:
    """The sector's modes, and its conjugate's if `copies` is 2. A conjugate pair is one list."""
    labels = label_modes(pairs, basis, stripes.values())
    scale, w = basis.constant(), basis.orbits.w
    counts = {name: basis.per_coordinate(values) for name, values in similarities.items()}
    modes = []
    for number, value in enumerate(map(complex, pairs.values)):
        label, error = labels.get(number), float(pairs.errors[number])
        mode = plain_mode(value, error, basis.sector, cold)
        mode = replace(mode, error_is_bound=error <= WELL_CONDITIONED * abs(value))
        if label == "lambda1":
            mode = plain_mode(1, 0.0, basis.sector)
        if error > 1e-6 or abs(value) <= error:
            modes.append(replace(mode, label=label, _expand=_UNDETERMINED))
            continue
        right, factor = pairs.right[number], 1.0
        if label is None:  # a 1-norm of 1, and the largest entry positive
            sizes = np.abs(right)
            peak = right[(sizes >= (1 - 1e-6) * sizes.max()).argmax()]
            factor = abs(peak) / peak / (sizes @ scale)
            right *= factor
            del sizes
        mass = np.abs(right) * scale
        shares = {name: mass @ count / (w * mass.sum()) for name, count in counts.items()}
        pattern = next((name for name, share in shares.items() if share > MOSTLY), "mixed")
        pattern = pattern_of(label) if label and label != "lambda1" else pattern
        mode = replace(mode, label=label, pattern=pattern)
        if basis.sector != basis.orbits.symmetry.symmetric_sector:
            mode = replace(mode, radial=0j, circular=0j, weight_error=0.0)
        elif len(pairs.copies(number)) == 1 or (cold and _is_defined(label, stripes)):
            radial, circular = (complex((right * scale) @ count / w) for count in counts.values())
            if value.imag == 0:
                radial, circular = radial.real + 0j, circular.real + 0j
            uncertainty = float(2 * mass.sum() * error / pairs.separations[number])
            mode = replace(mode, radial=radial, circular=circular, weight_error=uncertainty)
        if vectors:
            adjoint = scale if label == "lambda1" else pairs.adjoint[number] / np.conj(factor)
            mode = replace(mode, _expand=partial(_expand, basis, right, adjoint, label))
        modes.append(mode)
    for value, error in pairs.without_vectors:
        mode = plain_mode(value, error, basis.sector)
        modes.append(replace(mode, error_is_bound=False, _expand=_UNDETERMINED))
    return _conjugate_pairs(modes, basis, copies, stripes)


def _is_defined(label: str | None, stripes: Mapping[str, PatternMode]) -> bool:
    """Whether a mode has a definite vector at t = 0, where its eigenvalue is repeated.

    λ5's runs from the circular stripes to the radial ones, so it needs both.
    """
    return label is not None and (label != "lambda5" or "lambda1" in stripes)


def _expand(
    basis: SectorBasis, right: Array, adjoint: Array, label: str | None, left: bool
) -> Array:
    w = basis.orbits.w
    require_memory(24 * state_count(w), f"a vector of 6^{w} values", "use a smaller w")
    vector = basis.expand(adjoint).conj() if left else basis.expand(right)
    if label == "lambda1":  # rounding would leave some probabilities just below 0
        return np.asarray(np.maximum(vector.real, 0))
    real = np.abs(vector.imag).max() <= 1e-13 * np.abs(vector.real).max()
    return vector.real.copy() if real else vector


def _conjugate_pairs(
    modes: list[Mode], basis: SectorBasis, copies: int, stripes: Mapping[str, PatternMode]
) -> list[list[Mode]]:
    conjugate = partial(_conjugate, w=basis.orbits.w, stripes=stripes)
    if basis.dtype != float:  # a mode's partner is in the conjugate sector
        pairs = [[mode, conjugate(mode)][:copies] for mode in modes]
        apart = [pair for pair in pairs if abs(pair[0].value.imag) > pair[0].error]
        return apart + [[mode] for pair in pairs if pair not in apart for mode in pair]
    upper = [mode for mode in modes if mode.value.imag > 0]
    lower = [mode for mode in modes if mode.value.imag < 0]
    partners, _ = nearest(
        np.array([mode.value for mode in upper]).conj(), np.array([mode.value for mode in lower])
    )
    pairs = [[mode, lower[partner]] for mode, partner in zip(upper, partners, strict=True)]
    pairs += [[mode] for mode in modes if mode.value.imag == 0]
    if copies == 2:
        pairs += [[conjugate(mode) for mode in reversed(pair)] for pair in pairs]
    return pairs


def _conjugate(mode: Mode, w: int, stripes: Mapping[str, PatternMode]) -> Mode:
    """The mode whose eigenvalue and vectors are this one's complex conjugates."""
    sector = mode.sector.conjugate(w)
    label = mode.label and next(name for name in stripes if stripes[name].sector == sector)
    expand = mode._expand if isinstance(mode._expand, str) else partial(_conjugated, mode._expand)
    return replace(
        mode, label=label, value=mode.value.conjugate() + 0j, sector=sector, _expand=expand
    )


def _conjugated(expand: Callable[[bool], Array], left: bool) -> Array:
    return expand(left).conj()
