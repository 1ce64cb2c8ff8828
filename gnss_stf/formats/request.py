"""What is asked of a run beside its files, its configuration and its estimator."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any

from gnss_stf.errors import UsageError
from gnss_stf.satellites.observations import SYSTEMS

_NEVER_USED = "SI"  # SBAS and NavIC, which a list made for another program may name
_SATELLITE = re.compile(rf"([{SYSTEMS}{_NEVER_USED}])(0?[1-9]|[1-9]\d)?")


@dataclass(frozen=True)
class Request:
    """The values are checked ones: see the functions below, and `formats.times`."""

    span_gps_s: tuple[float | None, float | None] = (None, None)
    date_gps_s: float | None = None
    """A time near the log's, for a stream that does not say its week."""
    fetch: bool = False
    excluded: tuple[str, ...] = ()
    """Satellites such as G05, and systems such as R."""
    base: tuple[Any, ...] = ()
    """The base station's files."""
    base_ecef_m: tuple[float, ...] | None = None
    """Its antenna, where its files are not to be believed."""
    lag_s: float | None = None
    interval_s: float | None = None
    at_marker: bool = False

    def smooths(self, smooth: bool) -> bool:
        """Say whether a smoother runs. A lag overrides `smooth`, and one of zero is the filter."""
        return smooth if self.lag_s is None else self.lag_s > 0


def checked_satellites(given: str | Iterable[str], name: str) -> tuple[str, ...]:
    """Return the RINEX names in a text such as "G5,r", or in several, sorted."""
    texts = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    found = set()
    for word in " ".join(map(str, texts)).replace(",", " ").split():
        if not (match := _SATELLITE.fullmatch(word.upper())):
            raise UsageError(
                f"{name} {word}: give satellites such as G05, or systems out of {SYSTEMS}"
            )
        if match[1] in SYSTEMS:
            found.add(match[1] + (f"{int(match[2]):02d}" if match[2] else ""))
    if found >= set(SYSTEMS):
        raise UsageError(f"{name} {','.join(SYSTEMS)}: that leaves no system")
    return tuple(sorted(found))


def checked_seconds(given: Any, name: str) -> float | None:
    """Return a duration, or None for None."""
    if given is None:
        return None
    is_number = isinstance(given, Real) and not isinstance(given, bool)
    if not (is_number and 0 <= float(given) < math.inf):
        typed = f"{float(given):g}" if is_number else repr(given)
        raise UsageError(f"{name} {typed}: give a number of seconds, zero or more")
    return float(given)
