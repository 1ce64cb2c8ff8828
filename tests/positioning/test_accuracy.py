"""The accuracy that the default promises on the public drives, scored by none of our own code."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from tests.positioning import logs
from tests.positioning.real import recorded, scored
from tests.support import drive, shared

pytestmark = pytest.mark.parametrize("smooth", [False, True], ids=["filter", "smoother"])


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
    assert geometric_mean(urban(smooth, "horizontal_m")) <= (2.1 if smooth else 2.75)


def test_urban_vertical_error(smooth):
    assert geometric_mean(urban(smooth, "vertical_m")) <= (3.25 if smooth else 3.3)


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
