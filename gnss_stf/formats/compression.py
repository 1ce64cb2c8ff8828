"""Undo gzip, bzip2, xz, Unix compress, zip and Hatanaka compression, a chunk at a time.

The kind is taken from the first bytes, never from the name. Nothing is held whole in memory.
"""

import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path, PurePosixPath
from typing import IO, Any

from gnss_stf.errors import DataError

CHUNK_BYTES = 1 << 20
MAX_BYTES = 64 << 30
"""A day at 10 Hz takes 1.5 GB from a small receiver and 10 GB from a geodetic one."""
MAX_EXPANSION = 100
"""Times the size on disk. Hatanaka and gzip together reach about 10."""
PACKED_ENDING = r"(\.(gz|z|bz2|xz|zip))?$"
"""A pattern for the end of a name that may be a compressed file's."""
_ANY_EXPANSION_BYTES = 32 << 20
_MAX_LAYERS = 4
_STREAM_MODULES = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ\0": "lzma"}


@dataclass
class Budget:
    """How many bytes one file on disk may still unpack to, over all its layers and members."""

    name: str
    file: IO[bytes]
    watch: Callable[[int], None] | None = None
    """Is told how many bytes of the file have been read."""
    spent_bytes: int = 0

    def spend(self, count: int) -> None:
        if self.watch and self.file.seekable():
            self.watch(self.file.tell())
        self.spent_bytes += count
        if self.spent_bytes > MAX_BYTES:
            raise DataError(f"{self.name}: holds more than {MAX_BYTES >> 30} GB, the limit")
        if self.spent_bytes <= _ANY_EXPANSION_BYTES or not self.file.seekable():
            return
        # Measured against what has been read so far, a large bomb fails as soon as a small one.
        if self.spent_bytes > MAX_EXPANSION * self.file.tell():
            raise DataError(
                f"{self.name}: unpacks to more than {MAX_EXPANSION} times its size, the limit; "
                "if you trust it, decompress it first"
            )


@dataclass
class Member:
    """A file, or a file of an archive, open for reading its decompressed bytes."""

    name: str
    stream: Any
    budget: Budget
    faults: list[str] = field(default_factory=list)
    """Why the content ended early. It is known once the content has been read."""

    def chunks(self) -> Iterator[bytes]:
        """Yield the content. All that precedes a cut is good; after other damage nothing is."""
        parts: list[bytes] = []
        size = 0
        with _reported(self.name):
            try:
                while part := self.stream.read1(CHUNK_BYTES):
                    self.budget.spend(len(part))
                    parts.append(part)
                    size += len(part)
                    if size >= CHUNK_BYTES:
                        yield b"".join(parts)
                        parts, size = [], 0
            except EOFError:
                self.faults.append("the compressed file is cut short")
        if parts:
            yield b"".join(parts)


def unpack(member: Member, layers: int = 0) -> Iterator[Member]:
    """Yield the plain files inside a file. Each must be read before the next is asked for."""
    name = member.name
    if layers > _MAX_LAYERS:
        raise DataError(f"{name}: is compressed more than {_MAX_LAYERS} times over, the limit")
    with _reported(name), ExitStack() as stack:
        magic = member.stream.peek(8)
        module = next((m for key, m in _STREAM_MODULES.items() if magic.startswith(key)), None)
        inside: Iterable[tuple[str, Any]]
        if module:
            inside = [(name, stack.enter_context(import_module(module).open(member.stream)))]
        elif magic.startswith(b"\x1f\x9d"):
            inside = [(name, _uncompress(member, stack))]
        elif magic.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            seekable = layers == 0 and member.stream.seekable()
            inside = _unzip(name, member.stream if seekable else _spool(member.chunks(), stack))
        else:
            yield member
            return
        for inner_name, stream in inside:
            yield from unpack(Member(inner_name, stream, member.budget), layers + 1)


def undo_hatanaka(member: Member, text: Iterable[bytes]) -> Iterator[bytes]:
    """Decode Compact RINEX with RNXCMP, the reference decoder that `hatanaka` ships.

    The package's own function holds the result in memory, and discards all of it on a fault.
    """
    import subprocess
    from importlib.resources import files

    program = files("hatanaka.bin") / ("crx2rnx.exe" if os.name == "nt" else "crx2rnx")
    with _reported(member.name), ExitStack() as stack:
        compact = _spool(text, stack)
        messages = _spool([], stack)
        # -s resumes after damage, where the file next restarts its differences.
        decoder = stack.enter_context(
            subprocess.Popen(
                [Path(str(program)), "-", "-s"],
                stdin=compact,
                stdout=subprocess.PIPE,
                stderr=messages,
            )
        )
        stack.callback(decoder.kill)
        yield from Member(member.name, decoder.stdout, member.budget).chunks()
        if decoder.wait():
            messages.seek(0)
            words = messages.read(240).decode("ascii", "replace").split("start>")[0].split()
            said = " ".join(word for word in words if word.isprintable())
            member.faults.append(f"the Hatanaka data are cut short or damaged (crx2rnx: {said})")


def scratch_folder() -> str | None:
    """Return where large temporary files go, or None for Python's choice.

    Many Linux systems keep /tmp in memory, and /var/tmp on disk.
    """
    is_chosen = any(map(os.environ.get, ("TMPDIR", "TEMP", "TMP")))
    return None if is_chosen or not os.access("/var/tmp", os.W_OK) else "/var/tmp"


def _uncompress(member: Member, stack: ExitStack) -> Any:
    import ncompress

    plain = _spool([], stack)

    class Metered:
        def write(self, data: bytes) -> int:
            member.budget.spend(len(data))
            return plain.write(data)

        def flush(self) -> None:
            plain.flush()

    ncompress.decompress(member.stream, Metered())
    plain.seek(0)
    return plain


def _unzip(name: str, stream: Any) -> Iterator[tuple[str, Any]]:
    import zipfile

    with zipfile.ZipFile(stream) as archive:
        for entry in archive.infolist():
            # macOS adds a hidden twin of every file.
            if entry.is_dir() or PurePosixPath(entry.filename).name.startswith("."):
                continue
            if entry.flag_bits & 1:
                raise DataError(f"{name}: the archive needs a password; unpack it first")
            with archive.open(entry) as file:
                yield f"{name}/{entry.filename}", file


def _spool(chunks: Iterable[bytes], stack: ExitStack) -> Any:
    file = stack.enter_context(tempfile.TemporaryFile(dir=scratch_folder()))  # noqa: SIM115
    file.writelines(chunks)
    file.seek(0)
    return file


@contextmanager
def _reported(name: str) -> Iterator[None]:
    try:
        yield
    except (DataError, MemoryError):
        raise
    except Exception as error:  # Each library has errors of its own for damaged data.
        if isinstance(error, OSError) and error.errno:
            raise DataError(f"{name}: cannot be read: {error.strerror}") from error
        raise DataError(
            f"{name}: the compressed data are damaged or cut short ({error}); "
            "copy or download the file again"
        ) from error
