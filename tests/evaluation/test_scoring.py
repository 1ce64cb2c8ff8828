"""Errors and their statistics, on tracks whose errors are known."""

from dataclasses import replace

import numpy as np
import pytest

from gnss_stf.errors import DataError, UsageError
from gnss_stf.evaluation.epochs import take
from gnss_stf.evaluation.scoring import score
from gnss_stf.formats.references.read import ReferenceOptions, read_reference
from gnss_stf.formats.references.trajectory import as_trajectory, interpolate
from tests.tracks import COVARIANCE_ENU_M2, START_GPS_S, make_track, true_enu, write_truth

MINUTE_S = np.arange(60)


@pytest.fixture
def truth(tmp_path):
    def truth(elapsed_s=MINUTE_S, options=None, **changes):
        return read_reference(write_truth(tmp_path / "truth.csv", elapsed_s, **changes), options)

    return truth


def test_statistics(truth):
    size = np.arange(101.0)[:, None]
    figures = score(make_track(101, size * [0.03, -0.04, 0.12]), truth(np.arange(101))).figures
    unit = {"rmse": np.sqrt(3350), "mean": 50, "median": 50, "p68": 68, "p95": 95, "max": 100}
    for dimension, scale in (("horizontal", 0.05), ("vertical", 0.12), ("3d", 0.13)):
        for name, value in unit.items():
            assert figures[f"{dimension}_{name}_m"] == pytest.approx(scale * value, abs=2e-3)
    biases = [figures[f"{axis}_bias_m"] for axis in ("east", "north", "up")]
    assert biases == pytest.approx([1.5, -2, 6], abs=2e-3)


def test_an_honest_covariance_covers_95_percent(truth):
    errors = np.random.default_rng(1).multivariate_normal([0, 0, 0], COVARIANCE_ENU_M2, 10_000)
    result = score(make_track(10_000, errors), truth(np.arange(10_000)))
    for dimension, freedom in (("horizontal", 2), ("vertical", 1)):
        assert result.figures[f"{dimension}_nees"] == pytest.approx(freedom, rel=0.04)
        assert result.figures[f"{dimension}_coverage_95"] == pytest.approx(0.95, abs=0.007)
    assert result.warnings == ()


@pytest.mark.parametrize(
    ("rows", "span_s", "expected"),
    [
        (np.r_[0:20, 29:60], (None, None), 50 / 60),  # the third epoch coasts
        (np.r_[20:45], (None, None), 25 / 60),
        (np.r_[20:45], (20, 44), 1),
        (np.r_[20:45], (10, None), 25 / 50),
        (np.r_[0:80], (None, None), 59 / 60),
        (np.r_[3, 6, 11, 18, 21, 25, 40], (None, None), 7 / 60),  # never two in a row
        (np.r_[0:60:10], (None, None), 1),  # a slower rate is no outage
    ],
)
def test_availability_counts_the_whole_span(truth, rows, span_s, expected):
    track = take(as_trajectory(make_track(80)), rows)
    span_gps_s = tuple(None if it is None else START_GPS_S + it for it in span_s)
    assert score(track, truth(), span_gps_s).figures["availability"] == pytest.approx(expected)


@pytest.mark.parametrize("jitter_s", [0.002, 0.03, 0.15])
def test_jitter_costs_no_availability(truth, jitter_s):
    track = take(as_trajectory(make_track(400)), np.r_[3:400])
    noise_s = np.random.default_rng(1).uniform(-jitter_s, jitter_s, len(track))
    track = replace(track, gps_time_s=track.gps_time_s + noise_s)
    assert score(track, truth(np.r_[3:400])).figures["availability"] == 1
    assert score(track, read_reference("35.68,139.76,40")).figures["availability"] == 1


def test_no_interpolation_across_a_gap(truth):
    elapsed_s = np.array([-0.5, -0.01, 0.5, 2.01, 2.5, 4.99, 5.5, 6.5])
    position_m, valid = interpolate(truth([0, 1, 2, 5, 6]), START_GPS_S + elapsed_s)
    assert list(valid) == [False, True, True, True, False, True, True, False]
    assert np.isnan(position_m[~valid]).all()
    exact_m = make_track(2).position_ecef_m.mean(axis=0)
    np.testing.assert_allclose(position_m[2], exact_m, 0, 1e-4)
    wider = truth([0, 1, 2, 5, 6], ReferenceOptions(max_gap_s=3))
    assert interpolate(wider, START_GPS_S + elapsed_s)[1][4]


def test_a_reference_without_heights_scores_the_horizontal(truth):
    reference = truth()
    flat = replace(reference, geodetic=reference.geodetic * [1, 1, np.nan])
    figures = score(make_track(60, [3, 4, 50]), flat).figures
    assert figures["horizontal_rmse_m"] == pytest.approx(5, abs=0.01)
    assert figures["vertical_rmse_m"] is figures["3d_max_m"] is figures["vertical_nees"] is None
    assert not interpolate(flat, flat.gps_time_s)[1].any()


@pytest.mark.parametrize("reversing", [False, True])
def test_lever_arm(truth, reversing):
    """A heading column is believed over the course."""
    forward = true_enu(MINUTE_S)[1] / (-9 if reversing else 9)
    heading = {"heading": np.degrees(np.arctan2(*forward.T[:2]))} if reversing else {}
    track = make_track(60, 2 * forward + 0.5 * np.cross(forward, [0, 0, 1]) + [0, 0, 1.2])
    reference = truth(options=ReferenceOptions(lever_arm_m=(2, 0.5, 1.2)), **heading)
    assert score(track, reference).figures["3d_p95_m"] < 1e-3


def test_a_fixed_point_takes_only_an_upward_lever_arm():
    assert read_reference("35,139,40", ReferenceOptions(lever_arm_m=(0, 0, 2))).geodetic[0, 2] == 42
    with pytest.raises(UsageError, match="0,0,UP"):
        read_reference("35,139,40", ReferenceOptions(lever_arm_m=(1, 0, 2)))


def test_no_overlap_gives_both_spans(truth):
    spans = "2023-06-23 01:09:00 to 01:09:59 GPST.*2023-06-22 01:09:00 to 01:09:59 GPST"
    with pytest.raises(DataError, match=f"truth.csv: does not overlap.*{spans}"):
        score(make_track(), truth(shift_s=86400))
    with pytest.raises(DataError, match="--max-gap"):
        score(make_track(), truth(MINUTE_S[::5] + 0.5))


@pytest.mark.parametrize(("shift_s", "scale"), [(-18, "utc"), (18, "gps")])
def test_leap_seconds_are_named(truth, shift_s, scale):
    (warning,) = score(make_track(60, [3, 4, 0]), truth(shift_s=shift_s)).warnings
    assert "leap seconds" in warning
    assert warning.endswith(f"--reference-time {scale}")


def test_the_option_named_mends_the_leap_seconds(truth):
    reference = truth(options=ReferenceOptions(time_scale="utc"), shift_s=-18)
    assert score(make_track(), reference).figures["3d_max_m"] < 1e-3


def test_swapped_coordinates_are_named(truth):
    berlin = (52.5, 13.4, 70.0)
    reference = truth(origin=berlin)
    swapped = replace(reference, geodetic=reference.geodetic[:, [1, 0, 2]])
    assert "swapped" in score(make_track(origin=berlin), swapped).warnings[0]
    assert "km or more from the track" in score(make_track(), reference).warnings[0]
