"""Real logs of receivers at rest that give little: what can be had, and why no more."""

from functools import cache

import numpy as np
import pytest

from gnss_stf import solve
from gnss_stf.config import METHODS
from tests.positioning import logs
from tests.support import shared

# The headers' positions. The u-blox receiver's is its own fix, good to some metres.
PLACES_ECEF_M = {
    "delf_v211": (3924687.702, 301132.766, 5001910.775),
    "trimble7619_v302": (-740287.191, -5457064.340, 3207279.468),
    "ublox_v304": (4313748.470, 452890.220, 4661040.216),
}
SMALL_DEVIATION_M = 200  # in three dimensions
both_passes = pytest.mark.parametrize("smooth", [False, True], ids=["filter", "smoother"])


@cache
def outcome(name, smooth, method):
    track = solve(shared("rinex/pairs") / name, smooth=smooth, method=method)
    return track, np.linalg.norm(track.position_ecef_m - PLACES_ECEF_M[name], axis=1)


@both_passes
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", PLACES_ECEF_M)
def test_no_fix_is_sure_of_itself_and_far_off(name, method, smooth):
    track, miss_m = outcome(name, smooth, method)
    logs.assert_finite(track)
    is_sure = track.is_fix & (logs.deviations_m(track) < SMALL_DEVIATION_M)
    logs.assert_honest(track, miss_m * is_sure, least_m=100)


@both_passes
@pytest.mark.parametrize(
    ("name", "rtklib_epochs"), [("delf_v211", 31), ("trimble7619_v302", 17), ("ublox_v304", 1026)]
)
def test_as_many_epochs_are_good_as_rtklib_solves(name, rtklib_epochs, smooth):
    track, miss_m = outcome(name, smooth, "stf")
    assert np.count_nonzero(track.is_fix & (miss_m < 30)) >= rtklib_epochs


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("delf_v211", ["GPS", "GLONASS", "fewer than four"]),
        ("trimble7619_v302", ["fewer than four"]),
        ("ublox_v304", ["contradict"]),
    ],
)
def test_the_rest_is_explained(name, words):
    track, _ = outcome(name, False, "stf")
    assert [word for word in words if not logs.says(track.info.warnings, word)] == []


@both_passes
@pytest.mark.parametrize("preset", ["default", "paper"])
def test_time_tags_that_step_by_milliseconds(preset, smooth):
    track = solve(shared("rinex/pairs/gsi0759_v210"), config=preset, smooth=smooth)
    place_m = (-3976219.508, 3382372.567, 3652512.985)
    assert len(track) == track.is_fix.sum() == 120
    assert np.abs((track.gps_time_s + 15) % 30 - 15).max() < 1e-3
    assert np.median(np.linalg.norm(track.position_ecef_m - place_m, axis=1)) < (
        3 if preset == "default" else 15
    )
