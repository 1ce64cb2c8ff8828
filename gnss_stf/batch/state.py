"""What a batch remembers in its output folder: the outcomes, and what each input file is.

It is an SQLite file, for the sake of changes that survive a kill, of a lock against a second batch,
and of look-ups that need no memory. Only the parent process opens it.

Users keep these folders, so every release must open every earlier format. Values are JSON objects:
a key may be added if it has a default, and any other change raises FORMAT and needs a migration.
"""

import os
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from json import dumps, loads
from pathlib import Path
from typing import Any

import msgspec

from gnss_stf import __version__
from gnss_stf.batch.job import Outcome
from gnss_stf.batch.survey import STATE_FILE, Found, Survey
from gnss_stf.errors import DataError

FORMAT = 1
_SCHEMA = f"""
CREATE TABLE IF NOT EXISTS outcomes (drive BLOB, estimator TEXT, inputs TEXT, outcome TEXT,
                                     PRIMARY KEY (drive, estimator));
CREATE TABLE IF NOT EXISTS files (path BLOB PRIMARY KEY, stamp TEXT, found TEXT);
PRAGMA user_version = {FORMAT};
PRAGMA cache_size = -256;
"""
_DAMAGED = (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT)
_FILES_A_COMMIT = 1000


def stamp(path: str) -> str:
    """Return what changes when a file does. Hashing a fleet's logs would take as long as a run."""
    try:
        status = Path(path).stat()
    except OSError:
        return ""
    return f"{status.st_size} {status.st_mtime_ns}"


class State:
    """An open state file. Names are stored as bytes, since they need not be valid Unicode."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def recall(self, drive: str, estimator: str) -> tuple[str, Outcome | None]:
        """Return the fingerprint of the inputs and the outcome, if there is one."""
        query = "SELECT inputs, outcome FROM outcomes WHERE drive = ? AND estimator = ?"
        row = self._database.execute(query, (os.fsencode(drive), estimator)).fetchone()
        return (row[0], _decoded(row[1], Outcome)) if row else ("", None)

    def forget(self, drive: str, estimator: str) -> None:
        query = "DELETE FROM outcomes WHERE drive = ? AND estimator = ?"
        self._database.execute(query, (os.fsencode(drive), estimator))

    def record(self, drive: str, estimator: str, inputs: str, outcome: Outcome) -> None:
        row = (os.fsencode(drive), estimator, inputs, dumps(asdict(outcome)))
        self._database.execute("REPLACE INTO outcomes VALUES (?, ?, ?, ?)", row)

    def commit(self) -> None:
        self._database.commit()

    def survey(self, fresh: Survey, paths: Iterable[str]) -> Iterator[tuple[str, Found]]:
        """Examine only the files that are new or changed, or that had a fault."""
        unknown = {}
        for path in paths:
            query, now = (
                "SELECT found FROM files WHERE path = ? AND stamp = ?",
                f"{stamp(path)} {__version__}",
            )
            row = self._database.execute(query, (_key(path), now)).fetchone()
            if row and (found := _decoded(row[0], Found)):
                yield path, found
            else:
                unknown[path] = now
        for count, (path, found) in enumerate(fresh(unknown), 1):
            if not found.remark:
                row = (_key(path), unknown[path], dumps(asdict(found)))
                self._database.execute("REPLACE INTO files VALUES (?, ?, ?)", row)
            if count % _FILES_A_COMMIT == 0:
                self.commit()
            yield path, found
        self.commit()

    def forget_files(self) -> None:
        self._database.execute("DELETE FROM files")


@contextmanager
def open_state(folder: Path, warnings: list[str]) -> Iterator[State]:
    """Make the folder, and hold its state until the block ends. A damaged one starts afresh."""
    path = folder / STATE_FILE
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise DataError(f"{folder}: cannot be used as a folder: {error.strerror}") from None
    try:
        try:
            database = _connect(path)
        except sqlite3.Error as error:
            if error.sqlite_errorcode not in _DAMAGED:
                raise
            warnings.append(f"{path}: is damaged, so every drive is done again")
            path.write_bytes(b"")
            database = _connect(path)
        try:
            yield State(database)
        finally:
            database.close()
    except sqlite3.Error as error:
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise DataError(f"{folder}: another batch is writing to this folder") from None
        raise DataError(f"{path}: the batch's state cannot be kept here: {error}") from None


def _connect(path: Path) -> sqlite3.Connection:
    database = sqlite3.connect(path, timeout=1.0)
    try:
        database.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT")
        if database.execute("PRAGMA quick_check").fetchone() != ("ok",):
            damaged = sqlite3.DatabaseError()
            damaged.sqlite_errorcode = sqlite3.SQLITE_CORRUPT
            raise damaged
        (version,) = database.execute("PRAGMA user_version").fetchone()
        if version > FORMAT:
            raise DataError(
                f"{path}: has format {version}, and this release reads up to {FORMAT}; "
                "upgrade gnss-stf, or choose another output folder"
            )
        database.executescript(_SCHEMA)
    except BaseException:
        database.close()
        raise
    return database


def _key(path: str) -> bytes:
    return os.fsencode(os.path.abspath(path))  # noqa: PTH100 (resolving links costs time)


def _decoded(text: str, kind: type) -> Any:
    try:
        return msgspec.convert(loads(text), kind)
    except ValueError:  # Then it is as good as not recorded.
        return None
