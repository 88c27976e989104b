"""The public entry to growth: check the request, then solve or sample."""

import warnings

from transfer._errors import InputError, ModelWarning
from transfer._runtime._advice import fits, largest_fitting, or_less
from transfer._runtime._resources import require_memory, state_count
from transfer._types import BlockMap, Progress, no_progress
from transfer.growth._averages import averages, sample_moments
from transfer.growth._conversion import sampled_conversion
from transfer.growth._ensemble import (
    SAMPLERS,
    Ensemble,
    read_seed,
    read_sweeps,
    read_trajectories,
    read_width,
    read_workers,
)
from transfer.growth._result import Growth, Stationary, Term
from transfer.growth._start import Start
from transfer.model._arguments import instance_of, one_of, shown
from transfer.model._model import Model, check_model
from transfer.model._numbers import check_integer, non_negative

METHODS = ("auto", "exact", *SAMPLERS)
_TRAJECTORIES = {"exact": 1, "sample": 8192, "metropolis": 64}
_QUICK_ORBITS = 2e6  # the paper's model has 1.5 million at w = 10
_MODES = 3  # λ1, λ5 and λ8
_BYTES_PER_STEP = 3000  # for a row of the curve, with its text and its JSON in the report


def growth_curves(
    model: Model,
    *,
    w: int,
    t: float = 0.4,
    start: str = "circular",
    steps: int = 30,
    method: str = "auto",
    trajectories: int | None = None,
    sweeps: int | None = None,
    seed: int | None = None,
    keep: int | str = 0,
    modes: int | None = None,
    threads: int | None = None,
    progress: Progress = no_progress,
    map_blocks: BlockMap | None = None,
) -> Growth:
    """The mean radial and circular similarity of each column of a growing retina.

    These are the paper's I(n), Eq. (10), as in its Figs. 4 to 6. The result also has the conversion
    time, at which the circular similarity has fallen to 1/e. That is how long circular stripes are
    seen to last. In a wide ring it is much longer than the `Mode.lifetime` of λ5.

    Args:
        model: The couplings and the pool.
        w: The number of sites in a column.
        t: The temperature, 0 or more.
        start: Column 0. "circular" or "radial" for the pattern's four columns with equal weight,
            "random" for any of the pool's cones equally often, a name A…H, or cones such as "B U".
        steps: The number of columns to grow.
        method: "exact" applies T to the distribution, "sample" draws each column from T, and
            "metropolis" is the paper's method. "auto" is "metropolis" if `sweeps` is given,
            "sample" if `trajectories` is given or the ring is wide (w > 10), and else "exact".
        trajectories: By default 8,192, or 64 for "metropolis". The exact method draws only those
            that it keeps.
        sweeps: Metropolis sweeps for each column. By default 2^17, as in the paper.
        seed: By default a new one, which the result records.
        keep: How many trajectories to return as `mosaics`, or "all".
        modes: How many modes to expand the exact curves over. By default 3. With 0 the
            stationary values are skipped too, which saves most of the time and the memory.
        threads: By default, one for each core. The result does not depend on it.
        progress: Called as progress(stage, done, total) during the work.
        map_blocks: Replaces the threads, with the same result. It is called like the built-in
            `map`, with a function that can be pickled and a range of block numbers.

    Returns:
        The two curves for the columns 0 … steps with their errors, the conversion time and the kept
        mosaics. Exact curves come with their limits and their expansion over modes.

    Raises:
        InputError: The request makes no sense or, as TooLargeError, would not fit in memory.

    Example:
        >>> exact = growth_curves(Model(), w=4, t=0.4, steps=5)
        >>> round(exact.conversion, 4), round(exact.stationary.radial, 4)
        (19.7164, 0.9971)
        >>> wide = growth_curves(Model(), w=160, t=0.4, steps=15, trajectories=500, seed=1)
        >>> round(wide.conversion)
        11
    """
    model, t = check_model(model), non_negative(t, "t")
    workers = read_workers(threads, progress, map_blocks)
    threads, progress = workers.threads, workers.progress
    instance_of(start, "start", str, 'text such as "circular", "F" or "B U"')
    w, steps = read_width(w, threads), check_integer(steps, "steps", least=0)
    initial = Start.read(start, model, w)
    if one_of(method, "method", METHODS) == "auto":
        wide = state_count(w) / model.symmetry.order(w) > _QUICK_ORBITS
        method = "sample" if wide or trajectories is not None else "exact"
        method = method if sweeps is None else "metropolis"
    exact = method == "exact"
    if modes is not None and check_integer(modes, "modes", least=0) and not exact:
        raise InputError(f"modes = {modes} needs exact curves, and these are sampled; leave it out")
    sweeps, seed = read_sweeps(sweeps, method), read_seed(seed)
    count = read_trajectories(trajectories, _TRAJECTORIES[method])
    kept = read_keep(keep, count)
    if kept > count and not (exact and trajectories is None):
        raise InputError(f"can't keep {kept} of {count} trajectories; use `trajectories={kept}`")
    require_room(w, steps, kept)
    if sweeps and t == 0:
        doubt = "at t = 0 the Metropolis method gets stuck and does not follow T"
        advice = 'use `method="sample"`, without `sweeps`'
        warnings.warn(f"{doubt}; {advice}", ModelWarning, stacklevel=2)

    count = kept if exact else count
    stationary: Stationary | None = None
    expansion: tuple[Term, ...] = ()
    if exact:
        from transfer.growth._exact_growth import exact_growth  # SciPy is slow to import

        modes = _MODES if modes is None else modes
        means, errors, conversion, stationary, expansion = exact_growth(
            model, t, initial, steps, modes, threads, progress
        )
    ensemble = Ensemble(model=model, w=w, t=t, trajectories=count, sweeps=sweeps, seed=seed)
    sums, mosaics = sample_moments(ensemble, initial, steps, kept, workers)
    if not exact:
        means, errors = averages(sums, count, w, t)
        conversion = sampled_conversion(means[1], errors[1])
    return Growth(
        model=model,
        w=w,
        t=t,
        start=start,
        steps=steps,
        method=method,
        trajectories=count or None,
        sweeps=sweeps,
        seed=seed if count else None,
        radial=means[0],
        circular=means[1],
        radial_error=errors[0],
        circular_error=errors[1],
        conversion=conversion.time,
        conversion_error=conversion.error,
        conversion_note=conversion.note,
        stationary=stationary,
        expansion=expansion,
        mosaics=mosaics,
    )


def read_keep(keep: int | str, count: int) -> int:
    """How many of `count` trajectories to keep."""
    if isinstance(keep, str) and keep != "all":
        raise InputError(f'keep = {shown(keep)} is neither a whole number nor "all"')
    return count if isinstance(keep, str) else check_integer(keep, "keep", least=0)


def require_room(w: int, steps: int, kept: int) -> None:
    """Refuse a curve, or kept trajectories, that would not fit in memory."""

    def size(steps: int, kept: int) -> int:
        # Twice, since blocks that are finished may wait their turn to be copied.
        # The caps keep the size within a float.
        return (min(steps, 2**200) + 1) * (_BYTES_PER_STEP + 2 * min(kept, 2**200) * w)

    if fits(size(steps, kept)):
        return
    fewer = largest_fitting(lambda steps: size(steps, kept), 1, steps)
    require_memory(size(steps, 0), f"a curve of {steps:,} steps", or_less("steps", fewer))
    job = f"keeping {kept:,} trajectories of {steps:,} steps at w = {w}"
    ways = [or_less("steps", fewer)] if fewer else []
    if most := largest_fitting(lambda kept: size(steps, kept), 1, kept):
        ways.append(f"keep at most {most} trajectories")
    require_memory(size(steps, kept), job, ", or ".join(ways) or "use fewer `steps`")
