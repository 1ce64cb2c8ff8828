"""The folder that keeps compiled kernels: where it is, and how files come and go."""

import hashlib
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

ENDING = ".kernel"
VERSIONS_KEPT = 5
"""Of each kernel, so that several installations can share the folder."""
UNUSED_DAYS = 60

_CHECKSUM_BYTES = 32
_LONGEST_WAIT_S = 300.0  # After that, compiling twice is better than waiting on a stopped process.


@cache
def cache_root() -> Path | None:
    """Return the first cache folder that can be written, or None to compile on every run."""
    chosen = os.environ.get("GNSS_STF_CACHE") or os.environ.get("NUMBA_CACHE_DIR")
    for folder in (*([Path(chosen)] if chosen else []), _user_cache() / "gnss-stf"):
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def read_entry(path: Path) -> bytes | None:
    """Return what was written, or None if it is absent, cut or changed."""
    try:
        data = path.read_bytes()
    except OSError:
        return None
    checksum, content = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
    if hashlib.sha256(content).digest() != checksum:
        return None
    with suppress(OSError):
        os.utime(path)  # for `prune`
    return content


def write_entry(path: Path, content: bytes) -> None:
    """Write under another name first, so that no reader sees a part."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.urandom(4).hex()}.part")
    try:
        draft.write_bytes(hashlib.sha256(content).digest() + content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def prune(newest: Path) -> None:
    """Remove this entry's older versions, and whatever has long been unused."""
    folder, oldest_s = newest.parent, time.time() - UNUSED_DAYS * 86_400
    stem = newest.name.rpartition("-")[0]
    versions = sorted(folder.glob(f"{stem}-*{ENDING}"), key=_used_s, reverse=True)
    ours = [it for ending in (ENDING, ".part", ".lock") for it in folder.glob(f"*{ending}")]
    # Release 0.1 kept Numba's own files, in a folder for each fingerprint.
    early = "[0-9a-f]" * 16
    ours += folder.parent.glob(f"{early}/*/*.nb[ic]")
    for path in (*versions[VERSIONS_KEPT:], *(it for it in ours if _used_s(it) < oldest_s)):
        with suppress(OSError):
            path.unlink()
            if path.parent != folder:
                path.parent.rmdir()
                path.parent.parent.rmdir()


@contextmanager
def turn(entry: Path) -> Iterator[None]:
    """Wait for any other process that is making this entry, and keep others waiting meanwhile.

    SQLite's lock is the standard library's only one that is portable and ends with its process.
    """
    path, lock = entry.with_suffix(".lock"), None
    with suppress(ImportError):
        import sqlite3

        with suppress(OSError, sqlite3.Error):  # Without locks, each process compiles for itself.
            path.parent.mkdir(parents=True, exist_ok=True)
            lock = sqlite3.connect(path, timeout=0.1)  # Ctrl-C is seen between the tries.
            last_try_s = time.monotonic() + _LONGEST_WAIT_S
            while not lock.in_transaction and time.monotonic() < last_try_s:
                try:
                    lock.execute("PRAGMA journal_mode = OFF")
                    lock.execute("BEGIN EXCLUSIVE")
                except sqlite3.OperationalError as error:
                    if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                        raise
    try:
        yield
    finally:
        if lock:
            lock.close()
        with suppress(OSError):
            path.unlink()


def _used_s(path: Path) -> float:
    try:
        return path.stat().st_mtime
    except OSError:  # Another process has just removed it.
        return 0.0


def _user_cache() -> Path:
    home = Path(os.path.expanduser("~"))  # noqa: PTH111 (Path.home raises where there is none)
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or home / "AppData" / "Local")
    if sys.platform == "darwin":
        return home / "Library" / "Caches"
    return Path(os.environ.get("XDG_CACHE_HOME") or home / ".cache")
