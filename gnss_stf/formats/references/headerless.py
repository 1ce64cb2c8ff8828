"""Name the columns of a table that has no header, by the ranges of their values."""

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.formats.references.numbers import angles_deg, decimal_mark, numbers
from gnss_stf.satellites.timescales import WEEK_S

_FASTEST_DEG_PER_S = 0.01  # a kilometre a second


def names_by_content(rows: list[list[str]]) -> list[str]:
    """Return names for the cells of the first row, or none if they are no time and position.

    The time comes first, and the position next. The following rows settle what one leaves open.
    An angle of three cells gets one name.
    """
    cells = rows[0]
    if len(cells) < 2:
        return []
    rows = [row for row in rows if len(row) == len(cells)]
    mark = decimal_mark([cell for cell in cells if "," in cell or "." in cell])
    values = np.array([numbers(row, mark) for row in rows])
    if len(cells) in (2, 3) and (point := _position_names(rows, values, 0, mark)):
        return point
    for time in _time_names(cells, values):
        if position := _position_names(rows, values, len(time), mark):
            spare = len(cells) - len(time) - len(position) - 4 * _is_dms(values[0, len(time) :])
            return [*time, *position, *[""] * spare]
    return []


def _time_names(cells: list[str], values: Floats) -> list[list[str]]:
    """Return the ways in which a row may open, the most telling first."""
    if len(cells) < 3:
        return []
    first = values[0]
    is_week = (first > 0) & (first < 10_000) & (first % 1 == 0)
    is_tow = (first >= 0) & (first <= WEEK_S)
    is_unix = first[0] > 1e8
    ways = []
    for skip in ([], [""]):  # a row's number, or Unix time as well
        at = len(skip)
        # Where both could be the week, it is the one that stays.
        changes = len(np.unique(values[:, at])) - len(np.unique(values[:, at + 1]))
        if is_week[at] and is_tow[at + 1] and (changes <= 0 or not is_week[at + 1]):
            ways.append([*skip, "week", "tow"])
        elif is_week[at + 1] and is_tow[at] and first[at + 1] > 1000:
            ways.append([*skip, "tow", "week"])
    if ":" in cells[1]:
        ways.append(["date", "time"])
    elif ":" in cells[0] or (is_unix and _moves_as_degrees(values)):
        ways.append(["time"])
    return ways


def _position_names(rows: list[list[str]], values: Floats, start: int, mark: str) -> list[str]:
    first = values[0, start:]
    if len(first) >= 3 and 6e6 < np.linalg.norm(first[:3]) < 7e6:
        return ["x", "y", "z"]
    if _is_dms(first):
        return ["lat", "lon", "height"][: len(first) - 4]
    if len(first) < 2 or not all(np.abs(angles_deg(rows[0][start : start + 2], mark)) <= 360):
        return []
    # Whole numbers in every row are something else, such as degrees before decimal minutes.
    if start and (values[:, start : start + 2] % 1 == 0).all(axis=0).any() and len(first) > 3:
        return []
    return ["lat", "lon", "height"][: len(first)]


def _is_dms(values: Floats) -> bool:
    if len(values) < 6:
        return False
    degrees, minutes, seconds = values[:6].reshape(2, 3).T
    is_whole = (degrees % 1 == 0) & (minutes % 1 == 0)
    in_range = (np.abs(degrees) <= 360) & (minutes >= 0) & (minutes < 60)
    return bool(np.all(is_whole & in_range & (seconds >= 0) & (seconds <= 60)))


def _moves_as_degrees(values: Floats) -> bool:
    """Tell degrees from the local metres that a robot's trajectory has after its Unix time."""
    if _is_dms(values[0, 1:]) or np.abs(values[0, 1:3]).max() > 1e4:
        return True
    time_s = values[:, 0] / 1000 ** ((np.log10(values[0, 0]) - 8) // 3)
    steps_deg = np.abs(np.diff(values[:, 1:3], axis=0)).max(axis=1, initial=0)
    too_fast = steps_deg > _FASTEST_DEG_PER_S * np.abs(np.diff(time_s))
    return bool(4 * too_fast.sum() < len(steps_deg) and np.abs(values[0, 1:3]).max() > 1)
