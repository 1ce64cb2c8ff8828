"""The layouts of RINEX observation files, above all those that other readers get wrong."""

import csv

import numpy as np
import pytest

from gnss_stf.errors import DataError
from gnss_stf.formats.rinex import obs_records
from gnss_stf.formats.rinex.obs import read_observations
from gnss_stf.formats.whole_files import read_whole
from gnss_stf.satellites.observations import BEIDOU, GPS
from gnss_stf.satellites.timescales import calendar_seconds
from tests.formats.observation_text import (
    START_GPS_S,
    assert_sound,
    codes,
    epoch_2,
    epoch_3,
    header_2,
    header_3,
    line,
    old_text,
    read,
    rows,
)
from tests.support import shared

ONE = {"G01": [2e7]}
DAY = "rinex/pairs/esbc_v305/ESBC00DNK_R_20201770000_01D_30S_MO.crx.gz"
LAYOUTS = pytest.mark.parametrize(("header", "epoch"), [(header_2, epoch_2), (header_3, epoch_3)])


def seconds(observations):
    return (observations.tag_gps_s - START_GPS_S).round(6).tolist()


def test_every_public_file_has_its_listed_epochs():
    with shared("rinex/INDEX.tsv").open() as file:
        listed = {row["file"]: row["epochs"] for row in csv.DictReader(file, delimiter="\t")}
    expected = {name: int(epochs) for name, epochs in listed.items() if epochs}
    assert len(expected) >= 27
    for name, epochs in expected.items():
        observations = read_observations(shared("rinex") / name)
        assert len(observations.tag_gps_s) == epochs, name
        assert "damaged or missing satellite records" not in observations.dropped, name
        assert_sound(observations)


@pytest.mark.parametrize("flag", [2, 3, 4, 5])
@pytest.mark.parametrize("dated", [False, True])
@LAYOUTS
def test_an_event_is_no_epoch(tmp_path, header, epoch, flag, dated):
    opening = epoch(1.5, ONE)[: 28 if epoch is epoch_2 else 31]
    opening = opening if dated else opening[0].ljust(len(opening))
    looks_like_data = line(epoch(7, ONE).split("\n")[0], "COMMENT")
    event = f"{opening}{flag}  2\n" + line("spliced here", "COMMENT") + looks_like_data
    result = read(tmp_path, header() + epoch(1, ONE) + event + epoch(2, ONE))
    assert (seconds(result), result.warnings) == ([1, 2], ())


@LAYOUTS
def test_cycle_slip_records_are_skipped_and_a_power_failure_is_data(tmp_path, header, epoch):
    text = epoch(1, ONE) + epoch(1, {"G02": [3]}, flag=6) + epoch(2, ONE, flag=1)
    result = read(tmp_path, header() + text)
    assert codes(result) == {(1, "G01", "1C"): 2e7, (2, "G01", "1C"): 2e7}
    assert not result.warnings


def test_an_event_changes_the_columns(tmp_path):
    event = f">{'':30}4  1\n" + line("G    2 S1C C1C", "SYS / # / OBS TYPES")
    result = read(tmp_path, header_3() + epoch_3(1, ONE) + event + epoch_3(2, {"G01": [45, 2.1e7]}))
    assert list(rows(result).values()) == [(2e7, None, None, None), (2.1e7, None, None, 45)]


def test_the_events_of_the_specification_shift_no_time_tag():
    result = read_observations(shared("rinex/obs/mixed211.05o"))
    after_13h10 = result.tag_gps_s - calendar_seconds(2005, 3, 24, 13, 10)
    assert after_13h10.tolist() == [36, 54, 108, 126, 252, 288]


@pytest.mark.parametrize("name", ["  5", " 05", "G 5"])
@LAYOUTS
def test_a_blank_system_is_gps_and_numbers_may_be_padded(tmp_path, header, epoch, name):
    assert codes(read(tmp_path, header() + epoch(0, {name: [2e7]}))) == {(0, "G05", "1C"): 2e7}


def test_a_file_of_1995_is_gps():
    result = read_observations(shared("rinex/obs/KOSG0010.95O"))
    assert result.tag_gps_s[0] == calendar_seconds(1995, 1, 1)
    assert set(result.system) == {GPS}


def test_long_satellite_lists_and_blank_data_lines(tmp_path):
    result = read(tmp_path, old_text(2))
    found = rows(result)
    assert not result.warnings
    assert len(found) == 2 * (14 + 10)
    assert found[1, "G14", "1C"] == (21_400_001, 100_000_099, -1267, 44)
    assert found[1, "R13", "2P"] == (22_300_001.125, 80_000_013.25, None, None)
    assert (1, "G12", "2W") not in found


def test_a_wrong_count_of_types_yields_to_the_list(tmp_path):
    values = [1e8, 8e7, 45, 40, 2.1e7, 2e7]
    result = read(tmp_path, header_2("L1 L2 S1 S2 P2 C1", count=5) + epoch_2(0, {"G01": values}))
    assert codes(result) == {(0, "G01", "1C"): 2e7, (0, "G01", "2W"): 2.1e7}
    assert "announces 5 observation types and lists 6" in result.warnings[0]


@pytest.mark.parametrize(
    ("spelt", "meant"), [("   .5000000", 0.5), (" 60.0000000", 60), (" 09.2500000", 9.25)]
)
@LAYOUTS
def test_odd_seconds(tmp_path, header, epoch, spelt, meant):
    assert seconds(read(tmp_path, header() + epoch(1, ONE).replace("  1.0000000", spelt))) == [
        meant
    ]


@pytest.mark.parametrize(
    ("version", "code", "band"),
    [
        *[("3.02", "C1I", 2), ("3.02", "C1Q", 2), ("3.02", "C1X", 2), ("3.04", "C1I", 2)],
        *[("3.04", "C2I", 2), ("3.04", "C1D", 1), ("3.04", "C1P", 1), ("3.04", "C1X", 1)],
    ],
)
def test_beidou_b1i_is_band_2_and_b1c_band_1(tmp_path, version, code, band):
    text = header_3({"C": code}, version=version) + epoch_3(0, {"C20": [2e7]})
    assert read(tmp_path, text).band.tolist() == [band]


def test_b1i_of_a_real_3_02_file():
    result = read_observations(shared("rinex/obs/nrmg0150.16o"))
    bands = set(result.band[result.system == BEIDOU])
    assert 2 in bands
    assert 1 not in bands


def test_each_satellite_takes_the_best_code_of_a_band_that_it_has(tmp_path):
    records = {"G01": [2.1e7, 30, 2e7, 45], "G02": [2.2e7, 31], "G03": [2.3e7, None, 0, 46]}
    result = read(tmp_path, header_3({"G": "C1W S1W C1C S1C"}) + epoch_3(0, records))
    assert rows(result) == {
        (0, "G01", "1C"): (2e7, None, None, 45),
        (0, "G02", "1W"): (2.2e7, None, None, 31),
        (0, "G03", "1W"): (2.3e7, None, None, 46),
    }


@LAYOUTS
def test_a_repeated_epoch_counts_once_and_is_reported(tmp_path, header, epoch):
    again = epoch(1, {"G01": [2.5e7], "G02": [2.1e7]})
    result = read(tmp_path, header() + epoch(1, ONE) + again + again + epoch(2, ONE))
    assert list(codes(result).values()) == [2e7, 2.1e7, 2e7]
    assert (seconds(result), result.dropped) == ([1, 2], {"repeated epochs": 2})


def test_a_lone_time_tag_out_of_sequence_is_left_out(tmp_path):
    result = read(tmp_path, header_3() + "".join(epoch_3(k, ONE) for k in (1, 2, 53, 4, 5)))
    assert seconds(result) == [1, 2, 4, 5]
    assert "1 epoch tagged out of sequence" in result.warnings[0]


def test_a_whole_day_is_scanned_once_in_small_pieces(monkeypatch):
    sizes, scan = [], obs_records.scan_lines

    def measured(data, *rest):
        sizes.append(len(data))
        return scan(data, *rest)

    monkeypatch.setattr(obs_records, "scan_lines", measured)
    assert len(read_observations(shared(DAY)).tag_gps_s) == 2880
    assert 0.99 < sum(sizes) / len(read_whole(shared(DAY), "log", 100)) <= 1
    assert max(sizes) < 3 << 20


@pytest.mark.parametrize(
    ("system", "named", "lag_s"),
    [
        *[("M", "GPS", 0), ("M", "GAL", 0), ("M", "QZS", 0), ("M", "BDT", 14), ("M", "GLO", 18)],
        *[("C", "", 14), ("R", "", 18), ("G", "", 0), ("M", "", 0), ("R", "GPS", 0)],
    ],
)
def test_time_tags_are_put_on_the_gps_scale(tmp_path, system, named, lag_s):
    first = line(f"  2024     3     5     3     0    0.0000000     {named}", "TIME OF FIRST OBS")
    text = header_3(None, first, system=system) + epoch_3(0, ONE)
    assert seconds(read(tmp_path, text)) == [lag_s]


@pytest.mark.parametrize("scale", ["BDT", "GLO"])
def test_files_in_other_scales_start_at_noon_gps_time(scale):
    result = read_observations(shared(f"rinex/derived/esbc_{scale}_time.rnx"))
    noon_s = calendar_seconds(2020, 6, 25, 12)
    np.testing.assert_array_equal(result.tag_gps_s, noon_s + 30 * np.arange(20))


def test_scale_factors_channels_and_unsupported_systems(tmp_path):
    more = line("G   10   1 C1C", "SYS / SCALE FACTOR") + line("  1 R07 -4", "GLONASS SLOT / FRQ #")
    text = header_3({"G": "C1C S1C", "S": "C1C"}, more)
    result = read(tmp_path, text + epoch_3(0, {"G01": [2e8, 45], "S23": [4e7]}))
    assert rows(result) == {(0, "G01", "1C"): (2e7, None, None, 45)}
    assert result.glonass_channels == {7: -4}
    assert result.dropped == {"SBAS records (not supported)": 1}


def test_strengths_in_a_unit_of_the_receiver_are_not_taken_for_db_hz(tmp_path):
    result = read(tmp_path, header_2("C1 S1") + epoch_2(0, {"G01": [2e7, 240], "G02": [2e7, 45]}))
    assert np.isnan(result.cn0_dbhz).all()
    assert "not in dB-Hz" in result.warnings[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (header_3(), "holds no epoch"),
        (header_3({"G": "L1C"}) + epoch_3(0, ONE), "no pseudorange"),
        (header_3(version="5.00") + epoch_3(0, ONE), "version 5.00"),
        (header_3().replace("OBS TYPES", "") + epoch_3(0, ONE), "no SYS / # / OBS TYPES"),
        (header_3(None, line(f"{'XYZ':>51}", "TIME OF FIRST OBS")), "time system 'XYZ'"),
    ],
)
def test_a_file_of_no_use_is_refused_with_the_cause(tmp_path, text, cause):
    with pytest.raises(DataError, match=rf"rover\.obs: .*{cause}"):
        read(tmp_path, text)
