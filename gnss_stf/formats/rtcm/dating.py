"""Finds the week of an RTCM stream, whose observations carry only the time within it."""

import time
from collections import Counter

from gnss_stf.formats.broadcast.layout import Fields
from gnss_stf.formats.broadcast.records import MOSCOW_S, ROLLOVER_S, toe_by_own_week
from gnss_stf.formats.receiver.journal import FIRST_GPS_S, leap_s, nearest
from gnss_stf.satellites.observations import GLONASS, GPS, QZSS
from gnss_stf.satellites.timescales import (
    DAY_S,
    UNIX_AT_GPS_EPOCH_S,
    WEEK_S,
    calendar_seconds,
)

_FRESH_S = 4 * 3600
_SENT_AHEAD_S = 7000  # An orbit for 02:00 or later is first sent in its own week.
_STATION = -1
_REAL_TIME_S = 120
_MJD_AT_GPS_EPOCH = 44_244
_WRITTEN_GPS_S = calendar_seconds(2026, 1, 1)  # A computer without a battery starts in 1970.


def clock_gps_s() -> float:
    """Return the computer's time on the GPS scale."""
    utc_s = time.time() - UNIX_AT_GPS_EPOCH_S
    return utc_s + leap_s(utc_s)


class Witnesses:
    """The dates that the stream's messages name.

    Stations also send the stale ephemerides of satellites that have set. So one counts only if
    it is healthy and fresh at the observations' time of week, and two satellites must agree.
    """

    def __init__(self, given_gps_s: float | None) -> None:
        self._latest_gps_s = max(clock_gps_s(), _WRITTEN_GPS_S) + 365 * DAY_S
        self._era_gps_s = given_gps_s or self._latest_gps_s - ROLLOVER_S / 2
        self._times_gps_s: dict[tuple[int, float], float] = {}

    def hear_ephemeris(self, system: int, fields: Fields) -> None:
        if any(value for name, value in fields.items() if name.endswith("health")):
            return
        if system != GLONASS:
            time_gps_s = toe_by_own_week(system, fields)
            if system in (GPS, QZSS):  # Their week has ten bits.
                time_gps_s = nearest(time_gps_s, self._era_gps_s, ROLLOVER_S)
        elif fields["four_years"] and fields["day"]:
            new_year_s = calendar_seconds(1992 + 4 * int(fields["four_years"]), 1, 1)
            time_gps_s = new_year_s + (fields["day"] - 1) * DAY_S + fields["tb"] - MOSCOW_S
        else:
            return
        self._hear((system, fields["prn"]), time_gps_s)

    def hear_station(self, fields: Fields) -> None:
        """Message 1013 is the station's own clock, which needs no second witness."""
        utc_s = (fields["modified_julian_day"] - _MJD_AT_GPS_EPOCH) * DAY_S + fields["utc_s"]
        for copy in range(2):
            self._hear((_STATION, copy), utc_s)

    def date(self, tow_s: float, is_last_chance: bool = False) -> float | None:
        """Return the GPS time that this time of week stands for, if the witnesses agree."""
        sure, doubtful = Counter[float](), Counter[float]()
        for (system, _), time_s in self._times_gps_s.items():
            near_s = nearest(tow_s, time_s)
            if abs(near_s - time_s) > _FRESH_S:
                continue
            # An orbit sent across the week's end may bear either week. It should bear the stream's.
            sent_ahead = system in (GPS, QZSS) and time_s % WEEK_S < _SENT_AHEAD_S
            crosses = sent_ahead or near_s // WEEK_S != time_s // WEEK_S
            if crosses and system not in (GLONASS, _STATION):
                doubtful[time_s // WEEK_S * WEEK_S + tow_s] += 1
            else:
                sure[near_s] += 1
        best = (sure or doubtful).most_common(1)
        return best[0][0] if best and (is_last_chance or sure[best[0][0]] > 1) else None

    def middle(self) -> float | None:
        """Return the median time, for a stream of ephemerides alone."""
        times_s = sorted(self._times_gps_s.values())
        return times_s[len(times_s) // 2] if times_s else None

    def _hear(self, witness: tuple[int, float], time_gps_s: float) -> None:
        if FIRST_GPS_S < time_gps_s < max(self._latest_gps_s, self._era_gps_s + WEEK_S):
            self._times_gps_s[witness] = time_gps_s


def date_by_clock(tow_s: float) -> float | None:
    """Return the GPS time if the stream runs in real time, and None if it is a replay."""
    now_s = clock_gps_s()
    time_s = nearest(tow_s, now_s)
    return time_s if abs(time_s - now_s) < _REAL_TIME_S else None
