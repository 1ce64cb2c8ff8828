"""Spell a georinex navigation dataset as RINEX again, so that one parser dates and checks all."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gnss_stf.arrays import Floats

_KEPLER = (
    "SVclockBias SVclockDrift SVclockDriftRate {} Crs DeltaN M0 Cuc Eccentricity Cus sqrtA "
    "Toe Cic Omega0 Cis Io Crc omega OmegaDot IDOT "
)
_GPS = _KEPLER.format("IODE") + "CodesL2 GPSWeek L2Pflag SVacc health TGD IODC TransTime FitIntvl"
# georinex's names for the numbers of a record, in the order of the file.
_NAMES = {
    "G": _GPS,
    "J": _GPS,
    "E": _KEPLER.format("IODnav") + "DataSrc GALWeek spare0 SISA health BGDe5a BGDe5b TransTime",
    "C": _KEPLER.format("AODE") + "spare0 BDTWeek spare1 SVacc SatH1 TGD1 TGD2 TransTime AODC",
    "R": "SVclockBias SVrelFreqBias MessageFrameTime X dX dX2 health Y dY dY2 FreqNum "
    "Z dZ dZ2 AgeOpInfo",
}
_UNKNOWN = 0.9999e9  # RINEX's mark for a transmission time that is not known
_IN_METRES = ("X", "dX", "dX2", "Y", "dY", "dY2", "Z", "dZ", "dZ2")  # RINEX has kilometres.


def as_rinex(
    columns: Mapping[str, Floats],
    times: np.ndarray,
    satellites: list[str],
    version: float,
    attributes: Mapping[str, Any],
) -> bytes:
    """Write arrays of shape (times, satellites) as a RINEX 3 navigation file."""
    lines = [f"{3.04:9.2f}{'':11}{'N':20}{'M':20}RINEX VERSION / TYPE"]
    for system in ("GPS", "QZS", "BDS"):
        if (terms := attributes.get(f"ionospheric_corr_{system}")) is not None:
            for half, four in zip("AB", np.reshape(terms, (2, 4)), strict=True):
                numbers = "".join(f"{term:12.5E}" for term in four)
                lines.append(f"{system}{half} {numbers:55}IONOSPHERIC CORR")
    if (terms := attributes.get("ionospheric_corr_GAL")) is not None:
        lines.append(f"GAL  {''.join(f'{term:12.5E}' for term in terms[:3]):55}IONOSPHERIC CORR")
    lines.append(f"{'':60}END OF HEADER")
    for at in zip(*np.nonzero(np.isfinite(columns["SVclockBias"])), strict=True):
        satellite = satellites[at[1]]
        names = _NAMES.get(satellite[0], "").split()
        record = {name: columns[name][at] for name in names if name in columns}
        if satellite[0] == "E" and version < 3 and not record.get("SISA", 0) > 0:
            # A RINEX 2 file that fills the spare field gets every later name one place early.
            names = [*(name for name in names if name != "spare0"), "unknown"]
            record["unknown"] = _UNKNOWN
        fields = [f"{times[at[0]].astype('datetime64[s]').item():%Y %m %d %H %M %S}"]
        for name in names:
            value = record.get(name, np.nan)
            value /= 1000 if name in _IN_METRES else 1
            fields.append(f"{value:19.12E}" if np.isfinite(value) else " " * 19)
        for first in range(0, len(fields), 4):
            lines.append(f"{'' if first else satellite:4}" + "".join(fields[first : first + 4]))
    return "\n".join([*lines, ""]).encode()
