"""From a file's rows to a trajectory: leave out what is unusable, and say what was left out."""

import numpy as np

from gnss_stf.arrays import Bools, Floats, Ints
from gnss_stf.formats.references.heights import to_ellipsoid
from gnss_stf.formats.references.rows import LayoutError, ReferenceOptions, Rows
from gnss_stf.satellites.timescales import WEEK_S, gps_from_utc

_LAST_TIME_S = 10_000 * WEEK_S  # the year 2171


def gps_times_s(rows: Rows, options: ReferenceOptions) -> Floats:
    """Return each row's GPS time. Only a fixed point may have none."""
    if rows.time_s is None:
        if len(rows.line) > 1 or options.role == "track":
            raise LayoutError(
                "has positions but no times; name the columns gps_week and gps_tow, or utc"
            )
        return np.full(len(rows.line), np.nan)
    scale = options.time_scale or rows.time_scale
    if scale is None and len(rows.line):
        raise LayoutError(
            "does not say whether its times are GPS time or UTC, which differ by the leap seconds. "
            f"Say which with --{options.role}-time gps or --{options.role}-time utc"
        )
    return gps_from_utc(rows.time_s) if scale == "utc" else rows.time_s


def usable_rows(rows: Rows, gps_time_s: Floats, options: ReferenceOptions) -> Ints:
    """Return the indices of the rows to use, in the order of time. Warnings go to `rows`."""
    keep = _readable(rows, gps_time_s)
    to_ellipsoid(rows, options)
    if options.role == "reference":
        keep &= _of_wanted_quality(rows, keep, options.quality)
    index = _in_order(rows, gps_time_s, np.flatnonzero(keep))
    lat_lon_deg, height_m = rows.geodetic[index, :2], rows.geodetic[index, 2]
    if len(index) > 10 and np.all(lat_lon_deg.round(4) == lat_lon_deg):
        rows.warnings.append(
            "latitude and longitude have four decimals or fewer, which is 11 m at best; "
            "a spreadsheet may have rounded them"
        )
    if np.isnan(height_m).any():
        lacking = rows.line[index][np.isnan(height_m)]
        where = "" if len(lacking) == len(index) else f" on {_lines(lacking)}"
        rows.warnings.append(f"has no height in metres{where}; the horizontal position is used")
    if len(index) == 1 and rows.time_s is not None and options.role == "reference":
        rows.warnings.append("has one epoch only, which is taken as a fixed point")
    return index


def _lines(numbers: Ints) -> str:
    first = f"line {numbers.min()}"
    return first if len(numbers) == 1 else f"{len(numbers):,} lines, the first being {first}"


def _readable(rows: Rows, gps_time_s: Floats) -> Bools:
    lat_deg, lon_deg, height_m = rows.geodetic.T
    if 2 * np.sum((np.abs(lat_deg) > 90) & (np.abs(lon_deg) <= 90)) > len(lat_deg):
        rows.geodetic[:, :2] = rows.geodetic[:, 1::-1].copy()
        rows.warnings.append(
            "latitude and longitude are swapped: no latitude exceeds 90°, "
            "so they are read the other way round"
        )
    height_m[np.abs(height_m) > 1e6] = np.nan
    keep = (np.abs(lat_deg) <= 90) & (np.abs(lon_deg) <= 360)
    keep &= (lat_deg != 0) | (lon_deg != 0)  # what loggers write before their first fix
    fault = "time" if keep.any() else "position"
    if rows.time_s is not None:
        keep &= (gps_time_s >= 0) & (gps_time_s < _LAST_TIME_S)
    lost = np.concatenate([rows.line[~keep], np.array(rows.damaged_lines, int)])
    if len(lost) and not len(keep):
        raise LayoutError(f"the cells do not match the names of the columns on {_lines(lost)}")
    if not keep.any():
        where = f": the {fault} is missing or unreadable on {_lines(lost)}" if len(lost) else ""
        raise LayoutError(f"has no usable row{where}")
    if len(lost):
        rows.warnings.append(f"left out {_lines(lost)}: damaged, or without a time and a position")
    return keep


def _of_wanted_quality(rows: Rows, readable: Bools, wanted: tuple[str, ...]) -> Bools:
    if rows.quality is None:
        if wanted:
            raise LayoutError("has no quality flags for --reference-quality to choose from")
        return readable
    flags, counts = np.unique(rows.quality[readable], return_counts=True)
    held = ", ".join(
        f"{flag:g} ({count:,} rows)" for flag, count in zip(flags, counts, strict=True)
    )
    if not wanted:
        if rows.rtk_fixed_flag in flags and len(flags) > 1:
            rows.warnings.append(
                f"not every epoch is RTK-fixed: the quality flags are {held}; "
                "--reference-quality fixed keeps only those that are"
            )
        return readable
    if "fixed" in wanted and rows.rtk_fixed_flag is None:
        raise LayoutError(
            f"does not say which quality flag is RTK-fixed; give --reference-quality one of {held}"
        )
    numbered = [rows.rtk_fixed_flag if flag == "fixed" else int(flag) for flag in wanted]
    keep = readable & np.isin(rows.quality, np.array(numbered, float))
    if not keep.any():
        raise LayoutError(f"no row has the quality {','.join(wanted)}; its flags are {held}")
    return keep


def _in_order(rows: Rows, gps_time_s: Floats, index: Ints) -> Ints:
    index = index[np.argsort(gps_time_s[index], kind="stable")]
    repeats = np.diff(gps_time_s[index]) < 1e-4
    moves = np.any(np.diff(rows.geodetic[index, :2], axis=0) != 0, axis=1)
    conflicts = rows.line[index[1:][repeats & moves]]
    if len(conflicts):
        fault = f"a time repeats with another position on {_lines(conflicts)}"
        if 3 * len(conflicts) > np.sum(moves):
            raise LayoutError(f"{fault}; the times have lost digits, or several tracks are mixed")
        rows.warnings.append(f"{fault}; the first position of each time is used")
    return index[np.concatenate([[True], ~repeats])]
