"""Links on this machine: a serial port, and standard input."""

import errno
import os
from collections.abc import Generator
from dataclasses import dataclass
from pathlib import Path

from gnss_stf.links.hosts import LinkError, RefusedError, cause_of
from gnss_stf.links.link import PIECE_BYTES, POLL_S, ClosedError

_OPENING = {
    errno.ENOENT: "no such serial port; `python -m serial.tools.list_ports` lists them",
    errno.EACCES: "permission denied; on Linux, join the group dialout",
    errno.EBUSY: "another program, such as gpsd, has the port; stop it first",
    errno.EAGAIN: "another program has the port; stop it first",
}


@dataclass(frozen=True)
class SerialPort:
    """Eight bits, no parity, one stop bit. Nothing is ever written to the receiver."""

    name: str
    baud: int
    longest_wait_s = 2.0  # nobody minds being asked often

    def pieces(self) -> Generator[bytes, None, None]:
        import serial

        try:
            port = serial.Serial(self.name, self.baud, timeout=POLL_S, exclusive=True)
        except (OSError, ValueError, OverflowError) as error:
            known = _OPENING.get(getattr(error, "errno", None) or 0)
            raise RefusedError(known or f"cannot be opened as a serial port: {error}") from None
        with port:
            try:
                while True:
                    first = port.read(1)
                    yield first + port.read(port.in_waiting)
            except OSError:
                raise ClosedError("the port is gone") from None


@dataclass(frozen=True)
class Pipe:
    """Standard input, or a named pipe. Its end is the end of the input."""

    path: Path | None = None

    @property
    def name(self) -> str:
        return "standard input" if self.path is None else str(self.path)

    def pieces(self) -> Generator[bytes, None, None]:
        try:
            # Unbuffered: a thread that waits in sys.stdin holds a lock that Python needs at exit.
            with open(self.path or os.dup(0), "rb", buffering=0) as file:  # noqa: PTH123
                while piece := file.read(PIECE_BYTES):
                    yield piece
        except OSError as error:
            kind = LinkError if self.path else RefusedError
            raise kind(cause_of(error)) from None
