"""Klobuchar's model for many directions at once, as GPS and QZSS define it and as BeiDou does."""

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.satellites.ionosphere.shell import obliquity, pierce_point
from gnss_stf.satellites.observations import BEIDOU
from gnss_stf.satellites.signals import L1_HZ, NOMINAL_HZ, SPEED_OF_LIGHT_MPS
from gnss_stf.satellites.timescales import DAY_S, GPS_MINUS_BEIDOU_S

_NIGHT_S = 5e-9
_PEAK_S = 50_400.0
_PERIODS_S = (72_000.0, 172_800.0)  # only BeiDou has the upper limit
_BEIDOU_SHELL_M = 375_000.0
_B1I_TO_L1 = float(NOMINAL_HZ[BEIDOU, 2] / L1_HZ) ** 2


def gps_l1_m(
    terms: Floats,
    gps_time_s: float,
    lat_rad: float,
    lon_rad: float,
    azimuth_rad: Floats,
    elevation_rad: Floats,
) -> Floats:
    """Return the delay of a code at L1 (IS-GPS-200, Figure 20-4, whose angles are semicircles)."""
    elevation = elevation_rad / np.pi
    earth_angle = 0.0137 / (elevation + 0.11) - 0.022
    lat = (lat_rad / np.pi + earth_angle * np.cos(azimuth_rad)).clip(-0.416, 0.416)
    lon = lon_rad / np.pi + earth_angle * np.sin(azimuth_rad) / np.cos(lat * np.pi)
    amplitude_s, period_s = _cubics(terms, lat + 0.064 * np.cos((lon - 1.617) * np.pi))
    phase = _phase(gps_time_s, lon, period_s)
    day = np.where(np.abs(phase) < 1.57, 1 - phase**2 / 2 + phase**4 / 24, 0.0)
    factor = 1 + 16 * (0.53 - elevation) ** 3
    return np.asarray(SPEED_OF_LIGHT_MPS * factor * (_NIGHT_S + amplitude_s * day))


def beidou_l1_m(
    terms: Floats,
    gps_time_s: float,
    lat_rad: float,
    lon_rad: float,
    azimuth_rad: Floats,
    elevation_rad: Floats,
) -> Floats:
    """Return the delay of a code at L1 (BDS-SIS-ICD-B1I, 5.2.4.7)."""
    lat, lon = pierce_point(lat_rad, lon_rad, azimuth_rad, elevation_rad, _BEIDOU_SHELL_M)
    amplitude_s, period_s = _cubics(terms, np.abs(lat) / np.pi)
    phase = _phase(gps_time_s - GPS_MINUS_BEIDOU_S, lon / np.pi, period_s.clip(*_PERIODS_S))
    vertical_s = _NIGHT_S + amplitude_s * np.where(np.abs(phase) < np.pi / 2, np.cos(phase), 0.0)
    return SPEED_OF_LIGHT_MPS * _B1I_TO_L1 * obliquity(elevation_rad, _BEIDOU_SHELL_M) * vertical_s


def _cubics(terms: Floats, lat: Floats) -> tuple[Floats, Floats]:
    amplitude_s, period_s = (
        a + lat * (b + lat * (c + lat * d)) for a, b, c, d in terms.reshape(2, 4)
    )
    return np.maximum(amplitude_s, 0.0), np.maximum(period_s, _PERIODS_S[0])


def _phase(time_s: float, lon_semicircles: Floats, period_s: Floats) -> Floats:
    local_s = (time_s % DAY_S + lon_semicircles * (DAY_S / 2)) % DAY_S
    return 2 * np.pi * (local_s - _PEAK_S) / period_s
