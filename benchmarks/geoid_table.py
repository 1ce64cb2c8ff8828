"""Make the package's geoid table from PROJ's copy of the EGM96 grid.

python -m benchmarks.geoid_table /usr/share/proj/egm96_15.gtx
"""

import argparse
import struct
from pathlib import Path

import numpy as np

from gnss_stf.satellites.geoid import NODES_PER_DEG, STEP_M, TABLE, ZONE_ROWS, ZONES

# South, west, the two spacings in degrees, rows and columns. Big-endian floats follow.
_GTX_HEADER = struct.Struct(">4d2i")


def main() -> None:
    parser = argparse.ArgumentParser(description="Make the geoid table from PROJ's EGM96 grid.")
    parser.add_argument("grid", type=Path, help="egm96_15.gtx")
    content = parser.parse_args().grid.read_bytes()
    shape = 180 * NODES_PER_DEG + 1, 360 * NODES_PER_DEG
    if _GTX_HEADER.unpack_from(content) != (-90, -180, *[1 / NODES_PER_DEG] * 2, *shape):
        parser.error("that is not a global grid of 15′")
    grid_m = np.frombuffer(content, ">f4", offset=_GTX_HEADER.size).reshape(shape)
    steps, zones = np.rint(grid_m / STEP_M), {}
    for index in range(ZONES):
        zone = steps[index * ZONE_ROWS : (index + 1) * ZONE_ROWS + 1]
        differences = np.diff(np.diff(zone, axis=0, prepend=0), axis=1, prepend=0)
        zones[f"zone{index}"] = differences.astype("<i2")
    np.savez_compressed(TABLE, **zones)
    print(f"{TABLE}: {TABLE.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
