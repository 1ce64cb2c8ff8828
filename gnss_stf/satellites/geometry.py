"""The geometry between a receiver and a satellite, as scalar routines for compiled loops."""

import math

from gnss_stf.arrays import Floats
from gnss_stf.compiled import subroutine
from gnss_stf.satellites.signals import SPEED_OF_LIGHT_MPS

# WGS 84
EARTH_RADIUS_M = 6_378_137.0
EARTH_ROTATION_RADPS = 7.2921151467e-5
_POLAR_RATIO = 1 - 1 / 298.257223563
_ECCENTRICITY_2 = 1 - _POLAR_RATIO**2


@subroutine
def geodetic_from_ecef(x: float, y: float, z: float) -> tuple[float, float, float]:
    """Return latitude and longitude in radians and the ellipsoidal height in metres.

    One step of Bowring's (1976) formula: within 0.1 mm up to a height of 100 km, and finite
    everywhere, the Earth's centre included.
    """
    axial_m = max(math.sqrt(x * x + y * y), 1e-9)
    scale = 1 / math.sqrt(z * z + (_POLAR_RATIO * axial_m) ** 2)
    sin_reduced, cos_reduced = z * scale, _POLAR_RATIO * axial_m * scale
    north = z + _ECCENTRICITY_2 / _POLAR_RATIO * EARTH_RADIUS_M * sin_reduced**3
    out = max(axial_m - _ECCENTRICITY_2 * EARTH_RADIUS_M * cos_reduced**3, 1e-9)
    scale = 1 / math.sqrt(north * north + out * out)
    sin_lat, cos_lat = north * scale, out * scale
    surface_m = EARTH_RADIUS_M * math.sqrt(1 - _ECCENTRICITY_2 * sin_lat * sin_lat)
    return math.atan2(north, out), math.atan2(y, x), axial_m * cos_lat + z * sin_lat - surface_m


@subroutine
def range_and_rate(
    sat_pos: Floats, sat_vel: Floats, link: int,
    x: float, y: float, z: float, vx: float, vy: float, vz: float,
) -> tuple[float, float, float, float, float]:  # fmt: skip
    """Return the range in m, its rate in m/s, and the unit vector from receiver to satellite.

    Row `link` holds the satellite in the ECEF frame of the transmission, and the receiver is in
    that of the reception. The Sagnac term covers the Earth's turn in between. The rate is the
    derivative of this range by the time of reception, of which the time of transmission runs at
    1 − rate/c.
    """
    sx, sy, sz = sat_pos[link, 0], sat_pos[link, 1], sat_pos[link, 2]
    svx, svy, svz = sat_vel[link, 0], sat_vel[link, 1], sat_vel[link, 2]
    dx, dy, dz = sx - x, sy - y, sz - z
    distance_m = math.sqrt(dx * dx + dy * dy + dz * dz)
    scale = 1 / distance_m
    ux, uy, uz = dx * scale, dy * scale, dz * scale
    sagnac = EARTH_ROTATION_RADPS / SPEED_OF_LIGHT_MPS
    by_satellite = ux * svx + uy * svy + uz * svz + sagnac * (svx * y - svy * x)
    by_receiver = sagnac * (sx * vy - sy * vx) - (ux * vx + uy * vy + uz * vz)
    rate_mps = (by_satellite + by_receiver) * (1 - by_satellite * (1 / SPEED_OF_LIGHT_MPS))
    return distance_m + sagnac * (sx * y - sy * x), rate_mps, ux, uy, uz
