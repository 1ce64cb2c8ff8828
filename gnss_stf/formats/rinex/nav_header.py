"""The header of a RINEX navigation file."""

from dataclasses import dataclass

from gnss_stf.errors import DataError
from gnss_stf.formats.rinex.nav_fields import to_number
from gnss_stf.satellites.observations import GPS, QZSS

# RINEX 2 has one system a file, and names it by the file's type.
_SYSTEM_OF_TYPE = {b"N": b"G", b"G": b"R", b"H": b"S", b"E": b"E", b"L": b"E", b"J": b"J",
                   b"Q": b"J", b"C": b"C"}  # fmt: skip
_KLOBUCHAR_HALVES = {GPS: (b"GPSA", b"GPSB"), QZSS: (b"QZSA", b"QZSB")}


@dataclass(frozen=True)
class NavigationHeader:
    """What the header says about the records that follow."""

    lines: int
    version: float
    system: bytes
    """The letter of the records that have none of their own."""
    leap_seconds: int | None
    klobuchar: dict[int, list[float]]
    """α0 to α3 and β0 to β3 by system."""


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

    halves: dict[bytes, list[float]] = {}
    leap_seconds = None
    for count, line in enumerate(lines, 1):
        label = line[60:].strip()
        if label.startswith(b"END OF HEADER") or line.strip() == b"END OF HEADER":
            klobuchar = {
                owner: halves[alpha] + halves[beta]
                for owner, (alpha, beta) in _KLOBUCHAR_HALVES.items()
                if alpha in halves and beta in halves
            }
            return NavigationHeader(count, version, system, leap_seconds, klobuchar)
        if label == b"IONOSPHERIC CORR":
            halves[line[:4]] = _four_numbers(line[5:])
        elif label in (b"ION ALPHA", b"ION BETA") and system in b"GJ":
            halves[(b"GPS" if system == b"G" else b"QZS") + label[4:5]] = _four_numbers(line[2:])
        elif label == b"LEAP SECONDS" and line[:6].strip().isdigit():
            leap_seconds = int(line[:6])
    raise DataError(f"{source}: the file ends within its header (no END OF HEADER)")


def _four_numbers(text: bytes) -> list[float]:
    return [to_number(text[start : start + 12]) for start in range(0, 48, 12)]
