"""`gnss-stf fit`, as a user calls it."""

import json
import re
import shutil
import tomllib

import pytest
from typer.testing import CliRunner

from gnss_stf.cli.main import app
from gnss_stf.config import flatten, load_config
from gnss_stf.errors import DataError, UsageError
from gnss_stf.simulation.drive import simulate
from gnss_stf.simulation.files import write_drive
from gnss_stf.simulation.scenario import Scenario

PAPER = ("--config", "paper", "--systems", "GE")
WEEK_LATER_S = Scenario.start_gps_s + 7 * 86400


def call(*arguments):
    result = CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fleet")
    write_drive(simulate(Scenario(duration_s=100, systems="GE")), folder / "a")
    later = Scenario(seed=1, duration_s=80, systems="GE", start_gps_s=WEEK_LATER_S)
    write_drive(simulate(later), folder / "b")
    return folder


@pytest.fixture
def log(fleet, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return fleet / "a" / "rover.obs", fleet / "a" / "rover.nav"


def test_the_file_is_complete_and_commented_and_run_takes_it(log, tmp_path):
    printed = call(
        "fit", *log, "-o", "r.toml", "--motion", "pedestrian", "--figure", "f.svg"
    ).stdout
    text = (tmp_path / "r.toml").read_text()
    written, start = (
        flatten(tomllib.loads(text)),
        load_config("default", {"motion.kind": "pedestrian"}),
    )
    assert written.pop("format") == 1
    assert written.keys() == flatten(start).keys()
    written = flatten(load_config("r.toml"))
    changed = {key.partition(".")[0] for key, it in flatten(start).items() if written[key] != it}
    assert changed == {"receiver"}
    assert written["receiver.signals"] == ("G1", "E1")
    assert all(key in printed for key in ("stf.sigma_m", "stf.delta_slope", "doppler.sigma_mps"))
    assert text.count("(95 %: ") == 6
    assert "the start's is kept" in printed
    assert "the start's is kept" in text
    assert re.search(r"best step, which was not taken +-?[\d.]+%", printed)
    assert "95 % interval" in printed
    assert "Score at the start" in printed
    assert all(
        f"<!-- {name} -->" in (tmp_path / "f.svg").read_text() for name in ("Normal", "Skew-t")
    )
    call("run", *log, "--config", "r.toml", "-o", "track.csv")


def test_all_methods_with_a_reference(log):
    truth = ("--reference", log[0].with_name("truth.csv"), "--set", "stvbf.iterations=10")
    printed = call("fit", *log, "-o", "r.toml", "--method", "all", "--json", *PAPER, *truth).stdout
    found, config = json.loads(printed), load_config("r.toml")
    assert list(found["methods"]) == ["stf", "tvbf", "ekf", "stvbf"]
    assert all(it["fitted_score"] > it["start_score"] for it in found["methods"].values())
    assert found["parameters"]["stvbf.covariance_scale"]["written"] == config.stvbf.covariance_scale
    assert (config.stvbf.sigma_m, config.stvbf.mu_m) == (config.stf.sigma_m, config.stf.mu_m)
    scored = json.loads(call("run", *log, "--config", "r.toml", "--json", *truth).stdout)
    rmse_m = found["methods"]["stf"]["written_horizontal_rmse_m"]
    assert scored["horizontal_rmse_m"] == pytest.approx(rmse_m)


def test_a_folder_is_pooled_and_a_bad_drive_is_named(fleet, log, tmp_path):
    shutil.copytree(fleet, tmp_path / "fleet")
    (tmp_path / "fleet" / "c").mkdir()
    for file in (log[0], log[0].with_name("truth.csv")):
        shutil.copy(file, tmp_path / "fleet" / "c")
    result = call("fit", "fleet", "-o", "r.toml", "--reference", "truth.csv", "--json", *PAPER)
    found = json.loads(result.stdout)
    assert (found["epochs"], len(found["logs"])) == (180, 2)
    assert "true range errors" in found["basis"]
    assert any(it.startswith("left out: ") and "c/rover.obs" in it for it in found["warnings"])


def test_the_inputs_options_and_the_librarys_name_of_a_method(log):
    common = ("-o", "r.toml", "--date", "2024-03-05", "--json", *PAPER)
    excluded, chosen = (
        json.loads(call("fit", *log, *common, *options).stdout)
        for options in (("--method", "KF", "--exclude", "E"), ("--method", "ekf", "--systems", "G"))
    )
    assert list(excluded["methods"]) == ["ekf"]
    assert excluded["parameters"] == chosen["parameters"]


def test_a_folders_truth_is_used_only_if_asked_for(log):
    found = json.loads(call("fit", log[0].parent, "-o", "r.toml", "--json", *PAPER).stdout)
    assert "no reference" in found["basis"]


def test_a_failed_fit_says_why_and_leaves_the_old_file(fleet, log, tmp_path):
    (tmp_path / "r.toml").write_text("old")
    rows = log[0].with_name("truth.csv").read_text().splitlines()
    (tmp_path / "flat.csv").write_text("\n".join(row.rpartition(",")[0] for row in rows))
    failures = {
        r"rover\.obs: too little data: .* in 20 s": ("--end", "2024-03-05T03:00:20"),
        r"truth\.csv: .*2024-03-12": ("--reference", fleet / "b" / "truth.csv"),
        r"flat\.csv: has no heights": ("--reference", "flat.csv"),
    }
    for message, options in failures.items():
        with pytest.raises(DataError, match=message):
            call("fit", *log, "-o", "r.toml", "--figure", "f.png", *options)
    assert (tmp_path / "r.toml").read_text() == "old"
    assert not (tmp_path / "f.png").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--method", "ukf"), "or all"),
        (("--estimator", "em"), "likelihood or paper"),
        (("--parameters", "nu,sigma"), "--parameters sigma"),
        (("--steps", "5"), "100 or more"),
        (("--seed", "-1"), "0 or more"),
        (("--figure", "f.gif"), "png"),
        (("-o", "track.csv"), "toml"),
        (("--lever-arm", "1,0,0"), "needs --reference"),
    ],
)
def test_wrong_options(log, options, message):
    with pytest.raises(UsageError, match=message):
        call("fit", *log, "-o", "r.toml", *options)
