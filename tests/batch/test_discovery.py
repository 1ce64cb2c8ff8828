import gzip
import os
import zipfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnss_stf.batch.discovery import find_drives
from gnss_stf.batch.pairing import Shelf, dated
from gnss_stf.batch.survey import Found
from gnss_stf.errors import DataError
from tests.batch.fleets import write_drive, write_log, write_navigation
from tests.support import drive, shared


def pairs(root, **options):
    """Return each drive's navigation files, counted from the root."""
    return {
        it.name: [os.path.relpath(path, root) for path in it.navigation]
        for it in find_drives(root, **options).drives
    }


def test_the_real_drives_are_paired_as_they_are_laid_out():
    fleet = find_drives(shared("drives"))
    assert len(fleet.drives) == 9 and not fleet.warnings
    for found in fleet.drives:
        log, navigation, truth = drive(found.name.removesuffix("/rover"))
        assert [*map(Path, (*found.files, found.reference))] == [log, *navigation, truth]


def test_files_are_known_by_content_and_paired_by_time(tmp_path):
    write_log(tmp_path / "a" / "first.txt")
    write_navigation(tmp_path / "a" / "deep" / "er" / "orbits")
    write_navigation(tmp_path / "a" / "first.nav", day=9)
    (tmp_path / "a" / "notes.txt").write_text("wet roads")
    write_log(tmp_path / "a" / "._first.txt")
    assert pairs(tmp_path) == {"a/first": ["a/deep/er/orbits"]}


def test_a_drive_does_not_borrow_from_the_one_next_to_it(tmp_path):
    write_drive(tmp_path / "a")
    write_log(tmp_path / "b" / "rover.obs")
    assert pairs(tmp_path) == {"a/rover": ["a/nav/rover.nav"], "b/rover": []}
    assert (
        "no navigation file covers 2024-03-05 03:00:00" in find_drives(tmp_path).drives[1].problem
    )


def test_common_files_serve_the_logs_that_have_none_nearer(tmp_path):
    write_drive(tmp_path / "a")
    write_log(tmp_path / "b" / "obs" / "rover.obs")
    write_navigation(tmp_path / "b" / "nav" / "rover.nav")
    write_log(tmp_path / "c" / "rover.obs")
    write_drive(tmp_path / "c" / "base")
    assert pairs(tmp_path) == {
        "a/rover": ["a/nav/rover.nav"],
        "b/obs/rover": ["b/nav/rover.nav"],
        "c/base/rover": ["c/base/nav/rover.nav"],
        "c/rover": ["c/base/nav/rover.nav"],
    }


def test_in_one_folder_a_log_keeps_to_its_own_and_the_common_files(tmp_path):
    for name in ("a", "b"):
        write_log(tmp_path / f"{name}.obs")
    for name in ("a", "b", "brdc"):
        write_navigation(tmp_path / f"{name}.nav")
    assert pairs(tmp_path) == {"a": ["a.nav", "brdc.nav"], "b": ["b.nav", "brdc.nav"]}


def test_an_archive_adds_the_days_that_are_needed(tmp_path):
    write_drive(tmp_path / "logs" / "a")
    for day in (3, 5, 7):
        write_navigation(tmp_path / "archive" / "2024" / f"{day}" / "brdc.rnx", day)
    assert pairs(tmp_path / "logs", navigation=[str(tmp_path / "archive")]) == {
        "a/rover": ["a/nav/rover.nav", "../archive/2024/5/brdc.rnx"]
    }
    with pytest.raises(DataError, match=r"--nav .*holds no navigation data.*no such file"):
        find_drives(tmp_path / "logs", [str(tmp_path / "typo")])


spans = st.tuples(st.integers(0, 100), st.integers(0, 30)).map(
    lambda it: (3600.0 * it[0], 3600.0 * sum(it))
)


@given(st.lists(spans, max_size=12), spans)
def test_a_shelf_finds_what_a_full_search_would(files, log):
    shelf = Shelf((f"{n:02d}", Found("navigation", span)) for n, span in enumerate(files))
    assert shelf.covering(log) == [
        f"{n:02d}"
        for n, (first_s, last_s) in enumerate(files)
        if first_s - 3 * 3600 <= log[1] and log[0] <= last_s + 4.5 * 3600
    ]


def test_logs_with_one_stem_get_different_names(tmp_path):
    text = write_log(tmp_path / "site.24o").read_bytes()
    (tmp_path / "site.24o.gz").write_bytes(gzip.compress(text))
    for name in ("SITE.obs", "site.24o.txt", "other.obs"):
        write_log(tmp_path / name)
    names = [*pairs(tmp_path)]
    assert "other" in names and "site.24o.gz" in names
    assert len({name.casefold() for name in names}) == 5


def test_an_archive_with_both_kinds_needs_nothing_else(tmp_path):
    (tmp_path / "logs").mkdir()
    with zipfile.ZipFile(tmp_path / "logs" / "trip.zip", "w") as archive:
        archive.write(write_log(tmp_path / "rover.obs"), "rover.obs")
        archive.write(write_navigation(tmp_path / "rover.nav"), "rover.nav")
    [found] = find_drives(tmp_path / "logs").drives
    assert (found.name, found.navigation, found.problem) == ("trip", (), "")


def test_references_are_found_by_name_or_by_pattern(tmp_path):
    write_log(tmp_path / "trip [1].obs")

    def reference(pattern=None):
        fleet = find_drives(tmp_path, reference=pattern)
        return fleet.drives[0].reference and Path(fleet.drives[0].reference).name, fleet.warnings

    assert reference() == (None, [])
    for name in ("Reference.csv", "truth.csv"):
        (tmp_path / name).touch()
        assert reference() == (name, [])
    (tmp_path / "trip [1].pos").touch()
    assert reference("{stem}.pos") == ("trip [1].pos", [])
    found, warnings = reference("*.csv")
    assert found is None and "matches Reference.csv and truth.csv" in warnings[0]
    assert reference("*.nmea") == (None, ["--reference *.nmea: gives no log a reference"])


def test_what_cannot_be_read_is_not_passed_over_in_silence(tmp_path):
    write_drive(tmp_path / "a")
    (tmp_path / "a" / "nav" / "brdc0650.24n").write_text("<html>Please log in</html>")
    (tmp_path / "a" / "nav" / "brdc.rnx").write_text("<html>Please log in</html>")
    (tmp_path / "empty.obs").touch()
    (tmp_path / "gone.24o").symlink_to("nowhere")
    for folder in (tmp_path / "a", tmp_path / "raw"):
        folder.mkdir(exist_ok=True)
        (folder / "log.sbf").write_bytes(3 * (b"$@" + bytes(30)))
    fleet = find_drives(tmp_path)
    problems = {it.name: it.problem for it in fleet.drives}
    assert problems.pop("a/rover") == "" and "web page" in problems.pop("a/nav/brdc")
    assert "is empty" in problems.pop("empty") and "no such file" in problems.pop("gone")
    assert not problems
    page, raw = fleet.warnings
    assert "brdc0650.24n is a web page" in page and "raw/log.sbf is a Septentrio" in raw


def test_links_are_followed_but_not_in_circles(tmp_path):
    write_drive(tmp_path / "store" / "a")
    (tmp_path / "logs").mkdir()
    (tmp_path / "logs" / "a").symlink_to(tmp_path / "store" / "a")
    (tmp_path / "store" / "a" / "again").symlink_to(tmp_path / "logs")
    os.mkfifo(tmp_path / "logs" / "pipe.obs")
    assert pairs(tmp_path / "logs") == {"a/rover": ["a/nav/rover.nav"]}


def test_a_folder_without_logs_is_an_error(tmp_path):
    write_navigation(tmp_path / "rover.nav")
    with pytest.raises(DataError, match="holds no RINEX observation file"):
        find_drives(tmp_path)


def found_as(files):
    """A survey that takes each file for what this table says."""
    return lambda paths: ((path, files[Path(path).name]) for path in paths)


def test_raw_logs_copies_and_ionosphere_maps(tmp_path):
    hour_s = (1e9, 1e9 + 3600)
    files = {
        "drive.obs": Found("observation", hour_s),
        "drive.ubx": Found("observation", (1e9 - 60, 1e9 + 3600), True, format="UBX"),
        "other.ubx": Found("observation", hour_s, True, format="UBX"),
        "phone.txt": Found("observation", (1e9 + 0.43, 1e9 + 3599.43), format="Android"),
        "app.24o": Found("observation", (1e9 + 0.43, 1e9 + 3599.43)),
        "stream.rtcm3": Found("observation", format="RTCM 3"),
        "today.nav": Found("navigation", hour_s),
        "later.nav": Found("navigation", (1.1e9, 1.1e9)),
        "maps.24i": Found("ionosphere", hour_s, format="IONEX"),
    }
    (tmp_path / "car").mkdir()
    for name in files:
        (tmp_path / ("." if name.endswith("nav") else "car") / name).touch()

    def names(survey):
        drives = find_drives(tmp_path, survey=survey).drives
        return {it.name: [Path(path).name for path in it.files] for it in drives}

    aids = ["today.nav", "maps.24i"]
    assert names(dated(found_as(files), 1e9)) == {
        "car/drive": ["drive.obs", "drive.ubx", *aids],
        "car/other": ["other.ubx", *aids],
        "car/phone": ["phone.txt", "app.24o", *aids],
        "car/stream": ["stream.rtcm3", *aids],
    }
    assert "--date" in find_drives(tmp_path, survey=found_as(files)).drives[-1].problem
