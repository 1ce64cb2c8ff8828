"""Jobs on this machine's cores, with no server."""

from concurrent.futures import Future, ThreadPoolExecutor

from gnss_stf.cores import usable_cores
from gnss_stf.errors import UsageError
from gnss_stf.executors.base import Executor
from gnss_stf.executors.children import Children, Failure


class LocalExecutor(Executor):
    """Each thread waits on one child process."""

    def __init__(self, processes: int | None = None) -> None:
        if processes is not None and processes < 1:
            raise UsageError(f"--jobs {processes}: give 1 or more")
        self._processes = processes or usable_cores()
        self._threads = ThreadPoolExecutor(self._processes)
        self._children = Children()

    def close(self) -> None:
        self._children.kill()
        self._threads.shutdown(cancel_futures=True)
        self._children.close()

    def _room(self) -> int:
        return 2 * self._processes  # No process waits while the caller handles an outcome.

    def _submit(self, request: bytes) -> Future[bytes | Failure]:
        return self._threads.submit(self._children.call, request)

    def _reply(self, future: Future[bytes | Failure]) -> bytes | Failure:
        return future.result()
