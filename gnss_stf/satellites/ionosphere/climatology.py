"""A smooth climatology of the vertical electron content, fitted to NeQuick-G.

NeQuick-G knows where the equatorial crests lie at each longitude, which NTCM-G and Klobuchar's
model do not. It needs the ITU-R's maps and an integration along each ray; this series needs
neither. `benchmarks/climatology.py` fits it, and measures how closely it follows.
"""

import math
from functools import cache
from pathlib import Path

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.satellites.ionosphere.ntcm import magnetic_latitude_rad
from gnss_stf.satellites.ionosphere.shell import L1_M_PER_TECU, pierce_point, thick_obliquity
from gnss_stf.satellites.timescales import DAY_S

# The table holds the root of the content, which is nearly linear in the level. Its axes are the
# level, the season's terms, the latitude, the longitude's terms and the local time's terms.
LEVELS_SFU = np.array([40.0, 120.0, 220.0])
LATITUDES_DEG = np.arange(-90.0, 91.0, 3.0)
SEASON_ORDER, LONGITUDE_ORDER, HOUR_ORDER = 2, 6, 3
UNIT = 1 / 256
TABLE = "climatology.npz"

_LEVEL_LIMITS_SFU = (25.0, 300.0)


def harmonics(angle_rad: Floats, order: int) -> Floats:
    """Return 1, the cosines and the sines of an angle's multiples, along a new last axis."""
    angles = np.multiply.outer(angle_rad, np.arange(order + 1))
    return np.concatenate([np.cos(angles), np.sin(angles[..., 1:])], axis=-1)


def season_rad(gps_time_s: float) -> Floats:
    """Return the time of year as an angle."""
    return np.array(2 * np.pi * gps_time_s / (365.2425 * DAY_S))


def local_level_sfu(coefficients: Floats, lat_rad: float, lon_rad: float) -> float:
    """Return NeQuick-G's level at a receiver, with the modified dip latitude of a dipole."""
    magnetic_rad = float(magnetic_latitude_rad(np.array(lat_rad), np.array(lon_rad)))
    dip_rad = math.atan(2 * math.tan(magnetic_rad))
    modip_deg = math.degrees(math.atan2(dip_rad, math.sqrt(abs(math.cos(lat_rad)))))
    return float(coefficients @ [1, modip_deg, modip_deg**2])


def trust(lat_rad: float, lon_rad: float) -> float:
    """Return a weight that falls from 1 to 0.1 around the equatorial Atlantic.

    The magnetic equator there has moved by over 1,000 km since the ITU-R's maps were drawn.
    """
    east_deg = (math.degrees(lon_rad) + 45 + 180) % 360 - 180
    return 1 - 0.9 * math.exp(-((east_deg / 30) ** 2) - (math.degrees(lat_rad) / 30) ** 2)


def terms(level_sfu: float, gps_time_s: float) -> Floats:
    """Return the series for one level and date, by latitude, longitude and local time."""
    level_sfu = min(max(level_sfu, _LEVEL_LIMITS_SFU[0]), _LEVEL_LIMITS_SFU[1])
    low = int(level_sfu > LEVELS_SFU[1])
    share = (level_sfu - LEVELS_SFU[low]) / (LEVELS_SFU[low + 1] - LEVELS_SFU[low])
    weights = np.outer([1 - share, share], harmonics(season_rad(gps_time_s), SEASON_ORDER))
    return np.asarray(np.einsum("ls,lsaoh->aoh", weights, _table()[low : low + 2]))


def slant_l1_m(
    series: Floats,
    gps_time_s: float,
    lat_rad: float,
    lon_rad: float,
    azimuth_rad: Floats,
    elevation_rad: Floats,
) -> Floats:
    """Return the delay of a code at L1."""
    pierced = pierce_point(lat_rad, lon_rad, azimuth_rad, elevation_rad)
    return (
        L1_M_PER_TECU * thick_obliquity(elevation_rad) * vertical_tecu(series, gps_time_s, *pierced)
    )


def vertical_tecu(series: Floats, gps_time_s: float, lat_rad: Floats, lon_rad: Floats) -> Floats:
    """Return the content at points of the shell."""
    place = np.interp(np.degrees(lat_rad), LATITUDES_DEG, np.arange(len(LATITUDES_DEG)))
    row = np.minimum(np.nan_to_num(place).astype(np.int64), len(LATITUDES_DEG) - 2)
    by_lon = harmonics(lon_rad, LONGITUDE_ORDER)
    by_hour = harmonics(2 * np.pi * (gps_time_s % DAY_S / DAY_S) + lon_rad, HOUR_ORDER)
    products = by_lon[..., :, None] * by_hour[..., None, :]
    south, north = (np.einsum("...oh,...oh", series[r], products) for r in (row, row + 1))
    return np.asarray((south + (place - row) * (north - south)) ** 2)


@cache
def _table() -> Floats:
    with np.load(Path(__file__).with_name(TABLE)) as table:
        return np.asarray(UNIT * table["root_tecu"])
