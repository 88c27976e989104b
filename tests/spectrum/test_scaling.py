"""The rate per site, and λ5 … λ8 at any width."""

import math
import re
import runpy
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings, strategies

from transfer import (
    CalculationError,
    InputError,
    Model,
    Ring,
    leading_modes,
    rate_per_site,
    read_model,
)
from transfer._core._limits import Limits
from transfer._core.chain._chain_spectrum import ChainSpectrum
from transfer._types import no_progress
from transfer.spectrum._extrapolation import extrapolate

# At t = 0.4, from solves on all columns: −ln|λ6|/w, and how far λ5 and λ8 are from it.
RATES = {4: 1.33124985e-2, 6: 1.08772033e-2, 8: 1.07477802e-2, 10: 1.07176173e-2, 12: 1.07154887e-2}
SPLITTINGS = {4: 2.3e-4, 6: 2.7e-5, 8: 2.1e-6}
AT_12 = {
    "lambda5": 0.879338429788,
    "lambda6": -3.4441e-7 + 0.87933805484j,
    "lambda7": -3.4441e-7 - 0.87933805484j,
    "lambda8": -0.879337712148,
}
RATE_AT_HALF = (
    3.62774994e-2  # of the ring of 10 at t = 0.5, where no chain helps and tests are quick
)
CALIBRATION = Path(__file__).parents[2] / "results" / "scaling"


def rings(rates, splittings=SPLITTINGS):
    return [
        Ring(w=w, rate=rate, error=0.0, splitting=splittings.get(w), method="full")
        for w, rate in rates.items()
    ]


def test_each_further_ring_narrows_the_error_and_stays_within_the_last():
    eight, ten, twelve = (extrapolate(rings(RATES)[:count]) for count in (3, 4, 5))
    assert ten.relative_error < 1e-3
    assert twelve.relative_error < 2e-4
    for rough, fine in ((eight, ten), (ten, twelve)):
        assert abs(rough.rate - fine.rate) + fine.error < rough.error


@settings(max_examples=50)
@given(strategies.floats(1e-3, 0.3), strategies.floats(-1, 1), strategies.floats(0.01, 1))
def test_the_error_covers_the_limit_of_two_interleaved_geometric_series(decay, share, size):
    amplitudes = {0: size, 2: size * share * math.sqrt(decay)}
    rates = {w: 1 + amplitudes[w % 4] * decay ** (w // 4 - 1) for w in (4, 6, 8, 10)}
    limit = extrapolate(rings(rates, {}))
    assert abs(limit.rate - 1) <= limit.error


def test_a_first_ring_that_is_far_off_does_not_shrink_the_error():
    rates = {4: 227.683, 6: 1.404002, 8: 1.133157, 10: 1.130474}  # 1e9·f at σ/σ′ = 6/5, t = 0.1
    limit = extrapolate(rings(rates, {}))
    assert abs(limit.rate - 1.130277) < limit.error  # the ring of 14, on a chain


def test_steps_that_do_not_shrink_and_modes_that_stay_apart_give_no_limit():
    assert extrapolate(rings({4: 4.0, 6: 3.0, 8: 2.2, 10: 1.5})).error == math.inf
    apart = {4: 0.01, 6: 0.01, 8: 0.01}
    assert extrapolate(rings(RATES, apart)).relative_error > 1


@pytest.mark.parametrize("w", [4, 6, 8])
def test_the_error_covers_each_mode_of_a_narrow_ring(w):
    scaled = leading_modes(Model(), w=w, t=0.5, method="scaling", widest=8)
    assert [mode.label for mode in scaled] == list(AT_12)
    for truth in leading_modes(Model(), w=w, t=0.5, only=list(AT_12)):
        mode = scaled[truth.label]
        assert abs(mode.value - truth.value) <= mode.error
        assert abs(mode.lifetime - truth.lifetime) <= mode.lifetime_error
        assert (mode.sector, mode.error_is_bound) == (truth.sector, False)


def test_the_error_covers_the_stored_calibration_and_its_report_is_current():
    script = runpy.run_path(CALIBRATION / "calibrate.py")
    misses = [
        miss
        for solved in script["load"]().values()
        for limit in script["estimates"](solved).values()
        for miss in script["misses"](limit, solved)
    ]
    assert len(misses) > 50
    assert max(misses) <= 1
    assert script["report"](script["load"]()) == (CALIBRATION / "coverage.md").read_text("utf-8")


def test_a_million_sites_keep_their_lifetime(run, run_json):
    line = "transfer.spectrum --w 1000000 --t 0.5 --widest 8"
    result = run_json(line)
    assert [mode["label"] for mode in result["modes"]] == ["lambda1", *AT_12]
    decay = result["modes"][1]
    assert (decay["re"], decay["gap"], decay["error_is_bound"]) == (0, 1, False)
    assert abs(decay["lifetime"] - 1e-6 / RATE_AT_HALF) < decay["lifetime_error"] < 1e-6
    assert result["modes"][2]["momentum"] == 500_000
    assert "exp(-3.6" in run(line).out


def test_at_zero_temperature_nothing_nucleates():
    assert rate_per_site(Model(), 0).rate == 0
    modes = leading_modes(Model(), w=1000, t=0, method="scaling")
    assert {(mode.gap, mode.lifetime, mode.lifetime_error) for mode in modes} == {(0, math.inf, 0)}


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--w 161 --method scaling", "must be even; use --w 162"),
        ("--w 161", "odd w"),
        ("--w 2 --method scaling", "--method auto"),
        ("--w 160 --method scaling --model no-uv", "not stable"),
        ("--w 1000 --model no-uv", "not stable"),
        ("--w 160 --method scaling --only lambda2", "not lambda2"),
        ("--w 1000 --only lambda2", "--w 256"),
        ("--w 1000 --momentum 3", "0, 500"),
        ("--w 1000 --only lambda6 --momentum 0", "has momentum 500"),
        ("--w 160 --method scaling --modes 3", "--only"),
        ("--w 160 --widest 9", "--widest 10"),
        (f"--w {10**400}", "too large"),
    ],
)
def test_bad_input_is_refused(refused, flags, cause):
    assert cause in refused(f"transfer.spectrum {flags}")


@pytest.mark.long
def test_a_temperature_without_a_rate_is_refused_with_one_that_has():
    with pytest.raises(InputError, match="no rate per site at t = 2") as refusal:
        rate_per_site(Model(), 2)
    assert isinstance(refusal.value, CalculationError)
    (advised,) = re.findall(r"`t=([\d.]+)`", str(refusal.value))
    assert rate_per_site(Model(), float(advised)).rate > 0


@pytest.mark.long
def test_near_the_ratio_one_no_temperature_is_advised():
    with pytest.raises(CalculationError, match="growth_curves") as refusal:
        rate_per_site(Model(ratio="11/10"), 0.2)
    assert "`t=" not in str(refusal.value)


@pytest.mark.long
def test_rings_up_to_ten_give_the_modes_at_twelve():
    found = rate_per_site(Model(), 0.4)
    assert found.error < 1e-3 * found.rate
    assert "0.010716(8)" in str(found)
    for mode in leading_modes(Model(), w=12, method="scaling"):
        assert abs(mode.value - AT_12[mode.label]) < mode.error


@pytest.mark.long
@pytest.mark.parametrize("t", [0.03, 0.08])
def test_a_cold_rate_follows_its_series(t):
    series = [29 / 40, 421 / 200, -2267 / 2000, 1473393 / 40000, -38164996217 / 193800000]
    truth = sum(term * math.exp(-(2 + order / 2) / t) for order, term in enumerate(series))
    found = rate_per_site(Model(), t)
    assert abs(found.rate - truth) < found.error < 1e-5 * truth


@pytest.mark.long
def test_rings_that_are_too_narrow_are_left_out():
    model = read_model("polarity")  # λ5 mixes with λ1 at w = 6, and w = 4 decays 300 times faster
    assert rate_per_site(model, 0.1).rings[0].w == 8
    setting = {"w": 20, "t": 0.1, "only": "lambda5"}
    (truth,) = leading_modes(model, **setting, method="truncated")
    (mode,) = leading_modes(model, **setting, method="scaling")
    assert abs(mode.gap - truth.gap) < mode.gap_error + truth.gap_error < 1e-3 * truth.gap
    with pytest.raises(InputError, match="too narrow"):
        leading_modes(model, w=6, t=0.1, method="scaling")


@pytest.mark.long
def test_auto_takes_each_mode_from_the_better_method():
    spectrum = leading_modes(Model(), w=32)
    assert (len(spectrum), spectrum.method) == (8, "scaling+truncated")
    assert spectrum["lambda2"].method == "truncated"
    assert spectrum["lambda5"] == leading_modes(Model(), w=32, method="scaling")["lambda5"]


@pytest.mark.long
def test_auto_refuses_where_neither_method_knows_lambda5(refused):
    assert "no rate per site" in refused("transfer.spectrum --w 100 --t 1")


def test_a_wide_ring_without_stripes_is_pointed_to_sampling():
    with pytest.raises(InputError, match=r'not stable.*growth_curves.*start="random"'):
        leading_modes(Model(couplings={"BB": 1, "UU": 1}), w=160)


def test_a_limited_chain_breaks_off_a_level_that_would_be_far_too_large():
    model, most = Model(ratio="6/5"), 2000
    chains = ChainSpectrum(model, 80, 0.4, 1, no_progress, Limits(chain_transitions=most))
    solver, _ = chains.small_gap("lambda5")
    chain = solver.chain
    assert chain.transitions < 5 * most
    kept = np.bincount(chain.edges.sources, chain.edges.probabilities, len(chain))
    assert kept + chain.lost == pytest.approx(1, abs=1e-12)


@pytest.mark.long
def test_no_chain_is_grown_where_it_is_hopeless(monkeypatch):
    chains = mock.Mock(**{"modes.side_effect": AssertionError("a chain was grown")})
    monkeypatch.setattr("transfer.spectrum._wide.ChainSpectrum", lambda *_: chains)
    with warnings.catch_warnings(action="ignore"), pytest.raises(InputError, match="no rate"):
        leading_modes(Model(ratio="5/2"), w=160, only=["lambda1", "lambda5"], widest=8)
