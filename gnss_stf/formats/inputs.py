"""Take whatever the user names, in any order, and sort it into observations and ephemerides."""

import glob
import math
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from gnss_stf.errors import DataError
from gnss_stf.formats.compression import PACKED_ENDING
from gnss_stf.formats.observation_order import merge_observations
from gnss_stf.formats.recognise import NAVIGATION, NETCDF, OBSERVATION, OTHER, recognise
from gnss_stf.formats.rinex.nav import parse_navigation
from gnss_stf.formats.rinex.obs_epochs import stretches
from gnss_stf.formats.rinex.obs_header import Header
from gnss_stf.formats.source import Source, open_sources
from gnss_stf.satellites.ephemerides import Ephemerides, merge_ephemerides
from gnss_stf.satellites.observations import Observations

MAX_NAVIGATION_LINES = 4_000_000
"""A day of all systems and message types has about 150,000."""

_RINEX_NAME = re.compile(r"\.(\d\d[odnglpqcf]|rnx|crx|obs|nav)" + PACKED_ENDING, re.I)


class _UnrelatedFileError(DataError):
    """Neither content nor name suggests RINEX, so beside other files it needs no warning."""


@dataclass(frozen=True)
class Inputs:
    """All that one run reads. The ephemerides may be empty."""

    observations: Observations
    ephemerides: Ephemerides


@dataclass(frozen=True)
class Part:
    """What one file, one file of an archive, or one dataset holds."""

    name: str
    version: float | None
    record: Observations | Ephemerides
    header: Header | None = None
    """Of observations."""


@dataclass(frozen=True)
class Identity:
    """What a file is, for pairing observations with their navigation data."""

    kind: str
    """One of "observation", "navigation" or "other". An archive with both is the first."""
    version: float | None = None
    span_gps_s: tuple[float, float] | None = None
    has_navigation: bool = False
    remark: str = ""
    """For "other", a message that says what the file is instead."""


def read_inputs(paths: Iterable[Any]) -> Inputs:
    """Read files, archives, folders, wildcards and georinex datasets."""
    parts, skipped = read_parts(paths)
    observed = [part.record for part in parts if isinstance(part.record, Observations)]
    if not observed:
        names = ", ".join(part.name for part in parts[:4]) + (", ..." if parts[4:] else "")
        cause = f"only navigation data in {names}" if parts else "no file is named"
        raise DataError("; ".join([f"no RINEX observation file: {cause}", *skipped[:4]]))
    observations = merge_observations(observed)
    return Inputs(
        replace(observations, warnings=(*skipped, *observations.warnings)),
        merge_ephemerides([part.record for part in parts if isinstance(part.record, Ephemerides)]),
    )


def read_parts(paths: Iterable[Any]) -> tuple[list[Part], list[str]]:
    """Read each input by itself. Also return warnings about the files that were passed over.

    What is named must hold something of use. A folder, a wildcard or an archive may hold more.
    """
    parts: list[Part] = []
    skipped: list[str] = []
    seen: dict[str, bool] = {}
    for given in paths:
        if not isinstance(given, str | os.PathLike):
            from gnss_stf.formats.datasets import from_datasets

            parts += [Part(*found) for found in from_datasets(given, None)]
            continue
        files = expand_paths([given])
        failures: list[DataError] = []
        for file in files:
            if (real := os.path.realpath(file)) not in seen:
                found = list(_read_file(file, failures))
                parts += found
                seen[real] = bool(found)
        notable = [error for error in failures if not isinstance(error, _UnrelatedFileError)]
        if not any(seen[os.path.realpath(file)] for file in files):
            if notable or len(failures) == 1:
                raise (notable or failures)[0]
            raise DataError(f"{os.fspath(given)}: holds no RINEX observation or navigation file")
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


def identify(path: str | os.PathLike[str]) -> Identity:
    """Say what a file is and what time it covers, without reading its observations.

    Never raises DataError: a file that cannot be used is of the kind "other".
    """
    found: list[Identity] = []
    try:
        with closing(open_sources(path)) as sources:
            for source in sources:
                found += _identify(source)
    except DataError as error:
        return Identity(OTHER, remark=str(error))
    has_navigation = any(it.kind == NAVIGATION for it in found)
    for kind in (OBSERVATION, NAVIGATION):
        if same := [it for it in found if it.kind == kind]:
            times_s = [time_s for it in same for time_s in it.span_gps_s or ()]
            span_s = (min(times_s), max(times_s)) if times_s else None
            return Identity(kind, same[0].version, span_s, has_navigation)
    return found[0] if found else Identity(OTHER, remark=f"{os.fspath(path)}: an empty archive")


def _files_in(folder: str) -> list[str]:
    inside = (Path(glob.escape(folder), *["*"] * depth) for depth in (1, 2))
    found = (name for pattern in inside for name in glob.glob(str(pattern)))  # noqa: PTH207
    return sorted(filter(os.path.isfile, found))


def _read_file(path: str, failures: list[DataError]) -> Iterator[Part]:
    try:
        with closing(open_sources(path)) as sources:
            for source in sources:
                try:
                    yield from _read_source(source)
                except DataError as error:
                    failures.append(error)
    except DataError as error:
        failures.append(error)
    except MemoryError:
        raise DataError(f"{path}: there is not enough memory to read it") from None


def _read_source(source: Source) -> list[Part]:
    content = recognise(source)
    if content.kind == OBSERVATION:
        from gnss_stf.formats.rinex.obs import parse_observations  # Numba takes a second.

        header, observations = parse_observations(source)
        return [Part(source.name, content.version, observations, header)]
    if content.kind == NAVIGATION:
        text = source.whole(source.text())
        if text.count(b"\n") > MAX_NAVIGATION_LINES:
            raise DataError(
                f"{source.name}: has more than {MAX_NAVIGATION_LINES:,} lines, "
                "the limit for a navigation file"
            )
        record = parse_navigation(text, source.name)
        cut = tuple(f"{source.name}: {fault}" for fault in source.faults)
        return [Part(source.name, content.version, replace(record, warnings=cut + record.warnings))]
    if content.kind == NETCDF:
        from gnss_stf.formats.datasets import from_datasets, open_netcdf

        return [Part(*found) for found in from_datasets(open_netcdf(source), source.name)]
    error = DataError if _RINEX_NAME.search(source.name) or source.faults else _UnrelatedFileError
    raise error(f"{source.name}: not a RINEX observation or navigation file: it {content.remark}")


def _identify(source: Source) -> list[Identity]:
    content = recognise(source)
    if content.kind == OBSERVATION:
        source.skip_to_tail()
        times_s: list[float] = []
        for stretch in stretches(source):
            times_s += [time_s for _, time_s, _ in stretch.epochs if not math.isnan(time_s)]
            del times_s[1:-1]
        span_s = (min(times_s), max(times_s)) if times_s else None
        return [Identity(OBSERVATION, content.version, span_s)]
    if content.kind == OTHER:
        return [Identity(OTHER, content.version, remark=f"{source.name} {content.remark}")]
    return [
        Identity(NAVIGATION, part.version, record.span_gps_s)
        if isinstance(record := part.record, Ephemerides)
        else Identity(OBSERVATION, part.version, (record.tag_gps_s[0], record.tag_gps_s[-1]))
        for part in _read_source(source)
    ]
