"""Make Compact RINEX 3.1 readable to a decoder of 3.0.

The two differ in one place: after the receiver's clock offset, on the line that follows an epoch
line, 3.1 may give the picoseconds of RINEX 4.02's time tag. Positioning needs neither.
"""

from collections.abc import Iterable, Iterator

from gnss_stf.errors import DataError

_FLAG, _COUNT = slice(31, 32), slice(32, 35)
_LONGEST_LINE_BYTES = 1 << 16


def readable_compact(text: Iterable[bytes], head: bytes, name: str) -> Iterable[bytes]:
    """Return the text of a Compact RINEX file in version 1.0 or 3.0."""
    version = head[:9].strip()
    if version == b"3.1":
        return _without_clock_lines(text)
    if version.replace(b".", b"", 1).isdigit() and float(version) > 3.1:
        raise DataError(
            f"{name}: Compact RINEX {version.decode()} is newer than the 3.1 that can be read; "
            "unpack it with the latest CRX2RNX"
        )
    return text


def _without_clock_lines(text: Iterable[bytes]) -> Iterator[bytes]:
    pending, is_first = b"", True
    epoch = bytearray()  # Empty in the header and after damage, until an epoch is written in full.
    to_pass, is_clock_next = 0, False
    for chunk in text:
        *lines, pending = (pending + chunk).split(b"\n")
        pending = pending[:_LONGEST_LINE_BYTES]
        for at, line in enumerate(lines):
            if is_first:
                lines[at], is_first = line.replace(b"3.1", b"3.0", 1), False
            elif is_clock_next:
                lines[at], is_clock_next = b"", False
            elif to_pass and not line.startswith(b">"):
                to_pass -= 1
            elif line.startswith(b">") or (epoch and not line.startswith(b"&")):
                epoch = _changed(bytearray() if line.startswith(b">") else epoch, line)
                if not epoch[_COUNT].strip().isdigit():
                    epoch.clear()
                    continue
                to_pass, is_clock_next = int(epoch[_COUNT]), epoch[_FLAG] in (b"0", b"1")
        yield b"\n".join([*lines, b""])
    yield pending


def _changed(epoch: bytearray, difference: bytes) -> bytearray:
    """Apply a line's changes up to its count: a blank is no change, and & is a new blank."""
    epoch = epoch.ljust(_COUNT.stop)
    for at, code in enumerate(difference[: _COUNT.stop]):
        if code != ord(" "):
            epoch[at] = ord(" ") if code == ord("&") else code
    return epoch
