"""Take whatever the user names, in any order, and sort it into observations and ephemerides."""

import glob
import os
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from gnss_stf.errors import DataError
from gnss_stf.formats.identity import identify as identify
from gnss_stf.formats.log import Log
from gnss_stf.formats.part import Part
from gnss_stf.formats.part_reader import PartReader, UnrelatedFileError
from gnss_stf.satellites.ephemerides import Ephemerides
from gnss_stf.satellites.observations import Observations
from gnss_stf.satellites.timescales import WEEK_S

Progress = Callable[[float], None]
"""Is told the share of the work that is done, from 0 to 1."""


@dataclass(frozen=True)
class Inputs:
    """All that one run reads. The ephemerides may be empty."""

    observations: Observations
    ephemerides: Ephemerides


def open_inputs(
    paths: Iterable[Any],
    *,
    date_gps_s: float | None = None,
    near_gps_s: float | None = None,
    progress: Progress | None = None,
    leave_out: Collection[str] = (),
) -> Log:
    """Read files, archives, folders, wildcards and georinex datasets, in bounded memory.

    Each file is parsed once, here, so that every fault is known before the first block is taken.
    `date_gps_s` is a time near the log's, which sets an RTCM stream's week. `near_gps_s` does so
    only if the stream never tells its own. Folders and wildcards pass over the files in
    `leave_out`, such as a base station's.
    """
    parts, skipped = read_parts(
        paths, date_gps_s=date_gps_s, near_gps_s=near_gps_s, progress=progress, leave_out=leave_out
    )
    return Log(parts, skipped)


def read_inputs(paths: Iterable[Any], *, date_gps_s: float | None = None) -> Inputs:
    """Read the same as `open_inputs`, all into memory."""
    log = open_inputs(paths, date_gps_s=date_gps_s)
    return Inputs(log.whole(), log.ephemerides)


def read_parts(
    paths: Iterable[Any],
    *,
    date_gps_s: float | None = None,
    near_gps_s: float | None = None,
    progress: Progress | None = None,
    leave_out: Collection[str] = (),
) -> tuple[list[Part], list[str]]:
    """Read each input by itself. Also return warnings about the files that were passed over.

    What is named must hold something of use. A folder, a wildcard or an archive may hold more.
    """
    unwanted = set(map(os.path.realpath, leave_out))
    named = [(given, _files_meant(given, unwanted)) for given in paths]
    has_pipe = not all(all(map(os.path.isfile, files or ())) for _, files in named)
    if has_pipe:  # It cannot be read a second time.
        date_gps_s = date_gps_s or near_gps_s
    parts, skipped = _read_each(named, PartReader(date_gps_s), progress)
    is_undated = any(part.is_undated for part in parts)
    if is_undated and not has_pipe and (told_gps_s := near_gps_s or _date_of_navigation(parts)):
        parts, skipped = _read_each(named, PartReader(told_gps_s), progress)
    undated = [part.lacks for part in parts if part.is_undated]
    if undated and not any(part.recording for part in parts):
        raise DataError(undated[0])
    skipped += [f"skipped {lacks}" for lacks in undated]
    return [part for part in parts if not part.is_undated], skipped


def _files_meant(given: Any, unwanted: set[str]) -> list[str] | None:
    """Return None for a dataset."""
    if not isinstance(given, str | os.PathLike):
        return None
    files = expand_paths([given])
    return [file for file in files if os.path.realpath(file) not in unwanted] or files


def _date_of_navigation(parts: list[Part]) -> float | None:
    """Navigation data of a few days tell the week of a stream that is given with them."""
    times_s = [time_s for part in parts for time_s in part.navigation_span_gps_s or ()]
    if not times_s or max(times_s) - min(times_s) > WEEK_S:
        return None
    return (min(times_s) + max(times_s)) / 2


def _read_each(
    named: list[tuple[Any, list[str] | None]], reader: PartReader, progress: Progress | None
) -> tuple[list[Part], list[str]]:
    sizes = {os.path.realpath(file): _size(file) for _, files in named for file in files or ()}
    parts: list[Part] = []
    skipped: list[str] = []
    seen: dict[str, bool] = {}
    total, done = max(1, sum(sizes.values())), 0

    def watch(before: int, count: int) -> None:
        if progress:
            progress(min(1.0, (before + count) / total))

    for given, files in named:
        if files is None:
            parts += reader.read_datasets(given)
            continue
        failures: list[DataError] = []
        for file in files:
            if (real := os.path.realpath(file)) not in seen:
                found = list(reader.read_file(file, failures, partial(watch, done)))
                parts += found
                seen[real] = bool(found)
                done += sizes[real]
        notable = [error for error in failures if not isinstance(error, UnrelatedFileError)]
        if not any(seen[os.path.realpath(file)] for file in files):
            if notable or len(failures) == 1:
                raise (notable or failures)[0]
            raise DataError(f"{os.fspath(given)}: holds no RINEX file and no raw log")
        skipped += [f"skipped {error}" for error in notable]
    return parts, skipped


def expand_paths(paths: Iterable[str | os.PathLike[str]]) -> list[str]:
    """List the files meant: wildcards are expanded, as Windows shells do not, and folders opened.

    A folder stands for its files and those of the folders directly in it, hidden ones aside.
    """
    files = []
    for path in paths:
        name = os.fspath(path)
        matches = [name]
        if glob.has_magic(name) and not os.path.lexists(name):
            matches = sorted(glob.glob(name, recursive=True))  # noqa: PTH207 (may be absolute)
            if not matches:
                raise DataError(f"{name}: no file matches")
        for match in matches:
            files += _files_in(match) if os.path.isdir(match) else [match]  # noqa: PTH112
    return list(dict.fromkeys(files))


def _files_in(folder: str) -> list[str]:
    inside = (Path(glob.escape(folder), *["*"] * depth) for depth in (1, 2))
    found = (name for pattern in inside for name in glob.glob(str(pattern)))  # noqa: PTH207
    return sorted(filter(os.path.isfile, found))


def _size(path: str) -> int:
    try:
        return Path(path).stat().st_size
    except (OSError, ValueError):
        return 0  # Opening it will say why.
