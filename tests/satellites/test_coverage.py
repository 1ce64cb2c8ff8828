"""What the user is told when the navigation data do not serve."""

import re
from dataclasses import replace

import numpy as np
import pytest

from gnss_stf import GnssStfWarning, solve
from gnss_stf.errors import DataError
from gnss_stf.satellites import ephemerides as col
from gnss_stf.satellites.observations import BEIDOU, GLONASS, GPS
from gnss_stf.satellites.states import USABLE, satellite_states
from gnss_stf.satellites.timescales import DAY_S, WEEK_S, calendar_seconds
from tests.satellites.helpers import (
    changed,
    coverage_of,
    navigation_warnings,
    of,
    pooled,
    public,
    ranges,
    sample,
)
from tests.support import SAMPLE

DAILY = (
    "add --fetch, or https://igs.bkg.bund.de/root_ftp/IGS/BRDC/2024/065/"
    "BRDC00IGS_R_20240650000_01D_MN.rnx.gz"
)


def warnings(ephemerides, observations=None):
    observations = observations or sample("rover.obs")
    states = satellite_states(observations, ephemerides)
    coverage_of(observations, states).require_overlap(ephemerides)
    return navigation_warnings(observations, ephemerides, states)


def moved(ephemerides, shift_s):
    times = ("toc_gps_s", "toe_gps_s", "transmitted_gps_s")
    return replace(ephemerides, **{name: getattr(ephemerides, name) + shift_s for name in times})


def test_full_cover_gives_no_warning():
    assert warnings(sample()) == ()


def test_missing_systems_are_named_with_the_day_and_the_file_that_would_serve():
    (warning,) = warnings(pooled(*(of(sample(), system) for system in "GEJ")))
    assert warning == f"no navigation data for GLONASS and BeiDou; {DAILY}"


@pytest.mark.parametrize("fetch", [False, True])
def test_fetching_is_advised_only_where_it_was_not_tried(tmp_path, monkeypatch, fetch):
    monkeypatch.setenv("GNSS_STF_DOWNLOADS", str(tmp_path))
    text = (SAMPLE / "rover.nav").read_text()
    (gps := tmp_path / "gps.nav").write_text(re.sub(r"(?m)^[RECJ]\d\d .*\n( .*\n)+", "", text))
    mirror = {"fetch.navigation_urls": [gps.as_uri()]}
    with pytest.warns(GnssStfWarning):
        track = solve(SAMPLE / "rover.obs", gps, fetch=fetch, settings=mirror)
    (warning,) = (it for it in track.info.warnings if it.startswith("no navigation data for"))
    assert ("; add https://" if fetch else "; add --fetch, or https://") in warning


def test_a_stale_system_is_named():
    (warning,) = warnings(moved(sample(), -DAY_S * (sample().system == BEIDOU)))
    assert warning == f"no navigation data for BeiDou; {DAILY}"


def test_yesterdays_file_is_refused_with_both_spans():
    with pytest.raises(DataError) as raised:
        warnings(moved(sample(), -DAY_S))
    message = str(raised.value)
    for part in ("rover.obs", "rover.nav", "span 2024-03-05 03:00:00", "span 2024-03-04", DAILY):
        assert part in message


def test_no_navigation_data_at_all():
    with pytest.raises(DataError, match=f"GPS, GLONASS, Galileo, BeiDou and QZSS; {DAILY}"):
        warnings(pooled())


def test_a_wrong_week_rollover_is_named():
    with pytest.raises(DataError, match="1024 weeks apart"):
        warnings(moved(sample(), -1024 * WEEK_S))


def test_a_log_over_midnight_names_both_days():
    observations = ranges(GPS, 7, calendar_seconds(2023, 12, 31, 23) + np.array([0, 7200]))
    with pytest.raises(DataError, match=r"_R_20233650000_01D_MN.* up to 2024-01-01"):
        warnings(sample(), observations)


def test_only_unhealthy_satellites_is_an_error_that_says_so():
    with pytest.raises(DataError, match="unhealthy"):
        warnings(
            changed(of(sample(), "G07"), {col.HEALTH: 63}), ranges(GPS, 7, sample().toe_gps_s[0])
        )


def test_an_implausible_record_is_named_with_its_file():
    g07 = (sample().system == GPS) & (sample().prn == 7)
    (warning,) = warnings(changed(sample(), {col.SQRT_A: 1.0}, g07))
    assert "rover.nav: left out 2 implausible GPS records (G07); add --fetch" in warning


def test_an_unknown_glonass_channel_is_reported():
    ephemerides = changed(sample(), {col.GLONASS_CHANNEL: np.nan}, sample().system == GLONASS)
    (warning,) = warnings(ephemerides, replace(sample("rover.obs"), glonass_channels={}))
    assert "GLONASS channel of R" in warning


def test_a_real_file_in_semicircles_costs_only_its_own_system():
    observations = public("pairs/opec_v304/*MO*")
    ephemerides = pooled(*(public(f"pairs/opec_v304/*_{letter}N.rnx.gz") for letter in "GREC"))
    (warning,) = warnings(ephemerides, observations)
    assert "CN.rnx.gz: left out the BeiDou records, whose angles are in semicircles" in warning
    usable = satellite_states(observations, ephemerides).status == USABLE
    assert not usable[observations.system == BEIDOU].any()
    assert usable[observations.system != BEIDOU].mean() > 0.9


def test_real_files_that_cover_a_part_say_what_is_lacking():
    observations = public("pairs/delf_v211/*.21o")
    ephemerides = pooled(public("pairs/delf_v211/*.21n.gz"), public("pairs/delf_v211/*.21g"))
    (warning,) = warnings(ephemerides, observations)
    assert re.match(r"no navigation data for \d\d% of GPS's ranges.*fit interval", warning)
    assert len(warning) < 230
    assert "BRDC00IGS_R_20210010000_01D_MN.rnx.gz" in warning
    states = satellite_states(observations, ephemerides)
    glonass = (observations.system == GLONASS) & (states.status == USABLE)
    assert glonass.any()
    assert states.frequency_known[glonass].all()  # RINEX 2 has the channels in the records alone
