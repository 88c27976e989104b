"""The public entries: the log-likelihood of a model, and the fit."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np

from transfer._errors import InputError, ModelWarning
from transfer._runtime._resources import serial_blas, thread_count
from transfer._types import Array, Progress, no_progress
from transfer.fit._analysis import SCREEN_LEVEL, Analysis, Setting
from transfer.fit._checks import misread_cones, unlikely_cones
from transfer.fit._filtering import WIDEST, filtered_log_likelihood, is_narrow
from transfer.fit._hidden import CHAINS, SWEEPS_PER_DRAW
from transfer.fit._hypotheses import cue_test, likelihood_ratio_test, mutant_test
from transfer.fit._likelihood import Likelihood, bond_table, pool_table
from transfer.fit._misreading import read_rate
from transfer.fit._mosaic import Mosaic
from transfer.fit._parameters import (
    Parameters,
    has_ratio,
    is_directional,
    is_pool,
    read_free,
    without_cue,
)
from transfer.fit._result import Estimate, Fit, Sampling
from transfer.fit._sampled_estimates import SampledEstimator
from transfer.fit._sources import Reader
from transfer.model._arguments import check_progress
from transfer.model._cones import CONE_COUNT
from transfer.model._labels import HOLDS, NO_SITE
from transfer.model._model import Model, check_model
from transfer.model._numbers import check_integer, non_negative

_LEAST_LEVEL = 1e-6  # below it, an interval is narrower than the error of the maximum
_QUICKLY_FILTERED = 6  # sites in a ring
Mosaics: TypeAlias = Any  # the kinds are listed in `fit_mosaics`


def log_likelihood(
    model: Model,
    mosaics: Mosaics,
    *,
    t: float = 0.4,
    ring: bool = False,
    direction: str = "right",
    places: str = "given",
    misread: float = 0.0,
    threads: int | None = None,
) -> float:
    """The logarithm of the chance that the model grows these mosaics from their first columns.

    For whole rings it is Σ ln T[column n + 1, column n], with T of Eq. (5). In a patch, and around
    unknown cones, it sums over the vertical runs of sites whose neighbours above, below and to
    the left are known: each adds the exact probability of its cones given those around it.

    With partial labels, or a rate of misreading, it is the chance of the labels given those of the
    first column, summed exactly over all true cones. That needs rings of at most 8 sites.

    Args:
        model: Any couplings and pool.
        mosaics: One or several, of any kind that `fit_mosaics` takes.
        t: The temperature, above 0.
        misread: The chance that a cone is read as another kind, from 0 to below 1/2.
        ring, direction, places, threads: As for `fit_mosaics`.

    Returns:
        ln L, which is −∞ if a mosaic holds a cone that the pool lacks.

    Raises:
        InputError: An argument or a file can't be used.

    Example:
        >>> table = [["B", "RG", "U"], ["U", "GR", "B"], ["B", "R/G", "U"], ["U", "GR", "B"]]
        >>> round(log_likelihood(Model(), table, t=0.4, ring=True), 6)
        -9.725701
    """
    log_weights = bond_table(check_model(model)) / _read_t(t, model) + pool_table(model)
    rate, threads = read_rate(misread), thread_count(threads)
    found = Reader.checked(ring, direction, places).read(mosaics, "mosaics")
    if rate or any(mosaic.is_partial for mosaic in found):
        if not all(map(is_narrow, found)):
            raise InputError(
                f"with partial or misread labels, ln L itself is known only for rings of up to "
                f"{WIDEST} sites; fit_mosaics, which needs only its changes, takes any mosaic"
            )
        return sum(filtered_log_likelihood(mosaic, log_weights, rate) for mosaic in found)
    likelihood = Likelihood(found, threads)
    if likelihood.observed(log_weights) == -math.inf:
        return -math.inf
    return likelihood(log_weights).value


def fit_mosaics(
    mosaics: Mosaics,
    *,
    model: Model | None = None,
    free: str | Sequence[str] | None = None,
    t: float | None = None,
    ring: bool = False,
    direction: str | float = "right",
    centre: Sequence[float] | None = None,
    types: Mapping[Any, str] | Sequence[str] | None = None,
    places: str = "given",
    level: float = 0.95,
    mutant: Mosaics = None,
    unlikely: int = 10,
    misread: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = no_progress,
) -> Fit:
    """The t and couplings under which these mosaics are most likely, with their intervals.

    Tables of whole labels are screened for misread cones. If there are none the fit is exact.
    Otherwise, and for partial labels such as D, it samples the true cones, and fits the rate too.

    Args:
        mosaics: One of the following, or a list of them that share their parameters: the path of
            a table (CSV, TSV, text or .xlsx) with a row for each site and a column for each step of
            growth; such a table as rows of names; the path of a file that `growth` or
            `retina` saved, or their results with kept trajectories; or integers [step, site] or
            [trajectory, step, site], as in `Growth.mosaics`, with −1 for an unknown cone; or the
            positions of cells, as `find_lattice` takes them, or its result. Files of positions
            that share no type are taken as one image.
        model: It supplies whatever is not free. By default the paper's.
        free: The parameters to fit: "t", "ratio", "pool", "cue" (a factor on the couplings between
            columns; each free coupling then gets a twin between columns), a coupling such as "BG",
            "couplings" (UU, GG, RR, BG and UR), one between columns such as "radial_BU", or
            "misread". By default t and, if the model has one, the ratio. A list that names neither
            adds to them.
        t: Hold the temperature at this value.
        ring: Whether the two ends of each step of growth are neighbours. If not, a table or array
            is a patch. The results of `growth` and `retina` are always rings.
        direction: Where the retina grew to in the tables: "right", "down", "left" or "up". For
            positions it is in degrees, as in `find_lattice`.
        centre, types: For positions, as in `find_lattice`.
        places: For rings that widen. "given" takes the places of the inserted sites as they are,
            which holds for either rule. "modelled" also learns from them, by the rule that a
            result of `grow_retina` names. By energy, that is more precise but much slower.
        level: The confidence level of the intervals.
        mutant: More mosaics, to fit on their own and test for a difference from the first ones.
            The test covers the parameters in `free`, or by default t and each coupling.
        unlikely: How many of the least likely cones to list.
        misread: Hold the rate of misreading at this value, from 0 to below 1/2.
        seed: Of the sampling, if there is any.
        threads: By default, one for each core. The result does not depend on it.
        progress: Called as progress(stage, done, total) during the work.

    Returns:
        The estimates, the tests and the checks of the fit. A mosaic without defects gives only a
        bound on t, and parameters that the data can't tell apart get no numbers.

    Raises:
        InputError: An argument or a file can't be used or, as TooLargeError, is too large.
        CalculationError: The search for the maximum did not converge.

    Example:
        >>> from transfer import growth_curves
        >>> grown = growth_curves(Model(), w=40, start="random", trajectories=1, keep=1, seed=1)
        >>> t = fit_mosaics(grown).estimates["t"]
        >>> t.low < 0.4 < t.high
        True
    """
    model = Model() if model is None else check_model(model)
    t = None if t is None else _read_t(t, model)
    names = read_free(free, ["t"] * (t is None) + ["ratio"] * has_ratio(model))
    model = without_cue(model, names)
    if ("t" in names) == (t is not None):
        raise InputError("t must be either fitted or held; name it in `free`, or else give `t`")
    misread = None if misread is None else read_rate(misread)
    if "misread" in names and misread is not None:
        raise InputError("the rate is both held by `misread` and named in `free`; keep one")
    if not _LEAST_LEVEL <= (level := non_negative(level, "level")) < 1:
        raise InputError(
            f"level = {level:g} is not between {_LEAST_LEVEL:g} and 1; write 95% as 0.95"
        )
    unlikely, seed = (
        check_integer(unlikely, "unlikely", least=0),
        check_integer(seed, "seed", least=0),
    )
    threads, progress = thread_count(threads), check_progress(progress)
    reader = Reader.checked(ring, direction, places, centre, types, progress)
    groups = [reader.read(mosaics, "mosaics")]
    groups += [] if mutant is None else [reader.read(mutant, "mutant")]
    if not misread and "misread" not in names:
        for group in groups:
            _require_cones_of_pool(group, model)
    setting = Setting(
        model=model,
        t=t,
        free=names,
        misread=misread,
        seen=np.all(list(map(_cones_seen, groups)), axis=0),
        level=level,
        seed=seed,
        threads=threads,
        progress=progress,
    )
    with serial_blas():
        analyses = [Analysis(group, setting, number) for number, group in enumerate(groups)]
        fits = [_fit(analysis, unlikely) for analysis in analyses]
        if mutant is not None:
            is_default = read_free(free, ["misread"]) == ("misread",) and bool(model.couplings)
            fits[0].tests["mutant"] = mutant_test(analyses, each_coupling=is_default)
    for analysis in analyses:
        for doubt in analysis.wrong_directions:
            warnings.warn(f"{doubt}; if it grew that way, t is wrong", ModelWarning, stacklevel=2)
    return replace(fits[0], mutant=fits[1]) if fits[1:] else fits[0]


def _read_t(t: object, model: Model) -> float:
    t = non_negative(t, "t")
    if not t > 1e-100 * np.abs(bond_table(model)).max():  # so that no sum of log-weights overflows
        raise InputError(f"t = {t:g} is too small; the likelihood needs a temperature above 0")
    return t


def _require_cones_of_pool(mosaics: Sequence[Mosaic], model: Model) -> None:
    """Refuse a label that only misreading could explain, at a site that the likelihood uses."""
    lacking = HOLDS @ [float(share) for share in model.pool.values()] == 0
    lacking[NO_SITE] = False
    for mosaic in mosaics if lacking.any() else ():
        for k, n, site in np.argwhere(lacking[mosaic.labels] & (mosaic.free | mosaic.is_partial))[
            :1
        ]:
            row, column = mosaic.cell(n, site)
            raise InputError(
                f"{mosaic.name!r}, row {row}, column {column}: the model's pool has no "
                f"{mosaic.as_written(mosaic.labels[k, n, site])}; use another `model`, mark the "
                'cone unknown, or allow for misread cones with `free="misread"`'
            )


def _cones_seen(mosaics: Sequence[Mosaic]) -> Array:
    """Which cones the free sites hold."""
    counts = sum(np.bincount(each.cones[each.free], minlength=CONE_COUNT) for each in mosaics)
    return np.asarray(counts) > 0


def _fit(analysis: Analysis, unlikely: int) -> Fit:
    estimator, setting, mosaics = analysis.estimator, analysis.setting, tuple(analysis.mosaics)
    parameters = estimator.parameters
    evidence = analysis.misread_statistic()
    estimates, covariance = estimator.estimates(setting.level, setting.progress)
    tests, sampling = {}, None
    if evidence is not None:
        level = 0.95 if analysis.is_sampled else 1 - SCREEN_LEVEL
        tests["misread"] = likelihood_ratio_test(evidence, 1, level)
    if any(map(is_directional, setting.free)):
        tests["cue"] = cue_test(analysis)
    if isinstance(estimator, SampledEstimator):
        sampling = Sampling(
            seed=setting.seed,
            chains=CHAINS,
            sweeps=SWEEPS_PER_DRAW * estimator.surface.count,
            errors=estimator.sampling_errors(estimates),
            disagree=estimator.disagree,
        )
        highest, suspects = math.nan, misread_cones(mosaics, analysis.probabilities, unlikely)
        if all(is_narrow(mosaic, _QUICKLY_FILTERED) for mosaic in mosaics):
            table, rate = estimator.surface.model(estimator.summit.point)
            highest = sum(filtered_log_likelihood(mosaic, table, rate) for mosaic in mosaics)
    else:
        highest = min(estimator.summit.value, 0.0)
        suspects = unlikely_cones(mosaics, analysis.log_weights, unlikely)
    return Fit(
        estimates=estimates,
        covariance=covariance,
        log_likelihood=highest,
        sites=estimator.surface.likelihood.sites,
        level=setting.level,
        t=parameters.t or estimates["t"].value,
        model=_fitted_model(parameters, estimates),
        base=parameters.model,
        reference_cone=parameters.reference,
        unidentifiable=estimator.unidentifiable,
        defects=analysis.defects,
        unlikely=suspects,
        tests=tests,
        misread=estimates["misread"].value if "misread" in estimates else setting.misread or 0.0,
        misfits=analysis.misfits,
        sampling=sampling,
        _analysis=analysis,
    )


def _fitted_model(parameters: Parameters, estimates: dict[str, Estimate]) -> Model | None:
    """Values are rounded at their errors' third digit, as long fractions slow exact methods."""
    values = {}
    for name, estimate in estimates.items():
        if estimate.value is not None and estimate.error:
            digits = max(2 - math.floor(math.log10(estimate.error)), 0)
            values[name] = Decimal(f"{estimate.value:.{digits}f}")
        elif is_pool(name) and estimate.low == 0 and estimate.high != math.inf:  # a cone never seen
            values[name] = Decimal(0)
        elif name not in ("t", "misread"):
            return None
    return parameters.fitted_model(values, "fitted")
