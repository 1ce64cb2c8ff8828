"""The accuracy that the default promises on the public drives, scored by none of our own code."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pymap3d
import pytest

from tests.positioning import logs
from tests.positioning.real import recorded
from tests.support import drive, shared

pytestmark = pytest.mark.parametrize("smooth", [False, True], ids=["filter", "smoother"])


def scored(track, truth):
    """Score every row that has truth: within 0.02 s, or on both sides at most 1.5 s apart."""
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
    return {
        "rows": len(rows),
        "fix": np.mean(rows.status == "fix"),
        "horizontal_m": logs.rms(np.hypot(east, north)),
        "vertical_m": logs.rms(up),
        "inside": np.mean(a * a - 2 * rho * a * b + b * b <= logs.CHI2_2DOF_95 * (1 - rho * rho)),
        "deviation_m": np.median(np.hypot(rows.sd_e_m, rows.sd_n_m)),
    }


@cache
def table(smooth):
    drives = pd.read_csv(shared("drives/drives.csv"), index_col="name")
    figures = [
        scored(
            logs.solved(recorded(name), smooth=smooth).to_dataframe(), pd.read_csv(drive(name)[2])
        )
        for name in drives.index
    ]
    return drives.join(pd.DataFrame(figures, index=drives.index))


def urban(smooth, column):
    return table(smooth).query("kind == 'urban'")[column]


def geometric_mean(values):
    return np.exp(np.log(values).mean())


def failing(smooth, condition):
    return table(smooth).query(f"not ({condition})").round(3).to_dict("index")


def test_urban_horizontal_error(smooth):
    assert geometric_mean(urban(smooth, "horizontal_m")) <= (2.7 if smooth else 3.6)


def test_urban_vertical_error(smooth):
    assert geometric_mean(urban(smooth, "vertical_m")) <= (4.0 if smooth else 5.0)


def test_the_ellipse_holds_in_cities(smooth):
    assert 0.90 <= urban(smooth, "inside").mean() <= 0.99


def test_the_ellipse_holds_on_the_worst_drive(smooth):
    assert failing(smooth, "inside >= 0.75") == {}


def test_the_deviations_are_not_inflated(smooth):
    assert geometric_mean(urban(smooth, "deviation_m") / urban(smooth, "horizontal_m")) <= 1.5


def test_no_other_tool_is_better_on_any_drive(smooth):
    assert failing(smooth, "horizontal_m <= peer_h_rmse + 0.3") == {}


def test_nearly_every_epoch_has_a_fix(smooth):
    assert failing(smooth, "rows >= 0.98 * epochs_with_truth and fix >= 0.95") == {}


def thinned(name, step_s, smooth):
    """Score three logs taken from a drive at this step. A slip in between stays flagged."""
    inputs = recorded(name)
    log, tracks = inputs.observations, []
    every = round(step_s / np.median(np.diff(log.tag_gps_s)))
    order = np.lexsort((log.band, log.prn, log.system))
    for first in sorted({0, every // 3, 2 * every // 3}):
        kept = ((logs.epoch_of_rows(inputs) - first) % every == 0)[order]
        flags, slips = log.loss_of_lock.copy(), np.cumsum(log.loss_of_lock[order] & 1)[kept]
        flags[order[kept]] |= np.diff(slips, prepend=0) > 0
        flagged = replace(inputs, observations=replace(log, loss_of_lock=flags))
        track = logs.solved(logs.with_epochs(flagged, slice(first, None, every)), smooth=smooth)
        tracks.append(track.to_dataframe())
    return scored(pd.concat(tracks, ignore_index=True), pd.read_csv(drive(name)[2]))


def test_the_ellipse_holds_at_30_s(smooth):
    inside = pd.Series({name: thinned(name, 30, smooth)["inside"] for name in table(smooth).index})
    assert inside.min() >= 0.75, inside.round(2).to_dict()
    assert inside[urban(smooth, "inside").index].mean() >= 0.90, inside.round(2).to_dict()
