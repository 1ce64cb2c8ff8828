"""Bad input ends in one message and a status of 1 or 2, and leaves no output behind."""

import lzma
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from gnss_stf import pipeline
from gnss_stf.cli.main import main
from gnss_stf.pipeline import feed
from tests.formats.observation_text import sample_text
from tests.support import SAMPLE, cli, shared


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    navigation = (SAMPLE / "rover.nav").read_text()
    for name, text in {
        "rover.obs": sample_text(30),
        "rover.nav": navigation,
        "february.nav": navigation.replace(" 2024 03 05 ", " 2024 02 06 "),
        "header.obs": sample_text(0),
        "empty.obs": "",
        "login.nav.gz": "<html><body>Please log in</body></html>",
        "earlier.csv": "an earlier track",
    }.items():
        Path(name).write_text(text)
    shutil.copyfile("rover.obs", "log.csv")


@pytest.fixture
def run(monkeypatch, capsys):
    def call(arguments):
        monkeypatch.setattr(sys, "argv", ["gnss-stf", "run", *arguments.split()])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, *capsys.readouterr()

    return call


def contents():
    return {path: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize("output", ["", "-o earlier.csv -o new.pos"])
@pytest.mark.parametrize(
    ("files", "message"),
    [
        ("absent.obs rover.nav", "absent.obs: no such file"),
        ("rover.obs absent.nav", "absent.nav: no such file"),
        ("empty.obs rover.nav", "empty.obs: .* is empty"),
        ("header.obs rover.nav", "header.obs: holds no epoch"),
        ("rover.obs login.nav.gz", "login.nav.gz: .* web page"),
        ("rover.nav", "no RINEX observation file: only navigation data in rover.nav"),
        ("rover.obs", "rover.obs .*no navigation data for GPS.*BRDC00IGS_R_2024065"),
        ("rover.obs february.nav", "february.nav: .*2024-03-05.*2024-02-06.*BRDC00IGS_R_2024065"),
    ],
)
def test_bad_files(run, files, message, output):
    before = contents()
    status, out, err = run(f"{files} {output}")
    assert (status, out) == (1, "")
    assert re.fullmatch(f"error: .*{message}.*\n", err)
    assert contents() == before


@pytest.mark.parametrize(
    ("arguments", "expected", "message"),
    [
        ("rover.obs rover.nav -o absent/track.csv", 1, "there is no folder absent"),
        ("log.csv rover.nav -o log.csv", 2, "log.csv: this is also an input"),
        ("*.csv rover.nav -o log.csv", 2, "log.csv: this is also an input"),
        ("--residuals rover.obs log.csv rover.nav", 2, "rover.obs: the extension .* use .csv"),
        ("rover.obs rover.nav -o - --residuals -", 2, "only one table"),
    ],
)
def test_a_bad_output_stops_the_run_before_any_reading(
    run, monkeypatch, arguments, expected, message
):
    monkeypatch.delattr(feed, "open_inputs")
    before = contents()
    status, _, err = run(arguments)
    assert status == expected
    assert re.fullmatch(f"error: .*{message}.*\n", err)
    assert contents() == before


def test_the_process_prints_no_traceback():
    result = cli("run", "empty.obs", "rover.nav")
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (1, "", 1)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_behind_standard_output_gets_one_message():
    command = [sys.executable, "-m", "gnss_stf", "info", "rover.nav"]
    buffered = os.environ | {"PYTHONUNBUFFERED": ""}
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, env=buffered)
    assert done.returncode == 1
    assert re.fullmatch(b"error: standard output: cannot be written: .*\n", done.stderr)


def test_a_run_needs_no_standard_streams(run, monkeypatch):
    with monkeypatch.context() as closed:
        closed.setattr(sys, "stdout", None)
        closed.setattr(sys, "stderr", None)
        assert run("rover.obs rover.nav")[0] == 0
    assert Path("rover.stf.csv").read_text().count("\n") == 31


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ("-p 0", "DGPS with --base"),
        ("-m 15", "here it is --elevation-mask"),
        ("-ts 2024/03/05 03:00:10", "here it is --start"),
        ("--method RTS", "use --method ekf --smooth"),
    ],
)
def test_a_near_miss_is_told_the_right_option(run, options, advice):
    status, _, err = run(f"{options} rover.obs rover.nav")
    assert status == 2
    assert advice in err


def test_a_time_may_be_two_words_and_a_method_in_capitals(run):
    span = "--start 2024/03/05 03:00:10 --end 2024-03-05 03:00:14"
    assert run(f"{span} --method EKF rover.obs rover.nav")[0] == 0
    seconds = np.loadtxt("rover.ekf.csv", delimiter=",", skiprows=1, usecols=1) % 60
    np.testing.assert_allclose(seconds, [10, 11, 12, 13, 14], atol=0.01)


def test_a_track_is_named_after_the_unpacked_log(run):
    Path("day.obs.xz").write_bytes(lzma.compress(Path("rover.obs").read_bytes()))
    assert run("day.obs.xz rover.nav")[0] == 0
    assert Path("day.stf.csv").exists()


def test_ctrl_c_while_writing_keeps_the_earlier_track(run, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(os, "fsync", interrupt)
    before = contents()
    status, out, _ = run("rover.obs rover.nav -o earlier.csv")
    assert (status, out, contents()) == (130, "", before)


def test_a_cut_log_gives_the_same_rows_and_one_warning(run):
    Path("cut.obs").write_text(sample_text(31)[: len(sample_text(30)) + 50])
    assert run("rover.obs rover.nav")[0] == 0
    status, _, err = run("cut.obs rover.nav")
    assert status == 0
    assert len(re.findall(r"warning: cut.obs: line \d+: .* \d+ satellite records lost", err)) == 1
    assert Path("cut.stf.csv").read_text().startswith(Path("rover.stf.csv").read_text())


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_track_can_go_to_a_named_pipe(run):
    os.mkfifo("pipe.csv")
    reader = os.open("pipe.csv", os.O_RDONLY | os.O_NONBLOCK)  # The track fits the pipe's buffer.
    assert run("rover.obs rover.nav -o pipe.csv -o file.csv")[0] == 0
    with os.fdopen(reader, "rb") as pipe:
        assert pipe.read() == Path("file.csv").read_bytes()


@pytest.mark.parametrize(("scale", "system"), [("BDT", "C"), ("GLO", "R")])
def test_tags_in_another_scale_give_the_positions_of_the_original(scale, system):
    station = shared("rinex/pairs/esbc_v305")
    (navigation,) = station.glob("*MN*")
    derived = pipeline.solve(shared(f"rinex/derived/esbc_{scale}_time.rnx"), navigation)
    first_s, last_s = derived.gps_time_s[[0, -1]]
    original = pipeline.solve(station, systems=system, start_gps_s=first_s, end_gps_s=last_s)
    assert len(derived) == 20
    np.testing.assert_allclose(
        derived.position_ecef_m, original.position_ecef_m, rtol=0, atol=0.001
    )
