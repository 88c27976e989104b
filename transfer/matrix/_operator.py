"""T on one symmetry sector, as an operator for users of SciPy."""

from transfer._core._memory import operator_memory
from transfer._core.orbits._basis import SectorBasis
from transfer._core.product._operator import FullChain, SectorOperator
from transfer._errors import InputError
from transfer._runtime._resources import require_memory, thread_count
from transfer.model._arguments import instance_of
from transfer.model._model import Model, check_model
from transfer.model._numbers import check_integer, non_negative
from transfer.model._symmetry import Sector


def sector_operator(
    model: Model, *, w: int, t: float, sector: Sector | None = None, threads: int | None = None
) -> SectorOperator:
    """T on one symmetry sector, as a `scipy.sparse.linalg.LinearOperator` that never stores T.

    Args:
        model: The couplings and the pool.
        w: The number of sites in a column.
        t: The temperature, 0 or more.
        sector: One of `model.symmetry.sectors(w)`. By default the fully symmetric one.
        threads: By default, one for each core.

    Returns:
        A `SectorOperator`. Its `expand` writes a vector out on all 6^w columns.

    Raises:
        InputError: An argument is invalid, the model has no such sector or, as TooLargeError, the
            operator would not fit in memory.

    Example:
        >>> from scipy.sparse.linalg import eigs
        >>> operator = sector_operator(Model(), w=4, t=0.4)
        >>> operator.shape
        (111, 111)
        >>> print(f"{eigs(operator, k=1, which='LR')[0][0].real:.9f}")  # λ1 of Eq. (6)
        1.000000000
    """
    model = check_model(model)
    w, t, threads = check_integer(w, "w"), non_negative(t, "t"), thread_count(threads)
    sector = model.symmetry.symmetric_sector if sector is None else sector
    instance_of(sector, "sector", Sector, "one of model.symmetry.sectors(w)")
    size = operator_memory(model.symmetry, w, sector)
    require_memory(size, f"the operator at w = {w}", "use a smaller w")
    if sector not in model.symmetry.sectors(w):
        raise InputError(f"this model has no {sector} at w = {w}; see model.symmetry.sectors(w)")
    chain = FullChain(model, w, t, threads)
    return chain.operator(SectorBasis(chain.orbits, sector))
