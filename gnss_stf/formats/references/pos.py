"""RTKLIB's solution files: geodetic or ECEF, week or calendar time, GPST, UTC or JST."""

import re

import numpy as np

from gnss_stf.formats.references.columns import table_rows
from gnss_stf.formats.references.names import position_roles, role_of
from gnss_stf.formats.references.rows import LayoutError, ReferenceOptions, Rows
from gnss_stf.formats.references.table import BLANKS, HEADER_LINES, read_rows

_COLUMN_LINE = re.compile(r"\s*%\s*(GPST|UTC|JST)[\s,;]+(latitude\(|x-ecef|e-baseline)", re.I)
_JST_MINUS_UTC_S = 9 * 3600
_RTK_FIXED, _DEAD_RECKONING = 1, 7


def pos_rows(lines: list[str], options: ReferenceOptions) -> Rows | None:
    """Return None if the text has no column line of RTKLIB's."""
    start = next(
        (n for n, line in enumerate(lines[:HEADER_LINES], 1) if _COLUMN_LINE.match(line)), 0
    )
    if not start:
        return None
    header = "".join(lines[:start])
    lines = [line.replace(",", BLANKS).replace(";", BLANKS) for line in lines]
    scale, *names = lines[start - 1].lstrip("% ").split()
    if "e-baseline" in header:
        raise LayoutError("holds baselines; have RTKLIB write latitude and longitude, or ECEF")
    if "height=Tokyo" in header:
        raise LayoutError("is in the Tokyo datum; have RTKLIB write WGS84")
    if not position_roles([role_of(name) for name in names]):
        raise LayoutError(f"line {start}: the names of the columns are cut short or damaged")
    first = next((line for line in lines[start:] if line.strip() and "%" not in line), "")
    time = ["date", "time"] if ":" in first else ["week", "tow"]
    rows = table_rows(read_rows(lines, start, time + names, BLANKS), "RTKLIB solution", options)
    # RTKLIB shifts the week and its seconds to the header's scale too.
    rows.time_scale = "gps" if scale.upper() == "GPST" else "utc"
    if scale.upper() == "JST" and rows.time_s is not None:
        rows.time_s -= _JST_MINUS_UTC_S
    rows.sea_level = "/geodetic" in header
    rows.rtk_fixed_flag = _RTK_FIXED
    rows.coasting = np.flatnonzero(rows.quality == _DEAD_RECKONING)
    if "0:coasting" in header:  # our own
        rows.coasting = np.flatnonzero(rows.satellites == 0)
    return rows
