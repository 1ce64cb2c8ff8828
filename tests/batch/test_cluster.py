"""A real Dask scheduler and its workers, each a process, all on loopback. Drives are simulated."""

import json
import os
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest

from gnss_stf.executors import open_executor
from tests.batch import jobs
from tests.batch.fleets import Snag, call, needs_proc, started, summary, tracks, write_fleet
from tests.batch.waiting import wait_for
from tests.support import ROOT, program

distributed = pytest.importorskip("distributed")


@contextmanager
def cluster(folder, workers, protocol="tcp"):
    """Yield the scheduler's address, its process, and the workers' processes."""
    quiet = {"module": "dask", "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    quiet |= {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(ROOT)}}
    local = ["--host", "127.0.0.1", "--protocol", protocol]
    local += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    note = folder / "scheduler.json"
    with ExitStack() as stack:
        scheduler = stack.enter_context(
            started("scheduler", "--port", 0, "--scheduler-file", note, *local, **quiet)
        )
        wait_for(lambda: note.exists() and note.read_text().rstrip().endswith("}"))
        address = json.loads(note.read_text())["address"]
        options = [address, "--nthreads", 1, "--no-nanny", "--local-directory", folder, *local]
        hands = [stack.enter_context(started("worker", *options, **quiet)) for _ in range(workers)]
        if workers > 1:
            with distributed.Client(address, set_as_default=False) as client:
                client.wait_for_workers(workers, timeout=120)
        yield address, scheduler, hands


@needs_proc
def test_a_worker_that_is_killed_costs_no_drive_and_the_tracks_are_the_same(tmp_path, monkeypatch):
    drives = write_fleet(tmp_path / "logs", 8)
    monkeypatch.chdir(tmp_path / "logs")  # which is not the workers' folder
    with cluster(tmp_path, 2) as (address, _, workers):
        arguments = ("batch", ".", "--format", "csv,pos", "-o")
        with (
            Snag(drives[4]) as snag,
            started(*arguments, "../cluster", "--scheduler", address) as batch,
        ):
            busy = {it.pid: it for it in workers}[snag.caught().ppid()]
            snag.mend()
            busy.kill()
            errors = batch.communicate(timeout=120)[1]
        assert batch.returncode == 0 and [it[-4:] for it in errors.splitlines()] == [": ok"] * 8

        # A job that crashes wherever it runs does not take the last worker with it.
        with open_executor(scheduler=address) as executor:
            outcomes = dict(executor.map(jobs.square, ["crash", 2, 3]))
            [(_, second_try)] = executor.map(jobs.crash_once, [tmp_path / "note"])
        assert second_try == "survived"
        assert "killed by SIGKILL" in outcomes.pop("crash").message and outcomes == {2: 4, 3: 9}
    assert [row["status"] for row in summary(tmp_path / "cluster")] == ["ok"] * 8
    assert call(*arguments, "../local").returncode == 0
    assert tracks(tmp_path / "cluster") == tracks(tmp_path / "local")
    assert len(tracks(tmp_path / "local")) == 16


def test_tls_is_set_as_the_manual_says(tmp_path, monkeypatch):
    key, certificate = tmp_path / "key.pem", tmp_path / "cert.pem"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=dask"
    command = [program("openssl"), *request.split(), "-keyout", key, "-out", certificate]
    subprocess.run(command, check=True, capture_output=True)
    settings = {"require-encryption": True, "tls": {"ca-file": str(certificate)}}
    for role in ("scheduler", "worker", "client"):
        settings["tls"][role] = {"cert": str(certificate), "key": str(key)}
    (tmp_path / "tls.yaml").write_text(json.dumps({"distributed": {"comm": settings}}))
    monkeypatch.setenv("DASK_CONFIG", str(tmp_path / "tls.yaml"))
    write_fleet(tmp_path / "logs", 1)
    with cluster(tmp_path, 1, "tls") as (address, _, _):
        arguments = ("batch", tmp_path / "logs", "--dry-run", "--scheduler", address)
        with started(*arguments) as trusted:
            assert "car00/nav/rover.nav" in trusted.communicate(timeout=120)[0]
        stranger = call(*arguments)  # This process read Dask's configuration before it was set.
    assert stranger.returncode != 0 and "certificates" in stranger.stderr


def test_an_empty_cluster_is_waited_for_and_a_lost_one_is_an_error(tmp_path):
    write_fleet(tmp_path / "logs", 1)
    with (
        cluster(tmp_path, 0) as (address, scheduler, _),
        started("batch", tmp_path / "logs", "--dry-run", "--scheduler", address) as batch,
    ):
        assert "has no workers; waiting" in batch.stderr.readline()
        scheduler.kill()
        errors = batch.communicate(timeout=120)[1]
    assert batch.returncode == 1
    assert errors == f"error: {address}: the connection to the Dask scheduler was lost\n"


@pytest.mark.parametrize("is_listening", [False, True])
def test_a_scheduler_that_does_not_answer_is_one_message(tmp_path, monkeypatch, is_listening):
    monkeypatch.setattr("gnss_stf.executors.cluster._CONNECT_S", 0.5)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if is_listening:
            silent.listen()
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        done = call("batch", tmp_path, "-o", tmp_path / "out", "--scheduler", address)
    assert done.returncode == 1 and done.stderr.count("\n") == 1
    assert done.stderr.startswith(f"error: {address}: no Dask scheduler can be reached")
    assert not (tmp_path / "out").exists()


def test_without_dask_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.delitem(sys.modules, "gnss_stf.executors.cluster", raising=False)
    monkeypatch.setitem(sys.modules, "distributed", None)
    done = call("batch", tmp_path, "--dry-run", "--scheduler", "tcp://127.0.0.1:1")
    assert done.returncode == 2 and ".[cluster]" in done.stderr
