"""References in every layout and spelling give the same rows, or a message that says why not."""

import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnss_stf.errors import DataError
from gnss_stf.formats.references.read import ReferenceOptions, read_reference
from gnss_stf.formats.tracks.nmea import checksum
from gnss_stf.formats.tracks.write import TRACK_FORMATS
from tests.support import shared
from tests.tracks import START_GPS_S, make_track

# Every file below holds two epochs at 2023-06-22 01:09:00 GPST and a second later, at this place.
PLACE = [-33.5125, 151.25, 40.5]
HEAD = "gps_week,gps_tow,lat_deg,lon_deg,height_m\n"
ROW = "2267,34974{0},-33.5125,151.25,40.5\n"
POS = "latitude(deg) longitude(deg)  height(m)   Q  ns\n"


def twice(row):
    return "".join(row.format(i, 2 + i) for i in range(2))  # {1} ends the seconds of UTC


def sentences(*bodies):
    return "".join(f"${body}*{checksum(body):02X}\n" for body in bodies)


def gga(time, quality=4):
    return f"GNGGA,{time},3330.75,S,15115.00,E,{quality},12,0.8,18.5,M,22.0,M,,"


def rmc(time, date):
    return f"GNRMC,{time},A,3330.75,S,15115.00,E,0,0,{date},,,A"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "my référence.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_reference(path, ReferenceOptions(**options))

    return read


CLEAN = HEAD + twice(ROW)
SAME = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "utf-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "gbk title": ("参考轨迹,,,,\n\n" + CLEAN + ",,,,\n").encode("gbk"),
    "comment on the columns": "# lat, lon in degrees\n" + CLEAN,
    "decimal commas": "sep=;\n" + CLEAN.upper().replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t").rstrip(),
    "joined": HEAD + ROW.format(1) + CLEAN,
    "grouped": HEAD + twice('"2,267","349,74{0}.0",−33.5125,151.25,40.5 m\n'),
    "grouped by dots": "week;tow;lat;lon;h\n" + twice("2.267;349.74{0};-33,5125;151,25;40,5\n"),
    "hemispheres": HEAD + twice("2267,34974{0},33°30'45″S,E151.25,40.5\n"),
    "GraphGNSSLib": twice(ROW),
    "no header, UrbanNav": twice("168739612{1}.0 2267.0 34974{0}.0 -33 30 45.0 151 15 0 40.5 2\n"),
    "no header, Tokyo": twice("34974{0}.0, 2267, -33.5125, 151.25, 40.5, 1.0, 2.0\n"),
    "no header, pos in DMS": twice("2267 34974{0}.000 -33 30 45.00 151 15 00.00 40.5 1 9\n"),
    "no header, numbered": twice("{0};2267;34974{0};-33,5125;151,25;40,5\n"),
    "no header, Unix": twice("168739612{1}000,-33.5125,151.25,40.5\n"),
    "no header, ECEF": twice("2267 34974{0} -4667112.85624 2560465.79219 -3501512.68034\n"),
    "no header, signs": twice("2267,34974{0},33°30'45″S,151°15'00″E,40.5\n"),
    "foreign header": ("週,秒,緯度,経度,楕円体高\n" + twice(ROW)).encode("cp932"),
    "N/S": "week,tow,lat,N/S,lon,E/W,h\n" + twice("2267,34974{0},33.5125,S,151.25,E,40.5\n"),
    **{
        page: (f"{title}\n" + HEAD + twice("2267,34974{0},-33°30'45,151°15',40.5\n")).encode(page)
        for page, title in
        {"cp932": "新宿", "gbk": "北京", "cp949": "서울", "cp1251": "Омск", "cp1252": "ö"}.items()
    },
    "half a character is a bar": (
        "note|" + HEAD.replace(",", "|") + twice("ポ|" + ROW.replace(",", "|"))
    ).encode("cp932"),
    "Tokyo": "GPS TOW (s), GPS Week, Latitude (deg),Longitude (deg), Ellipsoid Height (m)\n"
    + twice("34974{0}, 2267, -33.5125,151.25, 40.5\n"),
    "UrbanNav Hong Kong": "UTCTime Week GPSTime Latitude Longitude H-Ell Q\n"
    "(sec) (weeks) (sec) (+/-D M S) (+/-D M S) (m)\n"
    + twice("168739612{1}.00 2267.00000 34974{0}.00 -33 30 45.0 151 15 00.0 40.5 2\n"),
    "aligned": "GPS Week  GPS TOW  Latitude  Longitude  Height\n" + twice(ROW).replace(",", "  "),
    "Google 2022": "Provider,LatitudeDegrees,LongitudeDegrees,AltitudeMeters,UnixTimeMillis\n"
    + twice("GT,-33.5125,151.25,40.5,168739612{1}000\n"),
    "nanos": "timestamp,lat,lon,alt\n" + twice("168739612{1}000000000,-33.5125,151.25,40.5\n"),
    "geoid": "week,tow,lat,lon,msl,geoid\n" + twice("2267,34974{0},-33.5125,151.25,18.5,22\n"),
    "two cells": "Date,GPS time,lat,lon,h\n" + twice("22.06.2023,1:09:0{0},-33.5125,151.25,40.5\n"),
    "pos week": "%  GPST  " + POS + twice("2267 34974{0}.000 -33.5125 151.25 40.5 1 9\n"),
    "pos JST": "%  JST  " + POS + twice("2023/06/22 10:08:4{1}.000 -33.5125 151.25 40.5 1 9\n"),
    "NMEA": "log start\n" + sentences(gga("010842.00"), rmc("010842", "220623"), gga("010843.00")),
    "NMEA with ZDA": sentences("GPZDA,010842,22,06,2023,,", gga("010842"), gga("010843")),
    "GPX": '<gpx xmlns="http://www.topografix.com/GPX/1/1"><wpt lat="1" lon="2"/><trk><trkseg>'
    + twice(
        '<trkpt lat="-33.5125" lon="151.25"><ele>18.5</ele><geoidheight>22</geoidheight>'
        "<time>2023-06-22T01:08:4{1}Z</time></trkpt>"
    )
    + "</trkseg></trk></gpx>",
} | {
    spelling: "utc,lat,lon,h\n" + twice(f'"{spelling}",-33.5125,151.25,40.5\n')
    for spelling in (
        "2023-06-22T10:08:4{1}+09:00", "2023-06-21 20:08:4{1}-0500", "6/22/23 1:08:4{1} AM",
        "22/06/2023 01:08:4{1},000", "Jun 22, 2023 01:08:4{1}", "22-Jun-2023 01:08:4{1}",
        "20230622T01084{1}Z", "2023062201084{1}", "2023年6月22日 01:08:4{1}",
    )
}  # fmt: skip


@pytest.mark.parametrize("name", SAME)
def test_layouts_and_spellings(read, name):
    reference = read(SAME[name])
    np.testing.assert_allclose(reference.gps_time_s - START_GPS_S, [0, 1], 0, 1e-5)
    np.testing.assert_allclose(reference.geodetic, [PLACE] * 2, 0, 1e-4 if "ECEF" in name else 1e-9)
    assert reference.warnings == ()


def test_spreadsheet_days(read):
    rows = (f"{45099 + (4122 + s) / 86400:.10f},-33.5125,151.25,40.5\n" for s in range(3))
    assert list(read("utc,lat,lon,h\n" + "".join(rows)).gps_time_s - START_GPS_S) == [0, 1, 2]


def test_nmea_passes_midnight(read):
    text = sentences(gga("235959"), rmc("235959", "210623"), gga("000000"), gga("000001"))
    assert list(read(text).gps_time_s - START_GPS_S + 4122) == [-1, 0, 1]


@pytest.mark.parametrize(
    "text", ["-33.5125,151.25,40.5", "-4667112.8562 2560465.7922 -3501512.6803"]
)
def test_a_fixed_point(read, text):
    for reference in (read_reference(text), read(text + "\n")):
        np.testing.assert_allclose(reference.geodetic, [PLACE], 0, 1e-3)
        assert reference.layout == "fixed point"


def test_an_unclear_time_scale_names_its_option(read):
    text = "time,lat,lon,h\n" + twice("2023-06-22 01:09:0{0},-33.5125,151.25,40.5\n")
    with pytest.raises(DataError, match="--reference-time gps or --reference-time utc"):
        read(text)
    with pytest.raises(DataError, match="--track-time gps"):
        read(text, role="track")
    assert read(text, time_scale="gps").gps_time_s[0] == START_GPS_S
    assert read(text, time_scale="utc").gps_time_s[0] == START_GPS_S + 18


def test_an_unclear_date_names_its_option(read):
    text = "gpst,lat,lon,h\n" + twice("06/07/2023 01:09:0{0},-33.5125,151.25,40.5\n")
    with pytest.raises(DataError, match=r"06/07/2023.*--reference-dates dmy"):
        read(text)
    assert read(text, date_order="dmy").gps_time_s[0] == START_GPS_S + 14 * 86400
    assert read(text, date_order="mdy").gps_time_s[0] == START_GPS_S - 15 * 86400


def test_quality(read):
    text = sentences(rmc("010842", "220623"), *(gga(f"01084{q}", q) for q in (0, 2, 4, 5, 4)))
    assert "--reference-quality fixed" in read(text).warnings[0]
    assert list(read(text, quality=("fixed",)).gps_time_s - START_GPS_S) == [2]
    assert list(read(text, quality=("2", "5")).gps_time_s - START_GPS_S) == [0, 3]
    with pytest.raises(DataError, match=r"no row has the quality 1.*4 \(2 rows\)"):
        read(text, quality=("1",))


FOUR = "".join(map(ROW.format, range(4)))


@pytest.mark.parametrize(
    ("text", "epochs", "warning"),
    [
        (HEAD + FOUR + "2267,349744,-33.5125,151.25,4", 4, "left out line 6"),
        (
            CLEAN + "2267,349742,n/a,151.25,40.5\n2267,349743\n",
            2,
            "2 lines, the first being line 4",
        ),
        (CLEAN + "2267,349742,-33,5125,151,25,40,5\n", 2, "left out line 4"),
        (CLEAN + "#VALUE!,349742,-33.5125,151.25,40.5\n", 2, "left out line 4"),
        (CLEAN + "2267,349742,0,0,0\n", 2, "left out line 4"),
        ("2267,349739,#N/A,151.25,40.5\n" + FOUR, 4, "left out line 1"),
        ((HEAD + FOUR).replace(",", " ") + "2267 349744 51.25 40.5\n", 4, "left out line 6"),
        (SAME["NMEA"] + sentences(gga("010844")).replace("3330", "3331"), 2, "left out line 5"),
        (SAME["GPX"][:-30], 1, "left out line 1"),
        (CLEAN.replace("lat_deg,lon_deg", "lon,lat"), 2, "latitude and longitude are swapped"),
    ],
)
def test_damage_costs_its_own_rows(read, text, epochs, warning):
    reference = read(text)
    np.testing.assert_allclose(reference.geodetic, [PLACE] * epochs, 0, 1e-9)
    assert warning in reference.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("height_m", "height_ft"),
        CLEAN.replace("40.5", ""),
    ],
)
def test_heights_that_are_not_in_metres_are_not_used(read, text):
    reference = read(text)
    assert not reference.has_height.any()
    assert "horizontal position is used" in reference.warnings[0]


SEPARATION_M = 23.747  # at PLACE, by PROJ from egm96_15.gtx
NO_SEPARATION = {
    "NMEA": sentences(
        rmc("010842", "220623"), *(gga(f"01084{s}").replace("22.0", "") for s in (2, 3))
    ),
    "GPX": SAME["GPX"].replace("<geoidheight>22</geoidheight>", ""),
    "table": CLEAN.replace("height_m", "alt_msl").replace("40.5", "18.5"),
    "pos": "% (lat/lon/height=WGS84/geodetic,Q=1:fix)\n" + SAME["pos week"].replace("40.5", "18.5"),
}


@pytest.mark.parametrize("name", NO_SEPARATION)
def test_heights_above_sea_level_are_brought_to_the_ellipsoid(read, name):
    reference = read(NO_SEPARATION[name])
    np.testing.assert_allclose(reference.geodetic[:, 2], 18.5 + SEPARATION_M, 0, 0.1)
    is_doubtful = any("--reference-heights ellipsoid" in it for it in reference.warnings)
    assert is_doubtful == (name in ("NMEA", "GPX"))
    reference = read(NO_SEPARATION[name], heights="ellipsoid")
    assert (list(reference.geodetic[:, 2]), reference.warnings) == ([18.5] * 2, ())


def test_the_user_may_say_sea_level_but_a_stated_separation_is_not_added_twice(read):
    for text in (CLEAN, "-33.5125,151.25,40.5"):
        height_m = read(text, heights="sea-level").geodetic[0, 2]
        assert height_m == pytest.approx(40.5 + SEPARATION_M, abs=0.1)
    for name in ("NMEA", "GPX", "geoid"):
        assert read(SAME[name], heights="sea-level").geodetic[0, 2] == 40.5


def test_urbannavs_truth_reads_the_same_without_its_header(read):
    path = shared("drives/hk-tst21-m8t/UrbanNav_TST_GT_raw.txt")
    whole, bare = read_reference(path), read(path.read_text().split("\n", 2)[2])
    assert np.array_equal(whole.geodetic, bare.geodetic) and len(bare) > 700
    assert np.array_equal(whole.gps_time_s, bare.gps_time_s)


def test_googles_2021_heights_are_kept_with_a_warning(read):
    head = "phoneName,millisSinceGpsEpoch,latDeg,lngDeg,heightAboveWgs84EllipsoidM\n"
    reference = read(head + twice("Pixel4,137143134{0}000,-33.5125,151.25,40.5\n"))
    assert (reference.gps_time_s[0], *reference.geodetic[0]) == (START_GPS_S, *PLACE)
    assert "61 m too high" in reference.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Dear all,\nhere is the truth.\n", "not a reference in a known layout"),
        (
            "     3.04           OBSERVATION DATA    M                   RINEX VERSION / TYPE",
            "RINEX",
        ),
        (HEAD, "no usable row"),
        (twice("2267 34974{0} -33 30.75 151 15.5 40.5\n"), "known layout"),  # decimal minutes
        (twice("168739612{1}.5 1{0}.5 2.5 0.1 0 0 0 1\n"), "known layout"),  # a robot's metres
        ("run id unix lat lon h\n7 1687396122 1.5 2.5 3.5\n", "do not match the names"),
        ("lat,lon\n1.5,2.5\n1.6,2.6\n", "no times"),
        ("tow,lat,lon\n5,1.5,2.5\n6,1.6,2.6\n", "'5' in the column tow is not a full time"),
        ("week,tow,x,y,z\n2267,1,1,2,3\n", "not ECEF"),
        ("week,tow,lat,latitude,lon\n2267,1,1,2,3\n", "lat and latitude"),
        ("unix,lat,lon\n1.69E+09,1.5,2.5\n1.69E+09,1.6,2.5\n", "lost digits"),
        (sentences(gga("010842")), "GGA does not give the date"),
        ('<!DOCTYPE gpx [<!ENTITY a "b">]><gpx>&a;</gpx>', "entities"),
    ],
)
def test_refusals_name_the_file_and_the_cause(read, text, message):
    with pytest.raises(DataError, match=f"référence.txt: .*{message}"):
        read(text)


WHOLE = [text.encode() for text in SAME.values() if isinstance(text, str)] + [
    "".join([*it.append(make_track(4)), *it.end()]).encode()
    for it in (kind() for kind in TRACK_FORMATS.values())
]


@settings(max_examples=20)
@given(st.data())
def test_any_damage_gives_rows_or_our_error(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "damaged"
    patch, place = data.draw(st.binary(max_size=3)), data.draw(st.floats(0, 1))
    for whole in WHOLE:
        cut = int(place * len(whole))
        for content in (whole[:cut], whole[:cut] + patch + whole[cut + 1 :]):
            path.write_bytes(content)
            try:
                reference = read_reference(path)
            except DataError:
                continue
            assert np.isfinite(reference.position_ecef_m).all()
            assert np.all(np.diff(reference.gps_time_s) > 0)
