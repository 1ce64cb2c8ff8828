"""The height of mean sea level above the WGS84 ellipsoid, by the EGM96 geoid.

`geoid_egm96.npz` holds the public-domain 15′ grid of NASA's Goddard Space Flight Center and the
National Imagery and Mapping Agency (Lemoine et al., NASA/TP-1998-206861), rounded to `STEP_M`.
`benchmarks/geoid_table.py` makes it. The packages that would do this job either download the grid
or bring PROJ, whose import alone takes longer than a short run.
"""

from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from gnss_stf.arrays import Floats

TABLE = Path(__file__).with_name("geoid_egm96.npz")
STEP_M = 0.05
NODES_PER_DEG = 4
ZONE_ROWS = 40
"""The table is stored in zones of ten degrees of latitude, and a run unpacks only its own."""
ZONES = 180 * NODES_PER_DEG // ZONE_ROWS
_COLUMNS = 360 * NODES_PER_DEG


def separation_m(lat_deg: ArrayLike, lon_deg: ArrayLike) -> Floats:
    """Return the geoid's height N: a height above sea level is the ellipsoidal one minus N.

    The arguments broadcast, and longitudes may be of any size. N is NaN where a coordinate is not
    finite or the latitude lies beyond a pole.
    """
    lat, lon = np.broadcast_arrays(np.asarray(lat_deg, float), np.asarray(lon_deg, float))
    valid = (np.abs(lat) <= 90) & np.isfinite(lon)
    row = (lat[valid] + 90) * NODES_PER_DEG
    column = (lon[valid] + 180) % 360 * NODES_PER_DEG
    zone = np.minimum(row // ZONE_ROWS, ZONES - 1).astype(int)
    found_m = np.empty(len(row))
    for index in np.flatnonzero(np.bincount(zone)).tolist():
        here = zone == index
        found_m[here] = _bilinear(_zone_m(index), row[here] - index * ZONE_ROWS, column[here])
    height_m = np.full(lat.shape, np.nan)
    height_m[valid] = found_m
    return height_m


def _bilinear(grid: Floats, row: Floats, column: Floats) -> Floats:
    south, west = np.minimum(row.astype(int), ZONE_ROWS - 1), column.astype(int)
    northward, eastward = row - south, column - west
    below, above = (
        (1 - eastward) * grid[edge, west % _COLUMNS] + eastward * grid[edge, (west + 1) % _COLUMNS]
        for edge in (south, south + 1)
    )
    return (1 - northward) * below + northward * above


@cache
def _zone_m(index: int) -> Floats:
    """Return a zone's nodes from its south-west corner, with the rows on both of its edges."""
    with np.load(TABLE) as table:
        # Stored as differences along both axes, which are small and compress well.
        return table[f"zone{index}"].cumsum(axis=0).cumsum(axis=1) * STEP_M
