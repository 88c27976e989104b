"""Estimates of peak memory, in bytes, from sizes alone."""

from transfer._core._limits import LIMITS
from transfer._runtime._resources import require_memory
from transfer.model._symmetry import Sector, Symmetry

PROBE_STEPS = 22
BYTES_PER_TRANSITION = 100  # of a truncated chain, with the copies that solvers make


def krylov_size(count: int) -> int:
    """The number of Arnoldi vectors that ARPACK uses to find `count` modes."""
    return 2 * count + 10


def krylov_schur_size(count: int) -> int:
    """The same for the Krylov–Schur method."""
    return 2 * count + 6


def _is_paired(w: int, sector: Sector) -> bool:
    return 2 * sector.momentum % w != 0


def sector_dimension(symmetry: Symmetry, w: int, sector: Sector) -> float:
    """The sector's dimension, but for the few short orbits."""
    return (
        symmetry.column_count(w)
        / symmetry.order(w)
        * (1 + (symmetry.mirror and _is_paired(w, sector)))
    )


def vector_memory(symmetry: Symmetry, w: int, sector: Sector) -> float:
    """One vector. Paired momenta have twice the coordinates, or else complex ones."""
    return 8 * symmetry.column_count(w) / symmetry.order(w) * (1 + _is_paired(w, sector))


def _gathered(symmetry: Symmetry, w: int) -> float:
    """The numbers in each step of the half-ring product. Short classes of words add a tenth."""
    return 1.1 * symmetry.column_count(w) / (len(symmetry.flips) * (1 if w % 2 else w // 2))


def table_memory(symmetry: Symmetry, w: int) -> float:
    """The orbit tables; the representatives, D, N and the similarities."""
    return 5 * _gathered(symmetry, w) + 22 * symmetry.column_count(w) / symmetry.order(w)


def operator_memory(symmetry: Symmetry, w: int, sector: Sector) -> float:
    """The tables, and one product: the rows between its two steps, and two vectors."""
    between = 5.5 if w % 2 else 2.4
    return table_memory(symmetry, w) + (between + 2) * vector_memory(symmetry, w, sector)


def probe_memory(vector: float) -> float:
    """The probe's basis, in single precision."""
    return vector * (PROBE_STEPS + 1) / 2


def arnoldi_memory(vector: float, count: int) -> float:
    """The basis; with ARPACK also its work space, and the complex vectors that SciPy makes."""
    if vector >= LIMITS.krylov_schur_bytes:
        return vector * (krylov_schur_size(count) + 1)
    return vector * (krylov_size(count) + 4 + 5 * (count + 1))


def refinement_memory(vector: float, count: int) -> float:
    """The right vectors, the left ones and their images, and one residual."""
    return vector * (3 * count + 1)


def require_whole_vector(symmetry: Symmetry, w: int, bytes_per_value: int) -> None:
    """Refuse to write a vector out on all columns if that would not fit in memory."""
    job = f"a vector of {symmetry.kinds}^{w} values"
    require_memory(bytes_per_value * symmetry.column_count(w), job, "use a smaller `w`")


def dense_memory(dimension: float) -> float:
    """A matrix, and its left and right eigenvectors, which may be complex."""
    return 96 * dimension * dimension
