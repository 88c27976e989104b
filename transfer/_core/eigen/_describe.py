"""Turn one sector's eigenpairs into the modes that users see."""

from functools import partial
from typing import NamedTuple

import numpy as np

from transfer._core._memory import require_whole_vector
from transfer._core._modes import Mode, build_mode, conjugate_mode
from transfer._core._observables import Weights, main_pattern
from transfer._core.eigen._eigenpairs import WELL_CONDITIONED, Eigenpairs, nearest
from transfer._core.eigen._labels import label_modes
from transfer._core.orbits._basis import SectorBasis
from transfer._core.product._operator import FullChain
from transfer._types import Array
from transfer.model._tissue import STATIONARY, PatternMode

_UNDETERMINED = "its eigenvalue is zero or defective to within rounding; ask for fewer modes"


class SectorVectors(NamedTuple):
    """The eigenvectors of T and of its adjoint, in a sector's basis."""

    basis: SectorBasis
    right: Array
    adjoint: Array
    is_stationary: bool = False

    def __call__(self, left: bool) -> Array:
        """One of the two vectors, as q^w values."""
        basis = self.basis
        require_whole_vector(basis.orbits.symmetry, basis.orbits.w, 24)
        vector = basis.expand(self.adjoint).conj() if left else basis.expand(self.right)
        if self.is_stationary:  # rounding would leave some probabilities just below 0
            return np.asarray(np.maximum(vector.real, 0))
        real = np.abs(vector.imag).max() <= 1e-13 * np.abs(vector.real).max()
        return vector.real.copy() if real else vector


def unit_factor(coordinates: Array, norm: float) -> complex:
    """The factor that gives an unlabelled right vector the 1-norm 1, and a positive peak.

    `norm` is its 1-norm over columns. The peak is the first of the largest coordinates.
    """
    sizes = np.abs(coordinates)
    peak = coordinates[(sizes >= (1 - 1e-6) * sizes.max()).argmax()]
    factor: complex = abs(peak) / peak / norm  # it is real for a real vector
    return factor


def describe(
    pairs: Eigenpairs, basis: SectorBasis, chain: FullChain, *, copies: int, vectors: bool
) -> list[list[Mode]]:
    """The sector's modes, and its conjugate's if `copies` is 2. A conjugate pair is one list."""
    model, w, frozen, known = chain.model, chain.w, chain.t == 0, chain.pattern_modes
    labels, scale = label_modes(pairs, basis, known.values()), basis.constant()
    counts = list(map(basis.per_coordinate, chain.pair_counts.values()))
    modes = []
    for number, value in enumerate(map(complex, pairs.values)):
        label, error = labels.get(number), float(pairs.errors[number])
        if label == STATIONARY:
            build = partial(build_mode, 1, 0.0, basis.sector, "exact", label=label)
        else:
            is_bound = error <= WELL_CONDITIONED * abs(value)
            build = partial(build_mode, value, error, basis.sector, "eigensolver", label=label)
            build = partial(build, frozen=frozen, error_is_bound=is_bound)
        if error > 1e-6 or abs(value) <= error:
            modes.append(build(vectors=_UNDETERMINED))
            continue
        right = pairs.right[number]
        factor = 1.0 if label else unit_factor(right, float(np.abs(right) @ scale))
        right *= factor
        mass, weights = np.abs(right) * scale, None
        if basis.sector != model.symmetry.symmetric_sector:
            weights = Weights.zero(model)
        elif len(pairs.copies(number)) == 1 or (frozen and _has_vector_at_zero(label, known)):
            sums = np.array([(right * scale) @ count / w for count in counts])
            uncertainty = float(2 * mass.sum() * error / pairs.separations[number])
            weights = Weights.of(
                model, sums if value.imag else sums.real, uncertainty, "eigensolver"
            )
        if label and label != STATIONARY:
            pattern = known[label].pattern
        else:
            pattern = main_pattern(model, [mass @ count / (w * mass.sum()) for count in counts])
        if vectors:
            adjoint = scale if label == STATIONARY else pairs.adjoint[number] / np.conj(factor)
            build = partial(
                build, vectors=SectorVectors(basis, right, adjoint, label == STATIONARY)
            )
        modes.append(build(pattern=pattern, weights=weights))
    for value, error in pairs.without_vectors:
        modes.append(build_mode(value, error, basis.sector, "eigensolver", vectors=_UNDETERMINED))
    return _conjugate_pairs(modes, basis, copies, known)


def _has_vector_at_zero(label: str | None, known: dict[str, PatternMode]) -> bool:
    """Whether a mode has a definite vector at t = 0, where its eigenvalue is repeated."""
    return label == STATIONARY or (label in known and known[label].has_definite_vector)


def _conjugate_pairs(
    modes: list[Mode], basis: SectorBasis, copies: int, known: dict[str, PatternMode]
) -> list[list[Mode]]:
    def conjugate(mode: Mode) -> Mode:
        sector = mode.sector.conjugate(basis.orbits.w)
        label = mode.label and next(name for name in known if known[name].sector == sector)
        return conjugate_mode(mode, basis.orbits.w, label)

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
