"""What a log says of its receiver and its antenna."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gnss_stf.arrays import Floats

Triple = tuple[float, float, float]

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
