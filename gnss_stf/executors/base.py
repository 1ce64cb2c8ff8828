"""What the executors share: a few jobs under way at a time, and outcomes as they come."""

import pickle
import queue
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any, Self, TypeVar

from gnss_stf.executors.children import Failure, pack

Job = TypeVar("Job")
Result = TypeVar("Result")

_WAKE_S = 0.5  # to look after the connection, and for Ctrl-C on Windows


class Executor(ABC):
    """Runs jobs elsewhere. Leaving its `with` block abandons those that are under way."""

    def map(
        self, function: Callable[[Job], Result], jobs: Iterable[Job]
    ) -> Iterator[tuple[Job, Result | Failure]]:
        """Yield each job with its outcome, in the order in which they end.

        Jobs are drawn only as there is room for them, so memory does not grow with their number.
        """
        waiting = iter(jobs)
        under_way: dict[Any, Job] = {}
        ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        while True:
            for job in islice(waiting, max(0, self._room() - len(under_way))):
                future = self._submit(pack(function, job))
                under_way[future] = job
                future.add_done_callback(ended.put)
            if not under_way:
                return
            try:
                future = ended.get(timeout=_WAKE_S)
            except queue.Empty:
                continue
            reply = self._reply(future)
            yield under_way.pop(future), pickle.loads(reply) if isinstance(reply, bytes) else reply

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @abstractmethod
    def close(self) -> None:
        """Abandon the jobs, and let go of the processes or the connection."""

    @abstractmethod
    def _room(self) -> int:
        """Return how many jobs may be under way."""

    @abstractmethod
    def _submit(self, request: bytes) -> Any:
        """Return a future of `Children.call(request)`."""

    @abstractmethod
    def _reply(self, future: Any) -> bytes | Failure:
        """Return what a future that has ended holds."""
