"""The header of a RINEX navigation file."""

from dataclasses import dataclass

from gnss_stf.errors import DataError
from gnss_stf.formats.rinex.nav_fields import to_number
from gnss_stf.satellites.observations import BEIDOU, GPS, QZSS

# RINEX 2 has one system a file, and names it by the file's type.
_SYSTEM_OF_TYPE = {b"N": b"G", b"G": b"R", b"H": b"S", b"E": b"E", b"L": b"E", b"J": b"J",
                   b"Q": b"J", b"C": b"C"}  # fmt: skip
_KLOBUCHAR_OWNERS = {b"GPS": GPS, b"QZS": QZSS, b"BDS": BEIDOU}
_NAME_OF_LETTER = {b"G": b"GPS", b"J": b"QZS", b"C": b"BDS"}


@dataclass(frozen=True)
class NavigationHeader:
    """What the header says about the records that follow."""

    lines: int
    version: float
    system: bytes
    """The letter of the records that have none of their own."""
    leap_seconds: int | None
    klobuchar: list[tuple[int, int | None, list[float]]]
    """Each set's system, its hour of the day if it is marked with one, α0 to α3 and β0 to β3."""
    nequick: list[list[float]]
    """ai0 to ai2 of each of Galileo's sets."""


def parse_header(lines: list[bytes], source: str) -> NavigationHeader:
    """Read a header from its first line on."""
    first = lines[0] if lines else b""
    version, kind = to_number(first[:9]), first[20:21].upper()
    if b"RINEX VERSION" not in first or kind not in _SYSTEM_OF_TYPE:
        raise DataError(f"{source}: not a RINEX navigation file")
    if not 1 <= version < 5:
        stated = first[:9].decode("latin-1").strip()
        raise DataError(f"{source}: RINEX version {stated!r} is not supported, only 2, 3 and 4")
    system = _SYSTEM_OF_TYPE[kind]
    if kind == b"N" and first[40:42].rstrip(b": ") in (b"R", b"E", b"C", b"J"):
        system = first[40:41]

    terms: dict[tuple[bytes, bytes], list[float]] = {}
    leap_seconds = None
    for count, line in enumerate(lines, 1):
        label = line[60:].strip()
        if label.startswith(b"END OF HEADER") or line.strip() == b"END OF HEADER":
            nequick = [four[:3] for (name, _), four in terms.items() if name == b"GAL "]
            return NavigationHeader(count, version, system, leap_seconds, _paired(terms), nequick)
        if label == b"IONOSPHERIC CORR":
            # BeiDou's sets change through the day, and bear an hour's letter and a satellite.
            mark = line[54:60].strip() if line.startswith(b"BDS") else b""
            terms[line[:4], mark] = _four_numbers(line[5:])
        elif label in (b"ION ALPHA", b"ION BETA") and system in _NAME_OF_LETTER:
            terms[_NAME_OF_LETTER[system] + label[4:5], b""] = _four_numbers(line[2:])
        elif label == b"ION ALPHA" and system == b"E":
            terms[b"GAL ", b""] = _four_numbers(line[2:])
        elif label == b"LEAP SECONDS" and line[:6].strip().isdigit():
            leap_seconds = int(line[:6])
    raise DataError(f"{source}: the file ends within its header (no END OF HEADER)")


def _paired(
    terms: dict[tuple[bytes, bytes], list[float]],
) -> list[tuple[int, int | None, list[float]]]:
    sets = []
    for (name, mark), alpha in terms.items():
        beta = terms.get((name[:3] + b"B", mark))
        if name[3:] == b"A" and name[:3] in _KLOBUCHAR_OWNERS and beta:
            hour = mark[0] - ord("A") if b"A" <= mark[:1] <= b"X" else None
            sets.append((_KLOBUCHAR_OWNERS[name[:3]], hour, alpha + beta))
    return sets


def _four_numbers(text: bytes) -> list[float]:
    return [to_number(text[start : start + 12]) for start in range(0, 48, 12)]
