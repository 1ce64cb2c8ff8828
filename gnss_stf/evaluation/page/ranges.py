"""What the page knows of the ranges, for the sky plot and the plots by satellite."""

from typing import Any

import numpy as np

from gnss_stf.arrays import Floats, Ints
from gnss_stf.evaluation.page.packing import extreme_rows, pack
from gnss_stf.evaluation.page.tracks import page_time_ms
from gnss_stf.evaluation.palette import telling_quantity
from gnss_stf.evaluation.ranges import by_satellite_and_time, satellite_rows
from gnss_stf.track import Track

MOST_RANGES = 300_000
_MOST_CELLS = 3000


def packed_ranges(track: Track, badness_m: Floats) -> dict[str, Any]:
    """Pack the ranges of as many whole epochs as fit, and the table of satellites by time."""
    ranges, quantity = track.residuals, telling_quantity(track.residuals)
    names, satellite = satellite_rows(ranges)
    epochs = _kept_epochs(track, badness_m)
    index = np.full(len(track), -1)
    index[epochs] = np.arange(len(epochs))
    rows = np.flatnonzero(index[ranges.epoch] >= 0)
    # Signal by signal, neighbours differ little and pack well.
    rows = rows[np.lexsort((ranges.band[rows], satellite[rows]))]
    shading = getattr(ranges, quantity.column)
    columns = {
        "epoch": (index[ranges.epoch[rows]], 1),
        "satellite": (satellite[rows], 1),
        "band": (ranges.band[rows], 1),
        "azimuth": (ranges.azimuth_deg[rows], 0.1),
        "elevation": (ranges.elevation_deg[rows], 0.1),
        "cn0": (ranges.cn0_dbhz[rows], 0.1),
        "residual": (ranges.residual_m[rows], 0.05),
        "excess": (ranges.excess_path_m[rows], 0.1),
        "probability": (ranges.reflection_probability[rows], 0.01),
        "weight": (ranges.weight[rows], 0.01),
        "reflected": (ranges.is_reflected[rows], 1),
        "shade": (quantity.classes(shading[rows]), 1),
    }
    table, edges_s = by_satellite_and_time(track, shading, _MOST_CELLS)
    return {
        "names": names,
        "colours": quantity.colours,
        "worse_when_low": quantity.worse_when_low,
        "is_thinned": len(epochs) < len(track),
        "table_span_ms": page_time_ms(edges_s[[0, -1]]).tolist(),
        "columns": {
            **{name: pack(*column) for name, column in columns.items()},
            "epoch_time": pack(page_time_ms(track.gps_time_s[epochs]), 1),
            "table": pack(np.where(np.isnan(table), np.nan, quantity.classes(table)), 1),
        },
    }


def _kept_epochs(track: Track, badness_m: Floats) -> Ints:
    """Keep each stretch's epochs with the worst position, and the extreme residuals and C/N0."""
    ranges, count = track.residuals, len(track)
    if len(ranges.epoch) <= MOST_RANGES:
        return np.arange(count)
    epochs, starts = np.unique(ranges.epoch, return_index=True)
    peaks = np.full((4, count), np.nan)
    peaks[:, epochs] = [
        pick.reduceat(values, starts)
        for values in (ranges.residual_m, ranges.cn0_dbhz)
        for pick in (np.fmin, np.fmax)
    ]
    most = count * MOST_RANGES // len(ranges.epoch)
    return extreme_rows([badness_m, *peaks], count, most)
