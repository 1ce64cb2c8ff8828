"""What `run`, `batch` and `solve` do on request: lag, interval, exclusion, marker and download."""

import json
import os
import signal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gnss_stf
from gnss_stf.evaluation.summary import Tally
from gnss_stf.formats.log import Log
from gnss_stf.pipeline.run import Thinning
from tests.batch.fleets import call, summary, write_drive, write_log
from tests.links.archive import Archive
from tests.support import SAMPLE
from tests.tracks import START_GPS_S, write_truth

PLACE = ["x_ecef_m", "y_ecef_m", "z_ecef_m"]


@pytest.fixture(autouse=True)
def _a_minute_of_the_sample(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_drive(tmp_path / "logs", 60)


def run(*options, files=("logs",)):
    done = call("run", *files, "-o", "a.csv", "--residuals", "r.csv", "--json", *options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), pd.read_csv("a.csv"), pd.read_csv("r.csv")


def test_small_blocks_give_the_same_files_and_summary(monkeypatch):
    def written():
        about = run("--interval", 2, "--exclude", "E", "-o", "a.pos", "-o", "a.kml")[0]
        return about, [Path(name).read_bytes() for name in about["outputs"]]

    whole = written()
    blocks = Log.blocks
    monkeypatch.setattr(Log, "blocks", lambda log, *span, rows=0: blocks(log, *span, rows=70))
    assert len(list(gnss_stf.read_log("logs").blocks())) > 10
    assert written() == whole


def test_a_lag_sees_only_so_far_ahead():
    about, lagged, _ = run("--lag", 10)
    shorter = run("--lag", 10, "--end", "2024-03-05T03:00:39")[1]
    assert about["estimator"] == "sts"
    np.testing.assert_array_equal(lagged[PLACE][:29], shorter[PLACE][:29])
    assert (lagged[PLACE][35:40] != shorter[PLACE][35:]).any(axis=None)
    alone = gnss_stf.solve("logs", lag_s=10)
    np.testing.assert_allclose(alone.position_ecef_m, lagged[PLACE], 0, 0.001)


def test_an_interval_picks_rows_of_the_full_track():
    _, full, all_ranges = run("--start", "2024-03-05T03:00:01")
    about, thin, ranges = run("--start", "2024-03-05T03:00:01", "--interval", 10)
    assert list(thin.gps_tow.round() % 60) == [10, 20, 30, 40, 50] and about["epochs"] == 5
    for part, whole in ((thin, full), (ranges, all_ranges)):
        expected = whole[whole.gps_tow.isin(thin.gps_tow)].reset_index(drop=True)
        pd.testing.assert_frame_equal(part, expected)
    done = call("run", "logs", "--start", "2024-03-05T03:00:01", "--interval", 3600)
    assert done.returncode == 1 and "shorter --interval" in done.stderr


@given(
    st.sampled_from([(0.01, 0.1), (0.1, 0.2), (0.1, 1), (0.25, 1), (1, 2), (1, 30), (15, 60)]),
    st.floats(0, 1),
    st.integers(0, 999),
)
def test_thinning_leaves_one_row_for_each_multiple(steps_s, phase, cut):
    step_s, interval_s = steps_s
    times_s = START_GPS_S + step_s * (np.arange(1000) + phase)
    times_s += np.random.default_rng(cut).uniform(-1e-4, 1e-4, 1000)
    thinning = Thinning(interval_s, step_s)
    kept_s = times_s[np.concatenate([thinning.kept(it) for it in np.split(times_s, [cut])])]
    assert abs(len(kept_s) - 1000 * step_s / interval_s) <= 1
    assert np.abs(np.diff(kept_s) - interval_s).max() <= step_s + 1e-3
    assert np.abs((kept_s + interval_s / 2) % interval_s - interval_s / 2).max() <= step_s + 1e-3


def test_excluding_equals_a_log_without_those_satellites():
    gone = run()[2].satellite[0]
    about, track, ranges = run("--exclude", f"{gone.lower()},R", "--exclude", "G99 S20")
    assert not (ranges.satellite.eq(gone) | ranges.satellite.str.startswith("R")).any()
    assert "excluded, but not in the log: G99" in about["notes"]
    lines = Path("logs/rover.obs").read_text().split("END OF HEADER")[1].splitlines()
    lost = sum(line.startswith((gone, "R")) for line in lines)
    assert about["dropped"]["ranges of excluded satellites"] == lost
    by_system = gnss_stf.solve("logs", systems="GECJ", exclude=[gone])
    np.testing.assert_allclose(by_system.position_ecef_m, track[PLACE], 0, 0.001)


def test_the_marker_lies_below_the_antenna_by_the_headers_offset():
    plain_about, plain, _ = run()
    log, label = Path("logs/rover.obs"), "ANTENNA: DELTA H/E/N"
    lines = [line for line in log.read_text().splitlines(True) if label not in line]
    log.write_text(
        "".join([lines[0], f"{2:14.4f}{0.5:14.4f}{0:14.4f}{'':18}{label}\n", *lines[1:]])
    )
    about, antenna, _ = run()
    (note,) = set(about["notes"]) - set(plain_about["notes"])
    assert "antenna's, 0.500 m east, 2.000 m up" in note and "--marker" in note
    pd.testing.assert_frame_equal(antenna, plain)
    marker = run("--marker")[1]
    np.testing.assert_allclose(antenna.height_m - marker.height_m, 2, 0, 0.002)
    east_m = np.radians(antenna.lon_deg - marker.lon_deg) * 6.3835e6 * np.cos(np.radians(30))
    np.testing.assert_allclose(east_m, 0.5, 0, 0.002)


def test_a_reference_of_another_day_costs_only_the_score():
    about, track, _ = run("--reference", write_truth(Path("other.csv"), range(5)))
    assert about["warnings"][0].startswith("not scored: other.csv: does not overlap")
    assert len(track) == 60 and "horizontal_rmse_m" not in about


def test_warnings_about_the_track_come_before_those_about_the_files():
    Path("logs/broken.obs").write_text("?")
    navigation = Path("logs/nav/rover.nav")
    navigation.write_text(navigation.read_text().replace("\nE", "\nS"))
    first, *_, last = run()[0]["warnings"]
    assert "Galileo" in first and "broken.obs" in last


def test_fetch_serves_every_command(tmp_path, monkeypatch):
    monkeypatch.setenv("GNSS_STF_DOWNLOADS", str(tmp_path / "downloads"))
    expected = run()[1]
    log = write_log(tmp_path / "bare" / "rover.obs", 60)
    with Archive({"/2024/065.rnx": (SAMPLE / "rover.nav").read_bytes()}) as archive:
        Path("mirror.toml").write_text(f'fetch.navigation_urls = ["{archive.template}"]')
        options = ("--config", "mirror.toml")
        assert "--fetch" in call("run", log, *options).stderr and not archive.requests
        pd.testing.assert_frame_equal(run(*options, "--fetch", files=[log])[1], expected)
        assert len(gnss_stf.solve(log, config="mirror.toml", fetch=True)) == 60
        truth = ("--reference", SAMPLE / "truth.csv")
        assert call("compare", log, *options, *truth, "--fetch").returncode == 0
        assert "Problem" not in call("batch", "bare", "--dry-run", "--fetch", "-j", 1).stdout
        assert call("batch", "bare", "-o", "out", *options, "--fetch", "-j", 1).returncode == 0
    assert len(archive.requests) == 1
    pd.testing.assert_frame_equal(pd.read_csv("out/rover.stf.csv"), expected)


def test_a_batch_takes_the_same_requests():
    options = ("--lag", 5, "--interval", 5, "--exclude", "C")
    expected = run(*options)[1]
    assert call("batch", "logs", "-o", "out", "-j", 1, *options).returncode == 0
    pd.testing.assert_frame_equal(pd.read_csv(f"out/{summary(Path('out'))[0]['track']}"), expected)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_kill_leaves_no_draft(monkeypatch):
    monkeypatch.setattr(Tally, "add", lambda *_: signal.raise_signal(signal.SIGTERM))
    assert call("run", "logs", "-o", "a.csv").returncode == 128 + signal.SIGTERM
    assert [path.name for path in Path().iterdir()] == ["logs"]
