"""The ionosphere as a thin shell around a spherical Earth."""

import math

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.satellites.signals import L1_HZ

EARTH_RADIUS_M = 6_371_000.0
SHELL_HEIGHT_M = 450_000.0
L1_M_PER_TECU = 40.3e16 / L1_HZ**2


def pierce_point(
    lat_rad: float,
    lon_rad: float,
    azimuth_rad: Floats,
    elevation_rad: Floats,
    shell_height_m: float = SHELL_HEIGHT_M,
) -> tuple[Floats, Floats]:
    """Return the latitude and longitude at which lines of sight cross the shell, poles included."""
    ratio = EARTH_RADIUS_M / (EARTH_RADIUS_M + shell_height_m)
    angle = np.pi / 2 - elevation_rad - np.arcsin(ratio * np.cos(elevation_rad))
    up, aside = np.cos(angle), np.sin(angle)
    north, east = aside * np.cos(azimuth_rad), aside * np.sin(azimuth_rad)
    sin_lat, cos_lat = math.sin(lat_rad), math.cos(lat_rad)
    axial, outward = sin_lat * up + cos_lat * north, cos_lat * up - sin_lat * north
    return np.arctan2(axial, np.hypot(outward, east)), lon_rad + np.arctan2(east, outward)


def obliquity(elevation_rad: Floats, shell_height_m: float = SHELL_HEIGHT_M) -> Floats:
    """Return slant over vertical delay."""
    sine = EARTH_RADIUS_M / (EARTH_RADIUS_M + shell_height_m) * np.cos(elevation_rad)
    return 1 / np.sqrt(1 - sine * sine)


def thick_obliquity(elevation_rad: Floats) -> Floats:
    """Return that of a layer of real thickness: the modified single-layer mapping of NTCM-G."""
    return obliquity(np.pi / 2 - 0.9782 * (np.pi / 2 - elevation_rad))
