"""Two phones in a deep street, against the truth and their own fixes. And cold starts there."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from gnss_stf import load_config, pipeline
from gnss_stf.measurements.preparer import measure
from tests.positioning import logs
from tests.positioning.real import recorded, scored
from tests.support import drive

PHONES = ("hk-tst21-pixel4", "hk-tst21-note8")
TRUTH_SD_M = 0.7
GLITCH_GPS_S = 1428223028.5


@cache
def truth(name):
    return pd.read_csv(drive(name)[2])


def figures(track, name):
    return scored(track.to_dataframe(), truth(name), TRUTH_SD_M)


@pytest.mark.parametrize(("smooth", "most_m"), [(False, 9.5), (True, 7.5)])
def test_whole_logs(smooth, most_m):
    found = pd.DataFrame(figures(logs.solved(recorded(it), smooth=smooth), it) for it in PHONES)
    assert np.sqrt(found.horizontal_m.prod()) < most_m
    assert found.horizontal_m[1] < 14.9  # the Note 8's own fix
    assert found.wild.sum() == 0
    assert found.covered.min() >= 0.85
    assert found.spread.max() <= 2


@cache
def cold_starts(least_dbhz):
    """Score ninety seconds from every tenth second of both logs."""
    config, found = load_config(), []
    for name in PHONES:
        inputs = recorded(name)
        log = logs.with_rows(inputs, inputs.observations.cn0_dbhz >= least_dbhz).observations
        whole = measure(log, inputs.ephemerides, config)
        for first in range(0, len(whole) - 90, 10):
            found.append(figures(pipeline.estimate(whole.between(first, first + 90), config), name))
    return pd.DataFrame(found)


@pytest.mark.parametrize("least_dbhz", [0, 25])
def test_cold_starts_are_covered_and_never_wild(least_dbhz):
    found = cold_starts(least_dbhz)
    assert found.rows.mean() > 85
    assert found.covered.mean() >= 0.88
    assert found.wild.sum() == 0


def test_a_constant_between_bands_or_systems_moves_nothing():
    inputs = logs.with_epochs(recorded(PHONES[0]), slice(60))
    log = inputs.observations
    moved = logs.lengthened(inputs, 2350.0 * (log.band == 5) - 1156.0 * (log.system == 1))
    assert logs.apart_m(logs.solved(moved), logs.solved(inputs)).max() < 0.5


def test_a_start_on_a_phones_glitch_is_given_up_within_seconds():
    """For three epochs, a third of this log's ranges are 50 to 280 m off, either way."""
    name = "beijing-street2-phone"
    inputs = recorded(name)
    glitch = np.searchsorted(inputs.observations.tag_gps_s, GLITCH_GPS_S)
    track = logs.solved(logs.with_epochs(inputs, slice(glitch, glitch + 20)))
    assert figures(track.subset(np.arange(20) < 2), name)["horizontal_m"] > 50
    assert figures(track.subset(np.arange(20) >= 8), name)["horizontal_m"] < 20
