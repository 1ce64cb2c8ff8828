"""NMEA 0183: the position from GGA, the date from RMC or ZDA, and the deviations from GST."""

import math
import re
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from gnss_stf.arrays import Floats, Ints
from gnss_stf.formats.references.dates import full_year
from gnss_stf.formats.references.numbers import numbers
from gnss_stf.formats.references.rows import LayoutError, Rows, covariance_from
from gnss_stf.formats.tracks.nmea import checksum
from gnss_stf.satellites.timescales import DAY_S, calendar_seconds

# Loggers put text of their own before and after a sentence.
_SENTENCE = re.compile(r"\$([A-Z]{2}(GGA|RMC|ZDA|GST),[^*$]*)(?:\*([0-9A-Fa-f]{2}))?")
_FIELDS = {"GGA": 13, "RMC": 10, "ZDA": 5, "GST": 9}
RTK_FIXED, _DEAD_RECKONING = 4, 6


class _Sentences:
    """All those of one kind. A field's number is the standard's."""

    def __init__(self) -> None:
        self.line: list[int] = []
        self.fields: list[list[str]] = []

    def __getitem__(self, number: int) -> Floats:
        return numbers([fields[number] or "nan" for fields in self.fields])

    def clock_s(self) -> Floats:
        hhmmss = self[1]
        return hhmmss // 10_000 * 3600 + hhmmss // 100 % 100 * 60 + hhmmss % 100

    def angle_deg(self, number: int) -> Floats:
        signs = {"N": 1, "E": 1, "S": -1, "W": -1}
        degrees, minutes = np.divmod(self[number], 100)
        return (degrees + minutes / 60) * [signs.get(f[number + 1], np.nan) for f in self.fields]


def nmea_rows(lines: list[str]) -> Rows | None:
    """Return None if the text has no NMEA sentence."""
    if not any(map(_SENTENCE.search, lines[:2000])):
        return None
    kinds, damaged = _sentences(lines)
    gga = kinds["GGA"]
    if not gga.line:
        raise LayoutError("has no intact GGA sentence with a position")
    time_s = _dated(gga, kinds["RMC"], kinds["ZDA"])
    separation_m, quality = gga[11], gga[6]
    return Rows(
        "NMEA",
        np.array(gga.line),
        time_s,
        "utc",
        np.column_stack([gga.angle_deg(2), gga.angle_deg(4), gga[9] + np.nan_to_num(separation_m)]),
        covariance_enu_m2=_covariance_enu_m2(gga, kinds["GST"]),
        satellites=gga[7],
        quality=quality,
        rtk_fixed_flag=RTK_FIXED,
        coasting=np.flatnonzero(quality == _DEAD_RECKONING),
        damaged_lines=damaged,
        sea_level=np.isnan(separation_m),
        is_sea_level_doubtful=True,
        has_separation=bool(np.nan_to_num(separation_m).any()),
    )


def _sentences(lines: list[str]) -> tuple[dict[str, _Sentences], list[int]]:
    found: dict[str, list[tuple[int, str, bool]]] = {kind: [] for kind in _FIELDS}
    for number, line in enumerate(lines, 1):
        for body, kind, stated in _SENTENCE.findall(line):
            found[kind].append((number, body, stated.upper() == f"{checksum(body):02X}"))
    kinds, damaged = {kind: _Sentences() for kind in _FIELDS}, []
    for kind, sentences in found.items():
        # Some writers give no checksum, and some get it wrong throughout, as Google's RMC does.
        is_checked = 10 * sum(intact for _, _, intact in sentences) > len(sentences)
        for number, body, intact in sentences:
            fields = body.strip().split(",")
            if (is_checked and not intact) or len(fields) < _FIELDS[kind]:
                damaged.append(number)
            elif not (kind == "GGA" and fields[6] in ("", "0")):  # 0: no position yet
                kinds[kind].line.append(number)
                kinds[kind].fields.append(fields)
    return kinds, damaged


def _dated(gga: _Sentences, rmc: _Sentences, zda: _Sentences) -> Floats:
    """Date each GGA by the sentence of its own epoch, or else by the last one before it."""
    # A receiver with no fix may not know the date, but one in dead reckoning (mode E) does.
    dated = [
        (f[9][4:], f[9][2:4], f[9][:2]) if f[2] != "V" or f[12:13] == ["E"] else ()
        for f in rmc.fields
    ]
    dated += [(f[4], f[3], f[2]) for f in zda.fields]
    midnight_s = dict.fromkeys(dated, math.nan)
    for date in midnight_s:
        with suppress(ValueError, OverflowError):
            year, month, day = map(int, date)
            midnight_s[date] = calendar_seconds(full_year(year), month, day)
    known_s = np.concatenate([rmc.clock_s(), zda.clock_s()]) + [midnight_s[d] for d in dated]
    line = np.array(rmc.line + zda.line)
    order = [index for index in np.argsort(line) if np.isfinite(known_s[index])]
    if not order:
        raise LayoutError("has no valid RMC or ZDA sentence, and GGA does not give the date")
    clock_s = gga.clock_s()
    before_s, after_s = (known_s[order][index] for index in _neighbours(line[order], gga))
    near_s = np.where(np.abs(after_s % DAY_S - clock_s) < 1, after_s, before_s)
    return clock_s + DAY_S * np.rint((near_s - clock_s) / DAY_S)


def _neighbours(line: ArrayLike, gga: _Sentences) -> Ints:
    """Return two rows: which of these lines comes before each GGA, and which after."""
    after = np.searchsorted(line, gga.line)
    return np.clip([after - 1, after], 0, np.size(line) - 1)


def _covariance_enu_m2(gga: _Sentences, gst: _Sentences) -> Floats | None:
    if not gst.line:
        return None
    bearing = np.radians(gst[5])
    east_north_m2 = np.nan_to_num((gst[3] ** 2 - gst[4] ** 2) * np.sin(2 * bearing) / 2)
    cross_m2 = np.outer([1, 0, 0], east_north_m2)
    stated = covariance_from(np.array([gst[7], gst[6], gst[8]]), cross_m2)
    covariance = np.full((len(gga.line), 3, 3), np.nan)
    for index in _neighbours(gst.line, gga):
        same_epoch = np.abs(gst.clock_s()[index] - gga.clock_s()) < 1e-3
        covariance[same_epoch] = stated[index[same_epoch]]
    return covariance
