"""Where a base station stands, and whether it can serve a rover at all."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from pymap3d import ecef2geodetic, geodetic2ecef

from gnss_stf.arrays import Floats
from gnss_stf.errors import DataError, UsageError
from gnss_stf.satellites.timescales import describe_span

Span = tuple[float, float]

LONGEST_AGE_S = 300.0
"""An older correction is not used."""

_HEIGHTS_M = (-1000.0, 10_000.0)
_FORMS = "give X,Y,Z in metres (ECEF), or LAT,LON,H in degrees and metres above the ellipsoid"


def parse_base_position(given: str | ArrayLike) -> Floats:
    """Return the ECEF position that three numbers mean: X,Y,Z, or LAT,LON,H."""
    try:
        parts = given.replace(",", " ").split() if isinstance(given, str) else given
        numbers = np.array(parts, float)
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if numbers.shape != (3,) or not np.isfinite(numbers).all():
        raise UsageError(f"the base position {given!r} is not three numbers: {_FORMS}")
    if abs(numbers[0]) <= 90 and -180 <= numbers[1] <= 360 and abs(numbers[2]) < 1e6:
        numbers = np.array(geodetic2ecef(*numbers), float)
    if not _is_on_earth(numbers):
        raise UsageError(f"the base position {given!r} is not on the ground: {_FORMS}")
    return numbers


def base_antenna_ecef_m(
    given: str | ArrayLike | None, header_ecef_m: Floats | None, sources: Sequence[str]
) -> Floats:
    """Return the antenna's position: the one given, else the one that the base's files state."""
    if given is not None:
        return parse_base_position(given)
    if header_ecef_m is None or not _is_on_earth(header_ecef_m):
        raise DataError(
            f"{_named(sources)}: the base station states no position on the ground; "
            "give its antenna's with --base-position"
        )
    return np.array(header_ecef_m, float)


def require_base(
    rover_sources: Sequence[str],
    rover_span_gps_s: Span | None,
    base_sources: Sequence[str],
    base_span_gps_s: Span | None,
) -> None:
    """Raise a DataError if the base is the rover's own file, or was recorded at another time."""
    rover_paths = {Path(name).resolve() for name in rover_sources}
    if both := [name for name in base_sources if Path(name).resolve() in rover_paths]:
        raise DataError(
            f"{_named(both)} is given as both the rover and the base; "
            "give --base the log of another receiver, at a known place"
        )
    if rover_span_gps_s:
        require_common_time(rover_span_gps_s, base_sources, base_span_gps_s)


def require_common_time(rover: Span, base_sources: Sequence[str], base: Span | None) -> None:
    """Raise a DataError, with both spans of GPS time, if no correction could be fresh enough."""
    if base is None:
        raise DataError(f"{_named(base_sources)}: the base station's log holds no observations")
    if base[0] > rover[1] + 1 or base[1] < rover[0] - LONGEST_AGE_S:
        raise DataError(
            f"{_named(base_sources)}: the base station spans {describe_span(*base)}, but the rover "
            f"{describe_span(*rover)}; give a base log of the same time"
        )


def _named(sources: Sequence[str]) -> str:
    return ", ".join(sources) or "the base"


def _is_on_earth(ecef_m: Floats) -> bool:
    if not 6e6 < math.hypot(*ecef_m) < 7e6:
        return False
    return bool(_HEIGHTS_M[0] < ecef2geodetic(*ecef_m)[2] < _HEIGHTS_M[1])
