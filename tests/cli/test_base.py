"""`--base` on every command that takes it, with a simulated station."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gnss_stf
from gnss_stf.formats.log import Log
from tests.batch.fleets import call, summary

ROVER = ("logs/rover.obs", "logs/rover.nav")
PLACE = ["x_ecef_m", "y_ecef_m", "z_ecef_m"]


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("base")
    options = "--duration 150 --systems GE --open-sky --ionosphere-slope 6,4,0 --base-offset 900,0"
    assert call("simulate", "-o", folder, *options.split()).returncode == 0
    return folder


@pytest.fixture(autouse=True)
def _in_a_copy(simulated, tmp_path, monkeypatch):
    shutil.copytree(simulated, tmp_path / "logs")
    monkeypatch.chdir(tmp_path)


def run(*arguments):
    done = call("run", *arguments, "-o", "a.csv", "--reference", "logs/truth.csv", "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), pd.read_csv("a.csv")


def test_a_base_takes_out_the_ionosphere_however_the_logs_are_cut(monkeypatch):
    alone = run(*ROVER)[0]
    about, track = run(*ROVER, "--base", "logs/base.obs")
    assert (alone["differential_epochs"], about["differential_epochs"]) == (0, 150)
    assert about["base_files"] == ["logs/base.obs"]
    assert about["3d_rmse_m"] < alone["3d_rmse_m"] / 3
    blocks = Log.blocks
    monkeypatch.setattr(Log, "blocks", lambda log, *span, rows=0: blocks(log, *span, rows=200))
    pd.testing.assert_frame_equal(run("logs", "--base", "logs/base.obs")[1], track)


def test_the_track_moves_with_the_bases_position():
    stated_m = gnss_stf.read_log("logs/base.obs").antenna_ecef_m
    track = run(*ROVER, "--base", "logs/base.obs")[1][PLACE]
    moved_m = stated_m + np.array([1.0, 0, 0])
    moved = run(*ROVER, "--base", "logs/base.obs", "--base-position", ",".join(map(str, moved_m)))
    np.testing.assert_allclose((moved[1][PLACE] - track).median(), [1, 0, 0], 0, 0.1)
    solved = gnss_stf.solve(*ROVER, base="logs/base.obs", base_position=moved_m)
    np.testing.assert_allclose(solved.position_ecef_m, moved[1][PLACE], 0, 0.001)


def test_compare_uses_the_base_as_run_does():
    about = run(*ROVER, "--base", "logs/base.obs")[0]
    options = ("--base", "logs/base.obs", "--reference", "logs/truth.csv", "--json")
    compared = json.loads(call("compare", *ROVER, *options).stdout)["estimators"]["stf"]
    del about["warnings"], about["outputs"]
    assert about.items() <= compared.items()


def test_a_batch_pairs_the_bases_files_by_time():
    expected = run(*ROVER, "--base", "logs/base.obs")[1]
    Path("logs/station").mkdir()
    text = Path("logs/base.obs").rename("logs/station/today.obs").read_text()
    Path("logs/station/later.obs").write_text(text.replace("> 2024 03 05", "> 2024 03 09"))
    Path("logs/early.obs").write_text(Path(ROVER[0]).read_text().replace(" 05 03 ", " 05 02 "))
    done = call("batch", "logs", "-o", "out", "-j", 1, "--base", "logs/station")
    early, rover = summary(Path("out"))
    assert done.returncode == 1 and re.search("today.obs: .* 03:00:00 .* 02:00:00", early["error"])
    pd.testing.assert_frame_equal(pd.read_csv(f"out/{rover['track']}"), expected)


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ("--base logs/rover.obs", 1, "both the rover and the base"),
        ("--base absent.obs", 1, "absent.obs: no such file"),
        ("--base-position 1,2,3", 2, "--base-position needs --base"),
        ("--base logs/base.obs --base-position 1,2", 2, "not three numbers"),
    ],
)
def test_a_base_that_cannot_serve_gets_one_message(options, status, message):
    done = call("run", *ROVER, *options.split())
    assert (done.returncode, done.stderr.count("\n")) == (status, 1) and message in done.stderr
    assert [path.name for path in Path().iterdir()] == ["logs"]
