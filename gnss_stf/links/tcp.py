"""A TCP connection, plain or with TLS, that notices when it has gone silent."""

import socket
import ssl
import time
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from gnss_stf.links import hosts
from gnss_stf.links.hosts import LinkError, RefusedError
from gnss_stf.links.link import PIECE_BYTES, POLL_S, ClosedError

CONNECT_S = 10.0
SILENCE_S = 20.0
"""A mobile link that drops says nothing, so a silence as long as this counts as its loss."""


def host_and_port(host: str, port: int) -> str:
    """Spell an address as a URL does."""
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


@contextmanager
def connection(host: str, port: int, tls: bool = False) -> Iterator[socket.socket]:
    """Connect, and turn every failure of the socket within the block into a LinkError."""
    hosts.check_allowed(host)
    try:
        with socket.create_connection((host, port), CONNECT_S) as plain:
            secure = ssl.create_default_context() if tls else None
            with secure.wrap_socket(plain, server_hostname=host) if secure else plain as link:
                link.settimeout(POLL_S)
                yield link
    except (ssl.SSLEOFError, ssl.SSLZeroReturnError):
        raise LinkError("the connection broke") from None
    except (ssl.SSLError, UnicodeError) as error:
        raise RefusedError(hosts.cause_of(error)) from None
    except OSError as error:
        raise LinkError(hosts.cause_of(error)) from None


def received(link: socket.socket) -> Iterator[bytes]:
    """Yield what arrives, or b"" while nothing does, until the link closes or stays silent."""
    heard_s = time.monotonic()
    while True:
        try:
            piece = link.recv(PIECE_BYTES)
        except TimeoutError:
            if time.monotonic() - heard_s > SILENCE_S:
                raise LinkError(f"silent for {SILENCE_S:g} s") from None
            yield b""
            continue
        if not piece:
            raise ClosedError("the other side closed the connection")
        yield piece
        heard_s = time.monotonic()


@dataclass(frozen=True)
class TcpClient:
    """A receiver, or a program that passes its bytes on, listening on a port."""

    host: str
    port: int
    longest_wait_s = 5.0  # it is the user's own device

    @property
    def name(self) -> str:
        return f"tcp://{host_and_port(self.host, self.port)}"

    def pieces(self) -> Generator[bytes, None, None]:
        with connection(self.host, self.port) as link:
            yield from received(link)
