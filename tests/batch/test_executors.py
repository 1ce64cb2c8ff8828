import itertools
import os
import signal
import subprocess
import sys

import psutil
import pytest

from gnss_stf.errors import UsageError
from gnss_stf.executors import Failure, children, open_executor
from tests.batch import jobs
from tests.batch.waiting import has_ended, wait_for
from tests.support import ROOT


def test_an_error_or_a_crash_costs_its_own_job_alone():
    with open_executor(2) as executor:
        outcomes = dict(executor.map(jobs.square, [1, "crash", 2, "bad", 3, None, *range(4, 20)]))
    assert "died: killed by SIGKILL" in outcomes.pop("crash").message
    assert outcomes.pop("bad") == Failure("bad.obs: line 3 is damaged")
    assert outcomes.pop(None).message.startswith("internal error: TypeError")
    assert outcomes == {n: n * n for n in range(1, 20)}


def test_processes_are_reused_and_end_with_the_executor():
    with open_executor(2) as executor:
        used = {outcome for _, outcome in executor.map(jobs.process_id, range(20))}
    assert len(used) == 2
    assert not any(map(psutil.pid_exists, used))


def test_a_process_that_dies_between_jobs_costs_nothing():
    with open_executor(1) as executor:
        [(_, first)] = executor.map(jobs.process_id, [0])
        os.kill(first, signal.SIGKILL)
        os.waitid(os.P_PID, first, os.WEXITED | os.WNOWAIT)
        assert list(executor.map(jobs.square, [3])) == [(3, 9)]


def test_jobs_are_drawn_only_as_there_is_room():
    endless = itertools.count()
    with open_executor(1) as executor:
        assert len(list(itertools.islice(executor.map(jobs.square, endless), 10))) == 10
    assert next(endless) <= 12


@pytest.mark.skipif(sys.platform != "linux", reason="counts threads in /proc")
def test_blas_gets_one_thread(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    with open_executor(1) as executor:
        [(_, outcome)] = executor.map(jobs.blas_threads, [0])
    assert outcome == ("1", 2)  # the job's thread, and the one that listens to the parent


def test_two_processes_compile_a_kernel_once(tmp_path, monkeypatch):
    monkeypatch.setenv("GNSS_STF_CACHE", str(tmp_path / "cache"))
    with open_executor(2) as executor:
        counts = [outcome for _, outcome in executor.map(jobs.compilations, [tmp_path] * 2)]
    assert sorted(counts) == [0, 1]


def test_a_busy_child_ends_when_its_parent_is_killed(tmp_path):
    note = tmp_path / "child"
    script = (
        "from gnss_stf.executors import open_executor; from tests.batch.jobs import linger;"
        f"list(open_executor(1).map(linger, [{str(note)!r}]))"
    )
    with subprocess.Popen([sys.executable, "-c", script], cwd=ROOT) as parent:
        child = int(wait_for(lambda: note.exists() and note.read_text()))
        parent.kill()
    wait_for(lambda: has_ended(child), limit_s=30)


def test_a_worker_of_another_release_refuses_the_job(monkeypatch):
    monkeypatch.setattr(children, "__version__", "0.0.1")
    with open_executor(1) as executor:
        [(_, outcome)] = executor.map(jobs.square, [2])
    assert "and the client 0.0.1" in outcome.message


@pytest.mark.parametrize("arguments", [(0, None), (2, "tcp://127.0.0.1:1")])
def test_wrong_counts_are_refused(arguments):
    with pytest.raises(UsageError, match="--jobs"):
        open_executor(*arguments)
