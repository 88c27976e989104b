"""The likelihood-ratio tests for a directional cue and for a mutant, and when to withhold them."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag, null_space
from scipy.special import chdtrc

from transfer._types import Array
from transfer.fit._analysis import Analysis, Setting
from transfer.fit._likelihood import Likelihood
from transfer.fit._parameters import Parameters, is_directional, read_free
from transfer.fit._result import LikelihoodRatioTest
from transfer.fit._sampled_estimates import SampledEstimator
from transfer.fit._sampled_surface import climb
from transfer.fit._surface import Surface
from transfer.model._couplings import PAIRS
from transfer.model._model import Model

_ANY_T = 0.4


def likelihood_ratio_test(
    statistic: float, freedom: int, level: float, objections: Sequence[str] = ()
) -> LikelihoodRatioTest:
    """Wilks's test, which gives no verdict if there is an objection to it."""
    p_value = float(chdtrc(freedom, statistic)) if freedom else 1.0
    test = LikelihoodRatioTest(statistic=statistic, degrees_of_freedom=freedom, p_value=p_value)
    if objections:
        return replace(test, p_value=math.nan, reason="; ".join(dict.fromkeys(objections)))
    return replace(test, verdict=p_value < 1 - level)


def cue_test(analysis: Analysis) -> LikelihoodRatioTest:
    """Against the model whose couplings between columns follow those within a column.

    If one factor for all the weak couplings misfits, each coupling gets its own cue.
    """
    test, setting = _against_no_cue(analysis), analysis.setting
    if test.verdict is None and {"t", "ratio", "cue"} <= set(setting.free):
        wider = _with_couplings(analysis, _present(setting.model))
        retest = _against_no_cue(Analysis(analysis.mosaics, wider, 0, analysis.is_sampled))
        return test if retest.verdict is None else retest
    return test


def _against_no_cue(analysis: Analysis) -> LikelihoodRatioTest:
    estimator, setting = analysis.estimator, analysis.setting
    simpler = setting.parameters([name for name in setting.free if not is_directional(name)])
    if analysis.is_sampled:
        return _sampled_test([analysis], *_subfamily(estimator.parameters, simpler))
    return _exact_test([analysis], Surface(estimator.surface.likelihood, simpler))


def mutant_test(groups: Sequence[Analysis], each_coupling: bool) -> LikelihoodRatioTest:
    """Against one model for both groups, though each keeps its own rate of misreading.

    With `each_coupling`, the groups may differ in every coupling that the model has. If that
    misfits, they may also differ in those that are 0 in the model.
    """
    if not each_coupling:
        return _compared(groups, groups[0].setting)
    test = _compared(groups, _with_couplings(groups[0], _present(groups[0].setting.model)))
    if test.verdict is None:
        test = _compared(groups, _with_couplings(groups[0], PAIRS))
    return test


def _present(model: Model) -> list[str]:
    return [pair for pair in PAIRS if model.couplings.get(pair)]


def _with_couplings(analysis: Analysis, pairs: Sequence[str]) -> Setting:
    """The setting with these couplings free. They take the place of t, which only scales them."""
    setting, estimator = analysis.setting, analysis.estimator
    kept = [name for name in setting.free if name in ("cue", "pool", "misread", *PAIRS)]
    t = setting.t or (estimator.value(0)[0] if estimator.finite[0] and estimator.has_t else _ANY_T)
    return replace(setting, t=t, free=read_free([*kept, *pairs], []))


def _compared(groups: Sequence[Analysis], setting: Setting) -> LikelihoodRatioTest:
    sampled = any(group.is_sampled for group in groups)
    groups = [
        group
        if group.setting is setting and group.is_sampled == sampled
        else Analysis(group.mosaics, setting, number, sampled)
        for number, group in enumerate(groups)
    ]
    parameters = groups[0].estimator.parameters
    if not sampled:
        mosaics = [mosaic for group in groups for mosaic in group.mosaics]
        return _exact_test(groups, Surface(Likelihood(mosaics, setting.threads), parameters))
    shared = np.eye(len(parameters.names))[[name != "misread" for name in parameters.names]]
    return _sampled_test(groups, np.hstack([shared, -shared]), np.zeros(len(shared)))


def _exact_test(groups: Sequence[Analysis], simpler: Surface) -> LikelihoodRatioTest:
    """One simpler surface against separate ones that together contain it."""
    highest = sum(min(group.estimator.summit.value, 0.0) for group in groups)
    freedom = sum(group.estimator.surface.basis.shape[1] for group in groups)
    gain = highest - simpler.maximum(simpler.start()).value
    return _concluded(groups, gain, freedom - simpler.basis.shape[1])


def _sampled_test(groups: Sequence[Analysis], rows: Array, targets: Array) -> LikelihoodRatioTest:
    """The hypothesis rows · θ = targets, where θ has each group's coordinates in turn."""
    estimators = [each.estimator for each in groups if isinstance(each.estimator, SampledEstimator)]
    surfaces = [each.surface for each in estimators]
    start = np.concatenate([each.summit.point for each in estimators])
    walls = block_diag(*(np.reshape(each.walls, (-1, len(each.axes))) for each in surfaces))
    simpler = climb(surfaces, start, list(zip(rows, targets, strict=True)), list(walls))
    # A constraint costs nothing if a direction that changes no probability can meet it.
    null = block_diag(*(each.null for each in surfaces))
    freedom = len(rows) - (np.linalg.matrix_rank(rows @ null.T, tol=1e-6) if len(null) else 0)
    gain = sum(each.summit.value for each in estimators) - simpler.value
    return _concluded(groups, gain, int(freedom))


def _concluded(groups: Sequence[Analysis], gain: float, freedom: int) -> LikelihoodRatioTest:
    objections = [misfit for group in groups for misfit in group.misfits]
    for group in groups:
        if isinstance(group.estimator, SampledEstimator) and group.estimator.disagree:
            objections.append("the chains that sample the true cones disagree")
    return likelihood_ratio_test(max(2 * gain, 0.0), freedom, groups[0].setting.level, objections)


def _subfamily(family: Parameters, simpler: Parameters) -> tuple[Array, Array]:
    """The constraints rows · θ = targets that leave just the simpler family's weights, and ε."""
    finite = np.isfinite(family.offset)
    tables = np.vstack(
        [simpler.offset[finite] - family.offset[finite], simpler.statistics[:, finite]]
    )
    origin, *directions = np.linalg.lstsq(family.statistics[:, finite].T, tables.T)[0].T
    rows = null_space(np.vstack([*directions, [name == "misread" for name in family.names]])).T
    return rows, rows @ origin
