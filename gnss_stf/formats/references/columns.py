"""Turn a table's columns into times, positions and covariances."""

import numpy as np
import pymap3d

from gnss_stf.arrays import Bools, Floats
from gnss_stf.formats.references.dates import calendar_times
from gnss_stf.formats.references.numbers import angles_deg, decimal_mark, numbers
from gnss_stf.formats.references.rows import LayoutError, ReferenceOptions, Rows, covariance_from
from gnss_stf.formats.references.table import Table
from gnss_stf.satellites.timescales import DAY_S, UNIX_AT_GPS_EPOCH_S, WEEK_S
from gnss_stf.track import enu_axes, rotate_covariance

_GOOGLE_2021 = "heightabovewgs84ellipsoidm"
_SPREADSHEET_DAY_AT_GPS_EPOCH = 29_226
_CLOCK_PARTS = ("year", "month", "day", "hour", "minute", "second")


class _Columns:
    """A table, read with its own decimal mark."""

    def __init__(self, table: Table) -> None:
        self.cells, self.names, self.count = table.cells, table.names, len(table.line)
        self.mark = decimal_mark(self.cells["lat" if self.has("lat", "lon") else "x"][:200])

    def has(self, *roles: str) -> bool:
        return all(role in self.cells for role in roles)

    def __getitem__(self, role: str) -> Floats:
        if role not in self.cells:
            return np.full(self.count, np.nan)
        return (angles_deg if role in ("lat", "lon") else numbers)(self.cells[role], self.mark)

    def stack(self, roles: str) -> Floats:
        return np.array([self[role] for role in roles.split()])


def table_rows(table: Table, layout: str, options: ReferenceOptions) -> Rows:
    """Read every column that is of use."""
    columns, warnings = _Columns(table), list[str]()
    geodetic = _geodetic(columns)
    if table.names.get("ellipsoidal", "").lower() == _GOOGLE_2021:
        warnings.append(
            "the heights in Google's 2021 challenge are known to be about 61 m too high; "
            "they are used as they stand, so disregard the vertical and 3D errors"
        )
    status = [cell.lower() for cell in table.cells.get("status", ())]
    return Rows(
        layout,
        np.array(table.line, int),
        *_times(columns, options),
        geodetic,
        covariance_enu_m2=_covariance_enu_m2(columns, geodetic),
        satellites=columns["satellites"],
        heading_deg=columns["heading"],
        quality=columns["quality"] if columns.has("quality") else None,
        coasting=np.flatnonzero([cell == "coast" for cell in status]),
        sea_level=_is_above_sea(columns) & np.isnan(columns["geoid"]),
        has_separation=not columns.has("lat", "lon") or bool(np.nan_to_num(columns["geoid"]).any()),
        damaged_lines=table.damaged_lines,
        warnings=warnings,
    )


def _geodetic(columns: _Columns) -> Floats:
    if not columns.has("lat", "lon"):
        ecef_m = columns.stack("x y z")
        on_earth = np.abs(np.linalg.norm(ecef_m, axis=0) - 6.4e6) < 2e5
        if np.isfinite(ecef_m).any() and not on_earth.any():
            raise LayoutError(
                "x, y and z are not ECEF metres; give those, or latitude and longitude"
            )
        geodetic = np.full((columns.count, 3), np.nan)
        geodetic[on_earth] = np.column_stack(pymap3d.ecef2geodetic(*ecef_m[:, on_earth]))
        return geodetic
    if columns.has("ellipsoidal"):
        height_m = columns["ellipsoidal"]
    elif not _is_above_sea(columns):
        height_m = columns["height"]
        # `ele` is GPX's word, and like NMEA's altitude it is counted from the geoid.
        if columns.has("geoid") and columns.names["height"].lower().startswith("ele"):
            height_m += np.nan_to_num(columns["geoid"])
    else:
        height_m = columns["sea_level"] + np.nan_to_num(columns["geoid"])
    return np.column_stack([columns["lat"], columns["lon"], height_m])


def _is_above_sea(columns: _Columns) -> bool:
    """Say whether the height to use is the one above sea level."""
    has_other = columns.has("ellipsoidal") or (columns.has("height") and not columns.has("geoid"))
    return columns.has("lat", "lon", "sea_level") and not has_other


def _times(columns: _Columns, options: ReferenceOptions) -> tuple[Floats | None, str | None]:
    """Prefer the columns that leave least in doubt."""
    if columns.has("week"):
        for role in ("tow", "gps", "time", "second"):
            seconds = columns[role]
            if _mostly(seconds <= WEEK_S, seconds):
                return columns["week"] * WEEK_S + seconds, "gps"
    for role in filter(columns.has, ("gps", "unix", "utc", "time")):
        scale = {"gps": "gps", "time": None}.get(role, "utc")
        count = columns[role]
        is_compact_date = (count > 1.9e13) & (count < 2.1e13)  # YYYYMMDDhhmmss
        if _mostly((count > 1e8) & ~is_compact_date, count):
            # Seconds, or their thousandths or less: the size tells which.
            count /= 1000 ** ((np.log10(np.nanmedian(np.abs(count)) + 1) - 8) // 3)
            if role == "gps" or (role == "time" and options.time_scale == "gps"):
                return count, "gps"
            return count - UNIX_AT_GPS_EPOCH_S, "utc"
        if _is_spreadsheet_date(count):
            return np.round((count - _SPREADSHEET_DAY_AT_GPS_EPOCH) * DAY_S, 3), scale
        cells = columns.cells[role]
        if columns.has("date"):
            pairs = zip(columns.cells["date"], cells, strict=True)
            cells = [cell if len(cell) > 18 else f"{date} {cell}" for date, cell in pairs]
        time_s, stated = calendar_times(cells, options)
        if np.isfinite(time_s).any():
            return time_s, stated or scale
    if columns.has(*_CLOCK_PARTS):
        parts = zip(*(columns.cells[role] for role in _CLOCK_PARTS), strict=True)
        return calendar_times(["{}-{}-{} {}:{}:{}".format(*part) for part in parts], options)
    for role in filter(columns.has, ("tow", "gps", "unix", "utc", "time", "date")):
        time_s, stated = calendar_times(columns.cells[role], options)
        if np.isfinite(time_s).any() or not columns.count:
            return time_s, stated
        raise LayoutError(
            f"{columns.cells[role][0][:40]!r} in the column {columns.names[role]} is not a full "
            "time; give a GPS week and its seconds, a date with the time of day, or Unix time"
        )
    return None, None


def _mostly(holds: Bools, values: Floats) -> bool:
    return bool(2 * holds.sum() > np.isfinite(values).sum())


def _is_spreadsheet_date(count: Floats) -> bool:
    """Tell days since 1900 from seconds of the week, which never advance so slowly."""
    days = count[(count > _SPREADSHEET_DAY_AT_GPS_EPOCH) & (count < 80_000)]
    return 2 * len(days) > len(count) > 2 and 0 < np.median(np.abs(np.diff(days))) < 0.004


def _covariance_enu_m2(columns: _Columns, geodetic: Floats) -> Floats | None:
    def signed_squares(roles: str) -> Floats:
        roots = np.nan_to_num(columns.stack(roles))  # RTKLIB writes sign(c)·√|c|
        return roots * np.abs(roots)

    if columns.has("sde", "sdn"):
        sd_m, cross_m2 = columns.stack("sde sdn sdu"), signed_squares("sdne sdun sdeu")
        if columns.has("corr_en"):
            cross_m2[0] = columns["corr_en"] * sd_m[0] * sd_m[1]
        return covariance_from(sd_m, cross_m2)
    if columns.has("sdx", "sdy", "sdz"):
        ecef = covariance_from(columns.stack("sdx sdy sdz"), signed_squares("sdxy sdyz sdzx"))
        return rotate_covariance(enu_axes(geodetic[:, 0], geodetic[:, 1]), ecef)
    return None
