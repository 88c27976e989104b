"""The public entry to sweeps: lay out the points, and compute those that the store lacks."""

import os
from collections.abc import Mapping, Sequence
from contextlib import closing
from fractions import Fraction
from typing import Any

from transfer._errors import InputError
from transfer._types import Number, Progress, no_progress
from transfer.model._arguments import check_progress, one_of, user_path
from transfer.model._couplings import warn_of_ratios
from transfer.model._lists import MOST_VALUES, Values
from transfer.model._model import Model, check_model, with_ratio
from transfer.model._numbers import check_integer
from transfer.sweep._grid import given_ratios, read_temperatures, read_widths
from transfer.sweep._placement import Placement
from transfer.sweep._result import Sweep, Task
from transfer.sweep._rounded import load_point
from transfer.sweep._store import Store

METHODS = ("auto", "exact", "truncated", "scaling", "sample")
WIDEST_EXACT = 10
_GOLDEN_RATIO = (1 + 5**0.5) / 2


def parameter_sweep(
    model: Model,
    *,
    w: Values,
    t: Values = 0.4,
    ratio: Values | None = None,
    method: str = "auto",
    trajectories: int = 4096,
    seed: int = 0,
    store: str | os.PathLike[str] | None = None,
    scheduler: str | None = None,
    workers: int | None = 1,
    dashboard: int | None = None,
    wait: float = 60,
    threads: int | None = None,
    progress: Progress = no_progress,
) -> Sweep:
    """λ5, the conversion time and the stationary similarities at each w, t and σ/σ′.

    Each point has two times, in columns. Its `lifetime` is the `Mode.lifetime` of λ5, and its
    `conversion` is how long the stripes that one sees last, as in `growth_curves`.

    A point that fails is recorded as such, and the rest go on. The result does not depend on
    where the points are computed.

    Args:
        model: The couplings and the pool.
        w, t, ratio: Each a number, a list, or a range "start:stop:count" that includes both ends.
            A ratio replaces the model's own, so its couplings must be of the paper's family.
            Radial couplings that the model gives are kept, and the others follow the ratio.
        method: "exact", "truncated" or "scaling" by `leading_modes`, or "sample". "auto" is exact
            up to w = 10. Beyond, it takes λ5 from scaling where that is the more precise, and
            samples the rest, unless circular stripes last too long for that.
        trajectories: For each sampled point.
        seed: For the sampled points. It is fixed by default, so that a rerun finds them stored.
        store: A folder in which each point is saved at once, and looked for first.
        scheduler, dashboard, wait: As in `Cluster`.
        workers: 1 for this process alone, more for local workers, or None for as many as the
            cores and the memory allow.
        threads: To share among local workers, by default one for each core. With a scheduler,
            the threads for each point, by default 1.
        progress: Called as progress(stage, done, total) during the work.

    Returns:
        The points, by w, then t, then ratio.

    Raises:
        InputError: The request makes no sense, or the scheduler does not answer.

    Example:
        >>> sweep = parameter_sweep(Model(), w=4, t=[0.3, 0.4])
        >>> [(round(point.lifetime, 1), round(point.conversion, 1)) for point in sweep]
        [(133.2, 133.8), (19.1, 19.7)]
    """
    model, progress = check_model(model), check_progress(progress)
    widths, temperatures = read_widths(w), read_temperatures(t)
    ratios = None if ratio is None else given_ratios(ratio)
    if (count := len(widths) * len(temperatures) * len(ratios or [None])) > MOST_VALUES:
        raise InputError(
            f"{count:,} points are too many; split them into sweeps of {MOST_VALUES:,}"
        )
    method = one_of(method, "method", METHODS)
    sampling: dict[str, Any] = {
        "trajectories": check_integer(trajectories, "trajectories", least=2),
        "seed": check_integer(seed, "seed", least=0),
    }
    placement = Placement(scheduler, workers, dashboard, wait, threads)
    models = [model] if ratios is None else _models(model, ratios)

    def task(model: Model, w: int, t: float) -> Task:
        if method == "sample" or (method == "auto" and w > WIDEST_EXACT):
            return Task(model=model, w=w, t=t, method=method, **sampling)
        return Task(model=model, w=w, t=t, method="exact" if method == "auto" else method)

    tasks = [task(each, w, t) for w in widths for t in temperatures for each in models]
    folder = None if store is None else Store(user_path(store, "store"))
    points = {task: point for task in tasks if folder and (point := load_point(folder, task))}
    reused, missing = len(points), [task for task in tasks if task not in points]
    if folder and missing:
        folder.check_writable()

    def tick(*_: object) -> None:
        progress("sweeping", len(points), len(tasks))

    with closing(placement.computed(_scattered(missing), tick)) as computed:
        for done, point in computed:
            if folder and point.failure is None:
                folder.save(done, point, placement.computed_by.get(done))
            points[done] = point
            tick()
    sampled = any(task.trajectories for task in tasks)
    return Sweep(
        model=models[0] if len(models) == 1 else model,
        widths=widths,
        temperatures=temperatures,
        ratios=tuple(ratios) if ratios else (model.ratio,),
        method=method,
        **(sampling if sampled else dict.fromkeys(sampling)),
        reused=reused,
        points=tuple(points[task] for task in tasks),
    )


def _scattered(tasks: Sequence[Task]) -> list[Task]:
    """The tasks by w, so that successive ones share their orbit tables, and else evenly mixed.

    Cold points take ten times as long as others. If they came first, as in a range of t, the time
    left would be overestimated as much. Multiples of the golden ratio spread most evenly.
    """
    rank = {w: place for place, w in enumerate(dict.fromkeys(task.w for task in tasks))}
    keys = {task: (rank[task.w], place * _GOLDEN_RATIO % 1) for place, task in enumerate(tasks)}
    return sorted(tasks, key=keys.__getitem__)


def _models(model: Model, ratios: Mapping[Fraction, Number]) -> list[Model]:
    if model.ratio is None:
        raise InputError(f"the model {model.name!r} has couplings of its own; leave out the ratio")
    warn_of_ratios(list(ratios), stacklevel=4)
    return [with_ratio(model, ratio) for ratio in ratios.values()]
