"""The `[receiver]` section, on a simulated receiver whose biases are known."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from gnss_stf import Positioner, Track, pipeline
from gnss_stf.config import METHODS, load_config, to_toml
from gnss_stf.errors import UsageError
from gnss_stf.measurements.preparer import measure
from gnss_stf.positioning.filter import Filter
from gnss_stf.positioning.model import receiver
from gnss_stf.satellites.observations import GALILEO, GPS
from gnss_stf.simulation.drive import simulate
from gnss_stf.simulation.scenario import Scenario

GALILEO_M = -217.0


@cache
def simulated(seed, duration_s, rate_hz=1.0):
    scenario = Scenario(seed=seed, duration_s=duration_s, rate_hz=rate_hz, systems="GEC")
    drive = simulate(replace(scenario, open_sky=seed == 0))
    return drive, measure(drive.observations, drive.ephemerides, load_config())


def biased(log, galileo_m=GALILEO_M):
    signals = log.signals.copy()
    signals["code_m"] += galileo_m * (signals["system"] == GALILEO)
    return replace(log, signals=signals)


def filtered(log, config):
    forward = Filter(config, "stf", False)
    list(forward.push(log))
    return forward.belief


@cache
def stored(galileo_m=GALILEO_M):
    belief = filtered(biased(simulated(0, 100)[1], galileo_m), load_config())
    return load_config("default", receiver.describe(load_config(), [belief]))


def errors_m(drive, track):
    rows = np.searchsorted(drive.observations.tag_gps_s, track.gps_time_s - 0.1)
    return np.linalg.norm(track.position_ecef_m - drive.position_ecef_m[rows], axis=1)


def test_it_holds_the_bias_and_comes_back_from_its_file(tmp_path):
    section = stored().receiver
    assert section.signals == ("G1", "E1", "C2", "B2")
    added_m = np.subtract(section.bias_m, stored(0.0).receiver.bias_m)
    assert added_m == pytest.approx([0, GALILEO_M, 0, 0], abs=0.5)
    (tmp_path / "r.toml").write_text(to_toml(stored()))
    assert load_config(tmp_path / "r.toml") == stored()


def test_it_shortens_the_errors_of_cold_starts():
    drive, log = simulated(1, 200)
    starts = [biased(log).between(first, first + 10) for first in range(0, 190, 10)]
    fitted_m, usual_m = (
        np.mean([errors_m(drive, pipeline.estimate(it, config)) for it in starts])
        for config in (stored(), load_config())
    )
    assert fitted_m < 0.95 * usual_m


@pytest.mark.parametrize("key", ["white_m", "doppler_mps", "phase_m", "drift_s_f"])
def test_each_stored_noise_is_read(key):
    log, value = biased(simulated(1, 200)[1]).between(0, 10), getattr(stored().receiver, key)
    doubled = load_config(stored(), {f"receiver.{key}": np.multiply(value, 2).tolist()})
    one, other = (pipeline.estimate(log, it).position_ecef_m for it in (stored(), doubled))
    assert not np.array_equal(one, other)


@pytest.mark.parametrize("method", METHODS)
def test_after_the_first_minute_it_changes_nothing(method):
    log = biased(simulated(1, 200)[1]).between(0, 70)
    fitted, usual = (pipeline.estimate(log, it, method) for it in (stored(), load_config()))
    moved_m = np.linalg.norm(fitted.position_ecef_m - usual.position_ecef_m, axis=1)
    assert moved_m[:30].max() > 0.1
    assert moved_m[59] < 0.1  # with no jump
    assert not moved_m[61:].any()
    np.testing.assert_array_equal(
        fitted.position_covariance_m2[61:], usual.position_covariance_m2[61:]
    )
    assert np.abs(fitted.clock_m - usual.clock_m).max() < 2 * moved_m.max()


@pytest.mark.parametrize("change_m", [30.0, -300.0, 2000.0, 1e5])
def test_a_bias_that_has_changed_does_no_harm(change_m):
    drive, log = simulated(1, 200)
    log = biased(log, GALILEO_M + change_m).between(0, 70)
    wrong_m, unknown_m = (
        errors_m(drive, pipeline.estimate(log, it)) for it in (stored(), load_config())
    )
    assert wrong_m.mean() < 1.1 * unknown_m.mean()


def test_the_ellipse_allows_for_a_change_that_too_few_ranges_cannot_show():
    drive, log = simulated(0, 100)
    log = biased(log, GALILEO_M + 300.0).between(0, 20)
    first = log.between(0, 1).signals
    kept = [*first["channel"][first["system"] == GPS][:4]]
    kept += [*first["channel"][first["system"] == GALILEO][:1]]
    rows = np.flatnonzero(np.isin(log.signals["channel"], kept))
    few = replace(log, signals=log.signals[rows], epoch_start=rows.searchsorted(log.epoch_start))
    track = pipeline.estimate(few, stored())
    deviation_m = np.sqrt(np.trace(track.position_covariance_m2, axis1=1, axis2=2))
    assert (errors_m(drive, track) < 3 * deviation_m).all()


@pytest.mark.parametrize("change_m", [0.0, 8.0])
def test_where_a_block_ends_changes_no_row(change_m):
    log = biased(simulated(2, 70, 3.0)[1], GALILEO_M + change_m)
    positioner = Positioner(stored())
    parts = [positioner.push_measurements(log.between(k, k + 2)) for k in range(0, len(log), 2)]
    whole = pipeline.estimate(log, stored())
    np.testing.assert_array_equal(Track.join(parts).position_ecef_m, whole.position_ecef_m)


def test_the_paper_preset_neither_learns_nor_reads_it():
    paper, log = load_config("paper"), biased(simulated(1, 200)[1]).between(0, 20)
    assert load_config(paper, receiver.describe(paper, [filtered(log, paper)])) == paper
    given = load_config(paper, receiver.describe(stored(), [filtered(log, stored())]))
    assert given.receiver.signals
    one, other = (pipeline.estimate(log, it).position_ecef_m for it in (given, paper))
    assert np.array_equal(one, other)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"receiver.bias_m": [1.0]}, "receiver.bias_m: give a value for each"),
        ({"receiver.signals": ["G1", "L5", "C2", "B2"]}, "receiver.signals = "),
        ({"receiver.white_m": "1 -2 3 4"}, "receiver.white_m = .* >= 0"),
    ],
)
def test_a_wrong_list_is_named(settings, message):
    with pytest.raises(UsageError, match=message):
        load_config(stored(), settings)
