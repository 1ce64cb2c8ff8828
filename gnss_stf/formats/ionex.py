"""Reads IONEX 1 files: maps of the ionosphere's vertical electron content."""

import re
from dataclasses import dataclass

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.errors import DataError
from gnss_stf.formats.rinex.nav_fields import read_time, to_number
from gnss_stf.satellites.ephemerides import Ephemerides, TecMaps, without_records
from gnss_stf.satellites.timescales import gps_from_utc

_NO_VALUE = 9999
_LARGEST_TECU = 1000.0  # the greatest storms reach 350
_LARGEST_AXIS = 3601
_SHELL_HEIGHTS_KM = (100, 2000)
_ROW = b"LAT/LON1/LON2/DLON/H"
_MAP_EDGE = re.compile(rb"(START|END) OF TEC MAP")


@dataclass(frozen=True)
class _Grid:
    lat_deg: Floats
    lon_deg: Floats
    height_km: float
    exponent: float


def parse_ionex(data: bytes, source: str) -> Ephemerides:
    """Read a decompressed file, or several of one grid that were joined end to end.

    Damaged maps are skipped with one warning. Raises DataError if no map is whole.
    """
    header, ended, _ = data.partition(b"END OF HEADER")
    if not ended:
        raise DataError(f"{source}: the file ends within its header (no END OF HEADER)")
    grid = _read_header(header.split(b"\n"), source)
    maps: dict[float, Floats] = {}
    damaged = []
    edges = list(_MAP_EDGE.finditer(data))
    for start, end in zip(edges, [*edges[1:], None], strict=False):
        if start[1] != b"START":
            continue
        whole = end is not None and end[1] == b"END"
        lines = data[start.end() : end.start()].split(b"\n")[1:-1] if end and whole else []
        try:
            maps.setdefault(*_read_map(lines, grid))
        except ValueError:
            damaged.append(start.start())
    line = data.count(b"\n", 0, damaged[0] if damaged else len(header)) + 1
    if not maps:
        raise DataError(
            f"{source}, line {line}: no whole ionosphere map follows; download it again"
        )
    warning = (
        f"{source}, line {line}: skipped {len(damaged)} cut or damaged ionosphere "
        f"map{'s' * (len(damaged) > 1)}; download the file again"
    )
    found = _in_order(maps, grid, source)
    return without_records(
        tec_maps=(found,), sources=(source,), warnings=(warning,) * bool(damaged)
    )


def _read_header(lines: list[bytes], source: str) -> _Grid:
    fields = {line[60:].strip().decode("latin-1"): line for line in lines}

    def axis(label: str) -> Floats:
        first, last, step = _numbers(fields.get(label, b""), 3)
        count = (last - first) / step + 1 if step else 0
        if not 2 <= count <= _LARGEST_AXIS:
            raise DataError(f"{source}: the header has no valid line {label}")
        return np.linspace(first, last, round(count))

    low_km, high_km, _ = _numbers(fields.get("HGT1 / HGT2 / DHGT", b""), 3)
    if low_km != high_km or not _SHELL_HEIGHTS_KM[0] <= low_km <= _SHELL_HEIGHTS_KM[1]:
        raise DataError(
            f"{source}: the line HGT1 / HGT2 / DHGT gives no single shell; use a file of 2D maps"
        )
    exponent = to_number(fields.get("EXPONENT", b"-1")[:6])
    return _Grid(axis("LAT1 / LAT2 / DLAT"), axis("LON1 / LON2 / DLON"), low_km, exponent)


def _numbers(line: bytes, count: int) -> list[float]:
    return [to_number(line[at : at + 6]) for at in range(2, 2 + 6 * count, 6)]


def _read_map(lines: list[bytes], grid: _Grid) -> tuple[float, Floats]:
    """Return a map's UTC time and its values. Raises ValueError if anything is amiss."""
    time_s, exponent = np.nan, grid.exponent
    rows: list[list[bytes]] = []
    heads, exponents = [], []
    for line in lines:
        label = line[60:].strip()
        if label == _ROW:
            rows.append([])
            heads.append(_numbers(line, 3))
            exponents.append(exponent)
        elif label == b"EPOCH OF CURRENT MAP":
            time_s = read_time(line[:60])
        elif label == b"EXPONENT":
            exponent = to_number(line[:6])
        elif rows and label != b"COMMENT":
            rows[-1].append(line.rstrip())
    texts = [b"".join(row) for row in rows]
    expected = np.column_stack(np.broadcast_arrays(grid.lat_deg, *grid.lon_deg[[0, -1]]))
    sizes_fit = [len(text) for text in texts] == [5 * len(grid.lon_deg)] * len(grid.lat_deg)
    if not (sizes_fit and np.allclose(heads, expected, atol=0.051) and np.isfinite(time_s)):
        raise ValueError("not the header's grid")
    if not (np.abs(exponents) < 10).all():
        raise ValueError("no exponent")
    counts = np.frombuffer(b"".join(texts), "S5").astype(np.int64).reshape(len(rows), -1)
    tecu = counts * 10.0 ** np.array(exponents)[:, None]
    return time_s, np.where((counts == _NO_VALUE) | (tecu > _LARGEST_TECU), np.nan, tecu.clip(0))


def _in_order(maps: dict[float, Floats], grid: _Grid, source: str) -> TecMaps:
    """Make each axis increase, and close a global grid that stops one step short of its start."""
    times_s = sorted(maps)
    north, east = np.argsort(grid.lat_deg), np.argsort(grid.lon_deg)
    lon_deg = grid.lon_deg[east]
    if np.isclose(np.ptp(lon_deg) + lon_deg[1] - lon_deg[0], 360):
        east, lon_deg = np.append(east, east[0]), np.append(lon_deg, lon_deg[0] + 360)
    tecu = np.array([maps[time_s][np.ix_(north, east)] for time_s in times_s])
    return TecMaps(
        source, gps_from_utc(times_s), grid.lat_deg[north], lon_deg, tecu, 1e3 * grid.height_km
    )
