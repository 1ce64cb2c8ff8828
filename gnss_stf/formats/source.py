"""Open a user's file as plain text, however it was compressed, encoded or copied."""

import codecs
import os
from collections.abc import Callable, Generator, Iterable, Iterator
from itertools import chain
from pathlib import Path

from gnss_stf.errors import DataError
from gnss_stf.formats.compact_rinex import readable_compact
from gnss_stf.formats.compression import CHUNK_BYTES, Budget, Member, undo_hatanaka, unpack

MAX_WHOLE_BYTES = 2 << 30
"""For files that are held in memory whole, which observation files are not."""
_DOS_END_OF_FILE = b"\x1a"
_STRAY_BYTES = {0xDC00 + it: bytes([it]).decode("cp1252", "replace") for it in range(128, 256)}
"""From the surrogate that stands for an undecodable byte to that byte's character."""


class Source:
    """One decompressed file. Its content can be read once."""

    def __init__(self, member: Member) -> None:
        self.name = member.name
        self.faults = member.faults
        self._member = member
        self._chunks = member.chunks()
        self.head = next(self._chunks, b"")
        """The first megabyte or so, as it is stored."""
        self.text_head = b"".join(_normalised(self.head, [self.head[: 1 << 16]]))
        """The first lines, as `text` would give them before any Hatanaka decoding."""
        self.is_hatanaka = b"CRINEX VERS" in self.text_head[:200]

    def raw(self) -> Iterator[bytes]:
        """Yield the content as it is stored."""
        return chain([self.head], self._chunks)

    def text(self) -> Iterator[bytes]:
        """Yield the content with LF line ends, no byte-order mark, and UTF-16 as UTF-8."""
        text = _normalised(self.head, self.raw())
        if self.is_hatanaka:
            compact = readable_compact(text, self.text_head, self.name)
            return _normalised(b"\n", undo_hatanaka(self._member, compact))
        return text

    def skip_to_tail(self) -> None:
        """Pass over what lies between the head and the last megabyte, where that saves time."""
        file = self._member.budget.file
        if self._member.stream is file and file.seekable() and not self.is_hatanaka:
            tail = os.fstat(file.fileno()).st_size - CHUNK_BYTES
            file.seek(max(file.tell(), tail - tail % 4))  # Wide characters stay aligned.

    def whole(self, chunks: Iterable[bytes]) -> bytes:
        """Join the chunks of `raw` or `text`."""
        parts, size = [], 0
        for chunk in chunks:
            parts.append(chunk)
            size += len(chunk)
            if size > MAX_WHOLE_BYTES:
                raise DataError(
                    f"{self.name}: holds more than {MAX_WHOLE_BYTES >> 30} GB, "
                    "the limit for this kind of file"
                )
        return b"".join(parts)


def open_sources(
    path: str | os.PathLike[str], watch: Callable[[int], None] | None = None
) -> Generator[Source, None, None]:
    """Yield the file, or each file of an archive. Read each before asking for the next."""
    name = os.fspath(path)
    try:
        file = Path(path).open("rb")  # noqa: SIM115
    except FileNotFoundError:
        raise DataError(f"{name}: no such file") from None
    except (OSError, ValueError) as error:
        if os.path.isdir(name):  # noqa: PTH112 (Path.is_dir can raise)
            raise DataError(f"{name}: this is a folder, not a file") from None
        raise DataError(f"{name}: cannot be read: {getattr(error, 'strerror', error)}") from None
    with file:
        for member in unpack(Member(name, file, Budget(name, file, watch))):
            yield Source(member)


def decode(data: bytes) -> str:
    """Read UTF-8, and what is not as the Western code page, which leaves all ASCII intact."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode(errors="surrogateescape").translate(_STRAY_BYTES)


def _normalised(head: bytes, chunks: Iterable[bytes]) -> Iterator[bytes]:
    if encoding := _wide_encoding(head):
        chunks = (text.encode() for text in codecs.iterdecode(chunks, encoding, "replace"))
    # Where there are line feeds every CR goes: a second text-mode copy leaves CR CR LF.
    carriage_return = b"" if b"\n" in head else b"\n"
    for index, chunk in enumerate(chunks):
        text = chunk if index else chunk.removeprefix(codecs.BOM_UTF8)
        if not text.isascii():
            text = text.replace("\N{NO-BREAK SPACE}".encode(), b" ")  # copied from a web page
        yield text.replace(b"\r", carriage_return).rstrip(_DOS_END_OF_FILE)


def _wide_encoding(head: bytes) -> str | None:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32-le" if head[0] else "utf-32-be"
    even, odd = head[:16:2], head[1:16:2]
    if head.startswith(codecs.BOM_UTF16_LE) or (odd and all(even) and not any(odd)):
        return "utf-16-le"
    if head.startswith(codecs.BOM_UTF16_BE) or (odd and all(odd) and not any(even)):
        return "utf-16-be"
    return None
