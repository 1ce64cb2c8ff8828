"""The choice by the track: on made-up losses, on simulated drives and on a real one."""

from dataclasses import replace

import numpy as np
import pymap3d
import pytest

from benchmarks.drives import DATA
from benchmarks.fitting import NOISES, real, simulated
from gnss_stf import pipeline
from gnss_stf.config import flatten, load_config
from gnss_stf.evaluation.scoring import score
from gnss_stf.fitting.choice import Chooser
from gnss_stf.fitting.directions import moved
from gnss_stf.fitting.fit import fit
from gnss_stf.fitting.judge import HORIZONTAL, SECONDS, Judge, coverage, horizontal_gain
from gnss_stf.fitting.pieces import cut
from gnss_stf.fitting.plan import Plan
from gnss_stf.simulation.scenario import Scenario
from tests.support import shared

DEFAULT = load_config()
DIRECTIONS = [{"stf.sigma_m": 2.0}, {"stf.delta_m": 2.0}, {"doppler.exponent": 2.0}]


class MadeUp(Judge):
    """The log RMSE is a parabola in the steps of σ, and each block has its luck along each."""

    def __init__(self, blocks, best, curvature, luck=0.0, seed=0):
        self.blocks, self.has_reference, self.best, self.curvature = blocks, True, best, curvature
        self.luck = luck * np.random.default_rng(seed).standard_normal((blocks, len(DIRECTIONS)))

    def sums(self, config, _):
        point, sums = steps(config), np.full((self.blocks, 6), 60.0)
        log_rmse = self.curvature * (point[0] - self.best) ** 2 + self.luck @ point
        sums[:, HORIZONTAL] *= 9 * np.exp(2 * log_rmse)
        return sums


def steps(config):
    values = [config.stf.sigma_m, config.stf.delta_m, config.doppler.exponent]
    return np.log2(values) - np.log2(
        [DEFAULT.stf.sigma_m, DEFAULT.stf.delta_m, DEFAULT.doppler.exponent]
    )


def choose(judge):
    return Chooser(judge, "stf", DEFAULT, {}, DIRECTIONS).choose(lambda _: None)


def test_luck_alone_seldom_moves_the_start():
    choices = [choose(MadeUp(12, 0.0, 0.0, luck=0.25, seed=seed)) for seed in range(20)]
    assert sum(it.config != DEFAULT for it in choices) <= 1


def test_a_clear_gain_is_taken_and_less_of_it_the_less_data_there_is():
    short, long, longest = (choose(MadeUp(n, 1.0, 0.14, luck=0.02)) for n in (5, 15, 150))
    assert short.config == DEFAULT
    assert 0.5 <= steps(long.config)[0] < 1
    assert steps(longest.config) == pytest.approx([1, 0, 0])
    gain = horizontal_gain(MadeUp(150, 1.0, 0.14).sums(DEFAULT, "stf"), longest.held_out)
    assert gain.mean == pytest.approx(0.14, abs=0.01)


def test_a_gain_in_one_stretch_alone_is_refused():
    judge = MadeUp(40, 0.0, 0.0)
    judge.luck[:8, 1] = 1.5
    assert choose(judge).config == DEFAULT


def test_a_step_stays_within_the_schema():
    start = load_config(DEFAULT, {"stf.delta_slope": 5.5, "stf.nu": np.inf, "stf.delta_m": 0.0})
    direction = {"stf.delta_slope": 2.0, "stf.nu": 2.0, "stf.delta_m": 2.0}
    assert list(moved(start, direction, 1).values()) == [6.0, np.inf, 0.0]
    assert list(moved(start, {"stvbf.covariance_scale": 2.0}, -9).values()) == [1.0]


@pytest.fixture(scope="module")
def piece():
    return simulated(DEFAULT, Scenario(duration_s=200, systems="GE"), with_truth=True)[0]


def test_a_datum_and_a_lever_arm_do_not_count(piece):
    truth = piece.reference
    east, north, _ = pymap3d.geodetic2enu(*truth.geodetic.T, *truth.geodetic[0])
    heading = np.exp(1j * np.angle(np.gradient(east + 1j * north)))
    moving = np.abs(np.gradient(east + 1j * north)) > 1
    held = np.maximum.accumulate(np.where(moving, np.arange(len(east)), np.argmax(moving)))
    offset = 20 - 5j + 3 * heading[held]
    geodetic = np.column_stack(
        pymap3d.enu2geodetic(offset.real, offset.imag, 30, *truth.geodetic.T)
    )
    shifted = replace(piece, reference=replace(truth, geodetic=geodetic))
    plain, moved = (
        Judge([it], DEFAULT).sums(DEFAULT, "stf").sum(axis=0) for it in (piece, shifted)
    )
    assert moved[SECONDS] == pytest.approx(200)
    assert np.sqrt(moved[1:3] / 200) == pytest.approx(np.sqrt(plain[1:3] / 200), abs=0.1)


def test_the_coverage_is_that_of_evaluate(piece):
    figures = score(pipeline.estimate(piece.measurements, DEFAULT), piece.reference).figures
    found = coverage(Judge([piece], DEFAULT).sums(DEFAULT, "stf"))
    assert found == pytest.approx(figures["horizontal_coverage_95"], abs=0.02)


def test_a_reference_mends_an_ellipse_that_is_far_too_wide(piece):
    start = load_config(DEFAULT, {"persistence.inflation": 100.0})
    chooser = Chooser(Judge([piece], start), "stf", start, {}, [{"persistence.inflation": 1.5}])
    assert chooser.choose(lambda _: None).config.persistence.inflation < 50


@pytest.mark.parametrize("factor", [1.0, 5.0])
def test_with_no_truth_it_keeps_the_default_and_mends_a_wrong_start(factor):
    shared("drives")
    start = load_config(DEFAULT, {key: factor * flatten(DEFAULT)[key] for key in NOISES})
    log = real(DATA, "hk-tst21-m8t").measurements.between(0, 400)
    found = fit(cut(log), start, Plan(parameters=frozenset({"doppler"})))
    assert found.config == DEFAULT
    assert ("the start's is kept" in found.verdict) == (factor == 1)
    assert (found.methods["stf"]["held_out_gain"] > 0) == (factor != 1)
