"""The `Raw` rows of a log as columns of numbers, found by the names in its header.

The fields are those of android.location.GnssClock and GnssMeasurement.
"""

import math
import re
from collections import Counter
from collections.abc import Sequence
from operator import itemgetter
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gnss_stf.errors import DataError
from gnss_stf.formats.android.fields import UNREADABLE, floats, integers, number
from gnss_stf.formats.android.lines import DAMAGED

Rows: TypeAlias = NDArray[Any]
"""Records of the type ROW."""

# A float would round a time in nanoseconds to 256 ns, which is 77 m. An empty one is 0.
_INTEGERS = {
    "time_ns": "TimeNanos",
    "full_bias_ns": "FullBiasNanos",
    "discontinuities": "HardwareClockDiscontinuityCount",
    "constellation": "ConstellationType",
    "svid": "Svid",
    "state": "State",
    "sent_ns": "ReceivedSvTimeNanos",
    "phase_state": "AccumulatedDeltaRangeState",
}
# An empty one is NaN.
_FLOATS = {
    "bias_ns": "BiasNanos",
    "offset_ns": "TimeOffsetNanos",
    "sent_sd_ns": "ReceivedSvTimeUncertaintyNanos",
    "cn0_dbhz": "Cn0DbHz",
    "rate_mps": "PseudorangeRateMetersPerSecond",
    "rate_sd_mps": "PseudorangeRateUncertaintyMetersPerSecond",
    "phase_m": "AccumulatedDeltaRangeMeters",
    "phase_sd_m": "AccumulatedDeltaRangeUncertaintyMeters",
    "frequency_hz": "CarrierFrequencyHz",
    "signal_bias_ns": "FullInterSignalBiasNanos",
    "satellite_bias_ns": "SatelliteInterSignalBiasNanos",
    "sv_clock_m": "SvClockBiasMeters",
    "sv_drift_mps": "SvClockDriftMetersPerSecond",
}
_VECTORS = {
    "sv_position_ecef_m": [f"SvPositionEcef{axis}Meters" for axis in "XYZ"],
    "sv_velocity_ecef_mps": [f"SvVelocityEcef{axis}MetersPerSecond" for axis in "XYZ"],
    "fix_ecef_m": [f"WlsPositionEcef{axis}Meters" for axis in "XYZ"],
    "klobuchar": [f"Klobuchar{term}{n}" for term in ("Alpha", "Beta") for n in range(4)],
}
ROW = np.dtype(
    [
        *((name, "i8") for name in _INTEGERS),
        *((name, "f8") for name in _FLOATS),
        *((name, "f8", len(columns)) for name, columns in _VECTORS.items()),
        ("code_type", "S2"),
    ],
    align=True,
)
_REQUIRED = (
    "TimeNanos", "FullBiasNanos", "ConstellationType", "Svid", "State", "ReceivedSvTimeNanos",
)  # fmt: skip
_DATA = re.compile(rb"\d\d\d")

# Every version of both apps opens its rows so, which serves for a log that has lost its header.
_USUAL_HEADER = (
    b"Raw,,TimeNanos,,,FullBiasNanos,BiasNanos,,,,HardwareClockDiscontinuityCount,Svid,"
    b"TimeOffsetNanos,State,ReceivedSvTimeNanos,ReceivedSvTimeUncertaintyNanos,Cn0DbHz,"
    b"PseudorangeRateMetersPerSecond,PseudorangeRateUncertaintyMetersPerSecond,"
    b"AccumulatedDeltaRangeState,AccumulatedDeltaRangeMeters,"
    b"AccumulatedDeltaRangeUncertaintyMeters,CarrierFrequencyHz,,,,,,ConstellationType"
)
_USUAL_WIDTHS = (29, 30, 31, 36, 37, 38, 54)


def column_names(header: bytes) -> tuple[bytes, list[str]]:
    """Return a header's separator, which a spreadsheet may have changed, and its plain names."""
    separator = max((b",", b";", b"\t"), key=header.count)
    names = [re.sub(rb"[^a-z0-9]", b"", name.lower()) for name in header.split(separator)]
    # SvPositionXEcefMeters in the decimeter challenge is SvPositionEcefXMeters in the app.
    axis_first = re.compile("(position|velocity)([xyz])ecef")
    return separator, [axis_first.sub(r"\1ecef\2", name.decode()) for name in names]


def is_header(line: bytes) -> bool:
    """Tell the names of the `Raw` rows' columns from a comment that only speaks of them."""
    if len(line) < 50 or _DATA.search(line):
        return False
    return {"receivedsvtimenanos", "svid"} <= {*column_names(line)[1]}


class Layout:
    """Where the fields stand in the rows under one header."""

    def __init__(self, name: str, header: bytes | None, dropped: Counter[str]) -> None:
        self._dropped = dropped
        self.separator, names = column_names(header or _USUAL_HEADER)
        for column in _REQUIRED:
            if column.lower() not in names:
                raise DataError(f"{name}: the Android log's header has no column {column}")
        self.is_table = names[0] != "raw"
        """Whether all lines are rows, and not just those that open with `Raw`."""
        wanted = [*_INTEGERS.values(), *_FLOATS.values(), "CodeType"]
        wanted += [column for columns in _VECTORS.values() for column in columns]
        self._places = {it: names.index(it.lower()) for it in wanted if it.lower() in names}
        self._pick = itemgetter(*self._places.values())
        self._width = len(names)
        self._least_width = max(self._places[it] for it in _REQUIRED) + 1
        self._widths = (len(names),) if header else _USUAL_WIDTHS
        self._last_width = 0

    def parse(self, lines: list[bytes]) -> Rows:
        """Return the rows that are whole and hold numbers where they should."""
        picked = []
        for line in lines:
            if not line.isascii():
                line = line.replace("\N{MINUS SIGN}".encode(), b"-")
            if self.separator != b",":
                line = line.replace(b",", b".")
            fields = line.split(self.separator)
            width, before = len(fields), self._last_width
            self._last_width = width
            # Some apps write more or fewer fields than they name, but then in every row.
            if width in self._widths or (width >= self._least_width and before in (0, width)):
                fields += [b""] * (self._width - width)
                picked.append(self._pick(fields))
        rows = self._convert(dict(zip(self._places, zip(*picked, strict=True), strict=False)))
        fields_read = [rows[name] != UNREADABLE for name in (*_INTEGERS, *_FLOATS, *_VECTORS)]
        rows = rows[np.column_stack(fields_read).all(axis=1)]
        self._dropped[DAMAGED] += len(lines) - len(rows)
        return rows

    def time_gps_s(self, line: bytes) -> float:
        """Return the rough time of one row, or NaN."""
        fields = line.split(self.separator)
        if len(fields) < self._least_width:
            return math.nan
        time_ns, bias_ns = (fields[self._places[it]] for it in ("TimeNanos", "FullBiasNanos"))
        return (number(time_ns) - number(bias_ns)) / 1e9

    @staticmethod
    def _convert(texts: dict[str, Sequence[bytes]]) -> Rows:
        rows = np.zeros(len(texts.get("Svid", ())), ROW)
        for name, column in _INTEGERS.items():
            if column in texts:
                rows[name] = integers(texts[column])
        for name, column in _FLOATS.items():
            rows[name] = floats(texts.get(column, ()))
        for name, columns in _VECTORS.items():
            for axis, column in enumerate(columns):
                rows[name][:, axis] = floats(texts.get(column, ()))
        rows["code_type"] = texts.get("CodeType", b"")
        return rows
