"""Dates and times of day in their usual spellings.

dateutil and pandas choose between day first and month first in silence, row by row. Here the
whole column decides, or the user does.
"""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.formats.references.numbers import plain
from gnss_stf.formats.references.rows import LayoutError, ReferenceOptions
from gnss_stf.satellites.timescales import calendar_seconds

_STAMP = re.compile(
    r"(?P<date>.{6,40}?)[T\s,_-]+(?P<hour>\d\d?):(?P<minute>\d\d?)(?::(?P<second>\d\d?([.,]\d+)?))?"
    r"\s*(?:(?P<half>[AP])\.?M\.?)?\s*(?P<scale>Z|UTC|GMT|GPST?)?"
    r"\s*(?:(?P<sign>[-+])(?P<zone_hour>\d\d?):?(?P<zone_minute>\d\d)?)?"
)
_COMPACT = re.compile(r"^(\d{8})[T _]?(\d\d)(\d\d)(\d\d)")
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_MONTH = re.compile("|".join(_MONTHS))


def calendar_times(cells: Sequence[str], options: ReferenceOptions) -> tuple[Floats, str | None]:
    """Return calendar seconds, NaN where unreadable, and the time scale if the cells name one."""
    dates, clock_s, scales = [], [], set()
    for cell in cells:
        stamp = _STAMP.fullmatch(_COMPACT.sub(r"\1 \2:\3:\4", plain(cell).upper()))
        dates.append(stamp["date"] if stamp else "")
        clock_s.append(_clock_s(stamp) if stamp else math.nan)
        if stamp and (stamp["scale"] or stamp["sign"]):
            scales.add("gps" if stamp["scale"] in ("GPS", "GPST") else "utc")
    if len(scales) > 1:
        raise LayoutError("some times are marked as GPS time and others as UTC")
    midnight_s = _midnights_s(dict.fromkeys(dates), options)
    return np.array([midnight_s[date] for date in dates]) + clock_s, next(iter(scales), None)


def full_year(year: int) -> int:
    """Give a year of two digits its century. GPS began in 1980."""
    return year if year >= 100 else year + (1900 if year >= 80 else 2000)


def _clock_s(stamp: re.Match[str]) -> float:
    hour, minute = int(stamp["hour"]), int(stamp["minute"])
    second = float((stamp["second"] or "0").replace(",", "."))
    if hour > 24 or minute > 59 or second >= 61:
        return math.nan
    if stamp["half"]:
        hour = hour % 12 + 12 * (stamp["half"] == "P")
    zone_s = 3600 * int(stamp["zone_hour"] or 0) + 60 * int(stamp["zone_minute"] or 0)
    return 3600 * hour + 60 * minute + second + (zone_s if stamp["sign"] == "-" else -zone_s)


def _midnights_s(dates: Iterable[str], options: ReferenceOptions) -> dict[str, float]:
    """Take the order in which more of the dates exist, or else in which they lie closer."""
    if options.date_order:
        return {date: _midnight_s(date, options.date_order) for date in dates}
    readings = [{date: _midnight_s(date, order) for date in dates} for order in ("dmy", "mdy")]

    def doubt(reading: dict[str, float]) -> tuple[int, float]:
        days_s = [day_s for day_s in reading.values() if not math.isnan(day_s)]
        return -len(days_s), max(days_s, default=0) - min(days_s, default=0)

    day_first, month_first = readings
    if doubt(day_first) == doubt(month_first):
        for date in dates:
            if abs(day_first[date] - month_first[date]) > 0:
                raise LayoutError(
                    f"does the date {date} have its day or its month first? "
                    f"Say which with --{options.role}-dates dmy or --{options.role}-dates mdy"
                )
    return min(readings, key=doubt)


def _midnight_s(date: str, order: str) -> float:
    fields = re.findall(r"\d+", date)
    if len(fields) == 1 and len(fields[0]) == 8:
        fields = [fields[0][:4], fields[0][4:6], fields[0][6:]]
    if named := _MONTH.search(date):
        fields.insert(1, str(_MONTHS.index(named[0]) + 1))
    if len(fields) != 3:
        return math.nan
    if len(fields[0]) == 4:
        year, month, day = map(int, fields)
    elif named or order == "dmy" or "." in date:  # no country writes the month first with dots
        day, month, year = map(int, fields)
    else:
        month, day, year = map(int, fields)
    try:
        return calendar_seconds(full_year(year), month, day)
    except (ValueError, OverflowError):
        return math.nan
