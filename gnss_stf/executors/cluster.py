"""Jobs on the workers of a dask.distributed scheduler.

Dask runs a job again elsewhere when its worker is lost. A job that crashes takes only the worker's
child process with it, so it cannot bring down one worker after another.
"""

import asyncio
import logging
import math
import sys
import time
from concurrent.futures import CancelledError
from typing import Any

from distributed import Client, KilledWorker, Security
from distributed.comm import connect

from gnss_stf.errors import DataError, UsageError
from gnss_stf.executors.base import Executor
from gnss_stf.executors.children import Children, Failure

_CONNECT_S = 5
_DEFAULT_PORT = 8786
_RECOUNT_S = 5.0
_LEAST_ROOM = 32  # A cluster that scales by its backlog must see one.

_worker_children = Children()  # These live in each worker, and end with it.


def _call(request: bytes) -> bytes | Failure:
    """Try twice: when a machine is shut down the child may go first, through no fault of a job."""
    reply = _worker_children.call(request)
    return _worker_children.call(request) if isinstance(reply, Failure) else reply


async def _knock(address: str) -> None:
    """A Client waits for ever on a port that accepts the connection and says nothing."""
    security = Security().get_connection_args("client")
    attempt = connect(address, timeout=_CONNECT_S, **security)
    await (await asyncio.wait_for(attempt, 1.2 * _CONNECT_S)).close()


class ClusterExecutor(Executor):
    """A client of a running scheduler. TLS is set through Dask's own configuration."""

    def __init__(self, address: str) -> None:
        if not address.strip():  # Dask would start a cluster of its own.
            raise UsageError("--scheduler: give an address, such as tcp://host:8786")
        has_port = ":" in address.rpartition("://")[2].rpartition("]")[2]
        self._address = address if has_port else f"{address}:{_DEFAULT_PORT}"
        # Dask logs a traceback for each fault that is reported here in one line.
        for logger in ("distributed", "distributed.client"):
            logging.getLogger(logger).setLevel(logging.CRITICAL + 1)
        try:
            asyncio.run(_knock(self._address))
            self._client = Client(self._address, timeout=_CONNECT_S, set_as_default=False)
        except (ValueError, TypeError) as error:
            raise UsageError(
                f"--scheduler {address}: {error}; give tcp://host:port, "
                "or tls://host:port with certificates in Dask's configuration"
            ) from None
        except Exception as error:  # What answers may be any program, and send anything.
            cause = str(error.__cause__ or error).rpartition(">: ")[2] or "no answer"
            raise DataError(f"{address}: no Dask scheduler can be reached: {cause}") from None
        self._threads: int | None = None
        self._counted_s = -math.inf

    def close(self) -> None:
        self._client.close()

    def _room(self) -> int:
        if self._client.status != "running":
            raise self._lost()
        if time.monotonic() > self._counted_s + _RECOUNT_S:
            try:
                threads = sum(self._client.nthreads().values())
            except (OSError, CancelledError, RuntimeError):
                raise self._lost() from None
            if threads == 0 and self._threads != 0:
                print(f"warning: {self._address} has no workers; waiting", file=sys.stderr)
            self._threads, self._counted_s = threads, time.monotonic()
        return max(_LEAST_ROOM, 4 * (self._threads or 0))

    def _submit(self, request: bytes) -> Any:
        return self._client.submit(_call, request, pure=False)

    def _reply(self, future: Any) -> bytes | Failure:
        try:
            return future.result()
        except KilledWorker as error:
            return Failure(f"{error.allowed_failures + 1} Dask workers died while they held it")
        except (CancelledError, OSError):
            raise self._lost() from None
        except Exception as error:
            raise DataError(
                f"{self._address}: the cluster cannot run the jobs ({error}); the scheduler and "
                "the workers need the same Python, Dask and gnss-stf as this machine"
            ) from None

    def _lost(self) -> DataError:
        return DataError(f"{self._address}: the connection to the Dask scheduler was lost")
