"""Cut a stream of text into lines, wherever its pieces end."""

from collections import Counter

MAX_LINE_BYTES = 1 << 16
"""A row of measurements has about 600 at most."""

DAMAGED = "damaged rows"


class Lines:
    """Any of LF, CR and CRLF ends a line. Quotes go, since no field holds a separator."""

    def __init__(self, dropped: Counter[str]) -> None:
        self._dropped = dropped
        self._open = b""

    def feed(self, data: bytes) -> list[bytes]:
        """Return the lines that these bytes complete."""
        # A phone that loses power leaves NUL bytes where the file was not yet written.
        *lines, rest = (self._open + data.replace(b"\r", b"\n").translate(None, b'"\0')).split(
            b"\n"
        )
        self._open = rest[: MAX_LINE_BYTES + 1]
        if max(map(len, lines), default=0) > MAX_LINE_BYTES:
            self._dropped[DAMAGED] += sum(len(line) > MAX_LINE_BYTES for line in lines)
            return [line for line in lines if len(line) <= MAX_LINE_BYTES]
        return lines
