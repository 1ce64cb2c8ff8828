"""`gnss-stf live` as its users run it. Every socket is our own, on loopback."""

import csv
import gzip
import json
import math
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pynmeagps import NMEAReader

from benchmarks import receiver
from benchmarks.routes import ROUTES, free_port, tcp
from gnss_stf.cli.app import make_app
from gnss_stf.config import load_config
from gnss_stf.errors import DataError, UsageError
from gnss_stf.formats.rinex.writer import write_navigation
from gnss_stf.links import link
from gnss_stf.live import coasting, navigation, rehearsal
from gnss_stf.simulation.drive import simulate
from gnss_stf.simulation.scenario import Scenario
from tests.links.archive import Archive
from tests.links.caster import Caster, Source
from tests.support import ROOT, program, shared

COMMAND = [sys.executable, "-m", "gnss_stf", "live"]


def call(*arguments, stdin=None):
    """Run a command in this process, which spares its start-up."""
    usual = os.dup(0)
    os.dup2(usual if stdin is None else stdin, 0)
    try:
        make_app(arguments[:1])(list(map(str, arguments)), standalone_mode=False)
    finally:
        os.dup2(usual, 0)
        os.close(usual)


def table(path):
    return list(csv.DictReader(Path(path).read_text().splitlines())) if Path(path).exists() else []


def write_nav(drive):
    with Path("drive.nav").open("w") as file:
        write_navigation(file, drive.ephemerides, "SIMULATED")


def wait_for(condition):
    deadline_s = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.02)


@contextmanager
def then_interrupt(script):
    """Run a script beside the command, and press Ctrl-C when it is through."""
    failures = []

    def run():
        try:
            script()
        except Exception as error:
            failures.append(error)
        if signal.getsignal(signal.SIGINT) is not usual:
            signal.raise_signal(signal.SIGINT)

    usual = signal.default_int_handler
    signal.signal(signal.SIGINT, usual)  # A job in the background starts with Ctrl-C ignored.
    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    yield
    thread.join()
    if failures:
        raise failures[0]


@pytest.fixture(scope="module")
def rehearsed():
    rehearsal.rehearse(load_config(), "stf", has_lag=True, has_base=True)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, rehearsed):
    monkeypatch.setattr(rehearsal, "rehearse", lambda *_: None)  # Once serves this process.
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setattr(link, "FIRST_WAIT_S", 0.05)


@pytest.fixture(scope="module")
def drive():
    return simulate(Scenario(duration_s=4, rate_hz=10, open_sky=True))


@pytest.fixture
def epochs(drive, folder):
    """A simulated receiver's bytes by epoch. They are in drive.ubx too, beside drive.nav."""
    write_nav(drive)
    epochs = list(receiver.epochs(drive))
    Path("drive.ubx").write_bytes(b"".join(epochs))
    return epochs


def ran(*arguments):
    call("run", *arguments, "-o", "run.csv")
    return table("run.csv")


@pytest.mark.parametrize(
    ("name", "route"),
    [
        ("ubx/m8-beidou-d2.ubx", "serial"),
        ("rtcm/msm7-ntrip-chunked.bin", "tcp"),
        ("android/v31-xiaomi-svpos/gnss_log.txt.gz", "stdin"),
    ],
)
def test_a_real_log_gives_the_rows_of_its_replay_and_of_run(name, route, monkeypatch):
    """`python -m benchmarks.live routes` sends every log by every route."""
    monkeypatch.setattr(coasting, "PATIENCE_S", 60)  # A busy machine is no lost link.
    log = shared("raw") / name
    data = gzip.decompress(log.read_bytes()) if name.endswith("gz") else log.read_bytes()
    if name.startswith("android"):  # The phone's other sensors fill most of it.
        data = b"".join(it for it in data.splitlines(True) if it.startswith((b"#", b"Raw")))
    with ROUTES[route](data) as (source, stdin):
        call("live", source, "--no-reconnect", "-o", "a.csv", "--record", "a.raw", stdin=stdin)
    assert Path("a.raw").read_bytes() == data
    call("live", "a.raw", "--speed", 0, "-o", "replayed.csv")
    assert table("a.csv") == table("replayed.csv") and len(table("a.csv")) > 10
    call("live", "a.raw", "a.raw", "--speed", 0, "-o", "warm.csv")
    assert table("warm.csv") == ran("a.raw")


def test_a_lag_gives_the_rows_of_run_and_a_replay_keeps_its_pace(epochs):
    started_s = time.monotonic()
    call("live", "drive.ubx", "drive.nav", "--lag", 1, "--speed", 4, "-o", "a.csv")
    assert time.monotonic() - started_s > 3.9 / 4
    assert len(table("a.csv")) == len(epochs)
    assert (
        table("a.csv") == ran("drive.ubx", "drive.nav", "--lag", 1) != ran("drive.ubx", "drive.nav")
    )


def test_a_dropped_link_coasts_reconnects_and_loses_nothing(epochs, monkeypatch, capfd):
    monkeypatch.setattr(coasting, "PATIENCE_S", 0.5)
    monkeypatch.setattr(coasting, "LONGEST_S", 1.06)
    monkeypatch.setenv("GNSS_STF_NTRIP_PASSWORD", "hunter2")
    expected = ran("drive.ubx", "drive.nav")

    def script():
        wait_for(lambda: len(table("a.csv")) == 20)
        caster.resume.set()
        wait_for(lambda: len(table("a.csv")) >= 40 and caster.uploaded)

    parts = b"".join(epochs[:10]), b"".join(epochs[10:])
    with Caster(*parts, login=b"me:hunter2", hold=True) as caster, then_interrupt(script):
        caster.resume.clear()
        source = f"ntrip://me@127.0.0.1:{caster.port}/CITY"
        call("live", source, "drive.nav", "--gga", "-o", "a.csv", "-o", "a.nmea")
    rows = table("a.csv")[:40]
    assert [row["gps_tow"] for row in rows] == [row["gps_tow"] for row in expected]
    assert rows[:10] + rows[20:] == expected[:10] + expected[20:]
    assert {(row["status"], row["satellites"]) for row in rows[10:20]} == {("coast", "0")}
    assert (np.diff([float(row["sd_e_m"]) for row in rows[10:20]]) > 0).all()
    sent = NMEAReader.parse(caster.uploaded.splitlines(keepends=True)[0])
    assert sent.lat == pytest.approx(float(rows[9]["lat_deg"]), abs=1e-3)
    said = "".join(capfd.readouterr())
    assert "trying again" in said
    assert "hunter2" not in said + Path("a.nmea").read_text() + Path("a.csv").read_text()


def test_a_wrong_password_ends_the_run_and_costs_no_file():
    Path("a.csv").write_text("yesterday")
    with Caster(login=b"me:right") as caster, pytest.raises(DataError, match="password") as error:
        call("live", f"ntrip://me:hunter2@127.0.0.1:{caster.port}/CITY", "-o", "a.csv")
    assert "hunter2" not in str(error.value) and Path("a.csv").read_text() == "yesterday"


def test_a_base_stream_removes_common_errors_and_its_age_shows():
    """Both simulated receivers stand on one spot. The base falls silent 5 s before the rover."""
    drive = simulate(Scenario(duration_s=15, motion="static", open_sky=True))
    seen, rng = drive.observations, np.random.default_rng(0)
    common_m = rng.normal(0, 40, (5, 64))[seen.system, seen.prn]

    def stream(count):
        code_m = seen.code_m + common_m + rng.normal(0, 0.1, len(common_m))
        own = replace(drive, observations=replace(seen, code_m=code_m))
        return b"".join(list(receiver.epochs(own))[:count])

    def script():
        wait_for(lambda: Path("b.ubx").exists() and Path("b.ubx").read_bytes() == base)
        with listener.accept()[0] as link:
            link.sendall(rover)
            wait_for(lambda: len(table("a.csv")) >= 15 and caster.uploaded)

    def error_m(row):
        return math.dist([float(row[f"{axis}_ecef_m"]) for axis in "xyz"], truth_m)

    rover, base, truth_m = stream(15), stream(10), drive.position_ecef_m[0]
    Path("a.ubx").write_bytes(rover)
    write_nav(drive)
    position = "--base-position=" + ",".join(map(str, truth_m))
    listener = socket.create_server(("127.0.0.1", 0))
    with listener, Caster(base, hold=True) as caster, then_interrupt(script):
        call(
            "live", f"tcp://127.0.0.1:{listener.getsockname()[1]}", "drive.nav", position,
            "--base", f"ntrip://127.0.0.1:{caster.port}/CITY", "--record-base", "b.ubx",
            "--gga-position", "-34.5,132.25", "-o", "a.csv", "-o", "a.nmea",
        )  # fmt: skip
    lines = Path("a.nmea").read_bytes().splitlines(keepends=True)
    gga = [NMEAReader.parse(line) for line in lines if b"GGA" in line][9:15]
    assert [(it.quality, it.diffAge) for it in gga] == [(2, age_s) for age_s in range(6)]
    assert error_m(table("a.csv")[9]) < 1 and error_m(ran("a.ubx", "drive.nav")[9]) > 5
    sent = NMEAReader.parse(caster.uploaded.splitlines(keepends=True)[0])
    assert (sent.lat, sent.lon) == (-34.5, 132.25)
    files = ["a.ubx", "drive.nav", "--base", "b.ubx", position]
    call("live", *files, "--speed", 0, "-o", "replayed.csv")
    assert table("a.csv")[:15] == table("replayed.csv") == ran(*files)


def test_fetch_gives_a_warm_start(epochs, monkeypatch, drive):
    monkeypatch.setenv("GNSS_STF_DOWNLOADS", "downloads")
    monkeypatch.setattr(navigation, "now_gps_s", lambda: drive.scenario.start_gps_s)
    files = {"/2024/065.rnx": Path("drive.nav").read_bytes()}
    with Archive(files) as archive, tcp(b"".join(epochs)) as (source, _):
        mirror = ["--fetch", "--set", f"fetch.navigation_urls={archive.template}"]
        call("live", source, "--no-reconnect", *mirror, "-o", "a.csv")
    assert len(table("a.csv")) == len(epochs)


@pytest.mark.parametrize(
    ("data", "advice"),
    [
        (b"$GPGSA,A,1,,,,,,,,,,,,,99.99,99.99,99.99*30\r\n" * 9, "only NMEA.*turn on UBX-RXM-RAWX"),
        (receiver.frame(0x0107, bytes(92)) * 3, "holds no UBX-RXM-RAWX"),
        (bytes(range(128, 180)) * 9, "baud rate"),
        (b"", "has sent nothing"),
    ],
    ids=["NMEA", "no RAWX", "noise", "nothing"],
)
def test_a_receiver_without_ranges_is_told_what_to_send(data, advice):
    with tcp(data) as (source, _), pytest.raises(DataError, match=advice):
        call("live", source, "--no-reconnect")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("drive.ubx -o a.gpx", "FILE.csv, FILE.nmea"),
        ("drive.ubx -o - -o nmea:-", "only one table"),
        ("drive.ubx -o tcp://:0", "a port is written"),
        ("drive.ubx --speed -1", "give a factor"),
        ("drive.ubx --record b.ubx", "a file already"),
        ("drive.ubx --gga", "needs an ntrip"),
        ("drive.ubx --base-position 1,2,3", "needs --base"),
        ("drive.ubx --lag -1", "--lag"),
        ("drive.ubx --date today", "give the day"),
        ("- drive.nav --record drive.nav", "also an input"),
        ("drive.ubx ntrip://me:hunter2@127.0.0.1/A", "needs --base"),
    ],
)
def test_a_wrong_command_line_is_explained(words, cause, epochs):
    with pytest.raises(UsageError, match=cause) as error:
        call("live", *words.split())
    assert "hunter2" not in str(error.value)


def test_a_full_disk_leaves_the_other_outputs_working(epochs, capfd):
    if not Path("/dev/full").exists():
        pytest.skip("needs /dev/full")
    Path("full.nmea").symlink_to("/dev/full")
    with pytest.raises(DataError, match=r"full\.nmea: cannot be written"):
        call("live", "drive.ubx", "drive.nav", "--speed", 0, "-o", "full.nmea", "-o", "-")
    assert capfd.readouterr().out.count(",fix,") == len(epochs)


def test_sigterm_writes_the_rows_that_a_lag_held(epochs):
    def script():
        wait_for(lambda: len(table("a.csv")) >= 29)
        signal.raise_signal(signal.SIGTERM)

    with Source(b"".join(epochs), hold=True) as source:
        threading.Thread(target=script, daemon=True).start()
        call("live", f"tcp://127.0.0.1:{source.port}", "drive.nav", "--lag", 1, "-o", "a.csv")
    assert len(table("a.csv")) >= 39


def test_gpsd_reports_our_positions_and_kill_9_leaves_whole_files(epochs):
    gpsd, ours, its, reports = program("gpsd", "/usr/sbin/gpsd"), free_port(), free_port(), []
    outputs = ["-o", f"tcp://:{ours}", "-o", "a.csv", "-o", "a.nmea", "--record", "a.ubx"]

    def connect(port):
        with suppress(ConnectionRefusedError):
            return links.append(socket.create_connection(("127.0.0.1", port), 60)) or True

    links, started = [], []
    try:
        command = [*COMMAND, "-", "drive.nav", *outputs]
        started.append(live := subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0))
        live.stdin.write(epochs[0])
        wait_for(lambda: table("a.csv"))
        # Without -G it listens on loopback only. As root it would offer our old times to this
        # machine's NTP daemon, and by default it would share its memory with a real gpsd.
        command = [gpsd, "-Nnb", "-S", str(its), f"tcp://127.0.0.1:{ours}"]
        apart = {
            "user": "nobody" if os.geteuid() == 0 else None,
            "env": {"GPSD_SHM_KEY": "0x535446"},
        }
        started.append(subprocess.Popen(command, cwd="/", **apart))
        wait_for(lambda: connect(its))
        links[0].sendall(b'?WATCH={"enable":true,"json":true}\n')
        with links[0], links[0].makefile() as lines:
            next(line for line in lines if '"WATCH"' in line)
            for epoch in epochs[1:]:
                live.stdin.write(epoch)
                time.sleep(0.02)
            while len(reports) < 10:
                if {"time", "altHAE", "speed"} <= set(report := json.loads(next(lines))):
                    reports.append(report)
    finally:
        for process in started:
            process.send_signal(signal.SIGKILL if process is live else signal.SIGTERM)
            process.communicate()
    rows = {row["utc"]: row for row in table("a.csv")}
    for report in reports:
        row = rows[report["time"]]
        assert report["mode"] == 3
        assert report["lat"] == pytest.approx(float(row["lat_deg"]), abs=1e-8)
        assert report["lon"] == pytest.approx(float(row["lon_deg"]), abs=1e-8)
        assert report["altHAE"] == pytest.approx(float(row["height_m"]), abs=0.002)
    assert Path("a.csv").read_text().endswith("\n") and all(row["vdop"] for row in rows.values())
    sentences = Path("a.nmea").read_bytes().splitlines(keepends=True)
    assert [NMEAReader.parse(line).msgID for line in sentences][-1] == "GST"
    fixes = [row for row in rows.values() if row["status"] == "fix"]
    recorded = ran("a.ubx", "drive.nav")
    assert len(fixes) >= 10 and all(row in recorded for row in fixes)
