"""Removes HTTP's chunk sizes from the body of an NTRIP 2 reply that was saved as it came."""

import re

_OPENING = re.compile(rb"(?is)(?:HTTP/1\.1 .*?\r\n\r\n)?[0-9a-f]{1,6}\r\n")
_MAY_OPEN = re.compile(rb"[\t\r\n -~]*")
_LONGEST_OPENING = 4096
# Sizes are matched and not counted off, so that lost bytes cost only their own frame. Chance
# makes such a line once in 40 GB.
_SIZE = re.compile(rb"\r\n[0-9a-fA-F]{1,6}\r\n")
_UNFINISHED_SIZE = re.compile(rb"\r(?:\n(?:[0-9a-fA-F]{1,6}\r?)?)?\Z")


class Unchunker:
    """Passes any other stream on unchanged."""

    def __init__(self) -> None:
        self._is_chunked: bool | None = None
        self._rest = b""

    def feed(self, piece: bytes, is_last: bool = False) -> bytes:
        """Return the bytes that are now known to be the body's."""
        data, self._rest = self._rest + piece, b""
        if self._is_chunked is None:
            head = data[:_LONGEST_OPENING]
            if opening := _OPENING.match(head):
                self._is_chunked, data = True, data[opening.end() :]
            elif _may_open(head) and not is_last:
                self._rest = data
                return b""
            else:
                self._is_chunked = False
        if not self._is_chunked:
            return data
        *whole, tail = _SIZE.split(data)
        if not is_last and (unfinished := _UNFINISHED_SIZE.search(tail[-9:])):
            self._rest, tail = unfinished[0], tail[: -len(unfinished[0])]
        return b"".join([*whole, tail])


def _may_open(head: bytes) -> bool:
    is_text = len(head) < _LONGEST_OPENING and _MAY_OPEN.fullmatch(head) is not None
    return is_text and (len(head) < 9 or head.upper().startswith(b"HTTP/1.1 "))
