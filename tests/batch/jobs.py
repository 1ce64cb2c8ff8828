"""Functions for the executors' child processes to import."""

import os
import signal
import sys
import time
from pathlib import Path

from gnss_stf.errors import DataError


def square(job):
    if job == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    if job == "bad":
        raise DataError("bad.obs: line 3 is damaged")
    print("stray output")
    return job**2


def crash_once(note):
    if not note.exists():
        note.touch()
        square("crash")
    return "survived"


def process_id(_):
    return os.getpid()


def blas_threads(_):
    import numpy as np

    np.ones((300, 300)) @ np.ones((300, 300))
    return os.environ["OPENBLAS_NUM_THREADS"], len(list(Path("/proc/self/task").iterdir()))


def linger(path):
    Path(path).write_text(str(os.getpid()))
    time.sleep(60)


def compilations(folder):
    """Call a kernel at the same moment as one other process, and count the compilations here."""
    from tests.batch.kernel import double

    Path(folder, f"{os.getpid()}.ready").touch()
    while len(list(Path(folder).glob("*.ready"))) < 2:
        time.sleep(0.005)
    assert double(2.0) == 4.0
    return int("gnss_stf.compiled.building" in sys.modules)
