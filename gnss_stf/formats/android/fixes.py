"""The phone's own positions: the `Fix` rows of its GNSS chip, or failing those its NMEA rows."""

import math
import re

import numpy as np
import pymap3d

from gnss_stf.arrays import Floats
from gnss_stf.formats.android.fields import number
from gnss_stf.formats.android.rows import column_names
from gnss_stf.formats.tracks.nmea import checksum
from gnss_stf.satellites.timescales import DAY_S, UNIX_AT_GPS_EPOCH_S, gps_from_utc

_Fix = tuple[float, float, float, float]
"""UTC calendar seconds, latitude, longitude and height."""

_GGA = re.compile(rb"NMEA,\$([A-Z]{2}GGA,[ -)+-~]*)\*([0-9A-Fa-f]{2})(?:,(\d{13}))?")
_NAMES = (("unixtime", "utctime"), ("latitude",), ("longitude",), ("altitude",))
_OLD_WIDTH = 8
_NMEA_PATIENCE = 10  # sentences to wait for a Fix row, so that the two kinds are not mixed
_UNIX_MS = (1.2e12, 4e12)


class Fixes:
    """Collects positions until they are taken."""

    def __init__(self) -> None:
        self._separator = b","
        self._places: list[int] | None = None
        self._ready: list[_Fix] = []
        self._from_nmea: list[_Fix] = []
        self._has_fix_rows = False
        self._sentences = 0
        self._sentence: bytes | None = None

    def add(self, line: bytes) -> None:
        """Take any line of the log."""
        if line.startswith(b"Fix"):
            self._add_fix(line)
        elif line.startswith(b"NMEA"):
            self._add_sentence(line)
        elif line.startswith(b",") and self._sentence:
            # Most chipsets end a sentence with a line break, which parts it from the row's time.
            self._add_sentence(self._sentence + line)
        elif line.lstrip(b"# \t").startswith(b"Fix"):
            separator, names = column_names(line)
            found = [[at for at, it in enumerate(names) if it.startswith(name)] for name in _NAMES]
            if all(found):
                self._separator, self._places = separator, [places[0] for places in found]

    def take(self, *, is_last: bool) -> Floats:
        """Return the new positions, as `Decoded.fixes` has them."""
        if is_last:
            self._ready += self._from_nmea
            self._from_nmea = []
        fixes, self._ready = np.array(self._ready).reshape(-1, 4), []
        fixes[:, 0] = gps_from_utc(fixes[:, 0])
        fixes[~(np.abs(fixes[:, 3]) < 1e6), 3] = np.nan
        is_sound = (np.abs(fixes[:, 1]) <= 90) & (np.abs(fixes[:, 2]) <= 180)
        return fixes[is_sound & np.isfinite(fixes[:, 0]) & fixes[:, 1:3].any(axis=1)]

    def _add_fix(self, line: bytes) -> None:
        fields = [field.replace(b",", b".") for field in line.split(self._separator)]
        places = self._places or [7 if len(fields) == _OLD_WIDTH else 8, 2, 3, 4]
        # The other providers blend in Wi-Fi and the phone's motion sensors.
        if len(fields) > max(1, *places) and fields[1].strip().lower() == b"gps":
            unix_ms, latitude, longitude, height_m = (number(fields[at]) for at in places)
            if _UNIX_MS[0] < unix_ms < _UNIX_MS[1]:
                utc_s = unix_ms / 1e3 - UNIX_AT_GPS_EPOCH_S
                self._ready.append((utc_s, latitude, longitude, height_m))
                self._has_fix_rows, self._from_nmea = True, []

    def _add_sentence(self, line: bytes) -> None:
        found = None if self._has_fix_rows else _GGA.match(line)
        self._sentence = found[0] if found and not found[3] else None
        if not found or not found[3] or checksum(found[1].decode()) != int(found[2], 16):
            return
        fields = found[1].split(b",")
        if len(fields) < 12 or fields[6] in (b"", b"0"):
            return
        hhmmss, logged_s = number(fields[1]), int(found[3]) / 1e3 - UNIX_AT_GPS_EPOCH_S
        clock_s = hhmmss // 10_000 * 3600 + hhmmss // 100 % 100 * 60 + hhmmss % 100
        utc_s = logged_s + (clock_s - logged_s + DAY_S / 2) % DAY_S - DAY_S / 2
        height_m = number(fields[9]) + number(fields[11])
        self._from_nmea.append(
            (utc_s, _angle_deg(*fields[2:4]), _angle_deg(*fields[4:6]), height_m)
        )
        self._sentences += 1
        if self._sentences >= _NMEA_PATIENCE:
            self._ready += self._from_nmea
            self._from_nmea = []


def baseline_fixes(tag_gps_s: Floats, position_ecef_m: Floats) -> Floats:
    """Return the least-squares positions that the decimeter challenge's tables carry."""
    is_stated = np.abs(np.linalg.norm(position_ecef_m, axis=1) - 6.4e6) < 1e5
    if not is_stated.any():
        return np.empty((0, 4))
    geodetic = pymap3d.ecef2geodetic(*position_ecef_m[is_stated].T)
    return np.column_stack([tag_gps_s[is_stated], *map(np.atleast_1d, geodetic)])


def _angle_deg(ddmm: bytes, hemisphere: bytes) -> float:
    degrees, minutes = divmod(number(ddmm), 100)
    return (degrees + minutes / 60) * {b"N": 1, b"E": 1, b"S": -1, b"W": -1}.get(
        hemisphere, math.nan
    )
