"""GPS time, the one scale used inside, and its relation to UTC and BeiDou time.

An instant is a float64 count of GPS seconds since 1980-01-06 00:00:00. That resolves 0.24 µs, in
which a satellite moves 1 mm. A *calendar* count is the same kind of number read off another
scale's clock face, with 86,400 s to every day.
"""

from datetime import date, datetime, timedelta

import numpy as np
from numpy.typing import ArrayLike

from gnss_stf.arrays import Floats, Ints

DAY_S = 86_400
WEEK_S = 7 * DAY_S
GPS_EPOCH = datetime(1980, 1, 6)
UNIX_AT_GPS_EPOCH_S = 315_964_800
GPS_MINUS_BEIDOU_S = 14  # BDS-SIS-ICD-B1I: BDT starts at 2006-01-01 00:00:00 UTC

# The months at whose start GPS − UTC grew by one second (IERS Bulletin C).
_LEAP_MONTHS = (
    (1981, 7), (1982, 7), (1983, 7), (1985, 7), (1988, 1), (1990, 1), (1991, 1), (1992, 7),
    (1993, 7), (1994, 7), (1996, 1), (1997, 7), (1999, 1), (2006, 1), (2009, 1), (2012, 7),
    (2015, 7), (2017, 1),
)  # fmt: skip


def calendar_seconds(
    year: int, month: int, day: int, hour: int = 0, minute: int = 0, second: float = 0.0
) -> float:
    """Count seconds since 1980-01-06 on a clock face. An impossible date raises ValueError."""
    days = date(year, month, day).toordinal() - GPS_EPOCH.toordinal()
    return days * DAY_S + hour * 3600 + minute * 60 + second


_LEAPS_UTC_S = np.array([calendar_seconds(year, month, 1) for year, month in _LEAP_MONTHS])
_LEAPS_GPS_S = _LEAPS_UTC_S + np.arange(1, len(_LEAP_MONTHS) + 1)


def leap_seconds(gps_time_s: ArrayLike) -> Ints:
    """Return GPS − UTC in seconds at the given GPS times."""
    return np.asarray(np.searchsorted(_LEAPS_GPS_S, np.asarray(gps_time_s), side="right"))


def gps_from_utc(utc_calendar_s: ArrayLike) -> Floats:
    """Convert UTC calendar seconds to GPS time."""
    utc_s = np.asarray(utc_calendar_s, dtype=float)
    return utc_s + np.searchsorted(_LEAPS_UTC_S, utc_s, side="right")


def utc_from_gps(gps_time_s: ArrayLike) -> Floats:
    """Convert GPS time to UTC calendar seconds. A leap second reads as the second after it."""
    return np.asarray(gps_time_s, dtype=float) - leap_seconds(gps_time_s)


def week_and_tow(gps_time_s: ArrayLike) -> tuple[Ints, Floats]:
    """Split GPS time into the full week number and the seconds of that week."""
    week, tow_s = np.divmod(np.asarray(gps_time_s, dtype=float), WEEK_S)
    return week.astype(np.int64), tow_s


def to_datetime(calendar_s: float) -> datetime:
    """Return the clock face of a count of seconds, in the scale that it was counted in."""
    return GPS_EPOCH + timedelta(seconds=float(calendar_s))


def describe_span(first_gps_s: float, last_gps_s: float) -> str:
    """Spell a span of GPS time for a message."""
    first, last = to_datetime(round(first_gps_s)), to_datetime(round(last_gps_s))
    end = f"{last:%H:%M:%S}" if first.date() == last.date() else f"{last:%Y-%m-%d %H:%M:%S}"
    return f"{first:%Y-%m-%d %H:%M:%S} to {end} GPST"
