"""Where a block ends changes nothing, and samples stand in for records."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from gnss_stf.satellites import ephemerides as col
from gnss_stf.satellites.coverage import Coverage
from gnss_stf.satellites.ephemerides import without_records
from gnss_stf.satellites.signals import SPEED_OF_LIGHT_MPS as C
from gnss_stf.satellites.states import MISSING, UNHEALTHY, USABLE, satellite_states
from tests.satellites.helpers import (
    ESBC,
    block,
    changed,
    navigation_warnings,
    of,
    pooled,
    public,
    sample,
)


def station():
    return block(public("pairs/esbc_v305/*MO*"), 0, 10), public(ESBC)


def sampled(epochs, observations=None, ephemerides=None):
    """Return what a phone would log at these epochs, by default from the sample's records."""
    rows = []
    for epoch in epochs:
        seen = block(observations or sample("rover.obs"), epoch, epoch + 1)
        states = satellite_states(seen, ephemerides or sample())
        clock_m = states.clock_m[states.link] - states.group_delay_m
        time_s = seen.tag_gps_s[0] - (seen.code_m + clock_m) / C
        orbit = states.position_ecef_m[states.link], states.velocity_ecef_mps[states.link]
        labels = seen.system, seen.prn, seen.band
        rows.append(
            np.column_stack([*labels, time_s, *orbit, clock_m, states.drift_mps[states.link]])
        )
    return without_records(samples=np.vstack(rows), sources=("phone.txt",))


@pytest.mark.parametrize("with_samples", [False, True])
def test_states_and_warnings_are_the_same_in_any_blocks(with_samples):
    observations = sample("rover.obs")
    ephemerides = pooled(
        *(of(sample(), letter) for letter in "GRC"), *[sampled([3])] * with_samples
    )
    whole = satellite_states(observations, replace(ephemerides))
    coverage, parts = Coverage(), []
    for start, end in pairwise([0, 1, 1, 2, 3, 4, 40, 41, len(observations.tag_gps_s)]):
        parts.append(satellite_states(block(observations, start, end), ephemerides))
        coverage.add(block(observations, start, end), parts[-1])
    for name in vars(whole).keys() - {"link"}:
        joined = np.concatenate([getattr(part, name) for part in parts])
        np.testing.assert_array_equal(joined, getattr(whole, name), name)
    assert coverage.warnings(ephemerides) == navigation_warnings(observations, ephemerides, whole)
    assert coverage.dropped == {"ranges with no ephemeris": (whole.status == MISSING).sum()}


def test_a_sample_follows_its_orbit_for_a_minute_and_no_longer():
    observations, records = station()
    phone = sampled([5], observations, records)
    truth, found = (satellite_states(observations, own) for own in (records, phone))
    age_s = np.repeat(observations.tag_gps_s, np.diff(observations.epoch_start))
    age_s -= observations.tag_gps_s[5]
    usable = found.status == USABLE
    assert usable[np.abs(age_s - 30) < 29.5].mean() > 0.8
    assert not usable[(age_s < 0) | (age_s > 60.5)].any()
    link = found.link[usable]
    assert np.abs(found.position_ecef_m - truth.position_ecef_m)[link].max() < 0.05
    assert np.abs(found.velocity_ecef_mps - truth.velocity_ecef_mps)[link].max() < 0.002


def test_each_band_has_the_clock_of_its_own_sample():
    observations, records = station()
    seen = block(observations, 5, 6)
    truth, found = (satellite_states(seen, own) for own in (records, sampled([5], *station())))
    usable = truth.status == USABLE
    assert np.ptp(found.group_delay_m[usable]) > 5
    clocks_m = ((own.clock_m[own.link] - own.group_delay_m)[usable] for own in (truth, found))
    np.testing.assert_allclose(*clocks_m, rtol=0, atol=1e-6)


def test_a_record_goes_before_a_sample_even_to_warn():
    observations, phone = block(sample("rover.obs"), 5, 6), sampled([5])
    assert (satellite_states(observations, pooled(phone, sample())).record >= 0).all()
    sick = changed(of(sample(), "G"), {col.HEALTH: 63})
    status = satellite_states(observations, pooled(phone, sick)).status
    np.testing.assert_array_equal(status, np.where(observations.system == 0, UNHEALTHY, USABLE))


@pytest.mark.parametrize("blank", [0.0, np.nan, 1e300])
def test_blank_samples_are_ignored(blank):
    phone = sampled([5])
    phone.samples[:, col.SAMPLE_POSITION :] = blank
    assert (satellite_states(sample("rover.obs"), phone).status == MISSING).all()
