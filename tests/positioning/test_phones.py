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


@pytest.mark.parametrize("least_dbhz", [0, 25])
def test_ninety_seconds_from_every_tenth(least_dbhz):
    config, found = load_config(), []
    for name in PHONES:
        inputs = recorded(name)
        log = logs.with_rows(inputs, inputs.observations.cn0_dbhz >= least_dbhz).observations
        for first in range(0, len(log.tag_gps_s) - 90, 10):
            measurements = measure(log.epochs(first, first + 90), inputs.ephemerides, config)
            found.append(figures(pipeline.estimate(measurements, config), name))
    found = pd.DataFrame(found)
    print(f"\n{found.covered.mean()=:.3f} {found.wild.sum()=} of {found.rows.sum()} rows")
    assert found.rows.mean() > 85
    assert found.covered.mean() >= 0.88
    assert found.wild.sum() == 0


def test_a_constant_between_bands_or_systems_moves_nothing():
    inputs = logs.with_epochs(recorded(PHONES[0]), slice(60))
    log = inputs.observations
    moved = logs.lengthened(inputs, 2350.0 * (log.band == 5) - 1156.0 * (log.system == 1))
    assert logs.apart_m(logs.solved(moved), logs.solved(inputs)).max() < 0.5
