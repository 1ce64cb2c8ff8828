"""Chooses among the broadcast sets of ionosphere coefficients."""

import math

import numpy as np

from gnss_stf.arrays import Bools, Floats
from gnss_stf.satellites.ephemerides import Ephemerides
from gnss_stf.satellites.observations import BEIDOU, GPS, QZSS
from gnss_stf.satellites.timescales import DAY_S, WEEK_S

# The largest values that the messages can hold (IS-GPS-200, Table 20-X; Galileo OS SIS ICD, 5.1.6).
KLOBUCHAR_LIMITS = 129 * 2.0 ** np.array([-30, -27, -24, -24, 11, 14, 16, 16])
_NEQUICK_LIMITS = np.array([512.0, 4.0, 0.25])

# South, north, west and east in degrees. These sets are fitted to China and to Japan, and their
# cubics run wild elsewhere.
_REGIONS_DEG = {BEIDOU: (7.5, 55.0, 70.0, 145.0), QZSS: (20.0, 50.0, 120.0, 155.0)}


def klobuchar_set(
    ephemerides: Ephemerides, system: int, gps_time_s: float, lat_rad: float, lon_rad: float
) -> Floats | None:
    """Return a system's nearest set: GPS's within a week, a regional one there and within a day."""
    south, north, west, east = _REGIONS_DEG.get(system, (-math.inf, math.inf, 0.0, 360.0))
    if not (
        south <= math.degrees(lat_rad) <= north and west <= math.degrees(lon_rad) % 360 <= east
    ):
        return None
    rows = ephemerides.klobuchar[ephemerides.klobuchar[:, 0] == system, 1:]
    valid = (np.abs(rows[:, 1:]) <= KLOBUCHAR_LIMITS).all(axis=1) & rows[:, 1:5].any(axis=1)
    return _nearest(rows, valid, gps_time_s, WEEK_S if system == GPS else DAY_S)


def nequick_set(ephemerides: Ephemerides, gps_time_s: float) -> Floats | None:
    """Return Galileo's nearest set within a week. Zeros mean that there is none."""
    rows = ephemerides.nequick
    valid = (np.abs(rows[:, 1:]) <= _NEQUICK_LIMITS).all(axis=1) & (rows[:, 1] > 0)
    return _nearest(rows, valid, gps_time_s, WEEK_S)


def _nearest(rows: Floats, valid: Bools, gps_time_s: float, reach_s: float) -> Floats | None:
    """Choose among rows that open with a time. The values break a tie, not the order of files."""
    rows = rows[valid & (np.abs(rows[:, 0] - gps_time_s) <= reach_s)]
    if not len(rows):
        return None
    return np.array(rows[np.lexsort((*rows.T, np.abs(rows[:, 0] - gps_time_s)))[0], 1:])
