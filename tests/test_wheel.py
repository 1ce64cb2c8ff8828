"""The wheel holds all that the main job needs, its presets and the report's template too."""

import json
import os
import subprocess
import sys
import zipfile

from hatchling.builders.wheel import WheelBuilder

from tests.support import ROOT, SAMPLE, cli


def test_the_wheel_runs_from_another_folder(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    elsewhere = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path / "site")}}

    where = [sys.executable, "-c", "from gnss_stf.config.reading import PRESETS; print(PRESETS)"]
    presets = subprocess.check_output(where, text=True, **elsewhere).strip()
    assert presets == str(tmp_path / "site" / "gnss_stf" / "presets")

    options = ("--reference", SAMPLE / "truth.csv", "--report", "drive.html", "--json")
    done = cli("run", SAMPLE / "rover.obs", SAMPLE / "rover.nav", *options, **elsewhere)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["horizontal_rmse_m"] < 3
    assert (tmp_path / "rover.stf.csv").exists()
