"""RINEX 4's lines such as "> EPH G01 LNAV", each of which names the record that follows."""

import math
from dataclasses import dataclass

import numpy as np

from gnss_stf.arrays import Bools, Bytes, Ints
from gnss_stf.formats.rinex.nav_fields import (
    FIELD_WIDTH,
    read_prn,
    read_time,
    read_values,
    to_number,
)
from gnss_stf.satellites.observations import SYSTEMS

_LEGACY = (b"LNAV", b"FDMA", b"INAV", b"FNAV", b"D1", b"D2")

# Of the modern messages we take the group delays that the legacy ones lack. For each: its count
# of lines, and for each band the line, field and sign of the terms.
_CNAV = (9, {5: [(6, 2, 1), (7, 3, -1)]})  # TGD − ISC L5Q5
_B1C_AND_B2A = (10, {1: [(7, 2, 1)], 5: [(7, 3, 1)]})  # the pilots' TGDs
_DELAYS = {
    (b"G", b"CNAV"): _CNAV,
    (b"J", b"CNAV"): _CNAV,
    (b"C", b"CNV1"): _B1C_AND_B2A,
    (b"C", b"CNV2"): _B1C_AND_B2A,
    (b"C", b"CNV3"): (9, {7: [(7, 3, 1)]}),
}


@dataclass(frozen=True)
class Messages:
    """What the announcements say. A file of an earlier version has none."""

    wanted: Bools
    """Which records are to be read as legacy ephemerides."""
    others: int
    """The count of ephemerides of other types."""
    klobuchar: list[list[float]]
    """Rows for Ephemerides, as are the delays."""
    band_delays: list[list[float]]


def sort_messages(text: Bytes, start: Ints, length: Ints) -> Messages:
    """Sort the runs of lines that open with an announcement or with a satellite."""
    wanted = np.ones(len(start), bool)
    others, klobuchar, delays = 0, [], []
    announcing = text[start, 0] == ord(">")
    followed = np.append(~announcing[1:], False) & (length == 1)
    for index in np.flatnonzero(announcing).tolist():
        line = text[start[index]].tobytes()
        kind, letter, message = line[2:5], line[6:7], line[10:14].strip()
        # An ephemeris that is announced and does not follow stays, to be counted as damaged.
        wanted[index] = kind == b"EPH" and not followed[index]
        if kind == b"EPH" and followed[index] and letter not in b"SI" and message not in _LEGACY:
            wanted[index + 1] = False
            others += 1
            delays += _band_delays(text[start[index + 1] :][: length[index + 1]], message)
        elif (kind, message, length[index]) == (b"ION", b"LNAV", 4) and letter in b"GJ":
            first = start[index : index + 1] + 1
            terms, intact = read_values(text, first, np.array([3]), np.array([True]))
            time_s = read_time(text[first[0], 3:23].tobytes())
            if intact[0] and math.isfinite(time_s):
                klobuchar.append([SYSTEMS.index(letter.decode()), time_s, *terms[0, :8]])
    return Messages(wanted, others, klobuchar, delays)


def _band_delays(record: Bytes, message: bytes) -> list[list[float]]:
    head = record[0, :3].tobytes()
    lines, bands = _DELAYS.get((head[:1], message), (0, {}))
    if len(record) != lines:
        return []

    def number(line: int, field: int) -> float:
        text = record[line, 4 + FIELD_WIDTH * field :][:FIELD_WIDTH].tobytes()
        return to_number(text) if text[-1:].isdigit() else math.nan

    satellite = [SYSTEMS.index(chr(head[0])), read_prn(head[1:3])]
    return [
        [*satellite, band, sum(sign * number(line, field) for line, field, sign in terms)]
        for band, terms in bands.items()
    ]
