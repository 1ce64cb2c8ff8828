"""From files to positions, at stations whose place is known."""

import re
from functools import cache

import numpy as np
import pytest

from gnss_stf import load_config, pipeline, solve
from gnss_stf.formats.source import open_sources
from gnss_stf.measurements.preparer import measure
from gnss_stf.satellites import ephemerides as col
from gnss_stf.satellites.observations import GPS
from gnss_stf.satellites.timescales import calendar_seconds
from tests.satellites.helpers import ESBC, changed, public
from tests.support import shared

ESBC_LOG, OPEC_LOG = "pairs/esbc_v305/*crx.gz", "pairs/opec_v304/*MO*"


@cache
def header_position_m(pattern):
    for source in open_sources(next(shared("rinex").glob(pattern))):
        found = re.search(rb"(.*)APPROX POSITION XYZ", source.text_head)
    return np.array(found[1].split(), float)


def esbc_track(systems, preset="default", method="ekf", ephemerides=None):
    """Solve the day from files that are read only once."""
    config = load_config(preset, {"signals.systems": systems})
    measurements = measure(public(ESBC_LOG), ephemerides or public(ESBC), config)
    return pipeline.estimate(measurements, config, method)


@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.parametrize("system", "GREC")
def test_each_system_alone_finds_the_station(system, preset):
    track = esbc_track(system, preset)
    assert len(track) == 2880
    assert np.linalg.norm(track.position_ecef_m.mean(axis=0) - header_position_m(ESBC_LOG)) < 3


def test_doppler_shows_the_station_at_rest():
    assert np.median(np.linalg.norm(esbc_track("GREC").velocity_ecef_mps, axis=1)) < 0.03


def test_an_orbit_that_is_too_little_wrong_to_be_implausible_is_outvoted():
    g07 = (public(ESBC).system == GPS) & (public(ESBC).prn == 7)
    wrong = changed(public(ESBC), {col.M0: public(ESBC).values[g07, col.M0] + 1e-4}, g07)  # 2.7 km
    clean, track = (esbc_track("GE", method="stf", ephemerides=it) for it in (None, wrong))
    assert np.abs(track.residuals.residual_m).max() > 300
    assert np.linalg.norm(track.position_ecef_m - clean.position_ecef_m, axis=1).max() < 5


@pytest.mark.parametrize("method", ["stf", "ekf"])
def test_a_beidou_file_in_the_wrong_unit_does_not_sink_the_other_systems(method):
    track = solve(shared("rinex/pairs/opec_v304"), method=method)
    assert len(track) == track.is_fix.sum() == 440
    assert len(track.info.navigation_files) == 4
    assert any("BeiDou" in text and "semicircles" in text for text in track.info.warnings)
    assert np.linalg.norm(track.position_ecef_m - header_position_m(OPEC_LOG), axis=1).max() < 5


def test_a_file_without_doppler_says_so_and_still_has_a_velocity():
    track = solve(shared("rinex/pairs/opec_v304"), systems="G")
    assert any("Doppler" in note for note in track.info.notes)
    assert np.abs(track.velocity_ecef_mps[1:]).min() > 0


@pytest.mark.parametrize(("scale", "system"), [("BDT", "C"), ("GLO", "R")])
def test_another_time_scale_gives_the_positions_of_the_original_in_gps_time(scale, system):
    folder, noon_s = shared("rinex/pairs/esbc_v305"), calendar_seconds(2020, 6, 25, 12)
    original = solve(folder, systems=system, start_gps_s=noon_s, end_gps_s=noon_s + 570)
    track = solve(shared(f"rinex/derived/esbc_{scale}_time.rnx"), folder / "*MN.rnx.gz")
    assert len(track) == 20
    np.testing.assert_array_equal(track.gps_time_s, original.gps_time_s)
    np.testing.assert_allclose(track.position_ecef_m, original.position_ecef_m, rtol=0, atol=1e-3)
