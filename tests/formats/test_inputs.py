"""Files are known by their content, and may come in any order, in folders or in archives."""

import gzip
import shutil
import zipfile

import pytest

from gnss_stf.errors import DataError
from gnss_stf.formats.inputs import identify, open_inputs, read_inputs
from tests.formats.observation_text import (
    START_GPS_S,
    assert_same,
    epoch_3,
    header_3,
    line,
    read,
    sample_text,
)
from tests.support import SAMPLE

NAVIGATION = SAMPLE / "rover.nav"
LOGIN_PAGE = b"<!DOCTYPE html>\n<html><title>Log in</title></html>"


def piece(first, stop):
    header, *epochs = sample_text(stop)[:-1].split("\n>")
    return "\n>".join([header, *epochs[first:]]) + "\n"


@pytest.fixture
def whole(tmp_path):
    return read(tmp_path, sample_text(9), "whole")


@pytest.fixture
def folder(tmp_path):
    """A drive in three files whose names mislead, of which two share an epoch."""
    (folder := tmp_path / "my drive [2]").mkdir()
    (folder / "a.nav").write_text(piece(6, 9))
    (folder / "b.gz").write_text(piece(0, 4))
    (folder / "c.txt").write_bytes(gzip.compress(piece(3, 6).encode()))
    (folder / "orbits").mkdir()
    shutil.copyfile(NAVIGATION, folder / "orbits" / "d.obs")
    (folder / "notes.md").write_text("a sunny day")
    return folder


@pytest.mark.parametrize(
    "names",
    [["orbits/d.obs", "a.nav", "c.txt", "b.gz"], ["."], ["*"], ["**/?.*"], [".", "a.nav", "?.gz"]],
)
def test_files_folders_and_wildcards(folder, whole, monkeypatch, names):
    monkeypatch.chdir(folder)
    inputs = read_inputs(names)
    assert_same(inputs.observations, whole)
    assert inputs.observations.dropped == {"repeated epochs": 1}
    assert not inputs.observations.warnings
    assert len(inputs.ephemerides) == len(read_inputs([SAMPLE]).ephemerides) > 0


def test_an_archive_of_a_folder(folder, whole):
    inputs = read_inputs([shutil.make_archive(folder.parent / "all", "zip", folder)])
    assert_same(inputs.observations, whole)
    assert len(inputs.ephemerides)


def test_files_joined_end_to_end_in_the_wrong_order(tmp_path, whole):
    assert_same(read(tmp_path, piece(5, 9) + piece(0, 5)), whole)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("hour2.24o.Z", LOGIN_PAGE),
        ("log2.txt", header_3().encode()),
        ("log2", gzip.compress(sample_text().encode())[:12]),
    ],
)
def test_a_useless_file_beside_good_ones_is_named_in_a_warning(folder, whole, name, content):
    (folder / name).write_bytes(content)
    observations = read_inputs([folder]).observations
    assert_same(observations, whole)
    (warning,) = observations.warnings
    assert warning.startswith(f"skipped {folder / name}: ")


def test_a_rover_and_its_base_do_not_become_one_track(tmp_path):
    for name, code_m in {"base": 2e7, "rover": 2e7 + 90}.items():
        (tmp_path / name).write_text(header_3() + epoch_3(0, {"G01": [code_m]}))
    with pytest.raises(DataError, match=r"base and .*rover both cover 2024-03-05"):
        read_inputs([tmp_path])
    base, rover = str(tmp_path / "base"), str(tmp_path / "rover")
    assert open_inputs([tmp_path], leave_out=[base]).sources == (rover,)
    assert open_inputs([base], leave_out=[base]).sources == (base,)


def test_consecutive_files_of_two_markers_get_a_warning(tmp_path):
    for k, name in enumerate("AB"):
        header = header_3(None, line(name, "MARKER NAME"))
        (tmp_path / name).write_text(header + epoch_3(k, {"G01": [2e7]}))
    assert "different markers (A, B)" in read_inputs([tmp_path]).observations.warnings[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b" \r\n", "is empty"),
        (LOGIN_PAGE, "web page .* download the file again"),
        (gzip.compress(LOGIN_PAGE), "web page"),
        (3 * (b"$@" + bytes(30)), "convbin -r sbf"),
        (3 * (b"\xaaD\x12\x1c" + bytes(30)), "convbin -r nov"),
        (b"$GPGGA,120000.00,,,,,0,00,,,M,,M,,*00\n", "NMEA"),
        (b"#dP2020  6 25  0  0", r"precise orbits \(SP3\)"),
        (bytes(257) + b"ustar", "tar archive"),
        (header_3().replace("OBSERVATION DATA", "METEOROLOGICAL D").encode(), "meteorological"),
        (b"week,tow\n2304,1\n", "no RINEX VERSION / TYPE line"),
        (b"\x1f\x8b not gzip after all", "compressed data are damaged"),
        (b"\x1f\x9d\xff not compress after all", "compressed data are damaged"),
        (b"PK\x03\x04 not zip after all", "compressed data are damaged"),
    ],
)
def test_a_wrong_file_is_told_for_what_it_is(tmp_path, content, cause):
    (path := tmp_path / "site0650.24d.Z").write_bytes(content)
    with pytest.raises(DataError, match=rf"site0650\.24d\.Z: .*{cause}"):
        read_inputs([path, NAVIGATION])
    assert identify(path).kind == "other"


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("absent", "absent: no such file"),
        ("*.24o", "no file matches"),
        ("empty", "empty: holds no RINEX"),
        ("empty.zip", "empty.zip: holds no RINEX"),
        (NAVIGATION, "no RINEX observation file: only navigation data in .*rover.nav"),
    ],
)
def test_nothing_to_read(tmp_path, name, cause):
    (tmp_path / "empty").mkdir()
    zipfile.ZipFile(tmp_path / "empty.zip", "w").close()
    with pytest.raises(DataError, match=cause):
        read_inputs([tmp_path / name])


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_identify_finds_the_span_of_a_long_file(tmp_path, pack):
    records = {f"G{n:02}": [2e7] for n in range(1, 33)}
    minute = "".join(epoch_3(k, records) for k in range(60))
    text = header_3() + "".join(
        minute.replace(" 03 00", f" {h:02} {m:02}") for h in (3, 4) for m in range(60)
    )
    (path := tmp_path / "log").write_bytes(pack(text.encode()))
    found = identify(path)
    assert (found.kind, found.span_gps_s) == ("observation", (START_GPS_S, START_GPS_S + 7199))
    assert identify(NAVIGATION).kind == "navigation"
