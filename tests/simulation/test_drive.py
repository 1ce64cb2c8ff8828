from dataclasses import replace

import numpy as np
import pymap3d
import pytest
from scipy import integrate, stats

from gnss_stf.errors import UsageError
from gnss_stf.satellites.signals import SPEED_OF_LIGHT_MPS as C
from gnss_stf.satellites.states import USABLE, satellite_states
from gnss_stf.simulation.city import trace
from gnss_stf.simulation.drive import simulate
from gnss_stf.simulation.scenario import ORIGIN, Scenario

NOISELESS = (0, 1e-9, 0, 100)


def row_keys(drive):
    o = drive.observations
    epoch = np.repeat(np.arange(len(o.tag_gps_s)), np.diff(o.epoch_start))
    return ((epoch * 8 + o.system) * 256 + o.prn) * 16 + o.band


def code_errors_m(scenario):
    """Return a drive, and its codes less those of the same drive without errors."""
    drive, clean = simulate(scenario), simulate(replace(scenario, skew_t=NOISELESS))
    rows = np.searchsorted(row_keys(clean), row_keys(drive))
    return drive, drive.observations.code_m - clean.observations.code_m[rows]


def test_the_seed_decides_everything():
    one, again, other = (simulate(Scenario(seed=seed, duration_s=30)) for seed in (1, 1, 2))
    np.testing.assert_array_equal(one.observations.code_m, again.observations.code_m)
    assert not np.isin(one.observations.code_m, other.observations.code_m).any()


def test_a_reflections_stated_excess_is_in_its_code_and_lowers_its_cn0():
    drive, error_m = code_errors_m(Scenario(duration_s=300))
    reflected, cn0_dbhz = drive.excess_m > 0, drive.observations.cn0_dbhz
    assert 0.1 < reflected.mean() < 0.5
    assert drive.excess_m.min() == 0
    # The same drive without buildings has the same errors of the sky and the receiver.
    unblocked, common_m = code_errors_m(Scenario(duration_s=300, open_sky=True))
    common_m = common_m[np.searchsorted(row_keys(unblocked), row_keys(drive))]
    assert abs(np.mean((error_m - common_m - drive.excess_m)[reflected])) < 0.2
    assert np.std(error_m - drive.excess_m) < 2 < 10 < np.std(error_m)
    assert cn0_dbhz[reflected].mean() < cn0_dbhz[~reflected].mean() - 8


def test_open_sky_has_more_satellites_and_no_reflection():
    drive, error_m = code_errors_m(Scenario(duration_s=60, open_sky=True))
    assert not drive.excess_m.any()
    assert np.abs(error_m).max() < 4
    assert len(error_m) > 1.2 * len(simulate(Scenario(duration_s=60)).excess_m)


def test_skew_t_errors_have_the_stated_density_and_are_independent():
    mu, sigma, delta, nu = -1.0, 1.5, 6.0, 4.0
    drive, error_m = code_errors_m(Scenario(skew_t=(mu, sigma, delta, nu)))

    def density(x):
        scale = np.hypot(sigma, delta)
        z = (x - mu) / scale
        slant = z * delta / sigma * np.sqrt((nu + 1) / (nu + z * z))
        return 2 / scale * stats.t.pdf(z, nu) * stats.t.cdf(slant, nu + 1)

    for limit_m in (-4, -1, 2, 8, 30):
        share = integrate.quad(density, -np.inf, limit_m)[0]
        assert stats.binomtest(int((error_m < limit_m).sum()), len(error_m), share).pvalue > 0.001
    by_satellite = np.lexsort((drive.observations.prn, drive.observations.system))
    for series in (error_m, error_m[by_satellite]):
        assert abs(stats.spearmanr(series[1:], series[:-1]).statistic) < 0.02


def test_a_tunnel_leaves_its_epochs_empty():
    drive = simulate(Scenario(duration_s=60, outages_s=((20, 35),)))
    empty = np.flatnonzero(np.diff(drive.observations.epoch_start) == 0)
    assert empty.tolist() == list(range(20, 35))


@pytest.mark.parametrize(
    ("motion", "speeds_mps", "climbs_m"),
    [("static", (0, 0), (0, 0)), ("car", (8, 15), (1, 40)), ("drone", (8, 18), (40, 90))],
)
def test_the_motion_is_of_its_kind_and_the_velocity_is_its_derivative(motion, speeds_mps, climbs_m):
    drive = simulate(Scenario(duration_s=200, rate_hz=10, systems="J", motion=motion))
    up_m = pymap3d.ecef2enu(*drive.position_ecef_m.T, *ORIGIN)[2]
    assert speeds_mps[0] <= np.linalg.norm(drive.velocity_ecef_mps, axis=1).max() <= speeds_mps[1]
    assert climbs_m[0] <= np.ptp(up_m) <= climbs_m[1]
    derivative_mps = np.gradient(drive.position_ecef_m, 0.1, axis=0)
    assert np.abs(derivative_mps - drive.velocity_ecef_mps)[1:-1].max() < 0.1


def test_doppler_and_phase_follow_the_code():
    o = simulate(Scenario(duration_s=100, systems="G", skew_t=NOISELESS)).observations
    rows, wavelength_m = o.prn == o.prn[0], C / 1575.42e6
    step_m, rate_mps = np.diff(o.code_m[rows]), -wavelength_m * o.doppler_hz[rows]
    assert np.std(step_m - (rate_mps[1:] + rate_mps[:-1]) / 2) < 0.1
    assert np.nanmedian(np.abs(step_m - wavelength_m * np.diff(o.phase_cycles[rows]))) < 0.01


def test_ten_hours_over_a_weeks_end_keep_their_records_and_step_the_clock():
    start_s = 2305 * 604_800 - 5 * 3600
    drive = simulate(Scenario(duration_s=36_000, rate_hz=0.02, start_gps_s=start_s))
    assert (satellite_states(drive.observations, drive.ephemerides).status == USABLE).all()
    assert np.diff(drive.observations.epoch_start).min() >= 4
    assert np.abs(np.diff(drive.clock_m)).max() > 0.9e-3 * C


def test_a_wall_blocks_one_side_and_its_opposite_mirrors():
    heights_m = np.zeros((96, 96))
    heights_m[1], heights_m[-1] = 30.0, 100.0  # walls 12.5 m to the east and to the west
    elevations = np.radians([80, 45, 10])
    eastwards = np.column_stack([np.cos(elevations), [0, 0, 0], np.sin(elevations)])
    clear, wall_m = trace(heights_m, np.tile([2.0, 0.0, 1.0], (3, 1)), eastwards)
    assert clear.tolist() == [True, False, False]
    np.testing.assert_allclose(wall_m, [[-14.5, 0], [-14.5, 0], [0, 0]])


@pytest.mark.parametrize(
    "impossible",
    [
        {"seed": -1},
        {"duration_s": 0},
        {"duration_s": float("nan")},
        {"rate_hz": 1000},
        {"duration_s": 500_000, "rate_hz": 10},
        {"systems": "GX"},
        {"systems": ""},
        {"motion": "boat"},
        {"skew_t": (0, 0, 1, 4)},
        {"outages_s": ((5, 1),)},
    ],
)
def test_an_impossible_scenario_is_refused(impossible):
    with pytest.raises(UsageError):
        Scenario(**impossible)
