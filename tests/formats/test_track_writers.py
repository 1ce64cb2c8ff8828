"""The programs that people use read our tracks, and get the same places and times."""

import csv
import io
import json
import re
import subprocess
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from gnss_stf.errors import UsageError
from gnss_stf.formats.references.read import ReferenceOptions, read_reference
from gnss_stf.formats.tracks.write import TRACK_FORMATS, write_residuals, write_track
from tests.support import program
from tests.tracks import COVARIANCE_ENU_M2, HOSTILE, ORIGIN, START_GPS_S, make_track, true_geodetic

SOUTH_WEST = (-33.45, -70.66, 570.0)
TOKYO_GEOID_M = 36.46  # by PROJ's EGM96 grid, at ORIGIN
EPOCHS = 12
UTC = pd.Timestamp("2023-06-22 01:08:42.250Z") + pd.to_timedelta(np.arange(EPOCHS), "s")
TRUTH = true_geodetic(np.arange(EPOCHS), SOUTH_WEST)


@pytest.fixture
def written(tmp_path):
    def write(extension, **changes):
        track = make_track(EPOCHS, origin=SOUTH_WEST, start_gps_s=START_GPS_S + 0.25)
        path = tmp_path / f"track{extension}"
        write_track(replace(track, info=replace(track.info, **changes)), path)
        return path

    return write


def output_of(name, *arguments):
    command = [program(name), *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def assert_same(lat_deg, lon_deg, height_m, utc):
    np.testing.assert_allclose(np.array([lat_deg, lon_deg], float).T, TRUTH[:, :2], 0, 1e-8)
    np.testing.assert_allclose(np.array(height_m, float), TRUTH[:, 2], 0, 1e-3)
    assert list(pd.to_datetime(utc, utc=True)) == list(UTC)


def assert_same_gpx(text, is_ellipsoidal=False):
    points = ElementTree.fromstring(text).findall(".//{*}trkpt")
    ele, geoid, time = (
        [point.findtext("{*}" + name) for point in points]
        for name in ("ele", "geoidheight", "time")
    )
    height_m = np.array(ele, float) + (0 if is_ellipsoidal else np.array(geoid, float))
    assert_same(*([point.get(name) for point in points] for name in ("lat", "lon")), height_m, time)


def test_pos2kml_reads_the_pos(written):
    pos = written(".pos")
    output_of("pos2kml", "-gpx", "-a", "-tu", "-o", pos.with_suffix(".gpx"), pos)
    assert_same_gpx(
        pos.with_suffix(".gpx").read_text().replace("wpt", "trkpt").split("<trk>")[0] + "</gpx>",
        is_ellipsoidal=True,
    )


@pytest.mark.parametrize("kind", ["gpx", "nmea"])
def test_gpsbabel_reads(written, kind):
    path = written(f".{kind}", marker=HOSTILE)
    assert_same_gpx(output_of("gpsbabel", "-t", "-i", kind, "-f", path, "-o", "gpx", "-F", "-"))


@pytest.mark.parametrize("kind", ["gpx", "nmea"])
def test_gpsbabel_reads_the_height_above_sea_level(tmp_path, kind):
    write_track(make_track(1), path := tmp_path / f"tokyo.{kind}")
    text = output_of("gpsbabel", "-t", "-i", kind, "-f", path, "-o", "gpx", "-F", "-")
    elevation_m = float(ElementTree.fromstring(text).findtext(".//{*}ele"))
    assert elevation_m == pytest.approx(ORIGIN[2] - TOKYO_GEOID_M, abs=0.1)


def test_every_quality_field_says_which_rows_are_differential(tmp_path):
    track = replace(make_track(4), correction_age_s=np.array([np.nan, 1.5, 2.5, 0]))
    texts = {}
    for kind in ("pos", "nmea", "gpx", "csv"):
        write_track(track, tmp_path / f"a.{kind}")
        texts[kind] = (tmp_path / f"a.{kind}").read_text()
    rows = [line.split() for line in texts["pos"].splitlines()[-4:]]
    assert [row[5] for row in rows] == ["5", "4", "5", "4"] and rows[1][13] == "1.50"
    assert re.findall(r"RMC.*,(\w)\*", texts["nmea"]) == ["A", "D", "E", "D"]
    assert re.findall(r"GGA.*,E,(\d),.*,M,(.*),\*", texts["nmea"])[:2] == [("1", ""), ("2", "1.5")]
    assert list(pd.read_csv(tmp_path / "a.csv").correction_age_s[1:]) == [1.5, 2.5, 0]
    for kind in ("nmea", "gpx"):
        arguments = ("-t", "-i", kind, "-f", tmp_path / f"a.{kind}", "-o", "gpx", "-F", "-")
        points = ElementTree.fromstring(output_of("gpsbabel", *arguments)).findall(".//{*}trkpt")
        assert [it.findtext("{*}fix") == "dgps" for it in points] == [False, True, False, True]


def test_rmc_is_void_while_coasting(written):
    rows = [line.split(",") for line in written(".nmea").read_text().splitlines() if "RMC" in line]
    assert [row[2] + row[12][0] for row in rows[1:4]] == ["AA", "VE", "AA"]


@pytest.mark.parametrize(
    ("kind", "layer", "time"), [("kml", ["Epochs"], "timestamp"), ("geojson", [], "utc")]
)
def test_ogrinfo_reads(written, kind, layer, time):
    path = written(f".{kind}", marker=HOSTILE)
    lines = [line.strip() for line in output_of("ogrinfo", "-al", "-q", path, *layer).splitlines()]
    points = [line[9:-1].split() for line in lines if line.startswith("POINT Z (")]
    times = [line.split(" = ")[1] for line in lines if line.startswith(f"{time} (DateTime)")]
    lon_deg, lat_deg, height_m = zip(*points, strict=True)
    assert_same(lat_deg, lon_deg, height_m, times)


def test_csv_holds_the_state(written):
    frame = pd.read_csv(written(".csv"))
    assert_same(frame.lat_deg, frame.lon_deg, frame.height_m, frame.utc)
    expected = {
        "gps_week": 2267, "gps_tow": 349_740.25, "vel_e_mps": 9, "vel_n_mps": 0, "sd_e_m": 2,
        "sd_n_m": 3, "sd_u_m": 5, "corr_en": 0.5, "clock_m": 1000, "drift_mps": 50, "hdop": 1.2,
    }  # fmt: skip
    assert frame.loc[0, list(expected)].to_dict() == pytest.approx(expected)
    assert list(frame.status[1:4]) == ["fix", "coast", "fix"]
    assert frame.hdop.isna().sum() == 1
    write_track(make_track(1), tokyo := written(".csv"))
    assert pd.read_csv(tokyo).height_msl_m[0] == pytest.approx(ORIGIN[2] - TOKYO_GEOID_M, abs=0.05)


def test_time_rounds_into_the_next_week(tmp_path):
    write_track(make_track(3, start_gps_s=2268 * 604_800 - 0.0004), tmp_path / "a.csv")
    first = (tmp_path / "a.csv").read_text().splitlines()[1]
    assert first.startswith("2268,0.000,2023-06-24T23:59:42.000Z,")


@pytest.mark.parametrize("extension", TRACK_FORMATS)
def test_we_read_what_we_write(written, extension):
    track = read_reference(written(extension), ReferenceOptions(role="track"))
    assert_same(*track.geodetic.T, UTC)
    np.testing.assert_allclose(track.gps_time_s - START_GPS_S, np.arange(EPOCHS) + 0.25, 0, 1e-6)
    assert track.warnings == ()
    if extension not in (".gpx", ".kml"):
        assert list(np.flatnonzero(~track.is_fix)) == [2]
        terms = (0, 1, 2, 0), (0, 1, 2, 1)
        np.testing.assert_allclose(
            track.covariance_enu_m2[0][terms], COVARIANCE_ENU_M2[terms], 0.01
        )


def test_residuals(tmp_path):
    write_residuals(make_track(3), tmp_path / "r.csv")
    rows = list(csv.DictReader(io.StringIO((tmp_path / "r.csv").read_text())))
    assert len(rows) == 8
    assert rows[1] == {
        "gps_week": "2267", "gps_tow": "349740.000", "utc": "2023-06-22T01:08:42.000Z",
        "satellite": "G07", "band": "1", "azimuth_deg": "100.00", "elevation_deg": "20.00",
        "cn0_dbhz": "28.00", "residual_m": "31.000", "excess_path_m": "30.000", "weight": "2e-05",
        "reflection_probability": "",
    }  # fmt: skip
    assert rows[3]["cn0_dbhz"] == ""


@pytest.mark.parametrize("where", ["marker", "observation_files"])
def test_a_hostile_name_stays_text(written, where):
    changes = {where: HOSTILE if where == "marker" else (HOSTILE + "\n\x01\udcff",)}
    for extension in (".gpx", ".kml"):
        root = ElementTree.parse(written(extension, **changes)).getroot()
        assert HOSTILE in root.findtext(".//{*}name")
        assert root.find(".//{*}script") is None
    assert HOSTILE in json.loads(written(".geojson", **changes).read_bytes())["name"]
    assert written(".csv", **changes).read_bytes() == written(".csv").read_bytes()
    lines = written(".pos", **changes).read_text("utf-8").splitlines()
    assert sum(not line.startswith("%") for line in lines) == EPOCHS


def test_an_unknown_extension_lists_the_known(tmp_path):
    with pytest.raises(UsageError, match=r"a\.shp.*\.csv, \.pos"):
        write_track(make_track(), tmp_path / "a.shp")
