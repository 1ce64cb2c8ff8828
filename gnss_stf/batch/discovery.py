"""Find the drives below a folder: each observation file, with its navigation and its reference."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from gnss_stf.batch import pairing
from gnss_stf.batch.drives import Drive, Fleet
from gnss_stf.batch.survey import Found, Survey, files_below, survey_here
from gnss_stf.errors import DataError
from gnss_stf.formats.recognise import NAVIGATION, OBSERVATION, OTHER
from gnss_stf.formats.tracks.write import log_stem

Place = tuple[str, ...]
"""A folder, as the names that lead to it from the top one."""
Shelves = dict[Place, pairing.Shelf]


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
    # A raw log beside an observation file has most likely been converted into it.
    notable = {p: it for p, it in files.items() if it.kind != OTHER or _place(p, root) not in stems}
    warnings += pairing.skipped(notable)
    if not logs:
        raise DataError("; ".join([f"{folder}: holds no RINEX observation file", *warnings[:3]]))

    # A .rnx file that cannot be read may as well be navigation data, and claims none.
    owners = {_place(p, root) for p, it in logs.items() if not (it.remark and ".rnx" in p.lower())}
    shelves, below = _shelves(files, root, owners)
    drives = []
    for name, (path, log) in zip(_names(logs, root), logs.items(), strict=True):
        place = _place(path, root)
        order = [shelves.get(place), below.get(place), *map(shelves.get, _upwards(place))]
        nearby = (shelf.covering(log.span_gps_s) for shelf in order if shelf)
        own = _own(next(filter(None, nearby), []), log_stem(path), stems[place])
        chosen = pairing.distinct([*own, *archive.covering(log.span_gps_s)])
        truth = pairing.find_reference(path, reference, warnings)
        drives.append(Drive(name, (path,), chosen, truth, pairing.foreseen_problem(log, chosen)))
    if reference is not None and not any(drive.reference for drive in drives):
        warnings.append(f"--reference {reference}: gives no log a reference")
    return Fleet(sorted(drives, key=lambda drive: drive.name), list(dict.fromkeys(warnings)))


def _place(path: str, root: Path) -> Place:
    return Path(path).relative_to(root).parts[:-1]


def _upwards(place: Place) -> Iterator[Place]:
    return (place[:depth] for depth in range(len(place), -1, -1))


def _shelves(files: Mapping[str, Found], root: Path, owners: set[Place]) -> tuple[Shelves, Shelves]:
    """Offer each navigation file in the folders above it, as far as the first that holds a log.

    So no drive borrows from the one next to it. The second result has what lies further below
    each folder with a log, such as a base station's files.
    """
    offered: dict[Place, list[tuple[str, Found]]] = defaultdict(list)
    below: dict[Place, list[tuple[str, Found]]] = defaultdict(list)
    for path, found in files.items():
        is_owned = False
        for place in _upwards(_place(path, root)) if found.kind == NAVIGATION else ():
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


def _names(logs: Mapping[str, Found], root: Path) -> list[str]:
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
