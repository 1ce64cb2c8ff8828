"""A receiver's own log is an input like any other: known by its content, compressed or not."""

import gzip
import shutil
import zipfile

import pytest

from gnss_stf import solve
from gnss_stf.errors import DataError
from gnss_stf.formats.inputs import identify, open_inputs, read_parts
from gnss_stf.formats.inventory import describe_inventory, take_inventory
from gnss_stf.formats.receiver.checks import is_msm
from tests.formats.observation_text import assert_same, assert_sound, epoch_3, header_3
from tests.support import SAMPLE, shared

UBX, RTCM = "ubx/f9p-hongkong-walk.ubx", "rtcm/msm7-all-eph.rtcm3"
PHONE = "android/v30-galaxy-s22-drive"


def raw(name):
    return shared("raw") / name


def rtcm_frames(wanted):
    """Return the messages of a real stream that `wanted` accepts by their number."""
    from pyrtcm import RTCMReader

    with raw(RTCM).open("rb") as file:
        frames = [frame for frame, _ in RTCMReader(file, parsed=False)]
    return b"".join(it for it in frames if wanted(int.from_bytes(it[3:5]) >> 4))


@pytest.mark.parametrize(
    ("name", "log_format", "has_navigation"),
    [(UBX, "UBX", True), (RTCM, "RTCM 3", True), (f"{PHONE}/gnss_log.txt", "Android", False)],
)
def test_a_log_under_any_name_and_in_any_wrapping(tmp_path, name, log_format, has_navigation):
    log = open_inputs([raw(name)])
    assert_sound(log.whole())
    assert bool(len(log.ephemerides)) == has_navigation
    with zipfile.ZipFile(packed := tmp_path / "notes.obs", "w") as archive:
        archive.writestr("inside", gzip.compress(raw(name).read_bytes(), 1))
    assert_same(open_inputs([packed]).whole(), log.whole())
    found = identify(packed)
    assert (found.kind, found.format) == ("observation", log_format)
    assert (found.span_gps_s, found.has_navigation) == (log.span_gps_s, has_navigation)
    (part,), _ = read_parts([raw(name)])
    assert ("Kind", f"{log_format} observation") in describe_inventory(take_inventory(part))


def test_raw_messages_that_start_after_minutes_of_nmea(tmp_path):
    sentences = b"$GPGGA,,,,,,0,00,99.99,,,,,,*48\r\n" * 6000
    (path := tmp_path / "log").write_bytes(sentences + raw(UBX).read_bytes())
    assert_same(open_inputs([path]).whole(), open_inputs([raw(UBX)]).whole())


def test_a_stream_with_no_week_takes_it_from_the_navigation_data_or_the_user(tmp_path):
    (ranges := tmp_path / "ranges").write_bytes(rtcm_frames(is_msm))
    (orbits := tmp_path / "orbits").write_bytes(rtcm_frames(lambda it: 1019 <= it <= 1046))
    span_gps_s = open_inputs([raw(RTCM)]).span_gps_s
    with pytest.raises(DataError, match=r"ranges: .*--date"):
        open_inputs([ranges])
    assert (identify(ranges).kind, identify(orbits).kind) == ("observation", "navigation")
    assert open_inputs([ranges, orbits]).span_gps_s == span_gps_s
    assert open_inputs([ranges], date_gps_s=span_gps_s[0] + 86_400).span_gps_s == span_gps_s
    with pytest.raises(DataError, match=r"orbits: .*MSM"):
        open_inputs([orbits])


@pytest.mark.parametrize(
    ("wanted", "day"), [(is_msm, "2024-03-05"), (bool, "2022-12-13")], ids=["undated", "dated"]
)
def test_the_rovers_time_dates_only_a_base_that_tells_no_week(tmp_path, wanted, day):
    """Both are of a Tuesday, the base two hours earlier in the day."""
    (base := tmp_path / "base").write_bytes(rtcm_frames(wanted))
    with pytest.raises(DataError, match=f"the base station spans {day} 01:09:22"):
        solve(SAMPLE / "rover.obs", SAMPLE / "rover.nav", base=base)


def test_of_a_phone_s_log_and_its_rinex_one_is_taken():
    log = open_inputs([raw(PHONE)])
    assert log.sources == (str(raw(PHONE) / "gnss_log.txt"),)
    assert len(log.own_fixes)
    assert "app.24o.gz: its ranges are not used" in next(log.blocks()).warnings[0]


def test_a_stream_beside_rinex_of_its_time_gives_only_ephemerides(tmp_path):
    shutil.copy(raw(RTCM), tmp_path / "base")
    text = header_3() + epoch_3(30, {"G01": [2e7]})
    (tmp_path / "rover").write_text(text.replace("2024 03 05 03 00", "2022 12 13 01 09"))
    log = open_inputs([tmp_path])
    assert log.sources == (str(tmp_path / "rover"),)
    assert len(log.ephemerides) == len(open_inputs([raw(RTCM)]).ephemerides)
    assert "--base" in next(log.blocks()).warnings[0]


def test_a_log_with_no_ranges_is_refused_alone_and_passed_over_in_a_folder(tmp_path):
    from pyubx2 import GET, UBXMessage

    (tmp_path / "fixes").write_bytes(3 * UBXMessage("NAV", "NAV-PVT", GET).serialize())
    with pytest.raises(DataError, match="fixes: holds no UBX-RXM-RAWX"):
        open_inputs([tmp_path / "fixes"])
    shutil.copy(SAMPLE / "rover.obs", tmp_path)
    (warning,) = next(open_inputs([tmp_path]).blocks()).warnings
    assert warning.startswith(f"skipped {tmp_path / 'fixes'}")
