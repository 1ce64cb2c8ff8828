from dataclasses import replace

import numpy as np
import pymap3d
import pytest

from gnss_stf.errors import UsageError
from gnss_stf.formats.inputs import open_inputs
from gnss_stf.satellites.ionosphere import prior, shell
from gnss_stf.satellites.signals import L1_HZ
from gnss_stf.satellites.signals import SPEED_OF_LIGHT_MPS as C
from gnss_stf.satellites.states import satellite_states
from gnss_stf.simulation.drive import simulate
from gnss_stf.simulation.files import write_drive
from gnss_stf.simulation.scenario import ORIGIN, Scenario

STILL = Scenario(
    duration_s=2, motion="static", dual_band=True, skew_t=(0, 1e-9, 0, 100), ionosphere="klobuchar"
)
PLACE = np.radians(ORIGIN[:2])


def seen(drive):
    """Return each row's azimuth, elevation and frequency."""
    states = satellite_states(drive.observations, drive.ephemerides)
    angles = pymap3d.ecef2aer(*states.position_ecef_m[states.link].T, *ORIGIN)[:2]
    return *np.radians(angles), states.frequency_hz


def test_the_slope_delays_each_code_and_advances_each_phase_by_a_plane_on_the_shell():
    flat, sloped = (simulate(replace(STILL, ionosphere_slope=s)) for s in ((0, 0, 0), (3, -2, 1)))
    azimuth, elevation, frequency_hz = seen(flat)
    out = 6.821 * (np.arccos(6371 / 6821 * np.cos(elevation)) - elevation)
    expected_m = shell.obliquity(elevation) * (3 + out * (np.sin(azimuth) - 2 * np.cos(azimuth)))
    expected_m *= (L1_HZ / frequency_hz) ** 2
    one, two = flat.observations, sloped.observations
    np.testing.assert_allclose(two.code_m - one.code_m, expected_m, atol=0.01)
    advance_m = (one.phase_cycles - two.phase_cycles) * C / frequency_hz
    np.testing.assert_allclose(advance_m, expected_m, atol=0.01)


def test_the_true_ionosphere_can_be_the_prior():
    drive = simulate(replace(STILL, ionosphere="prior"))
    log, (azimuth, elevation, frequency_hz) = drive.observations, seen(drive)
    at = log.tag_gps_s[0], *PLACE
    expected_m = prior(drive.ephemerides, *at).slant_l1_m(*at, 0.0, azimuth, elevation)
    code_m = log.code_m - satellite_states(log, drive.ephemerides).group_delay_m
    rows = np.flatnonzero((log.system == 0) & (log.band == 5))
    found_m = (code_m[rows] + 3.0 - code_m[rows - 1]) / ((L1_HZ / frequency_hz[rows]) ** 2 - 1)
    np.testing.assert_allclose(found_m, expected_m[rows], rtol=0.01)


def test_a_base_has_its_own_rate_place_and_file_and_leaves_the_rover_as_it_was(tmp_path):
    alone = Scenario(duration_s=31, systems="GR", outages_s=((5, 25),))
    drive = simulate(replace(alone, base_offset_m=(30e3, 40e3), base_rate_hz=0.1))
    np.testing.assert_array_equal(drive.observations.code_m, simulate(alone).observations.code_m)
    assert (drive.base.tag_gps_s - alone.start_gps_s).tolist() == [0, 10, 20, 30]
    assert np.diff(drive.base.epoch_start).min() > 12
    assert pymap3d.ecef2enu(*drive.base_ecef_m, *ORIGIN)[:2] == pytest.approx((30e3, 40e3), abs=2)
    write_drive(drive, tmp_path)
    log = open_inputs([tmp_path / "base.obs", tmp_path / "rover.nav"])
    np.testing.assert_allclose(log.antenna_ecef_m, drive.base_ecef_m, rtol=0, atol=1e-4)


def test_only_a_simulated_base_is_replaced_or_removed(tmp_path):
    with_base, without = (simulate(replace(STILL, base_offset_m=at)) for at in ((0, 0), None))
    write_drive(with_base, tmp_path)
    write_drive(without, tmp_path)
    assert not (tmp_path / "base.obs").exists()
    (tmp_path / "base.obs").write_text("a real log")
    write_drive(without, tmp_path)
    with pytest.raises(UsageError, match=r"base\.obs: exists and is not simulated"):
        write_drive(with_base, tmp_path)
    assert (tmp_path / "base.obs").read_text() == "a real log"


@pytest.mark.parametrize("words", [("vehicle", "car"), ("unconstrained", "drone")])
def test_each_motion_has_two_names(words):
    one, two = (simulate(Scenario(duration_s=40, systems="J", motion=word)) for word in words)
    np.testing.assert_array_equal(one.position_ecef_m, two.position_ecef_m)


@pytest.mark.parametrize(
    "wrong",
    [
        {"ionosphere": "iri"},
        {"ionosphere_slope": (1, np.nan, 0)},
        {"ionosphere_slope": (1, 2)},
        {"base_offset_m": (1e6, 0)},
        {"base_rate_hz": 0},
    ],
)
def test_impossible_scenarios_are_refused(wrong):
    with pytest.raises(UsageError, match=r"ionosphere|base"):
        Scenario(**wrong)
