"""Finds the intact UBX, RTCM 3 and NMEA frames in a stream that may mix them.

The search resumes just past a damaged frame's first byte, and gives a frame up as soon as an
intact one lies within its claimed length. So a wrong length neither loses nor delays what follows.
"""

from dataclasses import dataclass

import numpy as np

from gnss_stf.arrays import Bytes, Ints
from gnss_stf.compiled import announced, kernel, subroutine
from gnss_stf.formats.receiver.checks import MAX_UBX_PAYLOAD, crc24q

UBX, RTCM, NMEA = range(3)
"""The protocols."""

_MAX_SENTENCE = 1024  # The standard says 82, which u-blox's own sentences exceed.
_NO_FRAME, _DAMAGED, _UNFINISHED = 0, -1, -2
_CRC = np.array([[crc24q(bytes([byte, *[0] * n])) for byte in range(256)] for n in range(3)])
# The counters: intact frames by protocol, damaged ones by protocol, and two more.
_FAILED, _STRAY, _FIRST_FAILURE = 3, 6, 7


def message_key(protocol: int, number: int | bytes) -> int:
    """Name a message by UBX's class and id, RTCM's number, or NMEA's three letters."""
    return protocol << 24 | (number if isinstance(number, int) else int.from_bytes(number))


@dataclass(frozen=True)
class Frames:
    """What one piece of a stream completed."""

    data: bytes
    messages: list[list[int]]
    """For each intact frame, its `message_key` and where its payload starts and ends in `data`."""
    intact: list[int]
    """Frames, by protocol."""
    damaged: list[int]
    stray_bytes: int
    """Those in no intact frame, apart from line ends."""


class Framer:
    """Holds the start of an unfinished frame from one piece to the next."""

    def __init__(self, protocol: int) -> None:
        self.first_damage: int | None = None
        """The place in the stream of this protocol's first damaged frame."""
        self._protocol, self._rest, self._passed = protocol, b"", 0

    def split(self, piece: bytes, is_last: bool = False) -> Frames:
        data = self._rest + piece
        messages = np.empty((len(data) // 6 + 1, 3), np.int64)
        counters = np.zeros(_FIRST_FAILURE + 3, np.int64)
        arguments = np.frombuffer(data, np.uint8), is_last, messages, counters
        if self._passed:
            used = _scan(*arguments)
        else:
            with announced("reader of receivers' logs"):
                used = _scan(*arguments)
        counts = counters.tolist()
        if self.first_damage is None and counts[_FAILED + self._protocol]:
            self.first_damage = self._passed + counts[_FIRST_FAILURE + self._protocol]
        self._rest, self._passed = data[used:], self._passed + used
        intact = counts[:_FAILED]
        found = messages[: sum(intact)].tolist()
        return Frames(data, found, intact, counts[_FAILED:_STRAY], counts[_STRAY])


@subroutine
def _ubx_size(data: Bytes, at: int, end: int) -> int:
    if at + 1 < end and data[at + 1] != 0x62:
        return _NO_FRAME
    if at + 6 > end:
        return _UNFINISHED
    payload = int(data[at + 4]) + 256 * int(data[at + 5])
    if payload > MAX_UBX_PAYLOAD:
        return _DAMAGED
    last = at + 6 + payload
    if last + 2 > end:
        return _UNFINISHED
    first_sum = second_sum = 0
    for byte in data[at + 2 : last]:
        first_sum += int(byte)
        second_sum += first_sum
    intact = first_sum & 255 == data[last] and second_sum & 255 == data[last + 1]
    return payload + 8 if intact else _DAMAGED


@subroutine
def _rtcm_size(data: Bytes, at: int, end: int) -> int:
    if at + 1 < end and data[at + 1] > 3:
        return _NO_FRAME
    if at + 3 > end:
        return _UNFINISHED
    size = 6 + 256 * int(data[at + 1]) + int(data[at + 2])
    if at + size > end:
        return _UNFINISHED
    crc, aligned = 0, at + size % 3
    for place in range(at, aligned):
        crc = crc << 8 | int(data[place])
    # The remainder of the frame itself, three bytes a step, for the look-ups overlap in time.
    for place in range(aligned, at + size, 3):
        crc = _CRC[2, crc >> 16 & 255] ^ _CRC[1, crc >> 8 & 255] ^ _CRC[0, crc & 255]
        crc ^= 65536 * int(data[place]) + 256 * int(data[place + 1]) + int(data[place + 2])
    return _DAMAGED if crc else size


@subroutine
def _nmea_size(data: Bytes, at: int, end: int) -> int:
    checksum = 0
    for place in range(at + 1, at + _MAX_SENTENCE):
        if place >= end:
            return _UNFINISHED
        byte = int(data[place])
        if byte < 32 or byte > 126 or byte == 36:
            return _NO_FRAME
        if byte == 42 and place > at + 5:  # an asterisk, and two hexadecimal digits
            if place + 3 > end:
                return _UNFINISHED
            high, low = int(data[place + 1]), int(data[place + 2])
            stated = 16 * (high % 16 + 9 * (high // 64)) + low % 16 + 9 * (low // 64)
            return place + 3 - at if stated == checksum and max(high, low) < 128 else _DAMAGED
        checksum ^= byte
    return _NO_FRAME


@subroutine
def _holds_frame(data: Bytes, start: int, end: int) -> bool:
    """Look for RTCM, and for UBX's classes NAV and RXM, which chance will not imitate."""
    for at in range(start, end - 6):
        byte = data[at]
        if byte == 0xB5 and 1 <= data[at + 2] <= 2 and _ubx_size(data, at, end) > 0:
            return True
        if byte == 0xD3 and _rtcm_size(data, at, end) > 0:
            return True
    return False


@kernel
def _scan(data: Bytes, is_last: bool, messages: Ints, counters: Ints) -> int:
    """Fill `messages` and `counters`, and return how many bytes are done with."""
    at = found = 0
    end = len(data)
    while at < end:
        byte, protocol, size = data[at], NMEA, _NO_FRAME
        if byte == 0xB5:
            protocol, size = UBX, _ubx_size(data, at, end)
        elif byte == 0xD3:
            protocol, size = RTCM, _rtcm_size(data, at, end)
        elif byte == 36:
            size = _nmea_size(data, at, end)
        may_be_frame = protocol != NMEA and (size > 0 or size == _UNFINISHED)
        if may_be_frame and _holds_frame(data, at + 1, at + size if size > 0 else end):
            size = _DAMAGED
        if size == _UNFINISHED and not is_last:
            break
        if size <= 0:
            if size == _DAMAGED:
                if not counters[_FAILED + protocol]:
                    counters[_FIRST_FAILURE + protocol] = at
                counters[_FAILED + protocol] += 1
            counters[_STRAY] += byte != 10 and byte != 13
            at += 1
            continue
        if protocol == UBX:
            number, head, tail = 256 * int(data[at + 2]) + int(data[at + 3]), 6, 2
        elif protocol == RTCM:
            number, head, tail = 16 * int(data[at + 3]) + int(data[at + 4]) // 16, 3, 3
            number *= size >= 8  # Casters send empty frames to keep a link open.
        else:
            number = 65536 * int(data[at + 3]) + 256 * int(data[at + 4]) + int(data[at + 5])
            head, tail = 1, 3
        messages[found, 0] = protocol << 24 | number
        messages[found, 1] = at + head
        messages[found, 2] = at + size - tail
        counters[protocol] += 1
        found += 1
        at += size
    return at
