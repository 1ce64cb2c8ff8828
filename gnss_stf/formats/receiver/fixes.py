"""The receiver's own positions and dates, from UBX-NAV-PVT and NMEA."""

import math
import struct
from contextlib import suppress

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.formats.receiver.journal import (
    FIRST_GPS_S,
    LAST_GPS_S,
    MALFORMED,
    Journal,
    leap_s,
    nearest,
)
from gnss_stf.satellites.timescales import DAY_S, WEEK_S, calendar_seconds

# iTOW, year, month, day, valid, fixType, flags, lon, lat, height
_PVT = struct.Struct("<IHBB3xB8xBB2x3i")
_VALID_DATE_AND_TIME, _FIX_OK, _DIFFERENTIAL = 3, 1, 2
_QUALITY_OF_RTK = {1: 5, 2: 4}  # float and fixed, as GGA numbers them
_FIX_TYPES = (2, 3, 4)  # 2D, 3D, and GNSS with dead reckoning
_SAME_TIME_S = 0.006  # NMEA rounds its time to 10 ms.
_SIGNS = {b"N": 1, b"E": 1, b"S": -1, b"W": -1}


def pvt_time(payload: bytes) -> float | None:
    """Return the GPS time of a NAV-PVT, if the receiver knows it."""
    if len(payload) < _PVT.size:
        return None
    tow_ms, year, month, day, valid = _PVT.unpack_from(payload)[:5]
    if valid & _VALID_DATE_AND_TIME == _VALID_DATE_AND_TIME and tow_ms <= 1000 * WEEK_S:
        with suppress(ValueError):
            return _credible(nearest(tow_ms / 1000, calendar_seconds(year, month, day, 12)))
    return None


def sentence_time(sentence: bytes) -> float | None:
    """Return the GPS time of an RMC or a ZDA, if the receiver knows it."""
    fields = sentence.split(b",")
    with suppress(ValueError, IndexError, OverflowError):
        if sentence[2:5] == b"ZDA":
            day, month, year = map(int, fields[2:5])
        elif fields[2] == b"A":
            day, month, year = int(fields[9][:2]), int(fields[9][2:4]), 2000 + int(fields[9][4:])
        else:
            return None
        utc_s = calendar_seconds(year, month, day) + _clock_s(fields[1])
        return _credible(utc_s + leap_s(utc_s))
    return None


class Fixes:
    """Gathers one position for each time. NAV-PVT, once it comes, takes over from GGA."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._rows: list[tuple[float, ...]] = []
        self._last_gps_s, self._has_pvt = 0.0, False

    def add_pvt(self, payload: bytes) -> None:
        if (time_gps_s := pvt_time(payload)) is None:
            return
        self._journal.now_gps_s = time_gps_s
        fix_type, flags, lon, lat, height_mm = _PVT.unpack_from(payload)[5:]
        if flags & _FIX_OK and fix_type in _FIX_TYPES:
            self._has_pvt = True
            quality = _QUALITY_OF_RTK.get(flags >> 6, 2 if flags & _DIFFERENTIAL else 1)
            self._add(time_gps_s, lat / 1e7, lon / 1e7, height_mm / 1000, quality)

    def add_gga(self, sentence: bytes) -> None:
        if self._has_pvt:
            return
        fields, now_s = sentence.split(b","), self._journal.now_gps_s
        try:
            if not (quality := int(fields[6][:2] or 0)):
                return
            time_gps_s = nearest(_clock_s(fields[1]) + leap_s(now_s), now_s, DAY_S)
            lat_deg, lon_deg = _angle_deg(*fields[2:4]), _angle_deg(*fields[4:6])
            height_m = float(fields[9] or "nan") + float(fields[11] or "nan")
        except (ValueError, LookupError):
            self._journal.dropped[MALFORMED] += 1
            return
        self._journal.now_gps_s = time_gps_s
        height_m = height_m if abs(height_m) < 1e8 else math.nan
        self._add(time_gps_s, lat_deg, lon_deg, height_m, quality)

    def add_date(self, sentence: bytes) -> None:
        """Follow RMC and ZDA until there are ranges, whose time no week rollover can fault."""
        if not self._journal.last_epoch_gps_s and (time_gps_s := sentence_time(sentence)):
            self._journal.now_gps_s = time_gps_s

    def take(self) -> Floats:
        """Return the new rows: those of `Decoded.fixes`, with the quality at the end."""
        rows, self._rows = self._rows, []
        return np.array(rows, float).reshape(-1, 5)

    def _add(self, time_gps_s: float, lat_deg: float, lon_deg: float, *rest: float) -> None:
        if not (abs(lat_deg) <= 90 and abs(lon_deg) <= 180):
            self._journal.dropped[MALFORMED] += 1
            return
        step_s = time_gps_s - self._last_gps_s
        if step_s > _SAME_TIME_S or (step_s < -1 and not self._journal.in_order):
            self._last_gps_s = time_gps_s
            self._rows.append((time_gps_s, lat_deg, lon_deg, *rest))


def _clock_s(hhmmss: bytes) -> float:
    clock_s = int(hhmmss[:2]) * 3600 + int(hhmmss[2:4]) * 60 + float(hhmmss[4:])
    if not 0 <= clock_s <= DAY_S + 1:
        raise ValueError("no time of day")
    return clock_s


def _angle_deg(ddmm: bytes, hemisphere: bytes) -> float:
    degrees, minutes = divmod(float(ddmm), 100)
    return (degrees + minutes / 60) * _SIGNS[hemisphere]


def _credible(time_gps_s: float) -> float | None:
    return time_gps_s if FIRST_GPS_S < time_gps_s < LAST_GPS_S else None
