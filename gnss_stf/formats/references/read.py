"""Read a reference, or a track to be scored, in whatever layout its content shows."""

import os
import re
from typing import Any

import numpy as np

from gnss_stf.errors import DataError
from gnss_stf.formats.code_pages import decode_figures
from gnss_stf.formats.references.checks import gps_times_s, usable_rows
from gnss_stf.formats.references.columns import table_rows
from gnss_stf.formats.references.lever_arm import move_to_antenna
from gnss_stf.formats.references.markup import geojson_rows, xml_rows
from gnss_stf.formats.references.nmea import nmea_rows
from gnss_stf.formats.references.pos import pos_rows
from gnss_stf.formats.references.raw_logs import raw_log_rows
from gnss_stf.formats.references.rows import LayoutError, ReferenceOptions, Rows
from gnss_stf.formats.references.table import find_table
from gnss_stf.formats.references.trajectory import Trajectory
from gnss_stf.formats.whole_files import only_source, whole_text

__all__ = ["ReferenceOptions", "read_reference"]

MAX_MB = 1024
"""Of text. A day at 10 Hz takes about 200."""

_POINT = re.compile(r"\s*[-+]?[\d.]+([,\s]+[-+]?[\d.]+){1,2}\s*")


def read_reference(
    source: str | os.PathLike[str], options: ReferenceOptions | None = None
) -> Trajectory:
    """Read a file, or a fixed point spelled LAT,LON,HEIGHT or X,Y,Z.

    Raises DataError if it cannot be read, or can be read in two ways.
    """
    name, options = os.fspath(source), options or ReferenceOptions()
    if name.lower().endswith((".xlsx", ".xls", ".ods")):
        raise DataError(f"{name}: is a workbook; save the sheet as CSV, with all its decimals")
    is_point = _POINT.fullmatch(name) and not os.path.exists(name)  # noqa: PTH110 (never raises)
    try:
        rows = _parse(name, options) if is_point else _file_rows(name, options)
        gps_time_s = gps_times_s(rows, options)
        index = usable_rows(rows, gps_time_s, options)
    except LayoutError as error:
        raise DataError(f"{name}: {error}") from None

    def kept(column: Any, *shape: int) -> Any:
        return np.full((len(index), *shape), np.nan) if column is None else column[index]

    trajectory = Trajectory(
        name=name,
        layout="fixed point" if rows.time_s is None else rows.layout,
        gps_time_s=gps_time_s[index],
        geodetic=rows.geodetic[index],
        covariance_enu_m2=kept(rows.covariance_enu_m2, 3, 3),
        satellites=kept(rows.satellites),
        is_fix=~np.isin(index, [] if rows.coasting is None else rows.coasting),
        max_gap_s=options.max_gap_s,
        warnings=tuple(f"{name}: {warning}" for warning in rows.warnings),
    )
    if options.lever_arm_m:
        return move_to_antenna(trajectory, options.lever_arm_m, kept(rows.heading_deg))
    return trajectory


def _file_rows(name: str, options: ReferenceOptions) -> Rows:
    with only_source(name) as source:
        if rows := raw_log_rows(source):
            return rows
        if b"RINEX VERS" in source.text_head[:1000]:
            raise LayoutError(f"is a RINEX file, not a {options.role}")
        text = decode_figures(whole_text(source, name, options.role, MAX_MB))
    return _parse(text, options)


def _parse(text: str, options: ReferenceOptions) -> Rows:
    start = text[:1000].lstrip()
    if start.startswith("<"):
        return xml_rows(text, options)
    if start.startswith("{") or '"FeatureCollection"' in start:
        return geojson_rows(text, options)
    lines = text.split("\n")
    if rows := pos_rows(lines, options) or nmea_rows(lines):
        return rows
    if table := find_table(lines):
        return table_rows(table, "table", options)
    raise LayoutError(
        f"is not a {options.role} in a known layout: NMEA, RTKLIB's .pos, GPX, KML, GeoJSON, or a "
        "table with columns such as gps_week, gps_tow, lat_deg, lon_deg, height_m"
    )
