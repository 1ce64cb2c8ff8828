"""A track's ranges gathered by satellite and by time, for the page and the figures."""

import numpy as np

from gnss_stf.arrays import Floats, Ints
from gnss_stf.evaluation.epochs import usual_step_s
from gnss_stf.satellites.observations import SYSTEM_NAMES, SYSTEMS
from gnss_stf.track import Residuals, Track


def satellite_rows(ranges: Residuals) -> tuple[list[str], Ints]:
    """Return the satellites' names in the order of the systems, and each range's index in them."""
    keys = ranges.system.astype(np.int16) << 8 | ranges.prn
    is_seen = np.bincount(keys) > 0
    names = [f"{SYSTEMS[key >> 8]}{key & 255:02d}" for key in np.flatnonzero(is_seen)]
    return names, (np.cumsum(is_seen) - 1)[keys]


def satellites_by_system(track: Track) -> dict[str, Ints]:
    """Count the satellites in use at each epoch, for each system that gave any."""
    ranges = track.residuals
    names, row = satellite_rows(ranges)
    used, in_use = ranges.weight > 0, np.zeros((len(names), len(track)), bool)
    in_use[row[used], ranges.epoch[used]] = True
    letters = np.array([name[0] for name in names], str)
    counts = {
        name: in_use[letters == letter].sum(axis=0)
        for letter, name in zip(SYSTEMS, SYSTEM_NAMES, strict=True)
    }
    return {name: count for name, count in counts.items() if count.any()}


def time_cells(gps_time_s: Floats, most: int) -> tuple[Ints, Floats]:
    """Divide the span into equal cells of whole epochs. Return each epoch's, and the edges."""
    step_s, elapsed_s = usual_step_s(gps_time_s), gps_time_s - gps_time_s[0]
    # At two epochs a cell, uneven steps leave none empty.
    is_even = np.all(np.abs((elapsed_s / step_s + 0.5) % 1 - 0.5) < 0.25)
    width_s = step_s * max(np.ceil(elapsed_s[-1] / step_s / most), 1 if is_even else 2)
    cell = ((elapsed_s + step_s / 2) // width_s).astype(int)
    return cell, gps_time_s[0] - step_s / 2 + width_s * np.arange(cell.max() + 2)


def means(group: Ints, values: Floats | Ints, groups: int) -> Floats:
    """Return the mean of each group's finite values, or NaN for a group that has none."""
    known = np.isfinite(values)
    counts = np.bincount(group, known, groups)
    return np.bincount(group, np.where(known, values, 0), groups) / np.where(counts, counts, np.nan)


def by_satellite_and_time(track: Track, values: Floats, most: int) -> tuple[Floats, Floats]:
    """Return the mean of the ranges' values for each satellite and time cell, and the edges."""
    names, row = satellite_rows(track.residuals)
    cell, edges_s = time_cells(track.gps_time_s, most)
    shape = len(names), len(edges_s) - 1
    group = row * shape[1] + cell[track.residuals.epoch]
    return means(group, values, shape[0] * shape[1]).reshape(shape), edges_s
