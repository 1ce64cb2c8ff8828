"""The public drives, each read once."""

from functools import cache

import numpy as np
import pymap3d

from gnss_stf.formats.inputs import read_inputs
from tests.positioning import logs
from tests.support import drive


@cache
def recorded(name):
    """Return what `logs.solved` and `logs.with_rows` take."""
    observations, navigation, _ = drive(name)
    return read_inputs([observations, *navigation])


def scored(track, truth, truth_sd_m=0.0):
    """Score every row that has truth: within 0.02 s, or on both sides at most 1.5 s apart.

    `covered` allows for the truth's own deviation, and `inside` does not.
    """
    origin = truth[["lat_deg", "lon_deg", "height_m"]].iloc[0]

    def local(frame):
        time_s = (frame.gps_week - truth.gps_week[0]) * 604_800.0 + frame.gps_tow
        place = (frame[name].to_numpy() for name in origin.index)
        return time_s.to_numpy(), np.array(pymap3d.geodetic2enu(*place, *origin))

    (time_s, enu_m), (known_s, true_m) = local(track), local(truth)
    after = np.searchsorted(known_s, time_s).clip(1, len(known_s) - 1)
    since_s, until_s = time_s - known_s[after - 1], known_s[after] - time_s
    has_truth = (since_s >= 0) & (until_s >= 0) & (since_s + until_s <= 1.5)
    has_truth |= np.minimum(abs(since_s), abs(until_s)) <= 0.02
    east, north, up = (enu_m - [np.interp(time_s, known_s, axis) for axis in true_m])[:, has_truth]
    rows = track[has_truth]
    a, b, rho = east / rows.sd_e_m, north / rows.sd_n_m, rows.corr_en
    sd_e, sd_n = np.hypot(rows.sd_e_m, truth_sd_m), np.hypot(rows.sd_n_m, truth_sd_m)
    c, d, r = east / sd_e, north / sd_n, rho * rows.sd_e_m * rows.sd_n_m / (sd_e * sd_n)
    miss_m, deviation_m = np.hypot(east, north), np.hypot(rows.sd_e_m, rows.sd_n_m)
    return {
        "covered": np.mean(c * c - 2 * r * c * d + d * d <= logs.CHI2_2DOF_95 * (1 - r * r)),
        "wild": np.sum(miss_m > np.maximum(50, 4 * deviation_m)),
        "spread": np.percentile(deviation_m, 95) / np.percentile(miss_m, 95),
        "rows": len(rows),
        "fix": np.mean(rows.status == "fix"),
        "horizontal_m": logs.rms(np.hypot(east, north)),
        "vertical_m": logs.rms(up),
        "inside": np.mean(a * a - 2 * rho * a * b + b * b <= logs.CHI2_2DOF_95 * (1 - rho * rho)),
        "deviation_m": np.median(np.hypot(rows.sd_e_m, rows.sd_n_m)),
    }
