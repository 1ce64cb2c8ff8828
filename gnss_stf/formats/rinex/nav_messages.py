"""RINEX 4's lines such as "> EPH G01 LNAV", each of which names the record that follows."""

import math
from dataclasses import dataclass, field

import numpy as np

from gnss_stf.arrays import Bools, Bytes, Ints
from gnss_stf.formats.rinex.nav_fields import read_time, read_values
from gnss_stf.formats.rinex.nav_modern import LAYOUTS
from gnss_stf.satellites.observations import SYSTEMS

_LEGACY = (b"LNAV", b"FDMA", b"INAV", b"FNAV", b"D1", b"D2")
_KLOBUCHAR = ((b"G", b"LNAV"), (b"G", b"CNVX"), (b"J", b"LNAV"), (b"J", b"CNVX"), (b"C", b"D1D2"))
_JAPAN_ONLY = b"JAPN"  # QZSS's second set, beside that for the wide area


@dataclass
class Messages:
    """What the announcements say. A file of an earlier version has none."""

    wanted: Bools
    """Which runs are to be read as legacy ephemerides."""
    modern: dict[tuple[bytes, bytes], list[int]] = field(default_factory=dict)
    """The runs that are modern ephemerides, by their key in LAYOUTS."""
    others: int = 0
    """The count of ephemerides of other types."""
    klobuchar: list[list[float]] = field(default_factory=list)
    """Rows for Ephemerides, as are Galileo's sets."""
    nequick: list[list[float]] = field(default_factory=list)


def sort_messages(text: Bytes, start: Ints, length: Ints) -> Messages:
    """Sort the runs of lines that open with an announcement or with a satellite."""
    found = Messages(np.ones(len(start), bool))
    announcing = text[start, 0] == ord(">")
    followed = np.append(~announcing[1:], False) & (length == 1)
    for index in np.flatnonzero(announcing).tolist():
        line = text[start[index]].tobytes()
        kind, letter, message = line[2:5], line[6:7], line[10:14].strip()
        # An ephemeris that is announced and does not follow stays, to be counted as damaged.
        found.wanted[index] = kind == b"EPH" and not followed[index]
        if kind == b"EPH" and followed[index] and letter not in b"SI" and message not in _LEGACY:
            found.wanted[index + 1] = False
            if (letter, message) in LAYOUTS:
                found.modern.setdefault((letter, message), []).append(index + 1)
            else:
                found.others += 1
        elif kind == b"ION" and _JAPAN_ONLY not in line:
            record = text[start[index] + 1 : start[index] + length[index]]
            if (letter, message) in _KLOBUCHAR and len(record) == 3:
                system = SYSTEMS.index(letter.decode())
                found.klobuchar += [[system, *row] for row in _time_and_terms(record, 8)]
            elif (letter, message) == (b"E", b"IFNV") and len(record) == 2:
                found.nequick += _time_and_terms(record, 3)
    return found


def _time_and_terms(record: Bytes, count: int) -> list[list[float]]:
    """Return one row, or none if the record is damaged."""
    terms, intact = read_values(record, np.array([0]), np.array([len(record)]), np.array([True]))
    time_s = read_time(record[0, 3:23].tobytes())
    return [[time_s, *terms[0, :count]]] if intact[0] and math.isfinite(time_s) else []
