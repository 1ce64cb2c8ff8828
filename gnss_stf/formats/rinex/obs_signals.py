"""Which column of a RINEX observation file holds which signal, and which signal is preferred."""

from dataclasses import dataclass

import numpy as np

from gnss_stf.arrays import Floats, Ints
from gnss_stf.formats.rinex.obs_header import ANY_SYSTEM, Header
from gnss_stf.satellites.observations import SYSTEMS

KINDS = "CLDS"
"""Code, phase, Doppler and signal strength."""

PRIORITY = {
    "G": {1: "CWPYLXSMN", 2: "WPYLXSCDMN", 5: "QXI"},
    "R": {1: "CP", 2: "CP", 3: "QXI", 4: "BXA", 6: "BXA"},
    "E": {1: "CXBZA", 5: "QXI", 6: "CXBZA", 7: "QXI", 8: "QXI"},
    "C": {1: "PXDLZSA", 2: "IXQ", 5: "PXD", 6: "IXQA", 7: "IXQDZP", 8: "PXD"},
    "J": {1: "CELXSZB", 2: "LXS", 5: "QXIPZD", 6: "LXSZE"},
}
"""The tracking modes of each band, best first: what most satellites send, then pilot before data.

A letter that is not listed comes last.
"""

# RINEX 2.12 names the civil signals by a letter in place of the band.
_LETTERED = {"A": "1C", "B": "1X", "C": "2X", "D": "2C"}


@dataclass(frozen=True)
class SignalTable:
    """The signals of a header, ordered by system, band and priority."""

    system_start: Ints
    """System s has the signals `system_start[s]:system_start[s + 1]`."""
    band: Ints
    attribute: Ints
    column: Ints
    """For each signal and each of `KINDS`, the place in a record, or -1."""
    scale: Floats


def signal_table(header: Header) -> SignalTable:
    """Rank the signals that a header lists."""
    starts, bands, attributes, columns, scales = [0], [], [], [], []
    for system in SYSTEMS:
        key = ANY_SYSTEM if header.version < 3 else system
        codes = header.types.get(key, ())
        places: dict[tuple[int, str], list[int]] = {}
        for place, code in enumerate(codes):
            if signal := _signal(system, code, header):
                kind = KINDS.index(code[0].replace("P", "C"))
                known = places.setdefault(signal, [-1] * len(KINDS))
                if known[kind] < 0:
                    known[kind] = place
        overall = header.scales.get((key, ANY_SYSTEM), 1)
        for band, attribute in sorted(places, key=lambda signal: _rank(system, *signal)):
            bands.append(band)
            attributes.append(ord(attribute))
            columns.append(places[band, attribute])
            scales.append([header.scales.get((key, codes[at]), overall) for at in columns[-1]])
        starts.append(len(bands))
    return SignalTable(
        system_start=np.array(starts, np.int64),
        band=np.array(bands, np.int64),
        attribute=np.array(attributes, np.int64),
        column=np.array(columns, np.int64).reshape(-1, len(KINDS)),
        scale=np.array(scales, np.float64).reshape(-1, len(KINDS)),
    )


def _rank(system: str, band: int, attribute: str) -> tuple[int, int, str]:
    order = PRIORITY[system][band]
    return band, order.index(attribute) if attribute in order else len(order), attribute


def _signal(system: str, code: str, header: Header) -> tuple[int, str] | None:
    """Return the band and tracking mode of a type, or None if it is not one that we use."""
    if code[0] not in KINDS + "P" or not code.isascii():
        return None
    name = _LETTERED.get(code[1:], code[1:])
    if not name[:1].isdecimal():
        return None
    band = int(name[0])
    attribute = name[1:] or _implied_attribute(system, code[0], band)
    if system == "C" and band == 1 and _is_b1i(attribute, header):
        band = 2
    return (band, attribute) if band in PRIORITY[system] else None


def _implied_attribute(system: str, kind: str, band: int) -> str:
    """RINEX 2 names no tracking mode, and one phase, Doppler and strength for a whole band."""
    if system == "C":
        return "I" if band in (1, 2, 6, 7) else "X"
    if kind == "P" and system in "GR":
        return "W" if system == "G" else "P"
    return "C" if (system, band) in (("G", 1), ("J", 1), ("R", 1), ("R", 2)) else "X"


def _is_b1i(attribute: str, header: Header) -> bool:
    """RINEX 3.02 put BeiDou B1I in band 1, 3.03 moved it to 2, and 3.04 gave band 1 to B1C."""
    if attribute != "X":
        return attribute in "IQ"
    has_band_2 = any(code[1:2] == "2" for code in header.types.get("C", ()))
    return header.version < 3.025 or (header.version < 3.035 and not has_band_2)
