import os
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnss_stf.batch.manifest import read_manifest
from gnss_stf.errors import DataError
from tests.batch.fleets import call, summary, write_drive, write_log

PLAIN = (
    "name,observations,navigation,reference\n"
    "Köln 1,a/rover.obs,a/nav,a/truth.csv\n"
    "joined,b/*.obs,a/nav/rover.nav|b/nav/rover.nav,\n"
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fleet")
    for name in "ab":
        write_drive(folder / name)
    write_log(folder / "b" / "second.obs", 40)
    return folder


def read(folder, content, **options):
    path = folder / "fleet.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_manifest(path, **options)


def test_a_manifest_states_names_and_files(folder):
    first, second = read(folder, PLAIN).drives
    assert (first.name, first.reference) == ("Köln 1", str(folder / "a" / "truth.csv"))
    assert [os.path.relpath(path, folder) for path in second.files] == [
        "b/rover.obs", "b/second.obs", "a/nav/rover.nav", "b/nav/rover.nav",
    ]  # fmt: skip
    assert second.reference is None


def test_a_batch_runs_from_a_manifest_and_a_missing_file_costs_one_drive(folder, tmp_path):
    read(folder, PLAIN + "lost,c/rover.obs,a/nav\n")
    assert call("batch", folder / "fleet.csv", "-o", tmp_path, "-j", 1).returncode == 1
    first, joined, lost = summary(tmp_path)
    assert first["track"] == "Köln 1.stf.csv" and float(first["horizontal_rmse_m"]) > 0
    assert (joined["epochs"], joined["horizontal_rmse_m"]) == ("40", "")
    assert lost["status"] == "failed" and lost["error"].endswith("c/rover.obs: no such file")


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.encode("cp1252"),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace(",", ";"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", " , "),
        PLAIN.replace("|", "; "),
        PLAIN.replace("/", "\\"),
        PLAIN.replace("name,observations,navigation", '"Name","OBS","Nav"'),
        "Fleet, March 2024\n\n" + PLAIN.replace("\n", "\n,,,\n# checked\n").rstrip(),
    ],
)
def test_it_reads_the_same_however_it_was_saved(folder, content):
    assert read(folder, content) == read(folder, PLAIN)


PLACES = [
    ("cp932", "新宿"), ("cp932", "ポート表"), ("gbk", "北京西站"), ("gbk", "A线"),
    ("cp949", "강남"), ("cp950", "台北"), ("cp1251", "Москва"), ("cp1251", "ул 1"),
    ("cp1250", "Łódź"),
]  # fmt: skip


@pytest.mark.parametrize(("page", "place"), PLACES)
def test_the_files_that_exist_tell_the_code_page(tmp_path, page, place):
    (tmp_path / place).mkdir()
    (tmp_path / place / "rover.obs").touch()
    text = f"name,obs,nav\n{place} 1,{place}/rover.obs,{place}/rover.obs\n"
    fleet = read(tmp_path, text.encode(page))
    assert fleet == read(tmp_path, text) and not fleet.drives[0].problem


@pytest.mark.parametrize(("page", "place"), PLACES)
def test_names_alone_are_never_garbled_in_silence(folder, page, place):
    with pytest.raises(DataError, match="line 2: is in an unknown code page; save it as UTF-8"):
        read(folder, PLAIN.replace("Köln", place).encode(page))
    titled = f"{place}\n{PLAIN}".replace("Köln", "Bonn")
    assert read(folder, titled.encode(page)) == read(folder, titled)


def test_a_western_name_that_may_be_czech_is_shown(folder):
    fleet = read(folder, PLAIN.replace("Köln", "São João").encode("cp1252"))
    assert fleet.drives[0].name == "São João 1" and "read as 'São João 1'" in fleet.warnings[0]


def test_options_fill_what_a_row_leaves_open(folder):
    content = 'observations,reference\na/rover.obs\nb/rover.obs,"30.0,125.0,50"\n'
    first, second = read(folder, content, navigation=[str(folder / "b")], reference="t*.csv").drives
    assert first.name == "a/rover" and first.navigation == (str(folder / "b/nav/rover.nav"),)
    assert (first.reference, second.reference) == (str(folder / "a/truth.csv"), "30.0,125.0,50")


def test_a_reference_pattern_that_matches_nothing_is_named(folder):
    fleet = read(folder, "obs,nav\na/rover.obs,a/nav\n", reference="*.nmea")
    assert fleet.warnings == ["--reference *.nmea: gives no log a reference"]


def test_accents_match_however_they_are_composed(folder):
    log = write_log(folder / "K\u00f6ln.obs")
    [drive] = read(folder, "name,obs,nav\nKo\u0308ln,Ko\u0308ln.obs,a/nav\n").drives
    assert drive.name == "K\u00f6ln" and log.samefile(drive.observations[0])


def test_a_misspelt_column_is_named(folder):
    [warning] = read(folder, PLAIN.replace("reference", "refrence")).warnings
    assert warning.endswith("line 1: columns that are not used: refrence")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n1,2\n", "neither a folder nor a manifest"),
        ("observations\n", "lists no drive"),
        ("obs,observations\nx,y\n", "line 1: two columns give the observations"),
        (PLAIN + "JOINED,a/rover.obs\n", "line 4: the name JOINED is taken by line 3"),
        (PLAIN + "x,,a/nav\n", "line 4: names no observation file"),
        (PLAIN + "x,a/rover.obs,a/nav,30,125,50\n", "line 4: has more cells than the header"),
        (PLAIN + 'x,"a/rover.obs\ny,b/rover.obs\n', "is a quote open"),
        (PLAIN + "../x,a/rover.obs\n", "no path below the output folder"),
        (PLAIN + "/x,a/rover.obs\n", "no path below the output folder"),
    ],
)
def test_a_wrong_manifest_gets_its_line_and_cause(folder, content, message):
    with pytest.raises(DataError, match=message):
        read(folder, content)


@given(st.integers(0, len(PLAIN)), st.integers(0, 255), st.booleans())
def test_a_changed_or_cut_manifest_gives_drives_or_our_error(folder, at, byte, cut):
    plain = PLAIN.encode()
    try:
        fleet = read(folder, plain[:at] + bytes([byte]) + (b"" if cut else plain[at + 1 :]))
    except DataError as error:
        assert "fleet.csv" in str(error)
    else:
        assert all(it.observations and not Path(it.name).is_absolute() for it in fleet.drives)
