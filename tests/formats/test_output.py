"""Outputs are written whole or not at all, and never over an input."""

import errno
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from gnss_stf.errors import DataError, UsageError
from gnss_stf.formats.output import atomic_write, check_writable
from tests.support import SAMPLE

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")


@pytest.fixture
def old(tmp_path):
    (path := tmp_path / "track.csv").write_text("old")
    return path


def write(path, text="new"):
    with atomic_write(path) as file:
        file.write(text)


def assert_untouched(old):
    assert {path.name: path.read_text() for path in old.parent.iterdir()} == {old.name: "old"}


def python(code, *arguments, **options):
    prelude = "import os, signal, sys\nfrom gnss_stf.formats.output import atomic_write\n"
    return subprocess.run(
        [sys.executable, "-c", prelude + code, *arguments], check=False, **options
    )


def test_the_old_file_stays_until_the_new_one_is_whole(old):
    with atomic_write(old) as file:
        file.write("né\n")
        file.flush()
        assert old.read_text() == "old"
    assert old.read_bytes() == b"n\xc3\xa9\n"
    assert list(old.parent.iterdir()) == [old]


@posix
def test_ctrl_c(old):
    code = """signal.signal(signal.SIGINT, signal.default_int_handler)
with atomic_write(sys.argv[1]) as file:
    file.write('half'); file.flush(); signal.raise_signal(signal.SIGINT)"""
    assert b"KeyboardInterrupt" in python(code, old, capture_output=True).stderr
    assert_untouched(old)


@posix
def test_a_disk_that_takes_only_the_first_kilobyte(old):
    code = """import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
with atomic_write(sys.argv[1]) as file: file.write('x' * 5000)"""
    assert b"track.csv: cannot be written" in python(code, old, capture_output=True).stderr
    assert_untouched(old)


def test_a_full_disk_that_shows_only_at_the_end(old, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(DataError, match=r"track\.csv: cannot be written: No space left"):
        write(old)
    assert_untouched(old)


@posix
def test_a_link_is_followed_and_permissions_are_kept(old):
    old.chmod(0o640)
    (link := old.with_name("latest.csv")).symlink_to(old)
    write(link)
    assert (link.is_symlink(), old.read_text(), old.stat().st_mode & 0o777) == (True, "new", 0o640)


@posix
def test_standard_output_is_appended_to(old):
    with old.open("a") as file:
        python("with atomic_write('/dev/stdout') as file: file.write('+new')", stdout=file)
    assert old.read_text() == "old+new"


@posix
def test_a_named_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe.csv")
    check_writable([pipe])  # This must not wait for a reader.
    with ThreadPoolExecutor() as pool:
        received = pool.submit(pipe.read_text)
        write(pipe)
    assert (received.result(), pipe.is_fifo()) == ("new", True)


@posix
@pytest.mark.parametrize("alias", [os.symlink, os.link])
def test_an_input_is_protected_under_any_name(old, alias):
    alias(old, other := old.with_name("other.csv"))
    for output in (old, other):
        with pytest.raises(UsageError, match="also an input"):
            check_writable([output], [old])


@pytest.mark.parametrize("given", [".", "*.csv"])
def test_an_input_in_a_folder_is_protected_and_an_earlier_track_is_not(old, given):
    log = shutil.copyfile(SAMPLE / "rover.obs", old.with_name("log.csv"))
    check_writable([old], [old.parent / given])
    with pytest.raises(UsageError, match="also an input"):
        check_writable([log], [old.parent / given])


@pytest.mark.parametrize(
    ("names", "error", "cause"),
    [
        (["absent/a.csv"], DataError, "there is no folder"),
        (["track.csv/a.csv"], DataError, "there is no folder"),
        (["x" * 300], DataError, "cannot be written"),
        (["."], UsageError, "this is a folder"),
        (["a.csv", "a.csv"], UsageError, "two outputs"),
    ],
)
def test_an_impossible_output_fails_early(old, names, error, cause):
    with pytest.raises(error, match=cause):
        check_writable([old.parent / name for name in names])
    assert_untouched(old)


def test_a_read_only_file_is_not_replaced(old, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)  # No mode stops root.
    with pytest.raises(DataError, match="read-only"):
        check_writable([old])
