"""On simulated drives, the ranges that we call reflected are those that were.

`pytest -s` prints the figures that docs/evaluation.md quotes.
"""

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
    [("default", False, 0.95), ("default", True, 0.95), ("paper", False, 0.75)],
)
def test_precision_and_recall(drives, config, smooth, least):
    ranges = pd.concat(ranges_beside_their_truth(d, config=config, smooth=smooth) for d in drives)
    called = ranges.excess_path_m > REFLECTED_M
    reflected, long = ranges.excess_m > 0, ranges.excess_m > REFLECTED_M
    miss_m = (ranges.excess_path_m - ranges.excess_m)[reflected].abs().median()
    print(
        f"\n{config}, {smooth=}: {len(ranges)} ranges, {reflected.mean():.1%} reflected; "
        f"precision {reflected[called].mean():.1%}, recall {called[reflected].mean():.1%}, "
        f"of the long ones {called[long].mean():.1%}; median miss {miss_m:.1f} m"
    )
    assert reflected[called].mean() > least
    assert called[long].mean() > least
    assert miss_m < REFLECTED_M / 2
