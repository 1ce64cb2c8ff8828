"""A TCP port that gives the same bytes to any number of clients, and waits for none of them."""

import socket
import time
from contextlib import suppress
from dataclasses import dataclass

from gnss_stf.errors import DataError
from gnss_stf.links.hosts import cause_of
from gnss_stf.links.tcp import host_and_port

_BUFFER_BYTES = 1 << 16  # bounds how stale a slow client's positions get
_IDLE_S = 60.0


@dataclass
class _Client:
    link: socket.socket
    served_s: float
    owed: bytes = b""
    """The rest of a message that did not fit, so that no sentence is ever cut."""


class Server:
    """A client that falls behind misses whole messages, and one that takes none is dropped."""

    def __init__(self, host: str, port: int) -> None:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.name = f"tcp://{host_and_port(host, port)}"
        try:
            self._listener = socket.create_server((host, port), family=family, backlog=128)
        except (OSError, UnicodeError) as error:
            raise DataError(
                f"{self.name}: cannot listen: {cause_of(error)}; choose another port or address"
            ) from None
        self._listener.setblocking(False)
        self._clients: list[_Client] = []

    @property
    def address(self) -> tuple[str, int]:
        """Where it listens."""
        return self._listener.getsockname()[:2]

    @property
    def clients(self) -> int:
        """How many are connected."""
        return len(self._clients)

    def write(self, message: bytes = b"") -> None:
        """Admit new clients, and send to all. Call it now and then even with nothing to send."""
        with suppress(OSError):  # Nobody is waiting, or the process is out of descriptors.
            while True:
                link, _ = self._listener.accept()
                link.setblocking(False)
                link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                link.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _BUFFER_BYTES)
                self._clients.append(_Client(link, time.monotonic()))
        self._clients = [client for client in self._clients if _serve(client, message)]

    def close(self) -> None:
        """Hang up on all."""
        self.write()
        for client in self._clients:
            client.link.close()
        self._listener.close()


def _serve(client: _Client, message: bytes) -> bool:
    """Send what fits. Return whether the client is still there."""
    has_hung_up = False
    try:
        with suppress(BlockingIOError):
            if client.owed:
                client.owed = client.owed[client.link.send(client.owed) :]
            if message and not client.owed:
                client.owed = message
                client.owed = message[client.link.send(message) :]
                client.served_s = time.monotonic()
        with suppress(BlockingIOError):
            # gpsd sends probes. An end of input alone proves nothing: netcat goes on reading.
            has_hung_up = not client.link.recv(_BUFFER_BYTES)
        if not (has_hung_up or client.owed) or time.monotonic() - client.served_s < _IDLE_S:
            return True
    except OSError:
        pass
    client.link.close()
    return False
