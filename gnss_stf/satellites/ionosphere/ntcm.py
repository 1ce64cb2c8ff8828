"""NTCM-G, the closed formula that Galileo offers in place of NeQuick-G.

Equations are numbered as in the EU's "NTCM G Ionospheric Model Description", issue 1.0 (2022).
"""

import math

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.satellites.ionosphere.shell import L1_M_PER_TECU, pierce_point, thick_obliquity
from gnss_stf.satellites.timescales import DAY_S, to_datetime, utc_from_gps

_POLE_LAT_RAD, _POLE_LON_RAD = math.radians(79.74), math.radians(-71.78)
_DAILY = (0.92519, 0.16951, 0.00443, 0.06626, 0.00899)  # k1 to k5
_ANNUAL, _SEMIANNUAL, _MAGNETIC = 0.21289, -0.15414, -0.38439  # k6 to k8
_CRESTS = ((1.14023, 16.0, 12.0), (1.20556, -10.0, 13.0))  # k9 or k10, latitude and width in °
_QUIET_TECU, _TECU_PER_SFU = 1.41808, 0.13985  # k11, k12


def ionisation_sfu(ai0: Floats, ai1: Floats, ai2: Floats) -> Floats:
    """Return the one level of solar activity that Galileo's coefficients stand for (2)."""
    return np.sqrt(np.abs(ai0**2 + 1633.33 * ai1**2 + 4_802_000 * ai2**2 + 3266.67 * ai0 * ai2))


def slant_l1_m(
    level_sfu: float,
    gps_time_s: float,
    lat_rad: float,
    lon_rad: float,
    azimuth_rad: Floats,
    elevation_rad: Floats,
) -> Floats:
    """Return the delay of a code at L1 (32 to 34)."""
    pierced = pierce_point(lat_rad, lon_rad, azimuth_rad, elevation_rad)
    return thick_obliquity(elevation_rad) * vertical_l1_m(level_sfu, gps_time_s, *pierced)


def vertical_l1_m(level_sfu: float, gps_time_s: float, lat_rad: Floats, lon_rad: Floats) -> Floats:
    """Return the vertical delay at points of the shell (3 to 15, 27 to 30)."""
    utc_s = float(utc_from_gps(gps_time_s))
    day = to_datetime(utc_s).timetuple().tm_yday
    hour = 2 * np.pi * (utc_s % DAY_S / DAY_S) + lon_rad  # the local time as an angle
    declination = math.radians(23.44) * math.sin(math.radians(0.9856 * (day - 80.7)))
    noon = np.cos(lat_rad - declination)
    k1, k2, k3, k4, k5 = _DAILY
    waves = k1 * np.cos(hour - 2 * np.pi * 14 / 24) + k2 * np.cos(2 * hour) + k3 * np.sin(2 * hour)
    waves += k4 * np.cos(3 * hour) + k5 * np.sin(3 * hour)
    daily = noon + 0.4 + (noon - 2 / np.pi * lat_rad * math.sin(declination)) * waves

    year = 2 * math.pi / 365.25
    seasonal = 1 + _ANNUAL * math.cos(year * (day - 18))
    seasonal += _SEMIANNUAL * math.cos(2 * year * (day - 6))
    magnetic = magnetic_latitude_rad(lat_rad, lon_rad)
    crests = sum(
        height * np.exp(-0.5 * ((np.degrees(magnetic) - centre) / width) ** 2)
        for height, centre, width in _CRESTS
    )
    scale_m = L1_M_PER_TECU * (_QUIET_TECU + _TECU_PER_SFU * level_sfu) * seasonal
    return np.asarray(scale_m * daily * (1 + _MAGNETIC * np.cos(magnetic)) * (1 + crests))


def magnetic_latitude_rad(lat_rad: Floats, lon_rad: Floats) -> Floats:
    """Return the latitude in the frame of the Earth's dipole (31)."""
    across = np.cos(lat_rad) * math.cos(_POLE_LAT_RAD) * np.cos(lon_rad - _POLE_LON_RAD)
    return np.asarray(np.arcsin((np.sin(lat_rad) * math.sin(_POLE_LAT_RAD) + across).clip(-1, 1)))
