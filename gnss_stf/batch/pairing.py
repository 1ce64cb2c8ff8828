"""Choose the navigation files that cover a log's time, and the reference beside it."""

import glob
import os
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate
from pathlib import Path

from gnss_stf.batch.drives import Drive, Fleet
from gnss_stf.batch.survey import Found, Survey, files_below
from gnss_stf.errors import DataError
from gnss_stf.formats.inputs import expand_paths
from gnss_stf.formats.recognise import IONOSPHERE, NAVIGATION
from gnss_stf.formats.tracks.write import log_stem
from gnss_stf.satellites.selection import AFTER_TOE_S, BEFORE_TOE_S
from gnss_stf.satellites.timescales import DAY_S, describe_span

_REFERENCES = ("truth.csv", "reference.csv")
AIDS = (NAVIGATION, IONOSPHERE)
"""The kinds of file that a log is paired with by time."""

_NO_NAVIGATION = "no navigation file covers"
_AFTER_S, _BEFORE_S = float(AFTER_TOE_S.max()), float(BEFORE_TOE_S.max())


class Shelf:
    """Navigation files and ionosphere maps in order of time, for a quick look-up among years."""

    def __init__(self, files: Iterable[tuple[str, Found]]) -> None:
        self._files = sorted(
            (*it.span_gps_s, path) for path, it in files if it.kind in AIDS and it.span_gps_s
        )
        self._latest_s = list(accumulate((last_s for _, last_s, _ in self._files), max))

    def __len__(self) -> int:
        return len(self._files)

    @property
    def paths(self) -> list[str]:
        return sorted(path for *_, path in self._files)

    def covering(self, span_gps_s: tuple[float, float] | None) -> list[str]:
        """Return the files with a record that could serve at some time in this span."""
        if span_gps_s is None:
            return []
        from_s, until_s = span_gps_s[0] - _AFTER_S, span_gps_s[1] + _BEFORE_S
        first = bisect_left(self._latest_s, from_s)
        end = bisect_right(self._files, until_s, key=lambda file: file[0])
        return sorted(path for _, last_s, path in self._files[first:end] if last_s >= from_s)


def files_of(source: str, warnings: list[str]) -> Iterable[str]:
    """Return what a file, a wildcard or a folder of any depth stands for."""
    is_folder = os.path.isdir(source)  # noqa: PTH112 (Path.is_dir can raise)
    return files_below(Path(source), warnings) if is_folder else expand_paths([source])


def read_archive(sources: Sequence[str], survey: Survey, warnings: list[str]) -> Shelf:
    """Index the navigation files among files, wildcards, and folders of any depth."""
    files: dict[str, Found] = {}
    for source in sources:
        found = dict(survey(files_of(source, warnings)))
        if not Shelf(found.items()):
            remarks = [it.remark for it in found.values() if it.remark]
            raise DataError("; ".join([f"--nav {source}: holds no navigation data", *remarks[:1]]))
        files |= {path: it for path, it in found.items() if it.kind in AIDS}
    warnings += skipped(files)
    return Shelf(files.items())


def skipped(files: Mapping[str, Found]) -> list[str]:
    """Return a warning for each of these files that cannot be used."""
    return sorted(f"skipped {it.remark}" for it in files.values() if it.remark)


def distinct(paths: Iterable[str]) -> tuple[str, ...]:
    """Keep the first spelling of each file."""
    first: dict[str, str] = {}
    for path in paths:
        first.setdefault(os.path.realpath(path), path)
    return tuple(first.values())


def foreseen_problem(log: Found, navigation: Sequence[str]) -> str:
    """Say what will make a drive fail, if that can be seen without reading it."""
    if log.remark or navigation or log.has_navigation:
        return log.remark
    if log.span_gps_s is None:
        return (
            "the log does not tell its day; give --date"
            if log.is_undated
            else "the log has no epochs"
        )
    return f"{_NO_NAVIGATION} {describe_span(*log.span_gps_s)}"


def without_need_of_navigation(fleet: Fleet) -> Fleet:
    """Strike the problems that a download will solve."""
    drives = [
        replace(it, problem="") if it.problem.startswith(_NO_NAVIGATION) else it
        for it in fleet.drives
    ]
    return replace(fleet, drives=drives)


def dated(survey: Survey, noon_gps_s: float | None) -> Survey:
    """Give the logs that do not tell their time the whole of this day."""
    if noon_gps_s is None:
        return survey
    day_s = (noon_gps_s - DAY_S / 2, noon_gps_s + DAY_S / 2)
    return lambda paths: (
        (path, replace(it, span_gps_s=day_s) if it.is_undated else it) for path, it in survey(paths)
    )


def unmatched(pattern: str | None, drives: Iterable[Drive]) -> list[str]:
    """Return a warning if there is a pattern for references, and yet no drive has one."""
    if pattern is None or any(drive.reference for drive in drives):
        return []
    return [f"--reference {pattern}: gives no log a reference"]


def find_reference(log: str, pattern: str | None, warnings: list[str]) -> str | None:
    """Match a wildcard from the log's folder, in which {stem} is the log's stem.

    With no pattern it is truth.csv, or else reference.csv.
    """
    folder = Path(log).parent
    for wanted in _REFERENCES if pattern is None else [pattern]:
        spelled = wanted.replace("{stem}", glob.escape(log_stem(log)))
        if pattern is None:
            spelled = "".join(f"[{c}{c.upper()}]" for c in spelled)
        # Path.glob takes no absolute pattern.
        matches = sorted(glob.glob(spelled, root_dir=folder))  # noqa: PTH207
        if len(matches) > 1:
            warnings.append(f"{log}: not scored: {wanted} matches {matches[0]} and {matches[1]}")
        if matches:
            return None if matches[1:] else str(folder / matches[0])
    return None
