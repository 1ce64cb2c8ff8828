"""Where the rows go: files that are valid after every row, standard output, and TCP ports."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from gnss_stf.errors import DataError, UsageError
from gnss_stf.formats.output import check_writable
from gnss_stf.formats.tracks.write import TRACK_FORMATS
from gnss_stf.links.addresses import is_address, parse_listener
from gnss_stf.links.server import Server
from gnss_stf.track import Track

_GROWING = (".csv", ".nmea")
_STANDARD_OUTPUT = {"-": ".csv", "csv:-": ".csv", "nmea:-": ".nmea", "/dev/stdout": ".csv"}


class GrowingFile:
    """Takes each message in one system call, so that a killed process leaves no half of one.

    It is opened by its first message: a run that never starts costs no earlier file.
    """

    def __init__(self, path: Path | None, append: bool = False) -> None:
        self.name = "standard output" if path is None else str(path)
        self._path, self._mode = path, os.O_APPEND if append else os.O_TRUNC
        self._descriptor: int | None = None

    def write(self, message: bytes = b"") -> None:
        """Add all of a message, or raise OSError and leave none of it."""
        if not message:
            return
        if self._descriptor is None:
            flags = os.O_WRONLY | os.O_CREAT | self._mode | getattr(os, "O_BINARY", 0)
            self._descriptor = os.open(self._path, flags, 0o666) if self._path else os.dup(1)
        done = 0
        try:
            while done < len(message):
                done += os.write(self._descriptor, message[done:])
        except OSError:
            with suppress(OSError):
                os.ftruncate(self._descriptor, os.fstat(self._descriptor).st_size - done)
            raise

    def close(self) -> None:
        """Put the file on the disk."""
        if self._descriptor is not None:
            with suppress(OSError):  # A pipe has no disk.
                os.fsync(self._descriptor)
            os.close(self._descriptor)
            self._descriptor = None


@dataclass(frozen=True)
class Target:
    """One `-o`: a file, a port, or with neither, standard output."""

    format: str
    path: Path | None = None
    listener: tuple[str, int] | None = None

    @property
    def is_standard_output(self) -> bool:
        return self.path is None and self.listener is None


def parse_targets(
    texts: Sequence[str], others: Sequence[Path], inputs: Sequence[str]
) -> list[Target]:
    """Check the outputs, and the other files to be written, before any work starts."""
    targets = []
    for text in texts:
        if text.lower() in _STANDARD_OUTPUT:
            targets.append(Target(_STANDARD_OUTPUT[text.lower()]))
        elif is_address(text):
            targets.append(Target(".nmea", listener=parse_listener(text)))
        elif (extension := Path(text).suffix.lower()) in _GROWING:
            targets.append(Target(extension, Path(text)))
        else:
            raise UsageError(
                f"-o {text}: give FILE.csv, FILE.nmea, -, nmea:- or tcp://:PORT; "
                "for other formats, --record the drive and pass that to `run`"
            )
    if sum(target.is_standard_output for target in targets) > 1:
        raise UsageError("only one table can go to standard output")
    check_writable([*(target.path for target in targets if target.path), *others], inputs)
    return targets


class Outputs:
    """One that fails is given up with a warning, so that a full disk leaves the port serving."""

    def __init__(self, targets: Sequence[Target], warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._spellings = {target.format: TRACK_FORMATS[target.format]() for target in targets}
        self._open: dict[Server | GrowingFile, str] = {}
        self.failure: DataError | None = None
        self.is_unread = False
        """Whether the program that read standard output has gone, as `head` does."""
        # The ports come first: they never wait, and a disk may.
        for target in sorted(targets, key=lambda target: target.listener is None):
            sink = Server(*target.listener) if target.listener else GrowingFile(target.path)
            self._open[sink] = target.format

    @property
    def sinks(self) -> list[Server | GrowingFile]:
        """Those that still work."""
        return list(self._open)

    def write(self, rows: Track) -> None:
        """Give rows to all, spelling each format once."""
        texts: dict[str, bytes] = {}
        for sink, extension in list(self._open.items()):
            if extension not in texts:
                texts[extension] = "".join(self._spellings[extension].append(rows)).encode()
            if not self.attempt(sink, texts[extension]):
                del self._open[sink]
        if self.failure and self._spellings and not self._open:
            raise self.failure

    def attempt(self, sink: Server | GrowingFile, message: bytes) -> bool:
        """Write to one output or recording, and return whether it still works."""
        try:
            sink.write(message)
        except OSError as error:
            sink.close()
            if isinstance(error, BrokenPipeError):
                self.is_unread = len(self._open) == 1
            else:
                self.failure = DataError(f"{sink.name}: cannot be written: {error.strerror}")
                self._warn(f"{self.failure}; going on without it")
            return False
        return True

    def attend(self) -> None:
        """Let the ports admit new clients while there is nothing to send."""
        for sink in self._open:
            sink.write()

    def close(self) -> None:
        """Close all."""
        for sink in self._open:
            sink.close()
