"""Find the drives below a folder: each observation file, with its navigation and its reference."""

import os
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from gnss_stf.batch import pairing
from gnss_stf.batch.drives import Drive, Fleet
from gnss_stf.batch.survey import Found, Survey, files_below, survey_here
from gnss_stf.errors import DataError
from gnss_stf.formats.recognise import ANDROID, OBSERVATION, OTHER, RINEX, RTCM
from gnss_stf.formats.tracks.write import log_stem

Place = tuple[str, ...]
"""A folder, as the names that lead to it from the top one."""
Shelves = dict[Place, pairing.Shelf]

_SAME_TAG_S = 1e-4  # a phone's tags are not round, so they tell its logs from any other's


def find_drives(
    folder: str | os.PathLike[str],
    navigation: Sequence[str] = (),
    reference: str | None = None,
    survey: Survey = survey_here,
) -> Fleet:
    """Pair every log below a folder. Raises DataError if there is none.

    A log gets the navigation files that cover its time from the nearest folder that has any, and
    all that do from the archives in `navigation`. `reference` is a pattern for `find_reference`.
    """
    root, warnings = Path(folder), list[str]()
    archive = pairing.read_archive(navigation, survey, warnings)
    examined = survey(files_below(root, warnings))
    files = {path: it for path, it in examined if it.kind != OTHER or it.remark}
    logs = {path: files.pop(path) for path in sorted(files) if files[path].kind == OBSERVATION}
    stems: dict[Place, set[str]] = defaultdict(set)
    for path in logs:
        stems[_place(path, root)].add(log_stem(path))
    # A raw log that we cannot read, beside an observation file, has likely been made into it.
    notable = {p: it for p, it in files.items() if it.kind != OTHER or _place(p, root) not in stems}
    warnings += pairing.skipped(notable)
    if not logs:
        raise DataError(
            "; ".join([f"{folder}: holds no RINEX observation file and no raw log", *warnings[:3]])
        )

    # A .rnx file that cannot be read may as well be navigation data, and claims none.
    owners = {_place(p, root) for p, it in logs.items() if not (it.remark and ".rnx" in p.lower())}
    navigation_shelves, map_shelves = (_shelves(files, it, root, owners) for it in pairing.AIDS)
    recordings, drives = _recordings(logs, root), []
    for name, (path, copies) in zip(_names(recordings, root), recordings.items(), strict=True):
        place = _place(path, root)
        log = replace(logs[path], has_navigation=any(logs[it].has_navigation for it in copies))
        own = _own(_nearest(navigation_shelves, place, log), log_stem(path), stems[place])
        chosen = pairing.distinct([*own, *archive.covering(log.span_gps_s)])
        maps = _nearest(map_shelves, place, log)
        truth = pairing.find_reference(path, reference, warnings)
        problem = pairing.foreseen_problem(log, chosen)
        drives.append(Drive(name, copies, pairing.distinct([*chosen, *maps]), truth, problem))
    warnings += pairing.unmatched(reference, drives)
    return Fleet(sorted(drives, key=lambda drive: drive.name), list(dict.fromkeys(warnings)))


def _recordings(logs: Mapping[str, Found], root: Path) -> dict[str, tuple[str, ...]]:
    """Gather each log's copies in other formats, such as a raw log and the RINEX made of it."""
    recordings: dict[str, tuple[str, ...]] = {}
    firsts: dict[Place, dict[tuple[int, bool], list[str]]] = defaultdict(lambda: defaultdict(list))
    for path in sorted(logs, key=lambda it: _rank(logs[it])):
        by_rank, rank = firsts[_place(path, root)], _rank(logs[path])
        others = (it for other in by_rank if other != rank for it in by_rank[other])
        first = next((it for it in others if _is_copy(it, path, logs)), path)
        recordings[first] = (*recordings.get(first, ()), path)
        by_rank[rank] += [path] * (first == path)
    return dict(sorted(recordings.items()))


def _rank(log: Found) -> tuple[int, bool]:
    """Order the formats as the reader prefers them, so that the copy in use names the drive."""
    if log.format == ANDROID:
        return 0, not log.has_navigation
    return (1 if log.format == RINEX else 2), log.format == RTCM


def _is_copy(path: str, other: str, logs: Mapping[str, Found]) -> bool:
    """Several receivers often log side by side, so the same time is not enough."""
    span_s, other_s = logs[path].span_gps_s, logs[other].span_gps_s
    if span_s is None or other_s is None:
        return False
    if log_stem(path) == log_stem(other):
        return span_s[0] <= other_s[1] and other_s[0] <= span_s[1]
    misses_s = (abs(it - that) for it, that in zip(span_s, other_s, strict=True))
    return logs[path].format == ANDROID and max(misses_s) < _SAME_TAG_S


def _nearest(shelves: tuple[Shelves, Shelves], place: Place, log: Found) -> list[str]:
    """Return the covering files of the nearest folder that has any."""
    offered, below = shelves
    if log.is_undated:  # The files beside it are all that can tell its day.
        return offered[place].paths if place in offered else []
    order = [offered.get(place), below.get(place), *map(offered.get, _upwards(place))]
    return next(filter(None, (it.covering(log.span_gps_s) for it in order if it)), [])


def _place(path: str, root: Path) -> Place:
    return Path(path).relative_to(root).parts[:-1]


def _upwards(place: Place) -> Iterator[Place]:
    return (place[:depth] for depth in range(len(place), -1, -1))


def _shelves(
    files: Mapping[str, Found], kind: str, root: Path, owners: set[Place]
) -> tuple[Shelves, Shelves]:
    """Offer each file of a kind in the folders above it, as far as the first that holds a log.

    So no drive borrows from the one next to it. The second result has what lies further below
    each folder with a log, such as a base station's files.
    """
    offered: dict[Place, list[tuple[str, Found]]] = defaultdict(list)
    below: dict[Place, list[tuple[str, Found]]] = defaultdict(list)
    for path, found in files.items():
        is_owned = False
        for place in _upwards(_place(path, root)) if found.kind == kind else ():
            if not is_owned or place in owners:
                (below if is_owned else offered)[place].append((path, found))
            is_owned |= place in owners
    return (
        {place: pairing.Shelf(offers) for place, offers in offered.items()},
        {place: pairing.Shelf(offers) for place, offers in below.items()},
    )


def _own(navigation: list[str], stem: str, neighbours: set[str]) -> list[str]:
    """A log with a navigation file of its own name leaves those of its neighbours' names alone."""
    stems = [log_stem(path) for path in navigation]
    if stem not in stems:
        return navigation
    return [p for p, s in zip(navigation, stems, strict=True) if s == stem or s not in neighbours]


def _names(logs: Collection[str], root: Path) -> list[str]:
    """Name logs by their stems, and where that is not enough by their whole names.

    Letter case does not count, since the output's file system may ignore it.
    """
    short = ["/".join([*_place(path, root), log_stem(path)]) for path in logs]
    counts = Counter(name.casefold() for name in short)
    taken, names = {name for name, count in counts.items() if count == 1}, []
    for path, name in zip(logs, short, strict=True):
        if counts[name.casefold()] > 1:
            name = Path(path).relative_to(root).as_posix()
            while name.casefold() in taken:
                name += "_"
            taken.add(name.casefold())
        names.append(name)
    return names
