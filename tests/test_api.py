"""The public Python API, on simulated data."""

import io
import warnings
from datetime import UTC, date, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest

import gnss_stf
from gnss_stf.formats.times import gps_time_s
from tests.batch.fleets import call, write_drive, write_log
from tests.support import SAMPLE

THREE_GPS_S = 2304 * 604_800 + 183_600  # 2024-03-05 03:00:00 GPST


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    return write_drive(tmp_path_factory.mktemp("logs"), 20)


def test_every_public_name_exists():
    assert all(getattr(gnss_stf, name).__name__ == name for name in gnss_stf.__all__)


@pytest.mark.parametrize(
    "time",
    [
        THREE_GPS_S,
        np.float64(THREE_GPS_S),
        "2304:183600",
        "2024/03/05 03:00",
        "2024-03-05T02:59:42Z",
        datetime(2024, 3, 5, 3),
        datetime(2024, 3, 5, 2, 59, 42, tzinfo=UTC),
        datetime(2024, 3, 5, 11, 59, 42, tzinfo=timezone(timedelta(hours=9))),
        pd.Timestamp("2024-03-05 02:59:42Z"),
        np.datetime64("2024-03-05T03:00:00.000000000"),
    ],
    ids=lambda value: repr(value).partition(" at 0x")[0],
)
def test_a_time_may_be_given_in_many_ways(time):
    assert gps_time_s(time, "start") == THREE_GPS_S


def test_solve_takes_dates_and_text(logs):
    track = gnss_stf.solve(logs, None, start_gps_s=date(2024, 3, 5), end_gps_s="2304:183604")
    np.testing.assert_allclose(track.gps_time_s - THREE_GPS_S, range(5), atol=0.01)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("obs", 5), ("obs", b"rover.obs"), ("obs", io.StringIO("text")), ("nav", [None]),
        ("method", None), ("method", "best"), ("smooth", "no"), ("config", {"a": 1}),
        ("config", None), ("settings", ["motion.kind=static"]), ("settings", {1: 2}),
        ("systems", 5), ("start_gps_s", "noon"), ("start_gps_s", [1]), ("end_gps_s", np.nan),
        ("end_gps_s", pd.NaT), ("lag_s", "30"), ("interval_s", -1), ("exclude", 5),
        ("date", "today"), ("base", 1), ("base_position", (1, 2, 3)),
    ],
    ids=lambda value: repr(value).partition(" at 0x")[0],
)  # fmt: skip
def test_a_wrong_argument_is_a_usage_error_that_names_it(logs, name, value):
    with pytest.raises(gnss_stf.UsageError, match=name.rstrip("s")):
        gnss_stf.solve(**{"obs": logs} | {name: value})


def test_a_lost_system_is_a_warning_of_our_class_at_the_callers_line(logs, tmp_path):
    with warnings.catch_warnings(action="error"):
        gnss_stf.solve(logs)
    (tmp_path / "a.nav").write_text((SAMPLE / "rover.nav").read_text().replace("\nE", "\nS"))
    with pytest.warns(gnss_stf.GnssStfWarning, match="Galileo") as caught:
        track = gnss_stf.solve(logs / "rover.obs", tmp_path / "a.nav")
    assert [str(it.message) for it in caught] == list(track.info.warnings)
    assert caught[0].filename == __file__


def test_the_functions_write_what_the_commands_do(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gnss_stf.simulate("logs", seed=4, duration_s=8, systems="ge", motion="static")
    call("simulate", "-o", "same", "--seed=4", "--duration=8", "--systems=GE", "--motion=static")
    assert len({it.read_bytes() for it in tmp_path.glob("*/rover.obs")}) == 1
    track = gnss_stf.solve("logs", method="kf")
    gnss_stf.write_residuals(track, "a.csv")
    gnss_stf.write_track(track, "a.pos")
    assert call("run", "logs", "--method", "ekf", "-o", "b.pos", "--residuals", "b.csv").stdout
    for kind in ("csv", "pos"):
        assert (tmp_path / f"a.{kind}").read_bytes() == (tmp_path / f"b.{kind}").read_bytes()
    table, written = track.residuals_dataframe(), pd.read_csv("a.csv")
    assert list(table) == list(written) and list(table.satellite) == list(written.satellite)
    np.testing.assert_allclose(table.residual_m, written.residual_m, 0, 0.001)


def test_a_track_is_not_written_over_its_log(tmp_path):
    track = gnss_stf.solve(log := write_log(tmp_path / "log.csv", 5), SAMPLE / "rover.nav")
    with pytest.raises(gnss_stf.UsageError, match="also an input"):
        gnss_stf.write_track(track, log)
    with pytest.raises(gnss_stf.UsageError, match="Track first"):
        gnss_stf.write_track(tmp_path / "a.csv", track)


def test_a_receiver_of_ones_own_gives_the_track_of_solve(logs):
    positioner, parts = gnss_stf.Positioner(), []
    positioner.add_ephemerides(gnss_stf.read_navigation(logs / "nav"))
    for text in (logs / "rover.obs").read_text().split("\n> ")[1:]:
        head, *lines = text.splitlines()
        signals = [
            gnss_stf.Signal(
                line[:3],
                "2I" if line[0] == "C" else "1C",
                *(line[at : at + 14].strip() or None for at in (3, 19, 35, 51)),
                int(line[33].strip() or 0),
            )
            for line in reversed(lines)
        ]
        tag = datetime.strptime(head[:19].replace("  ", " 0"), "%Y %m %d %H %M %S")
        parts.append(positioner.push(gnss_stf.make_epoch(tag, signals)))
    track = gnss_stf.Track.join([*parts, *positioner.finish()])
    np.testing.assert_allclose(track.position_ecef_m, gnss_stf.solve(logs).position_ecef_m, 0, 1e-6)


@pytest.mark.parametrize(
    "signal",
    [("G05", "1C", 2e7), gnss_stf.Signal("5", "1C", 2e7), gnss_stf.Signal("G05", "1C", "x")],
)
def test_a_wrong_signal_is_refused(signal):
    with pytest.raises(gnss_stf.UsageError):
        gnss_stf.make_epoch(THREE_GPS_S, [signal])
