"""Ephemerides and ionosphere coefficients out of the `Nav` rows of GPS and QZSS L1 C/A."""

import struct
from collections import Counter

from gnss_stf.formats.broadcast.records import Records
from gnss_stf.formats.receiver.journal import FIRST_GPS_S, LAST_GPS_S, Journal
from gnss_stf.formats.ubx.subframes import Subframes
from gnss_stf.satellites.ephemerides import Ephemerides

# By GnssNavigationMessage.TYPE_*: u-blox's number of the system, and what Svid exceeds the PRN by.
_SYSTEMS = {b"257": (0, 0), b"1025": (5, 192)}
_WORDS = 10
_DATA = 0xFFFFFF << 6
# IS-GPS-200, table 20-XIV: the data bits behind each parity bit, and which of D29* and D30*.
_PARITY = [
    (sum(1 << 30 - bit for bit in bits), star)
    for star, *bits in (
        (2, 1, 2, 3, 5, 6, 10, 11, 12, 13, 14, 17, 18, 20, 23),
        (1, 2, 3, 4, 6, 7, 11, 12, 13, 14, 15, 18, 19, 21, 24),
        (2, 1, 3, 4, 5, 7, 8, 12, 13, 14, 15, 16, 19, 20, 22),
        (1, 2, 4, 5, 6, 8, 9, 13, 14, 15, 16, 17, 20, 21, 23),
        (1, 1, 3, 5, 6, 7, 9, 10, 14, 15, 16, 17, 18, 21, 22, 24),
        (2, 3, 5, 6, 8, 9, 10, 11, 13, 15, 19, 22, 23, 24),
    )
]


class Navigation:
    """Android packs a subframe's words as u-blox does, but leaves the parity to be checked."""

    def __init__(self, name: str, dropped: Counter[str]) -> None:
        self._journal = Journal(name, in_order=False)
        self._journal.dropped = dropped
        self._records = Records(self._journal)
        self._subframes = Subframes(self._journal, self._records)

    def add(self, fields: list[bytes], now_gps_s: float) -> None:
        """Take a row of Svid, Type, Status, two numbers of the message, and its signed bytes."""
        if len(fields) < 3 or fields[2] not in _SYSTEMS or not FIRST_GPS_S < now_gps_s < LAST_GPS_S:
            return
        system, offset = _SYSTEMS[fields[2]]
        try:
            header = bytes([system, int(fields[1]) - offset, 0, 0, _WORDS, 0, 0, 0])
            data = bytes(int(field) & 0xFF for field in fields[6 : 6 + 4 * _WORDS])
            words = _checked(struct.unpack(f">{_WORDS}I", data))
        except (ValueError, struct.error):
            words = None
        if words is None:
            self._journal.dropped["navigation pages that fail their own check"] += 1
            return
        self._journal.now_gps_s = now_gps_s
        self._subframes.add(header + struct.pack(f"<{_WORDS}I", *words))

    def take(self) -> Ephemerides | None:
        """Return what has come since the last call, if anything has."""
        return self._records.take()


def _checked(words: tuple[int, ...]) -> list[int] | None:
    """Return the words with their data upright, if they pass the parity check.

    A satellite inverts a word's data after a word that ends in 1. Chipsets undo that for the whole
    word, for the data alone, or not at all.
    """
    for undone in (_DATA | 63, _DATA, 0):
        upright, stars = [], 0  # the subframe before ended in two zeros
        for word in words:
            sent = word ^ undone * (stars & 1)
            upright.append(sent ^ _DATA * (stars & 1))
            if not _has_parity(upright[-1], stars):
                break
            stars = sent & 3
        else:
            return upright
    return None


def _has_parity(word: int, stars: int) -> bool:
    parity = 0
    for mask, star in _PARITY:
        parity = parity << 1 | ((word & mask).bit_count() + bool(stars & star)) & 1
    return parity == word & 63
