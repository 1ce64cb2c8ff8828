"""A time as a user gives it, to a command or a function."""

import math
import re
from contextlib import suppress
from datetime import UTC, date, datetime, time
from numbers import Real

import numpy as np

from gnss_stf.errors import UsageError
from gnss_stf.satellites.timescales import DAY_S, GPS_EPOCH, WEEK_S, gps_from_utc

Time = float | str | date | np.datetime64
"""GPS seconds since 1980-01-06, WEEK:SECONDS, or a date and time: GPS time unless it has a zone."""

_WEEK_AND_SECONDS = re.compile(r"(\d{3,4})[:, ](\d{1,6}(?:\.\d*)?)")


def gps_time_s(given: Time | None, name: str) -> float | None:
    """Return GPS seconds, or None for None. The message of a UsageError opens with `name`."""
    if given is None:
        return None
    moment: object = given
    with suppress(ValueError, OverflowError):
        if isinstance(given, str):
            if match := _WEEK_AND_SECONDS.fullmatch(given.strip()):
                return int(match[1]) * WEEK_S + float(match[2])
            moment = datetime.fromisoformat(given.strip().replace("/", "-"))
        elif isinstance(given, np.datetime64):
            moment = given.astype("datetime64[us]").item()
        if math.isfinite(time_s := _seconds(moment)):
            return time_s
    raise UsageError(f"{name} {given}: give GPS time, as 2023-06-22T01:09:00 or 2267:349740")


def span_gps_s(
    start: Time | None, end: Time | None, names: tuple[str, str] = ("start_gps_s", "end_gps_s")
) -> tuple[float | None, float | None]:
    """Return both ends in GPS seconds. An open end is None."""
    start_s, end_s = gps_time_s(start, names[0]), gps_time_s(end, names[1])
    if start_s is not None and end_s is not None and end_s < start_s:
        raise UsageError(f"{names[1]} {end} is before {names[0]} {start}")
    return start_s, end_s


def noon_gps_s(day: Time | None, name: str) -> float | None:
    """Return the middle of a day, which is nearest to whatever was logged on it."""
    try:
        time_s = gps_time_s(day, name)
    except UsageError:
        time_s = -1.0
    if time_s is not None and time_s < 0:
        raise UsageError(f"{name} {day}: give the day of the log, as 2023-06-22")
    return None if time_s is None else (time_s // DAY_S + 0.5) * DAY_S


def _seconds(moment: object) -> float:
    if isinstance(moment, Real) and not isinstance(moment, bool):
        return float(moment)
    if not isinstance(moment, date):
        return math.nan
    if not isinstance(moment, datetime):
        moment = datetime.combine(moment, time())
    if moment.utcoffset() is None:
        return (moment - GPS_EPOCH).total_seconds()
    return float(gps_from_utc((moment - GPS_EPOCH.replace(tzinfo=UTC)).total_seconds()))
