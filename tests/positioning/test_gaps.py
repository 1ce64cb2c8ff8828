"""Gaps, tunnels, few satellites, and a receiver that is carried off. All simulated."""

import numpy as np
import pytest

from gnss_stf import DataError
from gnss_stf.simulation.scenario import ORIGIN, Scenario
from tests.positioning import logs

both_passes = pytest.mark.parametrize("smooth", [False, True], ids=["filter", "smoother"])
both_presets = pytest.mark.parametrize("preset", ["default", "paper"])
GOOD_M = {"default": 5.0, "paper": 40.0}  # the paper's noise is a city's, and GPS alone


def checked(drive, preset="default", smooth=False, **options):
    track = logs.solved(drive, preset, smooth=smooth, **options)
    assert len(track) == len(drive.position_ecef_m)
    logs.assert_finite(track)
    return track, logs.misses_m(track, drive)


@both_passes
@both_presets
@pytest.mark.parametrize("gap_s", [3, 20, 70, 600, 3600, 86_400])
def test_a_gap_in_the_log(gap_s, preset, smooth):
    if gap_s <= 3600:
        whole = logs.simulated(duration_s=3720, systems="GE")
        drive = logs.with_epochs(whole, np.r_[0:60, 60 + gap_s : 120 + gap_s])
    else:
        later = logs.simulated(duration_s=60, start_gps_s=Scenario().start_gps_s + gap_s)
        drive = logs.joined(logs.simulated(duration_s=60), later)
    track, miss_m = checked(drive, preset, smooth)
    assert track.is_fix.all()
    assert miss_m.max() < GOOD_M[preset]
    assert logs.deviations_m(track).max() < 3 * GOOD_M[preset]


@both_passes
@both_presets
@pytest.mark.parametrize("length_s", [1, 10, 60, 400])
def test_a_tunnel_coasts_with_deviations_that_grow(length_s, preset, smooth):
    whole = logs.simulated(duration_s=520, systems="GE")
    inside = np.isin(np.arange(520), np.arange(60, 60 + length_s))
    track, miss_m = checked(
        logs.with_rows(whole, ~inside[logs.epoch_of_rows(whole)]), preset, smooth
    )
    np.testing.assert_array_equal(track.is_fix, ~inside)
    assert (track.satellites[inside] == 0).all()
    assert np.isnan(track.dop[inside]).all()
    assert miss_m[~inside].max() < GOOD_M[preset]
    logs.assert_honest(track, miss_m)
    if not smooth:
        assert (np.diff(logs.deviations_m(track)[59 : 60 + length_s]) > 0).all()
    assert logs.says(track.info.warnings, "fewer than four") == (length_s >= 60)


@both_passes
@both_presets
@pytest.mark.parametrize("satellites", [1, 2, 3])
def test_a_minute_with_fewer_than_four_satellites(satellites, preset, smooth):
    whole = logs.simulated()
    epoch = logs.epoch_of_rows(whole)
    keep = (epoch < 60) | (epoch >= 120) | (logs.rank_of_rows(whole) < satellites)
    track, miss_m = checked(logs.with_rows(whole, keep), preset, smooth)
    assert track.satellites[60:120].max() <= satellites
    logs.assert_honest(track, miss_m)
    assert miss_m[122:].max() < GOOD_M[preset]
    assert logs.says(track.info.warnings, "60 of 200 epochs", "fewer than four")


@both_passes
def test_empty_epochs_at_the_start_in_between_and_at_the_end(smooth):
    whole = logs.simulated()
    epoch = logs.epoch_of_rows(whole)
    drive = logs.with_rows(whole, (epoch >= 5) & (epoch < 196) & (epoch % 2 == 1))
    track = logs.solved(drive, smooth=smooth)
    assert (len(track), track.info.input_epochs, track.is_fix.sum()) == (195, 200, 96)
    miss_m = logs.misses_m(track, drive)
    assert miss_m[track.is_fix].max() < 5
    logs.assert_honest(track, miss_m)
    np.testing.assert_array_equal(np.unique(track.residuals.epoch), np.flatnonzero(track.is_fix))


@both_passes
def test_a_log_of_one_epoch(smooth):
    _, miss_m = checked(logs.with_epochs(logs.simulated(), [0]), smooth=smooth)
    assert miss_m[0] < 5


def test_a_log_that_never_has_four_satellites_is_refused_with_the_cause():
    drive = logs.simulated()
    with pytest.raises(DataError, match=r"simulated observations: no position: .* four"):
        logs.solved(logs.with_rows(drive, logs.rank_of_rows(drive) < 3))


def test_a_mask_that_leaves_no_range_at_all_is_refused():
    with pytest.raises(DataError, match="mask"):
        logs.solved(logs.simulated(), settings={"signals.elevation_mask_deg": 89.9})


def carried(distance_m, gap_s):
    """Parked for a minute, and then somewhere to the north, with no phase that spans the move."""
    there = (ORIGIN[0] + distance_m / 110_850, *ORIGIN[1:])
    here, there = (logs.simulated(760, origin=at, motion="static") for at in (ORIGIN, there))
    there = logs.altered(there, loss_of_lock=logs.epoch_of_rows(there) == 60 + gap_s)
    return logs.joined(
        logs.with_epochs(here, slice(60)), logs.with_epochs(there, slice(60 + gap_s, 160 + gap_s))
    )


@both_passes
@pytest.mark.parametrize("gap_s", [0, 10, 600])
@pytest.mark.parametrize("distance_m", [100, 5e3, 5e5])
def test_a_receiver_that_is_carried_off_is_found_again(distance_m, gap_s, smooth):
    track, miss_m = checked(carried(distance_m, gap_s), smooth=smooth)
    # A jump of 100 m looks like reflections at first, so it has ten seconds to be believed.
    grace = 10 if distance_m == 100 and gap_s < 600 else 0
    assert miss_m[:60].max() < 5
    assert miss_m[60 + grace :].max() < 5
    assert track.is_fix[62:].all()
    if gap_s == 0:
        assert logs.says(track.info.notes, "recoveries")


@pytest.mark.parametrize("distance_m", [100, 5e3, 5e5])
def test_a_static_receiver_that_is_set_up_elsewhere_is_found_again(distance_m):
    track, miss_m = checked(carried(distance_m, 600), settings={"motion.kind": "static"})
    assert miss_m[70:].max() < 5
    assert logs.says(track.info.notes + track.info.warnings, "recoveries")


@pytest.mark.parametrize("method", ["stf", "ekf"])
@pytest.mark.parametrize("distance_m", [5e3, 5e5])
def test_the_paper_has_no_recovery_but_is_not_lost_in_silence(distance_m, method):
    track, miss_m = checked(carried(distance_m, 0), "paper", method=method)
    assert miss_m.max() < 100 or logs.says(track.info.warnings, "robustness.recovery")
