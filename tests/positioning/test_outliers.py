"""Ranges and ephemerides that are wrong. All simulated."""

from dataclasses import replace

import numpy as np
import pytest

from gnss_stf.config import METHODS
from gnss_stf.satellites import ephemerides as col
from gnss_stf.satellites.observations import SYSTEM_NAMES, SYSTEMS
from tests.positioning import logs

both_passes = pytest.mark.parametrize("smooth", [False, True], ids=["filter", "smoother"])


@both_passes
@pytest.mark.parametrize("systems", ["G", "GRECJ"])
@pytest.mark.parametrize("epochs", [(0, 1), (0, 200), (100, 101), (100, 200)], ids=str)
@pytest.mark.parametrize("method", METHODS)
def test_one_range_that_is_500_m_too_short_captures_nothing(method, epochs, systems, smooth):
    drive = logs.simulated(systems=systems)
    epoch = logs.epoch_of_rows(drive)
    rows = logs.of_system(drive, "G") & (drive.observations.prn == logs.highest_gps(drive))
    rows &= (epochs[0] <= epoch) & (epoch < epochs[1])
    track = logs.solved(logs.lengthened(drive, -500.0 * rows), method=method, smooth=smooth)
    without = logs.solved(logs.with_rows(drive, ~rows), method=method, smooth=smooth)
    assert logs.apart_m(track, without).max() < 3
    assert track.residuals.residual_m.min() == pytest.approx(-500, abs=10)


@pytest.mark.parametrize("size_m", [300, 3e3, 1e5, 5e6])
@pytest.mark.parametrize(("systems", "outliers"), [("G", 1), ("GE", 3), ("GRECJ", 8)])
def test_a_first_fix_among_gross_outliers(systems, outliers, size_m):
    drive = logs.with_epochs(logs.simulated(systems=systems), slice(15))
    for seed in range(8):
        rng = np.random.default_rng(seed)
        error_m = np.zeros(64)
        chosen = rng.choice(drive.observations.epoch_start[1], outliers, replace=False)
        error_m[chosen] = size_m * rng.uniform(0.5, 1.5, outliers) * rng.choice([-1, 1], outliers)
        track = logs.solved(logs.lengthened(drive, error_m[logs.rank_of_rows(drive)]))
        assert len(track) >= 13, seed
        miss_m = logs.misses_m(track, drive)
        logs.assert_honest(track, miss_m)
        assert miss_m[-10:].max() < 5, seed


def with_wrong_orbits(drive, records, error_m):
    """Move each satellite along its orbit by about this much, some forward and some back."""
    values = drive.ephemerides.values.copy()
    by_prn = np.random.default_rng(1).uniform(0.7, 1.3, 256) * (-1) ** np.arange(256)
    shift_m = error_m * by_prn[drive.ephemerides.prn[records]]
    values[records, col.M0] += shift_m / values[records, col.SQRT_A] ** 2
    return replace(drive, ephemerides=replace(drive.ephemerides, values=values))


def with_wrong_clocks(drive, records, error_m):
    values = drive.ephemerides.values.copy()
    values[records, col.AF0] += error_m / logs.SPEED_OF_LIGHT_MPS
    return replace(drive, ephemerides=replace(drive.ephemerides, values=values))


@both_passes
@pytest.mark.parametrize("error_m", [50, -50, 700, -5e3, 1e5, 1e6])
@pytest.mark.parametrize("spoil", [with_wrong_orbits, with_wrong_clocks])
def test_one_satellite_with_a_wrong_ephemeris(spoil, error_m, smooth):
    drive = logs.simulated()
    prn = logs.highest_gps(drive)
    records = (drive.ephemerides.system == 0) & (drive.ephemerides.prn == prn)
    track = logs.solved(spoil(drive, records, error_m), smooth=smooth)
    assert logs.apart_m(track, logs.solved(drive, smooth=smooth)).max() < 1.5
    if abs(error_m) >= (700 if spoil is with_wrong_clocks else 1e5):  # a range sees little of M0
        assert logs.says(track.info.warnings, f"G{prn:02d}", "ephemer")
        assert len(track.info.warnings) == 1


@both_passes
@pytest.mark.parametrize("error_m", [50, 500, 5e3, 1e5, 1e6])
@pytest.mark.parametrize("system", "GEC")
def test_a_whole_system_with_wrong_orbits(system, error_m, smooth):
    drive, number = logs.simulated(), SYSTEMS.index(system)
    spoilt = with_wrong_orbits(drive, drive.ephemerides.system == number, error_m)
    track = logs.solved(spoilt, smooth=smooth)
    assert len(track) == track.is_fix.sum() == 200
    miss_m = logs.misses_m(track, drive)
    assert miss_m.max() < 8
    if error_m >= 5e3:
        assert logs.says(track.info.warnings, SYSTEM_NAMES[number], "ephemer")
    for other in set(SYSTEM_NAMES) - {SYSTEM_NAMES[number], "QZSS"}:
        assert not logs.says(track.info.warnings, other)


@pytest.mark.parametrize("error_m", [50, 5e3, 1e5])
@pytest.mark.parametrize("system", "GRE")
def test_a_whole_system_with_one_clock_error_costs_nothing(system, error_m):
    drive = logs.simulated()
    records = drive.ephemerides.system == SYSTEMS.index(system)
    track = logs.solved(with_wrong_clocks(drive, records, error_m))
    assert logs.apart_m(track, logs.solved(drive)).max() < 1.5
    assert not logs.says(track.info.warnings, "contradict")


@both_passes
def test_ranges_that_are_all_noise_for_a_while_coast_and_say_so(smooth):
    drive = logs.simulated()
    epoch = logs.epoch_of_rows(drive)
    noise_m = np.random.default_rng(0).normal(0, 5e3, len(epoch)) * (abs(epoch - 100) < 15)
    track = logs.solved(logs.lengthened(drive, noise_m), smooth=smooth)
    miss_m = logs.misses_m(track, drive)
    logs.assert_honest(track, miss_m)
    assert track.is_fix[117:].all()
    assert miss_m[117:].max() < 5
    assert logs.says(track.info.warnings, "contradict")


@pytest.mark.parametrize("error_m", [500, 2e3, 5e3, 1e5])
@pytest.mark.parametrize("system", "GE")
def test_one_of_two_systems_has_wrong_orbits(system, error_m):
    drive = logs.simulated(systems="GE")
    records = drive.ephemerides.system == SYSTEMS.index(system)
    track = logs.solved(with_wrong_orbits(drive, records, error_m))
    logs.assert_honest(track, logs.misses_m(track, drive), least_m=15)


@both_passes
@pytest.mark.parametrize("fault", ["orbits 500 m off", "tags 0.1 s off", "tags 0.3 s off"])
def test_ranges_that_fit_no_place_give_no_sure_track_in_silence(fault, smooth):
    drive = logs.simulated(systems="G" if "orbits" in fault else "GRECJ")
    if "orbits" in fault:
        spoilt = with_wrong_orbits(drive, drive.ephemerides.system == 0, 500)
    else:
        tags_s = drive.observations.tag_gps_s + float(fault.split()[1])
        spoilt = logs.altered(drive, tag_gps_s=tags_s)
    track = logs.solved(spoilt, smooth=smooth)
    if not track.info.warnings:
        logs.assert_honest(track, logs.misses_m(track, drive))
