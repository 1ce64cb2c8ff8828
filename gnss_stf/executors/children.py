"""Child processes that each serve one job at a time, over their standard input and output.

`concurrent.futures` fails every job when one process dies, and leaves its processes behind when
the parent is killed. `multiprocessing` cannot start a process from inside a Dask worker.
"""

import gc
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gnss_stf import __version__
from gnss_stf.errors import GnssStfError

_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_ONE_THREAD = {
    **{f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA")},
    "VECLIB_MAXIMUM_THREADS": "1",
}
# glibc gives the memory of each large array back at once, and faults it in again for the next.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(32 << 20), "MALLOC_TRIM_THRESHOLD_": str(64 << 20)}
_BROKEN = (EOFError, OSError, pickle.UnpicklingError)


@dataclass(frozen=True)
class Failure:
    """Stands for the result of a job that raised an error, or whose process died."""

    message: str

    @classmethod
    def of(cls, error: Exception) -> "Failure":
        """Keep the message of our own errors, and say where any other arose."""
        if isinstance(error, GnssStfError):
            return cls(str(error))
        if isinstance(error, MemoryError):
            return cls("there is not enough memory")
        frames = traceback.extract_tb(error.__traceback__)[-1:]
        place = "".join(f" ({Path(it.filename).name}, line {it.lineno})" for it in frames)
        return cls(f"internal error: {type(error).__name__}: {error}{place}")


def pack(function: Callable[[Any], Any], job: Any) -> bytes:
    """Return a request. The version can be read even by a release that cannot read the job."""
    return pickle.dumps((__version__, str(Path.cwd()), pickle.dumps((function, job))))


class Children:
    """As many processes as there are threads calling at once. They start when first needed."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._all: set[subprocess.Popen[bytes]] = set()
        self._idle: list[subprocess.Popen[bytes]] = []
        self._closed = False

    def call(self, request: bytes) -> bytes | Failure:
        """Run one job, and return its pickled outcome."""
        try:
            child = self._take()
        except OSError as error:
            return Failure(f"no worker process could be started: {error}")
        assert child.stdin and child.stdout
        try:
            pickle.dump(request, child.stdin)
            child.stdin.flush()
            reply: bytes = pickle.load(child.stdout)
        except _BROKEN:
            return Failure(f"the worker process died: {_cause(self._bury(child))}")
        with self._lock:
            self._idle.append(child)
        return reply

    def kill(self) -> None:
        """End every process, which makes the calls under way return."""
        with self._lock:
            self._closed = True
            for child in self._all:
                child.kill()

    def close(self) -> None:
        """Release the processes, once no call is under way."""
        for child in list(self._all):
            self._bury(child)

    def _take(self) -> "subprocess.Popen[bytes]":
        with self._lock:
            if self._closed:
                raise OSError("the work was stopped")
            while self._idle:
                if (child := self._idle.pop()).poll() is None:
                    return child
                self._bury(child)  # It died between jobs, which is no job's failure.
            child = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, *map(os.path.abspath, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=_KEEP_MEMORY | dict(os.environ) | _ONE_THREAD,
            )
            self._all.add(child)
            return child

    def _bury(self, child: "subprocess.Popen[bytes]") -> int:
        for pipe in (child.stdin, child.stdout):
            with suppress(OSError):
                assert pipe
                pipe.close()
        with self._lock:
            self._all.discard(child)
        return child.wait()


def serve() -> None:
    """Be a child: answer requests until the parent closes the pipe or dies."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to act on.
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # What a job prints must not pass for a reply.
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        with suppress(*_BROKEN):
            while True:
                requests.put(pickle.load(incoming))
        os._exit(0)  # In mid-job too: an orphan must not go on writing files.

    threading.Thread(target=listen, daemon=True).start()
    gc.set_threshold(200_000)  # Importing Numba makes many objects and no garbage.
    with suppress(OSError):
        while True:
            pickle.dump(_answer(requests.get()), outgoing)
            outgoing.flush()
            gc.collect(0)  # what this job left
    os._exit(0)


def _answer(request: bytes) -> bytes:
    try:
        version, folder, call = pickle.loads(request)
        if version != __version__:
            raise GnssStfError(f"the worker has gnss-stf {__version__}, and the client {version}")
        # Relative paths mean what they do to the client, or else nothing.
        os.chdir(folder if Path(folder).is_dir() else os.sep)
        function, job = pickle.loads(call)
        return pickle.dumps(function(job))
    except Exception as error:
        return pickle.dumps(Failure.of(error))


def _cause(status: int) -> str:
    if status >= 0:
        return f"exit status {status}"
    name = {int(known): known.name for known in signal.Signals}.get(-status, f"signal {-status}")
    return f"killed by {name}" + (", as when memory runs out" if name == "SIGKILL" else "")
