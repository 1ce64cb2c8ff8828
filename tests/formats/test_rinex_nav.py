"""The navigation reader on public files, and against georinex."""

import gzip
import re
import warnings
from collections import Counter

import numpy as np
import pytest

from gnss_stf.satellites import ephemerides as col
from gnss_stf.satellites.observations import BEIDOU, GLONASS, GPS, SYSTEMS
from gnss_stf.satellites.plausibility import plausible
from gnss_stf.satellites.timescales import WEEK_S, calendar_seconds, utc_from_gps
from tests.satellites.helpers import ESBC, of, public, read
from tests.support import SAMPLE, shared

DLR = "nav/BRD400DLR*"


def indexed_files():
    """Yield each navigation file of the index, with its count of the records that we use."""
    for line in shared("rinex/INDEX.tsv").read_text().splitlines():
        name, _, _, text, *_ = line.split("\t")
        if text.startswith("nav "):
            kinds = r"(?:EPH [GRECJ] (?:LNAV|FDMA|INAV|FNAV|D1|D2)|(?:records|,) [GRECJn]):(\d+)"
            yield name, sum(map(int, re.findall(kinds, text)))


def test_every_public_file_reads_with_the_count_of_its_index():
    files = dict(indexed_files())
    assert len(files) == 24
    assert {name: (~public(name).is_modern).sum() for name in files} == files
    assert {name: public(name).warnings for name in files} == dict.fromkeys(files, ())


def test_every_drives_files_read_whole_and_are_plausible():
    paths = sorted(shared("drives").glob("*/nav/*"))
    assert len(paths) == 11
    for path in paths:
        ephemerides, body = read(path), path.read_bytes().partition(b"END OF HEADER")[2]
        assert len(ephemerides) == len(re.findall(rb"\n(?:[GRECJ][ \d]\d|[ \d]\d) \d\d", body))
        assert ephemerides.warnings == ()
        assert plausible(ephemerides).mean() > 0.99


@pytest.mark.parametrize(
    "pattern",
    [
        "nav/AMEL00NLD*",
        "nav/ceda2100.18e",
        "nav/p1462100.18g",
        "pairs/arlm_v211/*.15n",
        "pairs/delf_v211/*.21g",
        "pairs/gsi0759_v210/*.05n",
        "pairs/trimble7619_v302/*.14n",
        "pairs/ublox_v304/*.nav.gz",
        None,
    ],
)
def test_values_agree_with_georinex(pattern):
    georinex = pytest.importorskip("georinex")
    path = next(shared("rinex").glob(pattern)) if pattern else SAMPLE / "rover.nav"
    with warnings.catch_warnings(action="ignore"):
        theirs = georinex.load(path)
    ours = read(path)
    own_s = np.where(ours.system == GLONASS, utc_from_gps(ours.toc_gps_s), ours.toc_gps_s)
    own_s -= 14 * (ours.system == BEIDOU)
    times = np.datetime64("1980-01-06", "ns") + own_s.astype("timedelta64[s]")
    compared, seen = 0, Counter()
    for system, prn, time, values in zip(ours.system, ours.prn, times, ours.values, strict=True):
        names, scale = GEORINEX_NAMES[SYSTEMS[system]], np.ones(col.COLUMNS)
        if system == GLONASS:  # georinex turns kilometres into metres
            scale[[3, 4, 5, 7, 8, 9, 11, 12, 13]] = 1e3
        sv = f"{SYSTEMS[system]}{prn:02d}"
        record = theirs.sel(sv=f"{sv}_{seen[sv, time]}" if seen[sv, time] else sv, time=time)
        seen[sv, time] += 1
        for column, name in enumerate(names.split()):
            if name != "-":  # a spare field
                assert values[column] * scale[column] == record[name].item(), (sv, time, name)
                compared += 1
    assert compared >= (15 if (ours.system == GLONASS).any() else 26) * len(ours)
    assert len(ours) == int(theirs.SVclockBias.count())


_KEPLER = (
    "SVclockBias SVclockDrift SVclockDriftRate {} Crs DeltaN M0 Cuc Eccentricity Cus sqrtA Toe "
    "Cic Omega0 Cis Io Crc omega OmegaDot IDOT {} TransTime"
)
GEORINEX_NAMES = {
    "G": _KEPLER.format("IODE", "CodesL2 GPSWeek L2Pflag SVacc health TGD IODC"),
    "J": _KEPLER.format("IODE", "CodesL2 GPSWeek L2Pflag SVacc health TGD IODC"),
    "E": _KEPLER.format("IODnav", "DataSrc GALWeek - SISA health BGDe5a BGDe5b"),
    "C": _KEPLER.format("AODE", "- BDTWeek - SVacc SatH1 TGD1 TGD2"),
    "R": "SVclockBias SVrelFreqBias MessageFrameTime X dX dX2 health Y dY dY2 FreqNum "
    "Z dZ dZ2 AgeOpInfo",
}


def test_a_blank_spare_field_moves_no_later_one():
    ephemerides = public("nav/BRDC00IGS*")
    assert np.isnan(ephemerides.values[:, col.WEEK + 1]).any()
    assert ephemerides.values[:, col.ACCURACY].tolist() == [3.12] * 4
    assert plausible(ephemerides).all()


def test_other_systems_and_messages_are_counted_and_high_numbers_kept():
    assert public(DLR).dropped == {
        "SBAS navigation records": 9072,
        "NavIC navigation records": 283,
    }
    assert public(DLR).is_modern.sum() == 634 + 926 + 334 + 98 + 98
    assert len(of(public(DLR), "C60")) > 0


def test_glonass_records_of_five_lines_and_of_four():
    five, four = of(public(ESBC), "R"), public("pairs/opec_v304/*RN.rnx.gz")
    assert (len(five), len(four)) == (510, 2390)
    assert np.isfinite(five.values[:, col.GLONASS_DELAY]).any()
    assert np.isnan(four.values[:, col.GLONASS_DELAY]).all()
    assert plausible(five).all()


def test_rinex_4_gives_the_ionosphere_from_its_ion_record():
    (path,) = shared("rinex").glob("pairs/kms3_v400/*MN.rnx.gz")
    text = gzip.decompress(path.read_bytes()).decode()
    record = re.search(r"> ION G.. LNAV\s*\n([^>]*)", text)[1]
    terms = [float(term) for term in re.findall(r"-?\d\.\d+E[-+]\d\d", record)]
    row, beidou = read(path).klobuchar
    assert (row[0], beidou[0], beidou[2]) == (GPS, 3, 2.142041921616e-08)
    assert read(path).nequick[:, 1:].tolist() == [[78.5, 0.5390625, 2.713012695312e-02]]
    assert row[2:].tolist() == terms[:8]


def test_rinex_4_gives_group_delays_of_the_modern_signals():
    delays = public("nav/178a_rnx.nav").band_delays
    signals = {(SYSTEMS[int(system)], band) for system, _, band, _ in delays}
    assert signals == {("G", 5), ("J", 5), ("C", 1), ("C", 5), ("C", 7)}
    assert np.nanmax(np.abs(delays[:, 3])) < 1e-7


@pytest.mark.parametrize(
    ("pattern", "leap_s"), [("nav/brdc0910.09g", 15), ("nav/p1462100.18g", 18)]
)
def test_glonass_times_are_utc_with_or_without_leap_seconds_in_the_header(pattern, leap_s):
    assert set(public(pattern).toe_gps_s % 1800) == {900 + leap_s}


def test_beidou_times_move_by_14_s_once_and_the_toe_column_stays():
    beidou = of(public(ESBC), "C")
    assert set(beidou.toc_gps_s % 3600) == {14}
    np.testing.assert_array_equal(beidou.toe_gps_s % WEEK_S, beidou.values[:, col.TOE] + 14)
    np.testing.assert_array_equal(beidou.toe_gps_s // WEEK_S, beidou.values[:, col.WEEK] + 1356)


def test_a_toe_of_zero_is_the_start_of_the_files_week():
    gps = of(public(DLR), "G")
    zero = gps.values[:, col.TOE] == 0
    assert zero.sum() > 20
    assert set(gps.toe_gps_s[zero]) == {calendar_seconds(2023, 3, 12)}


def test_the_marker_for_an_unknown_transmission_time_is_no_time():
    ephemerides = public("nav/BRDC00WRD*")
    marked = ephemerides.values[:, col.TRANSMISSION] > 9e8
    assert marked.any()
    assert np.isnan(ephemerides.transmitted_gps_s[marked]).all()
