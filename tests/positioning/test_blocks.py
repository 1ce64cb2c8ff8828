"""The Positioner: blocks of any size, windows, a fixed lag, and records that a program made."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnss_stf import DataError, Observations, Positioner, Track, UsageError
from gnss_stf.positioning import smoother
from tests.positioning import logs
from tests.positioning.real import recorded, scored
from tests.support import drive as drive_files
from tests.support import shared

MODES = {"filter": {}, "smooth": {"smooth": True}, "lag": {"lag_s": 12.0}}


def eventful():
    """A simulated city drive: a late first fix, a late system and band, a tunnel, a clock step."""
    city = logs.simulated(120, open_sky=False, dual_band=True, outages_s=((60, 80),))
    epoch, log = logs.epoch_of_rows(city), city.observations
    city = logs.lengthened(city, logs.MILLISECOND_M * (epoch >= 100))
    late = ((epoch < 3) & (logs.rank_of_rows(city) > 2)) | ((epoch < 30) & (log.band == 5))
    return logs.with_rows(city, ~(late | ((epoch < 45) & logs.of_system(city, "E"))))


def pushed(drive, cuts, **options):
    positioner, log = Positioner(**options), drive.observations
    positioner.add_ephemerides(drive.ephemerides)
    edges = [0, *sorted(cuts), len(log.tag_gps_s)]
    parts = [positioner.push(log.epochs(*span)) for span in itertools.pairwise(edges)]
    return Track.join([*parts, *positioner.finish()])


def assert_same(track, expected):
    for one, other in ((track, expected), (track.residuals, expected.residuals)):
        for name, column in vars(other).items():
            if isinstance(column, np.ndarray) and name in other.__dataclass_fields__:
                np.testing.assert_array_equal(getattr(one, name), column, name)
    assert track.info == expected.info


@pytest.fixture
def short_windows(monkeypatch):
    monkeypatch.setattr(smoother, "_USUAL_EPOCHS", 40)
    monkeypatch.setattr(smoother, "_SHORTEST_WINDOW_S", 0.0)


@pytest.mark.parametrize("mode", MODES)
def test_where_blocks_end_changes_no_bit(mode, short_windows):
    drive = eventful()
    expected = pushed(drive, [], **MODES[mode])

    @settings(max_examples=12, deadline=None, derandomize=True, database=None)
    @given(st.lists(st.integers(0, 120), max_size=12))
    def check(cuts):
        assert_same(pushed(drive, cuts, **MODES[mode]), expected)

    check()
    assert_same(pushed(drive, range(1, 120), **MODES[mode]), expected)


@pytest.mark.parametrize("name", ["tokyo-ginza-ublox", "hk-tst21-note8"])
def test_a_real_drive_an_epoch_at_a_time(name):
    drive = logs.with_epochs(recorded(name), slice(250))
    assert_same(pushed(drive, range(1, 250)), pushed(drive, []))


def test_a_lagged_row_comes_within_the_lag_and_knows_nothing_later():
    drive = logs.simulated(120, open_sky=False)
    positioner, rows = Positioner(lag_s=20), 0
    positioner.add_ephemerides(drive.ephemerides)
    for k in range(120):
        rows += len(positioner.push(drive.observations.epochs(k, k + 1)))
        assert k - 20 < rows <= max(k - 17, 0)
    whole = logs.solved(drive, lag_s=20)
    cut = logs.solved(logs.with_epochs(drive, slice(70)), lag_s=20)
    np.testing.assert_array_equal(cut.position_ecef_m[:50], whole.position_ecef_m[:50])


def test_a_lag_as_long_as_the_log_is_the_smoother_and_none_is_the_filter():
    drive = logs.simulated(120, open_sky=False)
    assert logs.apart_m(logs.solved(drive, lag_s=500), logs.solved(drive, smooth=True)).max() == 0
    assert logs.apart_m(logs.solved(drive, lag_s=0), logs.solved(drive)).max() == 0


def test_windows_join_without_a_seam(monkeypatch):
    drive = logs.simulated(600, open_sky=False)
    whole = logs.solved(drive, smooth=True)
    monkeypatch.setattr(smoother, "_USUAL_EPOCHS", 240)
    apart_m = logs.apart_m(logs.solved(drive, smooth=True), whole)
    assert 0 < apart_m.max() < 0.5 * np.median(logs.deviations_m(whole))


def test_a_static_log_gets_all_its_data_whatever_the_windows(request):
    drive, still = logs.along(lambda t: (0 * t, 0, 0), duration_s=200), {"motion.kind": "static"}
    whole = logs.solved(drive, smooth=True, settings=still)
    request.getfixturevalue("short_windows")
    track = logs.solved(drive, smooth=True, settings=still)
    assert np.ptp(track.position_ecef_m, axis=0).max() < 1e-6
    assert logs.apart_m(track, whole).max() < 0.1
    assert logs.deviations_m(track)[0] == pytest.approx(logs.deviations_m(whole)[0], rel=0.05)


def test_ephemerides_may_come_late_and_it_says_what_it_waits_for():
    drive, positioner = logs.simulated(), Positioner()
    assert positioner.waiting_for == "observations"
    assert len(positioner.push(drive.observations.epochs(0, 5))) == 0
    assert positioner.waiting_for.startswith("ephemerides: 0 of")
    positioner.add_ephemerides(drive.ephemerides)
    assert len(positioner.push(drive.observations.epochs(5, 9))) == 4
    assert positioner.waiting_for == ""
    silent = replace(Observations.empty(), epoch_start=[0, 0])
    row = positioner.push(replace(silent, tag_gps_s=drive.observations.tag_gps_s[9:10]))
    assert row.is_fix.tolist() == [False]


def test_rows_may_come_in_any_order_and_as_lists():
    drive = logs.simulated()
    block = drive.observations.epochs(0, 1)
    names = [name for name, column in vars(block).items() if np.shape(column) == block.prn.shape]
    backwards = replace(block, **{name: getattr(block, name)[::-1].tolist() for name in names})
    assert_same(*(pushed(replace(drive, observations=it), []) for it in (backwards, block)))


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"code_m": np.zeros(3)}, "code_m must have"),
        ({"epoch_start": [0]}, "epoch_start"),
        ({"tag_gps_s": [5.0, 5.0]}, "must increase"),
        ({"tag_gps_s": [np.nan, 5.0]}, "must increase"),
        ({"system": ["G"]}, "Observations.system"),
    ],
)
def test_a_wrong_block_is_named(change, named):
    with pytest.raises(UsageError, match=named):
        Positioner().push(replace(logs.simulated().observations.epochs(0, 2), **change))


def test_the_end_of_a_log():
    positioner = Positioner()
    with pytest.raises(DataError, match="no pseudoranges"):
        positioner.finish()
    with pytest.raises(UsageError, match="has finished"):
        positioner.push(Observations.empty())
    with pytest.raises(UsageError, match="lag"):
        Positioner(lag_s=-1)


def test_thirty_seconds_of_lag_are_nearly_the_whole_smoother_on_real_drives():
    ratios = []
    for name in pd.read_csv(shared("drives/drives.csv")).query("kind == 'urban'").name:
        tracks = (logs.solved(recorded(name), **it) for it in ({"lag_s": 30}, {"smooth": True}))
        truth = pd.read_csv(drive_files(name)[2])
        lagged, whole = (scored(track.to_dataframe(), truth)["horizontal_m"] for track in tracks)
        ratios.append(lagged / whole)
    print(np.round(ratios, 3))
    assert np.exp(np.log(ratios).mean()) < 1.1
