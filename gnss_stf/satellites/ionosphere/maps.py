"""Delays from maps of the vertical electron content (IONEX 1.0, section 2)."""

import numpy as np

from gnss_stf.arrays import Floats, Ints
from gnss_stf.satellites.ephemerides import TecMaps
from gnss_stf.satellites.ionosphere.shell import L1_M_PER_TECU, obliquity, pierce_point
from gnss_stf.satellites.timescales import DAY_S

REACH_S = 3600.0
"""For how long before the first map and after the last a file serves."""

_POLAR_CAP_DEG = 85.0  # a map that reaches this far serves up to the pole


def rank(gps_time_s: float, maps: TecMaps) -> tuple[float, float, str]:
    """Return a key that puts the best file first: the nearest in time, then the finest."""
    outside_s = max(maps.time_gps_s[0] - gps_time_s, gps_time_s - maps.time_gps_s[-1], 0.0)
    return outside_s, maps.lat_deg[1] - maps.lat_deg[0], maps.source


def slant_l1_m(
    maps: TecMaps,
    gps_time_s: float,
    lat_rad: float,
    lon_rad: float,
    azimuth_rad: Floats,
    elevation_rad: Floats,
) -> Floats:
    """Return the delay of a code at L1, or NaN where the maps have no value."""
    pierced = pierce_point(lat_rad, lon_rad, azimuth_rad, elevation_rad, maps.shell_height_m)
    factor = obliquity(elevation_rad, maps.shell_height_m)
    return L1_M_PER_TECU * factor * vertical_tecu(maps, gps_time_s, *np.degrees(pierced))


def vertical_tecu(maps: TecMaps, gps_time_s: float, lat_deg: Floats, lon_deg: Floats) -> Floats:
    """Interpolate between the two nearest maps, each turned with the Sun if it spans the globe."""
    times_s = maps.time_gps_s
    place = float(np.interp(gps_time_s, times_s, np.arange(len(times_s))))
    turns = np.ptp(maps.lon_deg) >= 360
    total = np.zeros(np.shape(lat_deg))
    for index, weight in ((int(place), 1 - place % 1), (int(place) + 1, place % 1)):
        if weight:
            turn_deg = turns * 360 * (gps_time_s - times_s[index]) / DAY_S
            total += weight * _bilinear(maps, index, lat_deg, lon_deg + turn_deg)
    return total


def _bilinear(maps: TecMaps, index: int, lat_deg: Floats, lon_deg: Floats) -> Floats:
    south, north = maps.lat_deg[[0, -1]]
    lat_deg = np.clip(
        lat_deg,
        south if south <= -_POLAR_CAP_DEG else -90,
        north if north >= _POLAR_CAP_DEG else 90,
    )
    row, up = _cell(maps.lat_deg, lat_deg)
    column, right = _cell(maps.lon_deg, (lon_deg - maps.lon_deg[0]) % 360 + maps.lon_deg[0])
    tecu = maps.tecu[index]
    lower, upper = (
        (1 - right) * tecu[r, column] + right * tecu[r, column + 1] for r in (row, row + 1)
    )
    return np.asarray((1 - up) * lower + up * upper)


def _cell(axis: Floats, value: Floats) -> tuple[Ints, Floats]:
    """Return the grid's cell and the share of the way across it, which is NaN off the grid."""
    place = np.interp(value, axis, np.arange(len(axis)), left=np.nan, right=np.nan)
    cell = np.minimum(np.nan_to_num(place).astype(np.int64), len(axis) - 2)
    return cell, place - cell
