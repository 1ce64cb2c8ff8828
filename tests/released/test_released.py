"""What release 0.1.0 offered still works, and what it wrote still opens."""

import csv
import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

import gnss_stf
from gnss_stf.batch.state import open_state
from gnss_stf.config import flatten
from tests.batch.fleets import call, summary
from tests.released import surface
from tests.support import SAMPLE

RELEASE = Path(__file__).with_name("0.1.0")
SURFACE = json.loads((RELEASE / "surface.json").read_text())
SCORED = "--reference logs/van/truth.csv"
KEYED_BY_DATA = {"dropped", "satellites", "records", "signals"}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(RELEASE, tmp_path, copy_function=shutil.copyfile, dirs_exist_ok=True)
    shutil.copytree(SAMPLE, tmp_path / "sample")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def printed(command):
    done = call(*command.split(), "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def printed_then(name):
    return json.loads((RELEASE / "json" / f"{name}.json").read_text())


def keys(value, path=""):
    """Return the path of every key and the type of its value, which is None where it is null."""
    if isinstance(value, list):
        return {key: kind for item in value for key, kind in keys(item, f"{path}[]").items()}
    found = {}
    for key, item in value.items() if isinstance(value, dict) else ():
        found[f"{path}.{key}"] = None if item is None else type(item)
        found |= {} if key in KEYED_BY_DATA else keys(item, f"{path}.{key}")
    return found


def header(path):
    with path.open(newline="") as file:
        return next(csv.reader(file))


def test_commands_and_flags():
    now = surface.commands()
    for command, flags in SURFACE["commands"].items():
        for flag, kind in flags.items():
            lenient = kind.replace("a value", "values")
            allowed = {it.removesuffix(end) for it in (kind, lenient) for end in ("", ", required")}
            assert now[command].get(flag) in allowed, f"{command} {flag}"
        assert not [it for it in now[command] if it not in flags and "required" in now[command][it]]


def test_python_names_and_arguments():
    now = surface.python_names()
    assert set(SURFACE["python"]) <= set(now)
    for name, before in SURFACE["python"].items():
        if before is not None:
            positional = [it for it in before if not it.startswith("*")]
            assert now[name][: len(positional)] == positional, name
            assert set(before) <= set(now[name]), name
            assert all("=" in it for it in set(now[name]) - set(before)), name


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("run", f"run logs/van {SCORED} -o a.csv"),
        ("compare", f"compare logs/van {SCORED} --sweep 1,2"),
        ("evaluate_csv", f"evaluate tracks/van/rover.stf.csv {SCORED}"),
        ("info", "info logs/van"),
        ("batch", "batch logs -o new --jobs 1"),
        ("dry_run", "batch logs --dry-run --jobs 1"),
        ("fit", "fit sample --end 2024-03-05T03:01:00 -o new.toml"),
    ],
)
def test_json_keys(folder, name, command):
    before, now = keys(printed_then(name)), keys(printed(command))
    assert not set(before) - set(now)
    assert not [key for key, kind in before.items() if kind and now[key] not in (kind, None)]


@pytest.mark.parametrize(
    ("status", "command"),
    [
        (0, "simulate -o new --duration 1 --systems J --motion car"),
        (1, "run missing.obs"),
        (1, "run logs/van/rover.obs"),
        (1, "run logs/van --start 2025-01-01T00:00:00"),
        (1, "run logs/van -o missing/a.csv"),
        (1, "run logs/van --reference missing.csv"),
        (1, f"evaluate missing.csv {SCORED}"),
        (1, "fit logs/van -o new.toml"),
        (1, "batch missing -o new"),
        (1, "info missing.obs"),
        (2, "run logs/van -o a.xyz"),
        (2, "run logs/van --config missing.toml"),
        (2, "run logs/van --set stf.nu=-1"),
        (2, "compare logs/van"),
        (2, "evaluate tracks/van/rover.stf.csv"),
        (2, "fit logs/van"),
        (2, "batch logs"),
        (2, "simulate -o new --duration 0"),
    ],
)
def test_exit_statuses(folder, status, command):
    assert call(*command.split()).returncode == status


def test_the_simulation_example_of_its_manual(folder):
    from gnss_stf.simulation.drive import simulate
    from gnss_stf.simulation.files import write_drive
    from gnss_stf.simulation.scenario import Scenario

    drone = simulate(Scenario(duration_s=1, rate_hz=10, motion="drone", systems="J"))
    write_drive(drone, "drone")
    assert drone.position_ecef_m.shape == drone.velocity_ecef_mps.shape == (len(drone.clock_m), 3)
    assert len(gnss_stf.read_reference("drone/truth.csv")) == 10


@pytest.mark.parametrize("kind", ["csv", "pos", "gpx", "kml", "geojson", "nmea"])
def test_its_tracks_score_as_they_did(folder, kind):
    before = printed_then(f"evaluate_{kind}")
    now = printed(f"evaluate tracks/van/rover.stf.{kind} {SCORED}")
    assert [now["warnings"], now["outputs"]] == [before.pop("warnings"), before.pop("outputs")]
    assert {key: now[key] for key in before} == pytest.approx(before, abs=1e-6)


def test_its_fitted_configuration_opens_whole(folder):
    def entries(table, prefix=""):
        for key, value in table.items():
            is_table = isinstance(value, dict)
            yield from entries(value, f"{prefix}{key}.") if is_table else [(prefix + key, value)]

    written = dict(entries(tomllib.loads((folder / "fitted.toml").read_text())))
    del written["format"]
    now = flatten(gnss_stf.load_config("fitted.toml"))
    assert {key: now.get(key) for key in written} == written
    sky = "--set ionosphere.model=klobuchar"  # which that release simulated
    assert printed(f"run logs/van --config fitted.toml {sky} {SCORED}")["horizontal_rmse_m"] < 2


def test_its_batch_folder_opens_and_new_columns_come_last(folder):
    warnings = []
    with open_state(folder / "tracks", warnings) as state:
        outcome = state.recall("van/rover", "stf")[1]
    assert (warnings, outcome.epochs, len(outcome.sizes)) == ([], 12, 7)
    assert outcome.horizontal_rmse_m == pytest.approx(0.221, abs=0.001)

    result = printed("batch logs -o tracks --jobs 1 --format csv,pos,geojson --residuals")
    assert (result["processed"], result["failed"], result["warnings"]) == (1, 0, [])
    assert [row["status"] for row in summary(folder / "tracks")] == ["ok"]
    places = (RELEASE / "tracks", folder / "tracks")
    for name in ("summary.csv", "van/rover.stf.csv", "van/rover.stf.residuals.csv"):
        before, now = (header(it / name) for it in places)
        assert now[: len(before)] == before
    before, now = (
        list(json.loads((it / "van/rover.stf.geojson").read_text())["features"][0]["properties"])
        for it in places
    )
    assert now[: len(before)] == before
    before, now = ((it / "van/rover.stf.pos").read_text().splitlines()[-13:] for it in places)
    assert now[0] == before[0]
    np.testing.assert_array_equal(*([len(line) for line in it] for it in (before, now)))
    assert len({(it / "van/rover.stf.gpx").read_bytes() for it in places}) == 1
    with open_state(folder / "tracks", warnings) as state:  # so it does not pass for today's
        assert ".gpx" not in state.recall("van/rover", "stf")[1].products
