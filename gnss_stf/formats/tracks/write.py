"""Write a track, in the format that the file's extension names."""

import re
from collections.abc import Callable, Collection, Iterable
from os import PathLike
from pathlib import Path

from gnss_stf.errors import UsageError
from gnss_stf.formats.compression import PACKED_ENDING
from gnss_stf.formats.output import atomic_write
from gnss_stf.formats.tracks.markup import track_gpx, track_kml
from gnss_stf.formats.tracks.nmea import track_nmea
from gnss_stf.formats.tracks.pos import track_pos
from gnss_stf.formats.tracks.tables import residuals_csv, track_csv, track_geojson
from gnss_stf.track import Track

TRACK_FORMATS: dict[str, Callable[[Track], Iterable[str]]] = {
    ".csv": track_csv,
    ".pos": track_pos,
    ".gpx": track_gpx,
    ".kml": track_kml,
    ".geojson": track_geojson,
    ".nmea": track_nmea,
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


def write_track(track: Track, path: str | PathLike[str]) -> None:
    """Write a track as .csv, .pos, .gpx, .kml, .geojson or .nmea, whole or not at all."""
    _write(TRACK_FORMATS[track_format(path)](track), path)


def write_residuals(track: Track, path: str | PathLike[str]) -> None:
    """Write a CSV row for every range: direction, C/N0, residual, excess path and weight."""
    _write(residuals_csv(track), path)


def _write(pieces: Iterable[str], path: str | PathLike[str]) -> None:
    with atomic_write(Path(path), binary=True) as file:
        file.writelines(piece.encode() for piece in pieces)
