"""The checksums of UBX and RTCM 3, and a look at a stream's head that needs no compiled code."""

import re
from collections.abc import Iterator
from itertools import accumulate

MAX_UBX_PAYLOAD = 8192
"""Bytes. RXM-RAWX with the 255 measurements that it can count has 8,176."""

RAWX = 0x0215

_SYNC = re.compile(rb"\xb5\x62|\xd3[\0-\3]")
_HEAD_BYTES = 1 << 16
_MOST_FAILURES = 200


def _remainder(byte: int) -> int:
    crc = byte << 16
    for _ in range(8):
        crc = crc << 1 ^ (0x1864CFB if crc & 0x800000 else 0)
    return crc


_CRC24Q = tuple(map(_remainder, range(256)))


def crc24q(data: bytes) -> int:
    """Return the CRC of RTCM 3 and of Galileo's pages. It is 0 for data that end in their CRC."""
    crc = 0
    for byte in data:
        crc = (crc & 0xFFFF) << 8 ^ _CRC24Q[crc >> 16 ^ byte]
    return crc


def is_msm(number: int) -> bool:
    """Say whether an RTCM message is a Multiple Signal Message, of any system and level."""
    return 1071 <= number <= 1137 and 1 <= number % 10 <= 7


def protocol_of(head: bytes) -> str:
    """Return "ubx", "rtcm" or "". In a mixed stream, the one that carries the ranges counts.

    RAWX goes before MSM, which beside it repeats the same ranges or brings those of a base.
    """
    counts, has_msm = {"ubx": 0, "rtcm": 0}, False
    for protocol, number in _intact_frames(head[:_HEAD_BYTES]):
        if (protocol, number) == ("ubx", RAWX):
            return "ubx"
        counts[protocol] += 1
        has_msm |= protocol == "rtcm" and is_msm(number)
    if has_msm:
        return "rtcm"
    # UBX's 16-bit checksum may match by chance once.
    return "ubx" if counts["ubx"] > 1 else "rtcm" if counts["rtcm"] else ""


def _intact_frames(head: bytes) -> Iterator[tuple[str, int]]:
    end = failures = 0
    while failures < _MOST_FAILURES and (found := _SYNC.search(head, end)):
        start = found.start()
        if head[start] == 0xB5:
            size = 8 + int.from_bytes(head[start + 4 : start + 6], "little")
            frame = head[start : start + min(size, 8 + MAX_UBX_PAYLOAD)]
            sums = sum(frame[2:-2]) & 255, sum(accumulate(frame[2:-2])) & 255
            message, intact = ("ubx", int.from_bytes(frame[2:4])), bytes(sums) == frame[-2:]
        else:
            size = 6 + int.from_bytes(head[start + 1 : start + 3])
            frame = head[start : start + size]
            message, intact = ("rtcm", int.from_bytes(frame[3:5]) >> 4), not crc24q(frame)
        if intact and len(frame) == size:
            yield message
            end = start + size
        else:
            end, failures = start + 1, failures + 1
