"""The public entry to nucleation: check the request, then measure each temperature."""

import warnings
from dataclasses import replace

from transfer._errors import CalculationError, ModelWarning
from transfer._types import BlockMap, Progress, counted, no_progress
from transfer.growth import Growth, Workers, read_seed, read_trajectories, read_workers
from transfer.model._lists import Values, read_temperatures
from transfer.model._model import Model, check_model
from transfer.model._numbers import check_integer
from transfer.nucleation._fronts import USUAL_SPEED, MeltedError, front_speed
from transfer.nucleation._result import Nucleation, NucleationPoint
from transfer.nucleation._wide_ring import LONGEST_SAMPLED, predict, sample_wide_ring
from transfer.spectrum import RatePerSite, rate_per_site

_LEAST_TRAJECTORIES = 16  # one for each phase in which a domain can be planted
_MELTING_TIME = 4  # columns; about the conversion time where no front can be followed


def nucleation_kinetics(
    model: Model,
    *,
    t: Values = 0.4,
    widest: int = 10,
    trajectories: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: Progress = no_progress,
    map_blocks: BlockMap | None = None,
) -> Nucleation:
    """How fast radial domains appear and spread, and how long a wide ring's circular stripes last.

    The rate per site f comes from exact narrow rings, and the speed v of the fronts from planted
    domains. Together they predict the circular similarity exp(−f·v·n²), with no fitted number. The
    conversion time, at which the similarity is 1/e, is sampled in a wide ring if it is below about
    256 columns. Beyond that it is the predicted 1/√(f·v), if the law's assumptions pass two checks.

    The conversion time is how long the stripes are seen to last. The lifetime of λ5 is 1/(w·f), the
    wait for the first domain anywhere in the ring, and is far shorter in a wide ring.

    Args:
        model: The couplings and the pool.
        t: A number, a list, or a range "start:stop:count" that includes both ends. Each
            temperature has random numbers of its own.
        widest: The widest exact ring that f rests on: 8, 10 or 12. See `rate_per_site`.
        trajectories: How many domains to plant, and how many wide rings to grow, for each t. At
            least 16. By default as many as take a few seconds.
        seed: By default a new one, which the result records.
        threads: By default, one for each core. The result does not depend on it.
        progress: Called as progress(stage, done, total) during the work.
        map_blocks: Replaces the threads in the sampling, with the same result. See `growth_curves`.

    Returns:
        A point for each temperature. What is missing from one is None, with a note and a warning.

    Raises:
        InputError: The request makes no sense, or the model has no stable circular stripes.
        CalculationError: The narrow rings converge at none of the temperatures. This error is an
            InputError too.

    Example:
        >>> (point,) = nucleation_kinetics(Model(), t=0.3, widest=8, trajectories=1000, seed=1)
        >>> f"{point.rate:.4f} {point.front_speed:.1f} {point.conversion:.0f}"
        '0.0015 0.7 30'
    """
    model, widest = check_model(model), check_integer(widest, "widest")
    workers, seed = read_workers(threads, progress, map_blocks), read_seed(seed)
    temperatures = read_temperatures(t)
    if trajectories is not None:
        check_integer(trajectories, "trajectories", least=_LEAST_TRAJECTORIES)
        trajectories = read_trajectories(trajectories, 0)

    points: dict[float, NucleationPoint] = {}
    failures: list[CalculationError] = []
    distinct = list(dict.fromkeys(temperatures))
    for value in counted(distinct, "going through the temperatures", workers.progress):
        try:
            rate = rate_per_site(
                model, value, widest=widest, threads=workers.threads, progress=workers.progress
            )
        except CalculationError as error:
            failures.append(error)
            points[value] = NucleationPoint(t=value, note=str(error))
        else:
            points[value] = _point(model, value, rate, trajectories, seed, workers)
    if len(failures) == len(points):
        raise failures[0]
    for point in points.values():
        if point.note:
            warnings.warn(f"at t = {point.t:.12g}: {point.note}", ModelWarning, stacklevel=2)
    return Nucleation(
        model=model,
        widest=widest,
        trajectories=trajectories,
        seed=seed,
        points=tuple(points[value] for value in temperatures),
    )


def _point(
    model: Model, t: float, rate: RatePerSite, trajectories: int | None, seed: int, workers: Workers
) -> NucleationPoint:
    """Measure the speed, and then sample the conversion time or, if it is too long, predict it."""
    point = NucleationPoint(t=t, rate=rate.rate, rate_error=rate.error)
    sampling = trajectories, seed, workers
    try:
        fronts = front_speed(model, t, rate.rate, *sampling)
    except MeltedError as error:  # the stripes are gone within a few columns, which can be sampled
        growth = sample_wide_ring(model, t, _MELTING_TIME, USUAL_SPEED, *sampling)
        return _with_curves(_with_note(point, f"no front speed: {error}"), growth)
    except CalculationError as error:
        return _with_note(point, f"no front speed and no conversion time: {error}")
    point = replace(
        point,
        front_speed=fronts.speed,
        front_speed_error=fronts.error,
        front_ages=fronts.ages,
        front_trajectories=fronts.trajectories,
    )
    if not rate.rate:
        return _without_time(point, "no domain ever appears; raise `t`")
    # Where the speed is lost in its error, the stripes may convert all the same. Try v = 1.
    expected = point.prediction or rate.rate**-0.5
    if expected <= LONGEST_SAMPLED:
        fastest = max(fronts.speed + 2 * fronts.error, 0)
        return _with_curves(point, sample_wide_ring(model, t, expected, fastest, *sampling))
    if point.prediction is None:
        return _without_time(point, "a radial domain is not seen to spread; raise `t`")
    found = predict(model, t, rate, fronts, *sampling)
    if found.time is None:
        return _without_time(point, found.note)
    return replace(
        point, conversion=found.time, conversion_error=found.error, conversion_method="predicted"
    )


def _with_curves(point: NucleationPoint, growth: Growth) -> NucleationPoint:
    point = replace(point, growth=growth)
    if growth.conversion is None:
        left = f"{growth.circular[-1]:.2f} after {growth.steps} columns"
        return _without_time(point, f"the circular similarity is still {left}")
    return replace(
        point,
        conversion=growth.conversion,
        conversion_error=growth.conversion_error,
        conversion_method="sampled",
    )


def _without_time(point: NucleationPoint, cause: str) -> NucleationPoint:
    return _with_note(point, f"no conversion time: {cause}")


def _with_note(point: NucleationPoint, note: str) -> NucleationPoint:
    return replace(point, note=f"{point.note}; {note}" if point.note else note)
