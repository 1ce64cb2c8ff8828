"""Motion presets, rates and methods, and whether the deviations hold. All simulated."""

from functools import cache

import numpy as np
import pytest

from gnss_stf.config import METHODS
from tests.positioning import logs

both_passes = pytest.mark.parametrize("smooth", [False, True], ids=["filter", "smoother"])
SIGNALS = {
    "all signals": {},
    "no phase": {"phase_cycles": np.nan},
    "no Doppler": {"doppler_hz": np.nan},
    "code alone": {"phase_cycles": np.nan, "doppler_hz": np.nan},
}
any_signals = pytest.mark.parametrize("signals", SIGNALS)


def eased(time_s, start_s, length_s):
    """The integral of a smooth step from 0 to 1."""
    return length_s / 4 * np.logaddexp(0, 4 * (time_s - start_s) / length_s)


def assert_follows(drive, signals, smooth, kind="vehicle", within_m=5.0):
    drive = logs.altered(drive, **SIGNALS[signals])
    track = logs.solved(drive, smooth=smooth, settings={"motion.kind": kind})
    miss_m = logs.misses_m(track, drive)
    logs.assert_honest(track, miss_m)
    assert miss_m.max() < within_m * (2 if signals == "code alone" else 1)
    assert len(track) == track.is_fix.sum() == len(drive.position_ecef_m)
    return track


@cache
def on_ramp(slope, speed_mps):
    def ramp(t):
        return speed_mps * t, 0, slope * speed_mps * (eased(t, 40, 3) - eased(t, 100, 3))

    return logs.along(ramp, duration_s=140, systems="GE")


@both_passes
@any_signals
@pytest.mark.parametrize(("slope", "speed_mps"), [(0.1, 15), (-0.15, 8), (0.15, 3), (0.07, 30)])
def test_the_default_follows_a_ramp(slope, speed_mps, signals, smooth):
    assert_follows(on_ramp(slope, speed_mps), signals, smooth)


@both_passes
@any_signals
@pytest.mark.parametrize("kind", ["vehicle", "unconstrained"])
def test_a_drone(kind, signals, smooth):
    assert_follows(logs.simulated(motion="drone"), signals, smooth, kind)


@cache
def in_flight():
    def flight(t):
        return 2000 * np.sin(t / 20), 2000 * np.cos(t / 20), 500 + 10 * eased(t, 40, 8)

    return logs.along(flight, duration_s=140, systems="GE")


@both_passes
@any_signals
@pytest.mark.parametrize("kind", ["vehicle", "unconstrained"])
def test_an_aircraft_that_turns_and_climbs_at_100_mps(kind, signals, smooth):
    assert_follows(in_flight(), signals, smooth, kind)


@both_passes
@any_signals
def test_a_pedestrian_on_winding_stairs(signals, smooth):
    def walk(t):
        return 1.2 * t + np.sin(t), 8 * np.sin(t / 9), 0.3 * (eased(t, 40, 1) - eased(t, 90, 1))

    assert_follows(logs.along(walk, duration_s=140, systems="GE"), signals, smooth, "pedestrian")


@both_passes
@any_signals
def test_a_static_receiver_stands_still(signals, smooth):
    track = assert_follows(logs.simulated(motion="static"), signals, smooth, "static")
    assert np.abs(track.velocity_ecef_mps).max() < 1e-6
    assert np.ptp(track.position_ecef_m[0 if smooth else 100 :], axis=0).max() < (
        0.01 if smooth else 1.0
    )
    assert track.info.warnings == ()


def test_the_static_preset_on_a_drive_asks_whether_the_receiver_moved():
    track = logs.solved(logs.simulated(), settings={"motion.kind": "static"})
    assert logs.says(track.info.warnings, "did the receiver move")


@both_passes
@pytest.mark.parametrize(("rate_hz", "duration_s"), [(10, 150), (1, 400), (1 / 30, 3600)])
def test_the_ellipse_holds_in_a_city_at_any_rate(rate_hz, duration_s, smooth):
    inside, ratios = [], []
    for seed in range(3):
        drive = logs.simulated(duration_s, open_sky=False, rate_hz=rate_hz, seed=seed)
        track = logs.solved(drive, smooth=smooth)
        inside.append(logs.inside_ellipse(track, drive).mean())
        ratios.append(logs.rms(logs.misses_m(track, drive)) / logs.rms(logs.deviations_m(track)))
    assert min(inside) >= 0.75
    assert np.mean(inside) >= 0.9
    assert np.mean(ratios) > 0.1


@both_passes
def test_the_ellipse_holds_at_a_long_red_light(smooth):
    """The reflections stay as they are, so that no waiting averages them out."""
    drives = [
        logs.simulated(120, open_sky=False, motion="static", rate_hz=5, seed=seed)
        for seed in range(5)
    ]
    inside = [logs.inside_ellipse(logs.solved(it, smooth=smooth), it).mean() for it in drives]
    assert np.mean(inside) >= 0.75


def test_ten_times_the_rate_does_not_claim_ten_times_the_knowledge():
    fast = logs.simulated(150, open_sky=False, rate_hz=10, seed=0)
    slow = logs.with_epochs(fast, slice(None, None, 10))
    fast_m, slow_m = (np.median(logs.deviations_m(logs.solved(it))) for it in (fast, slow))
    assert 0.6 < fast_m / slow_m < 1.2


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("preset", ["default", "paper"])
def test_every_method_is_finite_and_its_smoother_improves_on_it(preset, method):
    drive = logs.simulated(300, open_sky=False, dual_band=True, outages_s=((100, 115),))
    settings = {"signals.systems": "GRECJ", "stvbf.iterations": 20}
    tracks = [logs.solved(drive, preset, method, smooth, settings) for smooth in (False, True)]
    for track in tracks:
        logs.assert_finite(track)
        assert len(track) == 300
    filtered_m, smoothed_m = (logs.rms(logs.misses_m(track, drive)) for track in tracks)
    assert smoothed_m < filtered_m


def test_with_normal_noise_the_default_smoother_ends_on_its_filter_and_is_surer_before():
    drive = logs.simulated(skew_t=(0.0, 2.0, 0.0, 100.0))
    settings = {f"{kind}.nu": np.inf for kind in ("tvbf", "doppler")}
    settings |= {"signals.carrier_phase": False, "motion.vehicle.slope": 0.0}
    settings |= {"motion.vehicle.vertical_q": 0.3}
    filtered, smoothed = (logs.solved(drive, "default", "tvbf", it, settings) for it in (0, 1))
    assert logs.apart_m(filtered, smoothed)[-1] < 0.05
    assert (logs.deviations_m(smoothed) < 1.01 * logs.deviations_m(filtered)).all()
    assert logs.rms(logs.misses_m(smoothed, drive)) < logs.rms(logs.misses_m(filtered, drive))
