"""Each estimator on simulated noise of known parameters."""

import numpy as np
import pytest

from benchmarks.fitting import NORMAL, SKEW_T, STUDENT, simulated
from gnss_stf.config import load_config
from gnss_stf.errors import DataError
from gnss_stf.fitting.fit import fit
from gnss_stf.fitting.likelihood import search
from gnss_stf.fitting.plan import Plan
from gnss_stf.simulation.scenario import Scenario

PAPER = load_config("paper", {"signals.systems": "GE"})


def known(noise, config=PAPER, with_truth=False, duration_s=400):
    return simulated(
        config, Scenario(duration_s=duration_s, systems="GE", skew_t=noise), with_truth
    )


def assert_recovered(found, key, true):
    """One draw in twenty leaves a 95 % interval, so this takes three standard errors."""
    it = found.parameters[key]
    low, high = it.interval_95
    assert abs(it.estimate - true) < 3 * (high - low) / 3.92
    assert it.estimate == pytest.approx(true, rel=0.15)
    assert high - low < 0.4 * true


@pytest.mark.parametrize(
    ("plan", "noise", "with_truth"),
    [
        (Plan("stf"), SKEW_T, False),
        (Plan("stf"), SKEW_T, True),
        (Plan("ekf"), NORMAL, True),
        (Plan("ekf", "paper"), NORMAL, False),
        (Plan("stf", "paper", steps=150), SKEW_T, False),
    ],
    ids=["evidence", "reference", "normal", "em", "metropolis-skew-t"],
)
def test_the_scales_are_recovered(plan, noise, with_truth):
    found = fit(known(noise, with_truth=with_truth), PAPER, plan)
    assert_recovered(found, f"{plan.method}.sigma_m", noise[1])
    if noise[2]:
        assert_recovered(found, "stf.delta_m", noise[2])
    figures = found.methods[plan.method]
    assert figures["fitted_score"] > figures["start_score"]
    if plan.estimator == "paper" and plan.method != "ekf":
        assert 0.25 < figures["acceptance_rate"] < 0.95


def test_the_default_model_finds_independent_noise_that_ignores_cn0():
    start = load_config("default", {"adaptation.white_s": 0.0, "persistence.orbits": 0.0})
    found = fit(known(SKEW_T, start), start, Plan(parameters=frozenset({"slopes", "nu"})))
    estimated = found.estimated.stf
    assert found.methods["stf"]["repetition"] < 1.5
    assert (estimated.sigma_m, estimated.delta_m) == pytest.approx((1.5, 6.0), rel=0.15)
    assert estimated.nu == pytest.approx(4.0, rel=0.25)
    assert max(estimated.sigma_slope, estimated.delta_slope) < 0.3


def test_the_process_noise_finds_a_level_road_and_a_steady_clock():
    plan = Plan("ekf", parameters=frozenset({"motion"}))
    found = fit(known(NORMAL, duration_s=200), PAPER, plan).config
    assert (
        found.motion.unconstrained.vertical_q < 0.2 < 0.7 < found.motion.unconstrained.horizontal_q
    )
    assert found.clock.s_b < 1
    assert found.clock.s_f < 0.05


def test_the_seed_decides_the_draws():
    pieces = known(STUDENT, duration_s=70)
    first, again, other = (
        fit(pieces, PAPER, Plan("tvbf", "paper", steps=100, seed=seed)).parameters
        for seed in (1, 1, 2)
    )
    assert first == again != other


def test_a_bound_is_named():
    found = fit(known(NORMAL), PAPER, Plan("tvbf", parameters=frozenset({"nu"})))
    assert found.warnings == ("tvbf.nu is at its upper bound of 50",)
    assert "# Warning: tvbf.nu is at its upper bound" in found.to_toml()


def test_a_start_that_is_a_thousand_times_too_wide_runs_down_to_the_bound():
    found = fit(known((0.0, 0.01, 0.0, 1e6), with_truth=True, duration_s=70), PAPER, Plan("ekf"))
    assert found.warnings == ("ekf.sigma_m is at its lower bound of 0.05",)


def test_no_convergence_is_an_error(monkeypatch):
    monkeypatch.setattr(search, "MOST_ROUNDS", 1)
    with pytest.raises(DataError, match=r"simulated observations: no convergence: stf\.\w+ still"):
        fit(known(SKEW_T, duration_s=70), PAPER, Plan())


def test_the_dopplers_scale_is_recovered_with_an_interval():
    start = load_config("default", {"doppler.reflected_odds": 0.0, "signals.strength": "none"})
    (piece,) = known(NORMAL, start, duration_s=200)
    signals = piece.measurements.signals
    signals["rate_mps"] += 0.6 * np.random.default_rng(0).standard_t(3, len(signals))
    found = fit([piece], start, Plan(parameters=frozenset({"doppler", "nu"})))
    assert_recovered(found, "doppler.sigma_mps", 0.6)
    low, high = found.parameters["doppler.nu"].interval_95
    assert 2 < low < high < 4.5
