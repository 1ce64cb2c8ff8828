"""What a log says of its receiver and its antenna."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gnss_stf.arrays import Floats

Triple = tuple[float, float, float]

SEPARATELY = "for a track of each log, give one at a time, or use batch"

_FASTEST_MPS = 100.0
_ROUGHEST_POSITION_M = 20e3  # A header's position may be from the receiver's first fix.
_EARTH_RADII_M = (6.3e6, 6.5e6)
_WGS84_AXIS_RATIO = 1 - 1 / 298.257223563


@dataclass(frozen=True)
class Station:
    """The receiver, and where it says that it is."""

    receiver: str = ""
    """Its model and serial number."""
    marker_ecef_m: Triple | None = None
    antenna_offset_enu_m: Triple = (0.0, 0.0, 0.0)
    """From the marker to the antenna's reference point."""

    def at(self, marker_ecef_m: Triple) -> "Station":
        """Set the position, unless it is a placeholder such as 0, 0, 0."""
        low_m, high_m = _EARTH_RADII_M
        is_on_earth = low_m < math.hypot(*marker_ecef_m) < high_m
        return replace(self, marker_ecef_m=marker_ecef_m if is_on_earth else None)

    @property
    def antenna_ecef_m(self) -> Floats | None:
        """The marker's position with the antenna's offset."""
        if self.marker_ecef_m is None:
            return None
        x, y, z = self.marker_ecef_m
        up = np.array([x, y, z / _WGS84_AXIS_RATIO**2])  # the ellipsoid's normal
        up /= np.linalg.norm(up)
        longitude = math.atan2(y, x)
        east = np.array([-math.sin(longitude), math.cos(longitude), 0.0])
        axes = np.array([east, np.cross(up, east), up])
        return np.array(self.marker_ecef_m) + np.array(self.antenna_offset_enu_m) @ axes


def station_changes(before: Station, after: Station, place: str, span_s: float) -> list[str]:
    """Return warnings about what should stay the same within one track, and does not.

    `span_s` is the time within which the receiver was at both positions.
    """
    warnings = []
    if before.marker_ecef_m and after.marker_ecef_m:
        distance_m = math.dist(before.marker_ecef_m, after.marker_ecef_m)
        if distance_m > _ROUGHEST_POSITION_M + _FASTEST_MPS * span_s:
            warnings.append(
                f"{place}: the headers give places {distance_m / 1000:,.0f} km apart; {SEPARATELY}"
            )
    if before.receiver and after.receiver and before.receiver != after.receiver:
        warnings.append(
            f"{place}: the receiver changes from {before.receiver} to {after.receiver}; "
            + SEPARATELY
        )
    if before.antenna_offset_enu_m != after.antenna_offset_enu_m:
        warnings.append(
            f"{place}: the antenna's offset from the marker changes; the first one is used "
            "throughout, so split the log there if you need the marker's position"
        )
    return warnings
