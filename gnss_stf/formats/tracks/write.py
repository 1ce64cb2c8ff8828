"""Write a track, in the format that the file's extension names."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from gnss_stf.errors import UsageError
from gnss_stf.formats.compression import PACKED_ENDING
from gnss_stf.formats.output import atomic_writes, check_writable
from gnss_stf.formats.tracks.markup import Gpx, Kml
from gnss_stf.formats.tracks.nmea import Nmea
from gnss_stf.formats.tracks.pos import Pos
from gnss_stf.formats.tracks.tables import Csv, GeoJson, ResidualsCsv
from gnss_stf.formats.tracks.text import Format
from gnss_stf.track import Track

TRACK_FORMATS: dict[str, type[Format]] = {
    ".csv": Csv,
    ".pos": Pos,
    ".gpx": Gpx,
    ".kml": Kml,
    ".geojson": GeoJson,
    ".nmea": Nmea,
}


def checked_extension(path: str | PathLike[str], known: Collection[str]) -> str:
    """Return a file's extension in lower case, or raise UsageError if it is not a known one."""
    extension = Path(path).suffix.lower()
    if extension not in known:
        raise UsageError(f"{path}: the extension picks the format; use {', '.join(known)}")
    return extension


def track_format(path: str | PathLike[str], known: Collection[str] = TRACK_FORMATS) -> str:
    """Return one of the known extensions. A device, such as /dev/stdout, gets CSV."""
    is_device = Path(path).as_posix().startswith("/dev/") and not Path(path).suffix
    return ".csv" if is_device else checked_extension(path, known)


def log_stem(observation_file: str) -> str:
    """Return what a log's outputs are named after. The stem of rover.obs.gz is rover."""
    return Path(re.sub(PACKED_ENDING, "", observation_file, flags=re.I)).stem


@contextmanager
def open_writers(
    tracks: Sequence[str | PathLike[str]], residuals: Sequence[str | PathLike[str]] = ()
) -> Iterator[Callable[[Track], None]]:
    """Yield a function that appends a block of rows to each of these files.

    The files appear when the `with` block ends without error, and not before all are whole.
    """
    formats = [TRACK_FORMATS[track_format(path)]() for path in tracks]
    formats += [ResidualsCsv() for _ in residuals]
    with ExitStack() as stack, atomic_writes([*tracks, *residuals]) as writers:
        outputs = [
            (stack.enter_context(closing(it)), write)
            for it, write in zip(formats, writers, strict=True)
        ]

        def append(block: Track) -> None:
            for spelling, write in outputs:
                write(spelling.append(block))

        yield append
        for spelling, write in outputs:
            write(spelling.end())


def write_track(track: Track, path: str | PathLike[str]) -> None:
    """Write a track as .csv, .pos, .gpx, .kml, .geojson or .nmea, whole or not at all."""
    _write_whole(track, [path], [])


def write_residuals(track: Track, path: str | PathLike[str]) -> None:
    """Write a CSV row for every range: direction, C/N0, residual, excess path and weight."""
    _write_whole(track, [], [path])


def _write_whole(track: Track, tracks: list[Any], residuals: list[Any]) -> None:
    if not isinstance(track, Track) or not isinstance([*tracks, *residuals][0], str | PathLike):
        raise UsageError("give the Track first, and then the path to write it to")
    if not len(track):
        raise UsageError("the track has no rows to write")
    for path in residuals:
        track_format(path, (".csv",))
    info = track.info
    check_writable([*tracks, *residuals], [*info.observation_files, *info.navigation_files])
    with open_writers(tracks, residuals) as append:
        append(track)
