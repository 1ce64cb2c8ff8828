"""The `[receiver]` section, on a simulated receiver whose biases are known."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from gnss_stf import Positioner, Track, pipeline
from gnss_stf.config import load_config, to_toml
from gnss_stf.errors import UsageError
from gnss_stf.measurements.preparer import measure
from gnss_stf.positioning.filter import Filter
from gnss_stf.positioning.model import receiver
from gnss_stf.positioning.records import DOPPLER
from gnss_stf.satellites.observations import GALILEO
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


def errors_m(drive, log, config, smooth=False):
    track = pipeline.estimate(log, config, smooth=smooth)
    return np.linalg.norm(track.position_ecef_m - drive.position_ecef_m[-len(track) :], axis=1)


def test_it_holds_the_bias_and_comes_back_from_its_file(tmp_path):
    section = stored().receiver
    assert section.signals == ("G1", "E1", "C2", "B2")
    added_m = np.subtract(section.bias_m, stored(0.0).receiver.bias_m)
    assert added_m == pytest.approx([0, GALILEO_M, 0, 0], abs=0.5)
    (tmp_path / "r.toml").write_text(to_toml(stored()))
    assert load_config(tmp_path / "r.toml") == stored()


def test_a_new_filter_starts_from_it():
    section, epoch = stored().receiver, biased(simulated(1, 70)[1]).between(0, 1)
    belief = filtered(epoch, stored())
    assert sorted(np.exp(belief.types["log_white_m"])) == pytest.approx(sorted(section.white_m))
    doppler_mps = stored().doppler.sigma_mps * np.exp(belief.learned["log_scale"][0, DOPPLER])
    assert doppler_mps == pytest.approx(section.doppler_mps)
    with_it, without = (
        np.trace(it.covariance[:3, :3]) for it in (belief, filtered(epoch, load_config()))
    )
    assert with_it < without


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("change_m", [30.0, -300.0, 2000.0])
def test_a_bias_that_has_changed_does_no_harm(change_m, smooth):
    drive, log = simulated(1, 70)
    log, blank = biased(log, GALILEO_M + change_m), {"receiver.bias_sd_m": []}
    wrong_m = errors_m(drive, log, stored(), smooth)
    unknown_m = errors_m(drive, log, load_config(stored(), blank), smooth)
    assert wrong_m.mean() < 1.1 * unknown_m.mean()


@pytest.mark.parametrize("change_m", [0.0, 8.0])
def test_where_a_block_ends_changes_no_row(change_m):
    log = biased(simulated(2, 70, 3.0)[1], GALILEO_M + change_m)
    positioner = Positioner(stored())
    parts = [positioner.push_measurements(log.between(k, k + 2)) for k in range(0, len(log), 2)]
    whole = pipeline.estimate(log, stored())
    np.testing.assert_array_equal(Track.join(parts).position_ecef_m, whole.position_ecef_m)


def test_the_paper_preset_neither_learns_nor_reads_it():
    paper, log = load_config("paper"), biased(simulated(1, 70)[1]).between(0, 20)
    assert load_config(paper, receiver.describe(paper, [filtered(log, paper)])) == paper
    given = load_config(paper, receiver.describe(stored(), [filtered(log, stored())]))
    assert given.receiver.signals
    assert np.array_equal(filtered(log, given).mean, filtered(log, paper).mean)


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
