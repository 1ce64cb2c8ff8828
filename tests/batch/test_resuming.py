"""Second runs, and runs that are cut short. The drives are simulated."""

import json
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import psutil
import pytest

from gnss_stf.batch import runner
from gnss_stf.batch.discovery import find_drives
from gnss_stf.batch.job import Job, Outcome, Recipe, process
from gnss_stf.batch.state import open_state
from gnss_stf.batch.survey import STATE_FILE, Found
from gnss_stf.config import load_config
from gnss_stf.errors import DataError
from gnss_stf.formats.references.rows import ReferenceOptions
from gnss_stf.formats.request import Request
from tests.batch.fleets import (
    Snag,
    call,
    needs_proc,
    started,
    summary,
    tracks,
    write_drive,
    write_fleet,
    write_log,
    write_navigation,
)
from tests.batch.waiting import has_ended, wait_for


def run(folder, *options):
    done = call("batch", folder / "logs", "-o", folder / "out", "-j", 1, "--json", *options)
    return [json.loads(done.stdout)[key] for key in ("processed", "skipped", "failed")]


def timeless(folder):
    return [row | {"time_s": ""} for row in summary(folder)]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    write_fleet(folder / "logs", 4)
    assert run(folder) == [4, 0, 0]
    return folder


@pytest.fixture
def moved(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "moved")


def to_do(folder, config=None, **changes):
    recipe = Recipe(config or load_config(), **changes)
    with open_state(folder / "out", []) as state:
        tasks = runner.plan(find_drives(folder / "logs").drives, recipe, folder / "out", state)
    return {task.drive.name[:5]: task.methods for task in tasks}


def test_a_second_run_starts_no_process_and_leaves_all_as_it_was(finished, monkeypatch):
    before = summary(finished / "out"), tracks(finished / "out")
    monkeypatch.setattr(subprocess, "Popen", None)
    assert run(finished) == [0, 4, 0]
    assert (summary(finished / "out"), tracks(finished / "out")) == before


def test_only_a_changed_drive_is_redone_unless_by_force(moved):
    write_log(moved / "logs" / "car01" / "rover.obs", 50)
    assert run(moved) == [1, 3, 0]
    assert [row["epochs"] for row in summary(moved / "out")] == ["20", "50", "22", "23"]
    assert run(moved, "--force") == [4, 0, 0]


@pytest.mark.parametrize(
    "change",
    [
        lambda it: write_navigation(it / "logs/car02/more.nav"),
        lambda it: (it / "logs/car02/nav/rover.nav").touch(),
        lambda it: (it / "logs/car02/truth.csv").unlink(),
        lambda it: (it / "out/car02/rover.stf.csv").unlink(),
        lambda it: (it / "out/car02/rover.stf.csv").write_text("cut"),
    ],
)
def test_a_changed_file_concerns_its_own_drive(moved, change):
    change(moved)
    assert to_do(moved) == {"car02": ("stf",)}


@pytest.mark.parametrize(
    "changes",
    [
        {"config": load_config("default", {"signals.systems": "GE"})},
        {"request": Request(span_gps_s=(None, 1e10))},
        {"request": Request(excluded=("G05",))},
        {"request": Request(interval_s=5.0)},
        {"reading": ReferenceOptions(lever_arm_m=(0, 0, 1))},
        {"products": (".csv", ".html")},
        {"smooth": True},
    ],
)
def test_a_changed_setting_concerns_every_drive(moved, changes):
    assert len(to_do(moved, **changes)) == 4


def test_another_release_redoes_every_drive(moved, monkeypatch):
    monkeypatch.setattr(runner, "__version__", "99")
    assert len(to_do(moved)) == 4


def test_a_further_method_runs_by_itself(moved):
    assert set(to_do(moved, methods=("stf", "ekf")).values()) == {("ekf",)}


def test_an_output_folder_among_the_logs_hides_none_of_them(moved):
    shutil.copytree(moved / "out", moved / "logs" / "car00", dirs_exist_ok=True)
    assert len(find_drives(moved / "logs").drives) == 4


def test_a_worker_that_does_not_see_the_output_folder_says_so(moved):
    job = Job(find_drives(moved / "logs").drives[0], Recipe(load_config()), moved / "elsewhere")
    with pytest.raises(DataError, match="is it shared"):
        process(job)


@needs_proc
def test_a_worker_that_dies_costs_its_drive_until_the_next_run(finished, tmp_path):
    drives = write_fleet(tmp_path / "logs", 4)
    arguments = ("batch", tmp_path / "logs", "-o", tmp_path / "out", "-j", 1)
    with Snag(drives[1]) as snag, started(*arguments) as batch:
        snag.caught().kill()
        assert batch.wait(120) == 1
    rows = summary(tmp_path / "out")
    assert [row["status"] for row in rows] == ["ok", "failed", "ok", "ok"]
    assert "worker process died: killed by SIGKILL" in rows[1]["error"]
    snag.mend()
    assert run(tmp_path) == [1, 3, 0]
    assert tracks(tmp_path / "out") == tracks(finished / "out")


_DIE_WHILE_WRITING = """
import os, sys
from gnss_stf.formats.output import atomic_write
with atomic_write(sys.argv[1]) as file:
    print("half a track", file=file, flush=True)
    os.kill(os.getpid(), 9)
"""


def die_while_writing(path):
    path.parent.mkdir(parents=True)
    writer = subprocess.run([sys.executable, "-c", _DIE_WHILE_WRITING, path], check=False)
    assert writer.returncode == -9 and [*path.parent.glob(".*.part")]


@needs_proc
@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_batch_that_is_stopped_resumes_to_the_same_results(finished, tmp_path, stop):
    drives, out = write_fleet(tmp_path / "logs", 4), tmp_path / "out"
    arguments = ("batch", tmp_path / "logs", "-o", out, "-j", 1)
    die_while_writing(out / "car00" / "rover.stf.csv")
    # A shell that starts the tests in the background has them ignore Ctrl-C.
    listening = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with Snag(drives[2]) as snag, started(*arguments, **listening) as batch:
        worker = snag.caught()
        second = call(*arguments)  # takes a second, in which the first records what is done
        assert second.returncode == 1 and "another batch is writing" in second.stderr
        psutil.Process(batch.pid).send_signal(stop)
        assert "Traceback" not in batch.communicate(timeout=120)[1] and batch.returncode != 0
        wait_for(lambda: has_ended(worker.pid))
    if stop == signal.SIGINT:
        assert [row["status"] for row in summary(out)] == ["ok", "ok", "pending", "pending"]
    die_while_writing(out / "car02" / "rover.stf.csv")
    assert len(tracks(out)) == 2 and tracks(out).items() <= tracks(finished / "out").items()
    snag.mend()
    assert run(tmp_path) == [2, 2, 0]
    assert tracks(out) == tracks(finished / "out") and not [*out.rglob("*.part")]
    assert timeless(out) == timeless(finished / "out")


# As the first release wrote it. Never edit this: add a newer format beside it.
FORMAT_1 = """
CREATE TABLE outcomes (drive BLOB, estimator TEXT, inputs TEXT, outcome TEXT,
                       PRIMARY KEY (drive, estimator));
CREATE TABLE files (path BLOB PRIMARY KEY, stamp TEXT, found TEXT);
INSERT INTO outcomes VALUES (CAST('a/rover' AS BLOB), 'stf', '0f3a', '{"error": "", "epochs": 20,
    "horizontal_rmse_m": 1.5, "vertical_rmse_m": null, "time_s": 0.25, "warnings": ["wet"],
    "products": [".csv"], "sizes": {"a/rover.stf.csv": 3000}}');
PRAGMA user_version = 1;
"""


def write_state(folder, script):
    folder.mkdir(exist_ok=True)
    with closing(sqlite3.connect(folder / STATE_FILE)) as database:
        database.executescript(script)


def test_a_folder_of_format_1_opens(tmp_path):
    write_state(tmp_path, FORMAT_1)
    with open_state(tmp_path, []) as state:
        inputs, outcome = state.recall("a/rover", "stf")
    assert inputs == "0f3a"
    assert outcome == Outcome(
        "", 20, 1.5, None, 0.25, ("wet",), (".csv",), {"a/rover.stf.csv": 3000}
    )


def test_a_folder_of_a_later_format_is_left_alone(tmp_path):
    write_drive(tmp_path / "logs")
    write_state(tmp_path / "out", FORMAT_1 + "PRAGMA user_version = 99")
    before = (tmp_path / "out" / STATE_FILE).read_bytes()
    done = call("batch", tmp_path / "logs", "-o", tmp_path / "out")
    assert done.returncode == 1 and "has format 99" in done.stderr
    assert (tmp_path / "out" / STATE_FILE).read_bytes() == before


@pytest.mark.parametrize("kept_bytes", [0, 50, 5000])
def test_a_damaged_state_starts_afresh(moved, kept_bytes):
    path, warnings = moved / "out" / STATE_FILE, []
    path.write_bytes(path.read_bytes()[:kept_bytes].ljust(path.stat().st_size, b"?"))
    with open_state(moved / "out", warnings) as state:
        assert state.recall("car00/rover", "stf") == ("", None)
        assert dict(state.survey(lambda paths: ((it, Found("other")) for it in paths), ["x"]))
    assert "is damaged" in warnings[0]
