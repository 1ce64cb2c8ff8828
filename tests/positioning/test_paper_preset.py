"""The paper's preset, end to end, against a plain NumPy loop over the paper's eight states."""

import tomllib

import numpy as np
import pymap3d
import pytest
from scipy.linalg import block_diag

from gnss_stf import load_config
from gnss_stf.config import METHODS, flatten
from gnss_stf.measurements.preparer import measure
from gnss_stf.positioning.recovery.first_fix import first_fix
from gnss_stf.satellites import atmosphere
from tests.estimation import dense_reference as dense
from tests.positioning import logs
from tests.support import ROOT

Q, S_B, S_F = 0.5, 70.0, 0.6
MU, SIGMA, DELTA, NU = -2.5, 0.8, 16.8, 4.0  # Table II
P_1 = np.diag(np.square([100.0] * 3 + [10.0] * 3 + [100.0, 1000.0]))


def city(**scenario):
    """Reflections, and steps of one to four seconds."""
    drive = logs.simulated(duration_s=70, open_sky=False, seed=2, **scenario)
    return logs.with_epochs(drive, np.r_[0:30, 33:50, 51:70:2])


def dynamics(dt):
    step = np.array([[1, dt], [0, 1]])
    walk = np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])
    return (
        block_diag(np.kron(step, np.eye(3)), step),
        block_diag(Q**2 * np.kron(walk, np.eye(3)), S_F * walk + np.diag([S_B * dt, 0])),
    )


def linearised(log, k, x):
    """Return C and y of the ranges above 10°, so that y = C x + e near this state."""
    signals = log.signals[log.epoch_start[k] : log.epoch_start[k + 1]]
    lat, lon, height = pymap3d.ecef2geodetic(*x[:3], deg=False)
    zenith = atmosphere.zenith_troposphere_m(lat, height)
    klobuchar, _ = atmosphere.klobuchar_coefficients(log.ephemerides, log.tag_gps_s[0])
    C, y, systems = [], [], []
    for signal in signals:
        satellite = log.satellite_position_ecef_m[signal["satellite"]]
        azimuth, elevation, distance = pymap3d.ecef2aer(*satellite, lat, lon, height, deg=False)
        if elevation < np.radians(10):
            continue
        modelled = distance + 7.2921151467e-5 * np.cross(satellite, x[:3])[2] / 299_792_458
        modelled += zenith * atmosphere.troposphere_mapping(np.sin(elevation))
        modelled += atmosphere.klobuchar_l1_m(
            klobuchar, log.tag_gps_s[k], lat, lon, azimuth, elevation
        )
        away = (x[:3] - satellite) / distance
        C.append([*away, 0, 0, 0, 1, 0])
        y.append(signal["code_m"] - modelled + away @ x[:3])
        systems.append(signal["system"])
    return np.reshape(C, (-1, 8)), np.array(y), np.array(systems)


def skew_t(count):
    return SIGMA**2 * np.eye(count), DELTA * np.eye(count), np.full(count, NU)


def stf_update(x, P, C, y):
    return dense.measurement_update(x, P, C, *skew_t(len(y)), y - MU)[:2]


def kalman_update(x, P, C, y, variances):
    K = P @ C.T @ np.linalg.inv(C @ P @ C.T + np.diag(variances))
    return x + K @ (y - C @ x), P - K @ C @ P


def ekf_update(x, P, C, y):
    kept = (y - C @ x) ** 2 <= 6.635 * (np.diag(C @ P @ C.T) + 28.4**2)
    return kalman_update(x, P, C[kept], y[kept], np.full(kept.sum(), 28.4**2))


def tvbf_update(x, P, C, y):
    weights = np.ones(len(y))
    for _ in range(5):
        mean, covariance = kalman_update(x, P, C, y, 11.1**2 / weights)
        psi = ((y - C @ mean) ** 2 + np.diag(C @ covariance @ C.T)) / 11.1**2
        weights = (NU + 1) / (NU + psi)
    return mean, covariance


def start(drive, systems="G"):
    """The paper does not say how to start, so the first mean is the program's."""
    config = load_config("paper", {"signals.systems": systems})
    log = measure(drive.observations, drive.ephemerides, config)
    fix = first_fix(log, 0)
    return log, np.array([*fix.position_ecef_m, 0, 0, 0, fix.clock_m, 0])


def dense_filter(log, x, update):
    P, estimates, models = P_1, [], []
    for k, dt in enumerate(np.diff(log.tag_gps_s, prepend=log.tag_gps_s[0])):
        A, noise = dynamics(dt)
        x, P = A @ x, A @ P @ A.T + noise
        C, y, _ = linearised(log, k, x)
        x, P = update(x, P, C, y)
        estimates.append((x, (P + P.T) / 2))
        models.append((A, noise, C, y))
        P = estimates[-1][1]
    return estimates, models


def dense_sts(x_1, models):
    """Algorithm 1, with a number of ranges that changes."""
    weights = [np.eye(len(y)) for *_, y in models]
    for _ in range(5):
        x, P, passes = x_1, P_1, []
        for (A, noise, C, y), Lambda in zip(models, weights, strict=True):
            x, P = A @ x, A @ P @ A.T + noise
            z, Z, *_ = dense.update_xu(x, P, C, *skew_t(len(y))[:2], Lambda, y - MU, 2)
            passes.append([z, Z, x, P])
            x, P = z[:8], Z[:8, :8]
        for k in range(len(models) - 2, -1, -1):
            (z, Z, *_), (z_next, Z_next, x, P) = passes[k : k + 2]
            G = Z[:, :8] @ models[k + 1][0].T @ np.linalg.inv(P)
            passes[k][:2] = z + G @ (z_next[:8] - x), Z + G @ (Z_next[:8, :8] - P) @ G.T
        weights = [
            dense.update_lambda(z, Z, C, *skew_t(len(y)), y - MU)
            for (z, Z, *_), (_, _, C, y) in zip(passes, models, strict=True)
        ]
    return [(z[:8], Z[:8, :8]) for z, Z, *_ in passes]


def assert_equals(track, estimates):
    x, P = map(np.array, zip(*estimates, strict=True))
    states = [track.position_ecef_m, track.velocity_ecef_mps, track.clock_m, track.drift_mps]
    np.testing.assert_allclose(np.column_stack(states), x[:, :8], rtol=0, atol=2e-3)
    np.testing.assert_allclose(track.position_covariance_m2, P[:, :3, :3], rtol=1e-3, atol=1e-2)
    np.testing.assert_allclose(track.velocity_covariance_m2ps2, P[:, 3:6, 3:6], atol=1e-2)


@pytest.mark.parametrize(
    ("method", "update"), [("stf", stf_update), ("tvbf", tvbf_update), ("ekf", ekf_update)]
)
def test_the_filter_is_the_papers(method, update):
    assert_equals(logs.solved(city(), "paper", method), dense_filter(*start(city()), update)[0])


def test_the_smoother_is_the_papers():
    log, x_1 = start(city())
    expected = dense_sts(x_1, dense_filter(log, x_1, stf_update)[1])
    assert_equals(logs.solved(city(), "paper", smooth=True), expected)


def test_with_normal_noise_and_a_second_system_the_smoother_is_one_joint_solve():
    drive = city(skew_t=(0.0, 3.0, 0.0, 100.0))
    settings = {"signals.systems": "GE", "tvbf.nu": np.inf, "tvbf.sigma_m": 3.0}
    track = logs.solved(drive, "paper", "tvbf", True, settings)
    log, x_1 = start(drive, "GE")

    # Whitened equations in the nine states of all the epochs, counted from the first mean.
    count, origin, blocks = len(track), np.append(x_1, 0), []

    def add(k, design, value, covariance):
        wide = np.zeros((len(value), 9 * count))
        wide[:, 9 * k : 9 * k + design.shape[1]] = design
        root = np.linalg.cholesky(covariance)
        blocks.append(np.linalg.solve(root, np.column_stack([wide, value])))

    add(0, np.eye(9), np.zeros(9), block_diag(P_1, 100.0**2))
    for k, dt in enumerate(np.diff(log.tag_gps_s)):
        A, noise = dynamics(dt)
        add(k, np.hstack([-block_diag(A, 1), np.eye(9)]), np.zeros(9), block_diag(noise, dt / 1000))
    for k in range(count):
        C, y, system = linearised(log, k, np.append(drive.position_ecef_m[k], np.zeros(5)))
        add(k, np.column_stack([C, system > 0]), y - C @ x_1, 9 * np.eye(len(y)))
    equations = np.vstack(blocks)
    design, value = equations[:, :-1], equations[:, -1]
    covariance = np.linalg.inv(design.T @ design)
    means = (covariance @ design.T @ value).reshape(count, 9) + origin
    np.testing.assert_allclose(track.position_ecef_m, means[:, :3], rtol=0, atol=0.02)
    np.testing.assert_allclose(track.velocity_ecef_mps, means[:, 3:6], rtol=0, atol=0.01)
    own = [covariance[k : k + 3, k : k + 3] for k in range(0, 9 * count, 9)]
    np.testing.assert_allclose(track.position_covariance_m2, own, atol=0.01)


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_nothing_that_the_preset_leaves_out_reaches_it(method, smooth):
    """Neither the numbers that it inherits from the default, nor any signal but GPS L1 code."""
    named = flatten(tomllib.loads((ROOT / "configs/paper.toml").read_text("utf-8")))
    retuned = {
        name: 0.63 * value + 0.1
        for name, value in flatten(load_config()).items()
        if name not in named and isinstance(value, float)
    }
    assert {"doppler.nu", "stf.delta_slope", "persistence.distance_m"} < set(retuned)
    rich = city(dual_band=True)
    bare = logs.with_rows(rich, logs.of_system(rich, "G") & (rich.observations.band == 1))
    bare = logs.altered(bare, doppler_hz=np.nan, phase_cycles=np.nan, cn0_dbhz=np.nan)
    track = logs.solved(rich, "paper", method, smooth, retuned)
    expected = logs.solved(bare, "paper", method, smooth)
    np.testing.assert_array_equal(track.position_ecef_m, expected.position_ecef_m)
    np.testing.assert_array_equal(track.position_covariance_m2, expected.position_covariance_m2)
    assert expected.info.notes == ()
