"""Which record serves a range, and when none does."""

from dataclasses import fields, replace

import numpy as np
import pytest

from gnss_stf.satellites import ephemerides as col
from gnss_stf.satellites.plausibility import plausible
from gnss_stf.satellites.states import IMPLAUSIBLE, STALE, UNHEALTHY, USABLE, satellite_states
from tests.satellites.helpers import ESBC, changed, first, observe, of, pooled, public, read, sample
from tests.support import drive


@pytest.mark.parametrize(
    ("system", "before_h", "after_h"),
    [("G", 3, 3), ("R", 1, 1), ("E", 2, 4.5), ("C", 3, 3), ("J", 2.5, 2.5)],
)
def test_each_system_has_its_age_limits(system, before_h, after_h):
    edges_s = 3600 * np.array([-before_h, -before_h, after_h, after_h]) + [-1, 1, -1, 1]
    states = observe(first(sample(), system), edges_s)
    assert states.status.tolist() == [STALE, USABLE, USABLE, STALE]
    assert np.isnan(states.clock_m).tolist() == [True, False, False, True]


def test_the_nearer_of_two_records_serves():
    records = of(sample(), "G07")
    assert np.diff(records.toe_gps_s).tolist() == [7200]
    assert observe(records, [-60, 3599, 3601, 9000]).record.tolist() == [0, 0, 1, 1]


@pytest.mark.parametrize(
    ("sent_s", "winner"),
    [((-7200, -3000), 1), ((-3000, -7200), 0), ((np.nan, -7200), 1), ((-7200, np.nan), 1)],
)
def test_of_near_twins_the_later_upload_serves_in_either_order(sent_s, winner):
    """Without a transmission time, the toe that is 16 s early marks the upload."""
    regular = first(sample(), "G")
    twins = [
        replace(
            regular, toe_gps_s=regular.toe_gps_s - s, transmitted_gps_s=regular.toe_gps_s + sent
        )
        for s, sent in zip((0, 16), sent_s, strict=True)
    ]
    assert observe(pooled(*twins), [-600, 600]).record.tolist() == [winner] * 2
    assert observe(pooled(*twins[::-1]), [-600, 600]).record.tolist() == [1 - winner] * 2


def test_the_order_and_repetition_of_records_changes_nothing():
    ephemerides, observations = public(ESBC), public("derived/esbc_BDT_time.rnx")
    order = np.random.default_rng(0).permutation(2 * len(ephemerides))
    shuffled = pooled(ephemerides, ephemerides).subset(order)
    one, other = (satellite_states(observations, it) for it in (ephemerides, shuffled))
    np.testing.assert_array_equal(one.position_ecef_m, other.position_ecef_m)
    np.testing.assert_array_equal(one.clock_m, other.clock_m)


@pytest.mark.parametrize("broken", [{}, {col.SQRT_A: 0.0}])
def test_an_older_healthy_record_does_not_stand_in_for_an_unhealthy_one(broken):
    records = changed(of(sample(), "G07"), {col.HEALTH: 63, **broken}, records=1)
    assert observe(records, [0, 7200]).status.tolist() == [USABLE, UNHEALTHY]


@pytest.mark.parametrize(
    ("name", "column", "value"),
    [
        ("G", col.SQRT_A, 515.3),
        ("G", col.ECCENTRICITY, 0.9),
        ("E", col.AF0, 3.0),
        ("C20", col.I0, 0.02),
        ("R", col.GLONASS_X, 1.2e7),
        ("R", col.GLONASS_Y + 1, 2500.0),
    ],
)
def test_an_impossible_orbit_or_clock_is_not_used(name, column, value):
    states = observe(changed(first(sample(), name), {column: value}))
    assert states.status.tolist() == [IMPLAUSIBLE]


@pytest.mark.parametrize("name", ["G07", "R05", "E01", "C08"])
def test_a_record_whose_toe_belongs_to_another_is_passed_over(name):
    records = of(public(ESBC), name)
    toe_s = np.unique(records.toe_gps_s)
    shifted = records.toe_gps_s == toe_s[np.argmin(toe_s[2:] - toe_s[:-2]) + 2]
    wrong = replace(records, toe_gps_s=records.toe_gps_s + 32 * shifted)
    assert plausible(records).all()
    np.testing.assert_array_equal(plausible(wrong), ~shifted)
    times_s = wrong.toe_gps_s[shifted][0] - wrong.toe_gps_s[0]
    error_m = observe(wrong, times_s).position_ecef_m - observe(records, times_s).position_ecef_m
    assert np.linalg.norm(error_m) < 10


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("column", range(col.COLUMNS))
def test_a_huge_value_in_any_column_overflows_nothing(column):
    states = satellite_states(
        sample("rover.obs"), changed(sample(), {column: 1e308}, slice(0, None, 2))
    )
    usable = states.link[states.status == USABLE]
    assert len(usable)
    assert np.isfinite(states.position_ecef_m[usable]).all()
    assert np.abs(states.clock_m[usable]).max() < 1e6


def assert_causal(observations, ephemerides, cuts):
    whole = satellite_states(observations, ephemerides)
    count = len(observations.prn)
    for epochs in cuts:
        by_row = {
            name: column[: observations.epoch_start[epochs]]
            for name, column in vars(observations).items()
            if isinstance(column, np.ndarray) and len(column) == count
        }
        cut = replace(
            observations,
            tag_gps_s=observations.tag_gps_s[:epochs],
            epoch_start=observations.epoch_start[: epochs + 1],
            **by_row,
        )
        part = satellite_states(cut, ephemerides)
        assert len(part.status) == observations.epoch_start[epochs] > 0
        for field in fields(part):
            early = getattr(part, field.name)
            assert early.tobytes() == getattr(whole, field.name)[: len(early)].tobytes()


def test_cutting_the_end_off_the_sample_changes_no_earlier_state():
    assert_causal(sample("rover.obs"), sample(), [1, 2, 77, 333, 599])


def test_cutting_the_end_off_a_real_drive_changes_no_earlier_state():
    observations, navigation, _ = drive("hk-tst21-f9p")
    assert_causal(read(observations), pooled(*map(read, navigation)), [1, 100, 555])


def test_cutting_the_end_off_a_day_changes_no_earlier_state():
    assert_causal(public("pairs/esbc_v305/*crx.gz"), public(ESBC), [1, 121, 1441, 2879])
