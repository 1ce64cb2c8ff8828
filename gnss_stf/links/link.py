"""A source of bytes, and the thread that keeps reading it through failures."""

import threading
import time
from collections.abc import Generator
from contextlib import closing, suppress
from dataclasses import dataclass
from queue import Full, Queue
from typing import Protocol

from gnss_stf.errors import DataError
from gnss_stf.links.hosts import LinkError, RefusedError

POLL_S = 0.2
"""How long a read may wait before its thread looks up."""
PIECE_BYTES = 1 << 14
FIRST_WAIT_S, LONGEST_WAIT_S = 0.5, 30.0
_STEADY_S = 10.0  # a connection that gave data for so long starts the back-off anew


class Link(Protocol):
    """Something that can be opened again after it has failed."""

    @property
    def name(self) -> str:
        """What messages call it. It holds no login."""
        ...

    def pieces(self) -> Generator[bytes, None, None]:
        """Open the link and yield its bytes, or b"" while there are none.

        Returns at the end of the input, and raises LinkError if the link fails.
        """
        ...


class ClosedError(LinkError):
    """The other side hung up in good order."""


@dataclass(frozen=True)
class Lost:
    """The link is down, and will be tried again."""

    cause: str
    wait_s: float


@dataclass(frozen=True)
class Ended:
    """Nothing more will come."""

    error: Exception | None = None


Event = tuple[Link, bytes | Lost | Ended]


class Reader(threading.Thread):
    """Puts a link's bytes and its changes of state on a queue, and reconnects with back-off."""

    def __init__(self, link: Link, events: Queue[Event], reconnect: bool = True) -> None:
        super().__init__(daemon=True)
        self.link, self._events, self._reconnect = link, events, reconnect
        self._stopping = threading.Event()

    def stop(self) -> None:
        """Ask the thread to close the link and end."""
        self._stopping.set()

    def run(self) -> None:
        try:
            self._read()
            self._put(Ended())
        except LinkError as error:
            self._put(Ended(DataError(f"{self.link.name}: {error}")))
        except Exception as error:  # A bug must end the run, and not just this thread.
            self._put(Ended(error))

    def _read(self) -> None:
        wait_s, has_worked = FIRST_WAIT_S, False
        while not self._stopping.is_set():
            opened_s = time.monotonic()
            try:
                with closing(self.link.pieces()) as pieces:
                    for piece in pieces:
                        if self._stopping.is_set():
                            break
                        if piece:
                            has_worked = True
                            self._put(piece)
                            if time.monotonic() - opened_s > _STEADY_S:
                                wait_s = FIRST_WAIT_S
                return
            except LinkError as error:
                if isinstance(error, ClosedError) and not self._reconnect:
                    return
                # A refusal at the start is the user's mistake. Later it is an unplugged cable,
                # or a caster that still counts our last connection.
                if not self._reconnect or (isinstance(error, RefusedError) and not has_worked):
                    raise
                self._put(Lost(str(error), wait_s))
            self._stopping.wait(wait_s)
            wait_s = min(2 * wait_s, getattr(self.link, "longest_wait_s", LONGEST_WAIT_S))

    def _put(self, what: bytes | Lost | Ended) -> None:
        while not self._stopping.is_set():
            with suppress(Full):
                self._events.put((self.link, what), timeout=POLL_S)
                return
