"""Map a function over jobs, on local processes or on a Dask cluster.

    with open_executor(processes, scheduler) as executor:
        for job, outcome in executor.map(function, jobs):
            ...  # the function's result, or a Failure

Either way a job runs in a child process that serves one job at a time, so a crash costs that job
alone. The function must be importable, and jobs and results picklable. It runs in the caller's
current folder.
"""

from gnss_stf.errors import UsageError
from gnss_stf.executors.base import Executor
from gnss_stf.executors.children import Failure
from gnss_stf.executors.local import LocalExecutor

__all__ = ["Executor", "Failure", "open_executor"]


def open_executor(processes: int | None = None, scheduler: str | None = None) -> Executor:
    """Connect to a scheduler, or else use local processes, by default one a core."""
    if scheduler is None:
        return LocalExecutor(processes)
    if processes is not None:
        raise UsageError("--jobs counts local processes; with --scheduler the workers decide")
    try:
        from gnss_stf.executors.cluster import ClusterExecutor
    except ImportError as error:
        raise UsageError(
            f"--scheduler needs Dask ({error}): in the clone, pip install '.[cluster]'"
        ) from None
    return ClusterExecutor(scheduler)
