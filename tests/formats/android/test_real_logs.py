"""Real phones, against their apps' RINEX, Google's own ranges, and surveyed points."""

import gzip

import numpy as np
import pandas as pd
import pymap3d
import pytest

import gnss_stf
from gnss_stf.errors import DataError
from gnss_stf.formats.inputs import read_inputs
from gnss_stf.formats.rinex.nav import parse_navigation
from gnss_stf.satellites import ephemerides as col
from tests.formats.android.logs import assert_same, assert_sound, decode
from tests.support import shared

pytestmark = pytest.mark.filterwarnings("ignore:.*navigation data")


def log(name):
    data = shared(f"raw/android/{name}").read_bytes()
    return gzip.decompress(data) if name.endswith(".gz") else data


def solve(*names):
    return gnss_stf.solve([shared(f"raw/android/{name}") for name in names])


def horizontal_rms_m(geodetic, truth):
    east, north, _ = pymap3d.geodetic2enu(*geodetic.T, *np.transpose(truth))
    return np.sqrt(np.mean(east**2 + north**2))


def frame(observations):
    tag_s = np.repeat(observations.tag_gps_s, np.diff(observations.epoch_start))
    names = ("system", "prn", "band", "code_m", "doppler_hz", "cn0_dbhz")
    columns = {name: getattr(observations, name) for name in names}
    return pd.DataFrame({"second": tag_s.round(), **columns}).set_index(["second", *names[:3]])


@pytest.mark.parametrize(
    ("name", "rinex"),
    [
        ("v30-galaxy-s22-drive/gnss_log.txt", "v30-galaxy-s22-drive/app.24o.gz"),
        ("v30-pixel7/gnss_log.txt", "v30-pixel7/app.23o.gz"),
        ("v31-xiaomi-svpos/gnss_log.txt.gz", "v31-xiaomi-svpos/app.26o"),
    ],
)
def test_ranges_equal_the_apps_rinex_but_for_clock_and_biases(name, rinex):
    ours = frame(decode(log(name)).observations)
    theirs = frame(read_inputs([shared(f"raw/android/{rinex}")]).observations)
    difference = (ours - theirs).dropna(subset="code_m")
    assert len(difference) > 0.75 * len(ours)  # the app leaves out B1C, and calls B2a band 7
    spread_m = difference.code_m.groupby(["second", "system", "band"]).agg(np.ptp)
    assert spread_m.max() < 0.01 and difference.doppler_hz.abs().max() < 0.01


def test_ranges_equal_googles_but_for_the_clock():
    table = pd.read_csv(shared("raw/android/gsdc2022/device_gnss.csv"))
    table = table[table.utcTimeMillis == table.utcTimeMillis[0]].RawPseudorangeMeters.dropna()
    ours = decode(log("gsdc2022/device_gnss.csv")).observations.epochs(0, 1).code_m
    assert len(table) > 20
    assert np.abs(np.subtract.outer(ours, table.to_numpy())).min(axis=0).max() < 0.01


@pytest.mark.parametrize(
    ("name", "epochs"),
    [("v2-galaxy-s8/gnss_log.txt", 433), ("v2-pixel6-l5-carrier/gnss_log.txt.gz", 340)],
)
def test_the_code_follows_the_phase_in_pieces_of_any_size(name, epochs):
    data = log(name)
    whole = decode(data)
    assert_same(decode(data, np.random.default_rng(0).integers(0, len(data), 60)), whole)
    seen = whole.observations
    assert_sound(seen)
    on_l1 = (seen.system == 0) & (seen.band == 1)
    divergence_m = pd.Series(seen.code_m - seen.phase_cycles * 0.19029367)[on_l1]
    steps_m = divergence_m.groupby(seen.prn[on_l1]).diff()[seen.loss_of_lock[on_l1] == 0]
    assert len(seen.tag_gps_s) == epochs and len(steps_m) > 1000 and abs(steps_m.mean()) < 0.3


def test_nav_rows_give_the_records_of_a_stations_file():
    ours = decode(log("v2-galaxy-s8/gnss_log.txt")).ephemerides
    theirs = parse_navigation(log("v2-galaxy-s8/PERT00AUS_R_20172780000_01D_MN.rnx.gz"), "station")
    assert len(ours) >= 9
    for prn, toe_s, values in zip(ours.prn, ours.toe_gps_s, ours.values, strict=True):
        same = (theirs.system == 0) & (theirs.prn == prn) & (theirs.toe_gps_s == toe_s)
        np.testing.assert_allclose(values[: col.DATA_SOURCE], theirs.values[same][0, :20], 1e-9)


def test_a_chipset_that_gives_no_ranges_is_refused():
    with pytest.raises(DataError, match="ReceivedSvTimeNanos is in whole milliseconds"):
        solve("v2-cat-s41/gnss_log.txt", "v2-cat-s41/brdc1070.18n.gz")


@pytest.mark.parametrize(
    ("names", "place", "limit_m"),
    [
        (("v14-carrier/gnss_log.txt", "v14-carrier/hour2350.16n.gz"), (37.422578, -122.081678), 3),
        (("v2-galaxy-s8/gnss_log.txt",), (-32.0909956, 115.8695229), 5),  # RTKLIB's mean
        (("gsdc2022/device_gnss.csv",), (37.395817, -122.102916), 6),
        (("gsdc2023/device_gnss.csv",), (37.692231, -122.0884199), 6),
        (("v31-xiaomi-svpos/gnss_log.txt.gz",), (13.0667578, 77.5916716), 70),  # at 24 dB-Hz
    ],
)
def test_each_log_gives_a_track(names, place, limit_m):
    assert horizontal_rms_m(solve(*names).geodetic, (*place, 0)) < limit_m


def test_the_drive_agrees_with_the_track_from_its_apps_rinex():
    ours, theirs = (
        solve(f"v30-galaxy-s22-drive/{name}", "v30-galaxy-s22-drive/brdc1040.24n.gz")
        for name in ("gnss_log.txt", "app.24o.gz")
    )
    assert len(ours) == 175 and len(theirs) > 170
    assert horizontal_rms_m(ours.geodetic[-len(theirs) :], theirs.geodetic) < 2
