"""On simulated drives, the ranges that we call reflected are those that were."""

import pandas as pd
import pytest

import gnss_stf
from gnss_stf.formats.tracks.write import write_residuals
from gnss_stf.simulation.drive import simulate
from gnss_stf.simulation.files import write_drive
from gnss_stf.simulation.scenario import Scenario
from gnss_stf.track import REFLECTED_M


@pytest.fixture(scope="module")
def drives(tmp_path_factory):
    folders = [tmp_path_factory.mktemp("drive") for _ in range(3)]
    for seed, folder in enumerate(folders, 1):
        write_drive(simulate(Scenario(seed=seed, duration_s=300)), folder)
    return folders


def ranges_beside_their_truth(folder, **options):
    track = gnss_stf.solve(folder / "rover.obs", folder / "rover.nav", systems="GRECJ", **options)
    write_residuals(track, folder / "residuals.csv")
    ranges = pd.read_csv(folder / "residuals.csv").round({"gps_tow": 0})
    truth = pd.read_csv(folder / "reflections.csv").round({"gps_tow": 0})
    return ranges.merge(truth, how="left").fillna({"excess_m": 0})


@pytest.mark.parametrize(
    ("config", "smooth", "least"),
    [("default", False, 0.99), ("default", True, 0.99), ("paper", False, 0.75)],
)
def test_precision_and_recall(drives, config, smooth, least):
    ranges = pd.concat(ranges_beside_their_truth(d, config=config, smooth=smooth) for d in drives)
    called = ranges.excess_path_m > REFLECTED_M
    # An unbiased excess misses half of those at the threshold itself, so recall starts above it.
    reflected, long = ranges.excess_m > 0, ranges.excess_m > 1.5 * REFLECTED_M
    miss_m = (ranges.excess_path_m - ranges.excess_m)[reflected].abs().median()
    assert reflected[called].mean() > least
    assert called[long].mean() > least
    assert miss_m < (2 if config == "default" else 5)
