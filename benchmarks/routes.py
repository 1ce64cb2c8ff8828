"""The ways by which bytes can reach `gnss-stf live`, each in pieces of odd sizes.

A route yields the word for the source, and the descriptor that standard input must be.
"""

import fcntl
import itertools
import os
import select
import socket
import struct
import termios
import threading
import time
import tty
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

Route = Iterator[tuple[str, int | None]]

_ODD_SIZES = (1, 7, 333, 2, 1499, 61, 4099, 3)


def odd_pieces(data: bytes) -> Iterator[bytes]:
    sizes, at = itertools.cycle(_ODD_SIZES), 0
    while at < len(data):
        yield data[at : (at := at + next(sizes))]


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def pseudo_terminal(data: bytes) -> Route:
    """Act as a serial receiver that is unplugged once all has been read."""
    master, slave = os.openpty()
    tty.setraw(slave)
    # In packet mode we learn when the port's input is flushed, which opening it does last.
    fcntl.ioctl(master, termios.TIOCPKT, struct.pack("i", 1))

    def send() -> None:
        while not os.read(master, 64)[0] & termios.TIOCPKT_FLUSHREAD:
            pass
        _write(master, data)
        quiet = 0
        while quiet < 10:
            time.sleep(0.02)
            quiet = 0 if select.select([slave], [], [], 0)[0] else quiet + 1
        os.close(master)

    _start(send)
    try:
        yield os.ttyname(slave), None
    finally:
        os.close(slave)


@contextmanager
def tcp(data: bytes) -> Route:
    def send() -> None:
        with listener.accept()[0] as link:
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            _write(link.fileno(), data)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        _start(send)
        yield f"tcp://127.0.0.1:{listener.getsockname()[1]}", None


@contextmanager
def standard_input(data: bytes) -> Route:
    def send() -> None:
        try:
            _write(inlet, data)
        finally:
            os.close(inlet)

    outlet, inlet = os.pipe()
    _start(send)
    try:
        yield "-", outlet
    finally:
        os.close(outlet)


ROUTES = {"serial": pseudo_terminal, "tcp": tcp, "stdin": standard_input}


def _write(descriptor: int, data: bytes) -> None:
    for piece in odd_pieces(data):
        while piece:
            piece = piece[os.write(descriptor, piece) :]
        time.sleep(0.0002)  # lets the reader see this piece by itself


def _start(send: Callable[[], None]) -> None:
    def guarded() -> None:
        with suppress(OSError):  # The reader has gone, which its own result will show.
            send()

    threading.Thread(target=guarded, daemon=True).start()
