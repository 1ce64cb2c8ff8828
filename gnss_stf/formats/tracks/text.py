"""What the formats share: their outline, flags and heights, and the track's title."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gnss_stf import __version__
from gnss_stf.arrays import Floats
from gnss_stf.satellites.geoid import separation_m
from gnss_stf.track import Track

PROGRAM = f"gnss-stf {__version__}"
CONVENTIONS = "Heights are above the WGS84 ellipsoid. Times are UTC."


class Format(ABC):
    """Spells one track as its blocks come. Where the blocks end changes nothing in the text."""

    def __init__(self) -> None:
        self.rows_done = 0

    def append(self, block: Track) -> Iterator[str]:
        """Yield the text of the next rows, after the header if they are the first."""
        if len(block):
            if not self.rows_done:
                yield self._header(block)
            yield from self._rows(block)
            self.rows_done += len(block)

    def end(self) -> Iterable[str]:
        """Return what follows the last row."""
        return ()

    def close(self) -> None:  # noqa: B027 (most formats hold nothing)
        """Release what is held, whether or not the track came to its end."""

    @abstractmethod
    def _header(self, first: Track) -> str: ...

    @abstractmethod
    def _rows(self, block: Track) -> Iterable[str]: ...


def by_quality(track: Track, coasting: Any, single: Any, differential: Any) -> NDArray[Any]:
    """Return a format's flag for each row's kind of solution."""
    is_differential = np.isfinite(track.correction_age_s)
    return np.where(track.is_fix, np.where(is_differential, differential, single), coasting)


def sea_level_heights_m(track: Track) -> tuple[Floats, Floats]:
    """Return the height above EGM96 and the geoid's separation.

    The separation is rounded to the decimetre that GPSBabel keeps of it, and the height makes up
    for that, so that the two add up to the ellipsoidal height.
    """
    lat_deg, lon_deg, height_m = track.geodetic.T
    geoid_m = np.round(separation_m(lat_deg, lon_deg), 1)
    return height_m - geoid_m, geoid_m


def printable(text: str) -> str:
    """Replace what cannot stand in one line of UTF-8 or XML: controls and undecoded bytes."""
    return "".join(c if c.isprintable() else " " if c.isspace() else "\ufffd" for c in text)


def log_name(track: Track) -> str:
    """Name a log after its first file and its marker. The caller escapes it for its format."""
    names = [*(Path(n).name for n in track.info.observation_files[:1]), track.info.marker.strip()]
    return printable(" · ".join(filter(None, names)) or "track")


def title(track: Track) -> str:
    """Name a track after its log and its estimator."""
    return f"{log_name(track)} ({track.info.estimator.upper()})"
