"""Bring heights above sea level to the ellipsoid."""

import numpy as np

from gnss_stf.formats.references.rows import ReferenceOptions, Rows
from gnss_stf.satellites.geoid import separation_m


def to_ellipsoid(rows: Rows, options: ReferenceOptions) -> None:
    """Add EGM96's separation to the heights that lack one. Warnings go to `rows`."""
    lat_deg, lon_deg, height_m = rows.geodetic.T
    above_sea = rows.sea_level
    if options.heights == "ellipsoid":
        above_sea = False
    elif options.heights == "sea-level" and not rows.has_separation:
        above_sea = True
    above_sea = above_sea & np.isfinite(height_m) & (np.abs(lat_deg) <= 90) & np.isfinite(lon_deg)
    if not above_sea.any():
        return
    height_m[above_sea] += separation_m(lat_deg[above_sea], lon_deg[above_sea])
    if rows.is_sea_level_doubtful and not options.heights:
        rows.warnings.append(
            "gives no geoid separation, so its heights are taken as above sea level; "
            f"if they are not, give --{options.role}-heights ellipsoid"
        )
