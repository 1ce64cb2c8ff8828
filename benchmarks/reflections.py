"""Sets the reflections that we report against the range errors that the truth gives."""

import numpy as np

from benchmarks.drives import Drive
from gnss_stf import pipeline
from gnss_stf.config import Config
from gnss_stf.formats.references.trajectory import interpolate
from gnss_stf.track import REFLECTED_M, enu_axes

_STRONGEST = 5


def judge_reflections(drive: Drive, config: Config) -> list:
    """Return the filter's figures for one drive, as cells of a table.

    A true error is the residual moved to the true position. The clock has no truth, so the
    median error of each epoch's five strongest signals is taken for 0.
    """
    track = pipeline.estimate(drive.measurements, config)
    true_m, known = interpolate(drive.truth, track.gps_time_s)
    axes, ranges = enu_axes(*track.geodetic[:, :2].T), track.residuals
    east, north, up = np.einsum("nij,nj->in", axes, track.position_ecef_m - true_m)[:, ranges.epoch]
    azimuth, elevation = np.radians(ranges.azimuth_deg), np.radians(ranges.elevation_deg)
    level_m = east * np.sin(azimuth) + north * np.cos(azimuth)
    error_m = ranges.residual_m - level_m * np.cos(elevation) - up * np.sin(elevation)
    for rows in np.split(np.arange(len(error_m)), np.flatnonzero(np.diff(ranges.epoch)) + 1):
        error_m[rows] -= np.median(error_m[rows[np.argsort(-ranges.cn0_dbhz[rows])[:_STRONGEST]]])
    scored = known[ranges.epoch]
    called, long = ranges.is_reflected & scored, scored & (error_m > 2 * REFLECTED_M)
    return [
        f"{called.sum() / scored.sum():.0%}",
        f"{np.mean(error_m[called] < REFLECTED_M / 2):.1%}",
        f"{np.median((ranges.excess_path_m - error_m)[called]):.1f}",
        f"{called[long].mean():.0%}",
        float(ranges.reflection_probability[scored].mean()),
        float(np.mean(error_m[scored] > REFLECTED_M)),
    ]
