"""The expected error of a record, and records that say they are no good."""

from dataclasses import replace

import numpy as np
import pytest

from gnss_stf.satellites import ephemerides as col
from gnss_stf.satellites.states import UNHEALTHY, USABLE, satellite_states
from tests.satellites.helpers import (
    changed,
    first,
    navigation_warnings,
    observe,
    of,
    ranges,
    sample,
)
from tests.satellites.precise import differences, range_errors


@pytest.mark.parametrize("aged", [False, True])
@pytest.mark.parametrize("kind", ["G", "R", "E", "C", "C2", "J"])
def test_the_expected_error_is_that_against_precise_orbits(kind, aged):
    assert 0.6 < range_errors(differences("IAC")).ratio[kind, aged] < 1.5


def test_aged_records_are_reported_and_fresh_ones_are_not():
    record = first(sample(), "G")
    for age_h, count in ((1.9, 0), (2.9, 1), (-2.9, 1)):
        seen = ranges(0, record.prn[0], record.toe_gps_s[0] + 3600 * age_h)
        found = navigation_warnings(seen, record, satellite_states(seen, record))
        assert len(found) == count
        assert all("100% of the ranges use records outside their fit" in text for text in found)


@pytest.mark.parametrize(
    ("name", "columns", "sd_m", "status"),
    [
        ("G", {col.ACCURACY: 2.8}, 0.6, USABLE),
        ("G", {col.ACCURACY: np.nan}, 0.6, USABLE),
        ("G", {col.ACCURACY: 32}, 31.8, USABLE),
        ("J", {col.ACCURACY: 6144}, 6144, UNHEALTHY),
        ("C", {col.ACCURACY: 1e300}, 1e6, UNHEALTHY),
        ("R", {col.GLONASS_ACCURACY: 10}, 31.3, USABLE),
        ("R", {col.GLONASS_ACCURACY: 14}, 512, UNHEALTHY),
        ("R", {col.GLONASS_ACCURACY: 15}, 2.5, USABLE),
    ],
)
def test_a_poor_stated_accuracy_is_heeded(name, columns, sd_m, status):
    states = observe(changed(first(sample(), name), columns))
    assert (states.sd_m[0], states.status[0]) == (pytest.approx(sd_m, rel=0.01), status)


def test_a_file_that_calls_every_satellite_useless_only_lacks_the_accuracy():
    states = observe(changed(of(sample(), "G"), {col.ACCURACY: 32767}))
    assert (states.status[0], states.sd_m[0]) == (USABLE, pytest.approx(0.6))


@pytest.mark.parametrize(
    ("flags", "kind", "status"),
    [
        (3, 1, USABLE),
        (0, 1, USABLE),
        (2, 1, UNHEALTHY),
        (7, 1, UNHEALTHY),
        (4, 0, USABLE),
        (0.999999999999e9, 1, USABLE),
    ],
)
def test_glonass_health_flags(flags, kind, status):
    columns = {col.GLONASS_HEALTH_FLAGS: flags, col.GLONASS_STATUS: kind << 7 | 51}
    assert observe(changed(first(sample(), "R"), columns)).status[0] == status


def test_beidou_3_under_a_low_number_keeps_its_own_delays():
    record = changed(first(sample(), "C"), {col.DELAY_1: 4.7e-8, col.DELAY_2: 4.7e-8})
    low, high = (observe(replace(record, prn=np.uint8([prn])), band=7) for prn in (2, 60))
    assert (low.group_delay_m[0], low.sd_m[0]) == (high.group_delay_m[0], high.sd_m[0]) == (0, 0.7)
