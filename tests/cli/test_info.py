import json
import os
import shutil
import sys

import pytest
from typer.testing import CliRunner

from gnss_stf.cli.main import app
from tests.formats.observation_text import epoch_3, header_3
from tests.support import ROOT, SAMPLE, cli, shared


def info(*arguments):
    result = CliRunner().invoke(app, ["info", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0
    return result


def facts(*paths):
    return json.loads(info(*paths, "--json").stdout)["files"]


@pytest.fixture
def log(tmp_path):
    records = {"G01": [2e7, 45, 2e7], "G02": [2.1e7, 40, None, 2.1e7], "E11": [2.3e7], "S23": [4e7]}
    header = header_3({"G": "C1C S1C C2W C2L", "E": "C5Q", "S": "C1C"})
    epochs = "".join(epoch_3(second, records) for second in (0.1, 0.3, 0.5, 0.7, 9.1))
    (path := tmp_path / "log").write_text(header + epochs)
    return path


def test_the_facts_of_an_observation_file(log):
    assert facts(log) == [
        {
            "name": str(log),
            "kind": "observation",
            "version": 3.04,
            "format": "RINEX",
            "receiver": "",
            "antenna_ecef_m": None,
            "antenna_offset_enu_m": [0, 0, 0],
            "own_fixes": 0,
            "start_gpst": "2024-03-05T03:00:00.100",
            "end_gpst": "2024-03-05T03:00:09.100",
            "systems": ["GPS", "Galileo"],
            "satellites": {"GPS": 2, "Galileo": 1},
            "epochs": 5,
            "interval_s": 0.2,
            "gaps": 1,
            "time_system": "GPS",
            "marker": "",
            "observables": ["code", "C/N0"],
            "signals": {"GPS": ["L1 (C1C)", "L2 (C2L C2W)"], "Galileo": ["E5a (C5Q)"]},
            "dropped": {"SBAS records (not supported)": 5},
            "warnings": [],
        }
    ]


def test_the_text(log):
    lines = [" ".join(it.split()) for it in info(log, SAMPLE / "rover.nav").stdout.splitlines()]
    assert "Epochs 5 at 5 Hz, with 1 gap" in lines
    assert "GPS 2 satellites: L1 (C1C), L2 (C2L C2W)" in lines
    assert "Kind RINEX 3.04 navigation" in lines


def test_a_navigation_file_has_records_and_no_epochs():
    (found,) = facts(SAMPLE / "rover.nav")
    body = (SAMPLE / "rover.nav").read_text().split("END OF HEADER")[1]
    assert (found["kind"], found["klobuchar"]) == ("navigation", ["GPS"])
    assert found["records"]["BeiDou"] == body.count("\nC") > 0
    assert "epochs" not in found


def test_one_epoch_and_no_records(tmp_path):
    (tmp_path / "a").write_text(header_3() + epoch_3(0, {"G01": [2e7]}))
    header = (SAMPLE / "rover.nav").read_text().split("END OF HEADER")[0]
    (tmp_path / "b").write_text(header + "END OF HEADER\n")
    single, empty = facts(tmp_path)
    assert (single["interval_s"], empty["start_gpst"], empty["records"]) == (None, None, {})
    assert info(tmp_path).stdout.count("File ") == 2


def test_warnings_go_to_standard_error(log):
    log.write_text(log.read_text()[:-5])
    result = info(log, "--json")
    (warning,) = json.loads(result.stdout)["files"][0]["warnings"]
    assert result.stderr == f"warning: {warning}\n"


def test_a_real_folder():
    found = facts(shared("rinex/pairs/delf_v211"))
    assert [it.get("epochs") or it["records"] for it in found] == [
        {"GPS": 187},
        105,
        {"GLONASS": 7},
    ]


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache is set as on Linux")
def test_a_read_only_installation_keeps_compiled_code_in_the_cache(log, tmp_path):
    site, cache = tmp_path / "site", tmp_path / "cache"
    ignored = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(ROOT / "gnss_stf", site / "gnss_stf", ignore=ignored)
    installed = [package, *package.rglob("*")]
    kept = {key: value for key, value in os.environ.items() if "CACHE" not in key}
    env = kept | {"XDG_CACHE_HOME": str(cache), "PYTHONDONTWRITEBYTECODE": "1"}

    def compiled_after_a_run():
        assert cli("info", log, cwd=site, env=env).returncode == 0
        return {path: path.stat().st_ino for path in (cache / "gnss-stf").rglob("*.kernel")}

    for path in installed:
        path.chmod(0o555)
    try:
        first, second = compiled_after_a_run(), compiled_after_a_run()
    finally:
        for path in installed:
            path.chmod(0o755)
    assert first == second != {}
    assert set(site.rglob("*")) == set(installed)  # No mode stops root, so look as well.
