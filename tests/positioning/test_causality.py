"""Cutting the end off a log changes no earlier row of the filter's track."""

import numpy as np
import pytest

from gnss_stf import solve
from gnss_stf.config import METHODS
from gnss_stf.formats.tracks.write import write_track
from tests.positioning import logs
from tests.positioning.real import recorded
from tests.support import SAMPLE, drive


def csv_rows(track, folder):
    write_track(track, folder / "track.csv")
    return (folder / "track.csv").read_text().splitlines()


def assert_causal(inputs, cuts, folder, **options):
    whole = csv_rows(logs.solved(inputs, **options), folder)
    for cut in cuts:
        rows = csv_rows(logs.solved(logs.with_epochs(inputs, slice(cut)), **options), folder)
        assert len(whole) - len(rows) == len(inputs.observations.tag_gps_s) - cut
        assert rows == whole[: len(rows)], cut


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("preset", ["default", "paper"])
def test_a_simulated_drive_through_a_tunnel(preset, method, tmp_path):
    city = logs.simulated(120, open_sky=False, dual_band=True, outages_s=((60, 90),))
    assert_causal(city, (1, 2, 70, 91), tmp_path, preset=preset, method=method)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("late", ["G", "E", "second band", "Doppler", "phase", "C/N0"])
def test_what_first_appears_after_the_cut(late, method, tmp_path):
    city = logs.simulated(120, open_sky=False, dual_band=True)
    log, early = city.observations, logs.epoch_of_rows(city) < 70
    column = {"Doppler": "doppler_hz", "phase": "phase_cycles", "C/N0": "cn0_dbhz"}.get(late)
    if column:
        city = logs.altered(city, **{column: np.where(early, np.nan, getattr(log, column))})
    else:
        rows = logs.of_system(city, late) if len(late) == 1 else np.isin(log.band, (5, 6))
        city = logs.with_rows(city, ~(rows & early))
    assert_causal(city, (70,), tmp_path, method=method)


@pytest.mark.parametrize(
    "name", ["hk-tst21-f9p", "tokyo-ginza-ublox", "beijing-elevated2-phone", "gsdc-mtv-pixel5"]
)
def test_a_real_drive(name, tmp_path):
    count = len(recorded(name).observations.tag_gps_s)
    assert_causal(recorded(name), (8, 30, count // 3, count - 1), tmp_path)


@pytest.mark.parametrize("name", ["sample", "hk-tst21-f9p", "beijing-elevated2-phone"])
def test_the_file_itself_is_cut(name, tmp_path):
    """The reader, too, must not choose its signals by what comes later."""
    obs, nav = (SAMPLE / "rover.obs", SAMPLE / "rover.nav") if name == "sample" else drive(name)[:2]
    whole, epochs = csv_rows(solve(obs, nav), tmp_path), obs.read_bytes().split(b"\n>")
    for count in (20, 200):
        (tmp_path / "cut.obs").write_bytes(b"\n>".join(epochs[: count + 1]) + b"\n")
        rows = csv_rows(solve(tmp_path / "cut.obs", nav), tmp_path)
        assert count / 2 < len(rows) <= count + 1
        assert rows == whole[: len(rows)]


def test_a_time_span_is_the_log_cut_to_it():
    whole = solve(SAMPLE / "rover.obs", SAMPLE / "rover.nav")
    part = solve(SAMPLE / "rover.obs", SAMPLE / "rover.nav", end_gps_s=whole.gps_time_s[99])
    np.testing.assert_array_equal(part.position_ecef_m, whole.position_ecef_m[:100])
