"""Writes observations and ephemerides as RINEX 3.04."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import IO

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.errors import DataError
from gnss_stf.satellites.ephemerides import TRANSMISSION, Ephemerides
from gnss_stf.satellites.observations import BEIDOU, GLONASS, GPS, QZSS, SYSTEMS, Observations
from gnss_stf.satellites.timescales import GPS_MINUS_BEIDOU_S, to_datetime, utc_from_gps

_SIGNAL_WIDTH = 4 * 16  # code, phase, Doppler and C/N0
_EPOCHS_AT_ONCE = 1000
_UNKNOWN_TRANSMISSION = 0.9999e9
_KLOBUCHAR_NAMES = {GPS: "GPS", QZSS: "QZS", BEIDOU: "BDS"}
_CONTROL = re.compile(r"[\0-\x1f]")

Signals = dict[int, list[tuple[int, int]]]
"""The bands and attributes of each system, in the order of their columns."""


def write_observations(file: IO[str], observations: Observations, comment: str) -> None:
    """Write an observation file. The comment has at most 60 characters."""
    file.writelines(observation_text(lambda: [observations], comment))


def write_navigation(file: IO[str], ephemerides: Ephemerides, comment: str) -> None:
    """Write a navigation file."""
    file.writelines(navigation_text(ephemerides, comment))


def observation_text(
    blocks: Callable[[], Iterable[Observations]],
    comment: str,
    antenna_ecef_m: Floats | None = None,
) -> Iterator[str]:
    """Yield an observation file. The blocks are taken twice, as the header lists every signal."""
    opening = Observations.empty()
    codes: set[int] = set()
    channels: dict[int, int] = {}
    for o in blocks():
        signal = (o.system.astype(np.int32) << 16) + (o.band.astype(np.int32) << 8) + o.attribute
        codes.update(np.unique(signal).tolist())
        channels.update(o.glonass_channels)
        opening = opening if len(opening.tag_gps_s) else o
    signals: Signals = {}
    for code in sorted(codes):
        signals.setdefault(code >> 16, []).append((code >> 8 & 255, code & 255))
    opening = replace(opening, glonass_channels=channels)
    header = _observation_header(opening, signals or {GPS: []}, antenna_ecef_m)
    yield from _header("OBSERVATION DATA", comment, header)
    for block in blocks():
        for first in range(0, len(block.tag_gps_s), _EPOCHS_AT_ONCE):
            yield from _epochs(block, signals, first)


def navigation_text(ephemerides: Ephemerides, comment: str) -> Iterator[str]:
    """Yield a navigation file, with the first of each system's sets of ionosphere coefficients."""
    yield from _header("N: GNSS NAV DATA", comment, _ionosphere_header(ephemerides))
    system, toc_s = ephemerides.system, ephemerides.toc_gps_s
    own_s = np.where(system == GLONASS, utc_from_gps(toc_s), toc_s)
    own_s -= GPS_MINUS_BEIDOU_S * (system == BEIDOU)
    for i in np.lexsort((toc_s, ephemerides.prn, system)):
        name = f"{SYSTEMS[system[i]]}{ephemerides.prn[i]:02d}"
        head = f"{name} {to_datetime(own_s[i]):%Y %m %d %H %M %S}"
        values = ephemerides.values[i, : 15 if system[i] == GLONASS else None].copy()
        if system[i] != GLONASS and np.isnan(values[TRANSMISSION]):
            values[TRANSMISSION] = _UNKNOWN_TRANSMISSION
        fields = [head, *(f"{value:19.12E}".replace("NAN", "   ") for value in values)]
        lines = ("".join(fields[k : k + 4]).rstrip() for k in range(0, len(fields), 4))
        yield "\n    ".join(lines) + "\n"


def _header(kind: str, comment: str, lines: Iterator[tuple[str, str]]) -> Iterator[str]:
    """The date of writing is left blank, so that the same data give the same bytes."""
    opening = [
        (f"{'3.04':>9}{'':11}{kind:20}M: MIXED", "RINEX VERSION / TYPE"),
        ("gnss-stf", "PGM / RUN BY / DATE"),
        (comment, "COMMENT"),
    ]
    for text, label in (*opening, *lines, ("", "END OF HEADER")):
        # Readers count the columns in bytes.
        cut = _CONTROL.sub("?", text).encode(errors="replace")[:60].decode(errors="ignore")
        yield f"{cut}{' ' * (60 - len(cut.encode()))}{label}\n"


def _ionosphere_header(ephemerides: Ephemerides) -> Iterator[tuple[str, str]]:
    sets = [
        (name + half, terms)
        for system, name in _KLOBUCHAR_NAMES.items()
        for row in ephemerides.klobuchar[ephemerides.klobuchar[:, 0] == system][:1]
        for half, terms in (("A", row[2:6]), ("B", row[6:]))
    ]
    sets += [("GAL ", np.append(row[1:], 0)) for row in ephemerides.nequick[:1]]
    for name, terms in sets:
        yield f"{name} " + "".join(f"{term:12.4E}" for term in terms), "IONOSPHERIC CORR"


def _observation_header(
    observations: Observations, signals: Signals, antenna_ecef_m: Floats | None
) -> Iterator[tuple[str, str]]:
    yield observations.marker, "MARKER NAME"
    for label in ("OBSERVER / AGENCY", "REC # / TYPE / VERS", "ANT # / TYPE"):
        yield "", label
    position_m = np.zeros(3) if antenna_ecef_m is None else antenna_ecef_m
    yield "".join(f"{axis_m:14.4f}" for axis_m in position_m), "APPROX POSITION XYZ"
    yield f"{0:14.4f}" * 3, "ANTENNA: DELTA H/E/N"
    for system, own in signals.items():
        types = [f" {kind}{band}{chr(attribute)}" for band, attribute in own for kind in "CLDS"]
        yield from _continued(f"{SYSTEMS[system]}{len(types):5}", types, 13, "SYS / # / OBS TYPES")
    yield "DBHZ", "SIGNAL STRENGTH UNIT"
    for tag_s in observations.tag_gps_s[:1]:
        *whole, second = _clock_face(tag_s)
        yield "".join(f"{n:6}" for n in whole) + f"{second:13.7f}     GPS", "TIME OF FIRST OBS"
    for system in signals:
        yield SYSTEMS[system], "SYS / PHASE SHIFT"
    if GLONASS in signals:
        slots = [f"R{slot:02d}{k:3} " for slot, k in sorted(observations.glonass_channels.items())]
        yield from _continued(f"{len(slots):3} ", slots, 8, "GLONASS SLOT / FRQ #")
        yield "", "GLONASS COD/PHS/BIS"


def _continued(opening: str, items: list[str], most: int, label: str) -> Iterator[tuple[str, str]]:
    for first in range(0, max(len(items), 1), most):
        lead = " " * len(opening) if first else opening
        yield lead + "".join(items[first : first + most]), label


def _clock_face(gps_time_s: float) -> tuple[int, int, int, int, int, float]:
    time = to_datetime(gps_time_s)
    second = time.second + time.microsecond / 1e6
    return time.year, time.month, time.day, time.hour, time.minute, second


def _epochs(o: Observations, signals: Signals, first: int) -> Iterator[str]:
    """Yield the text of each epoch of one batch."""
    starts = o.epoch_start[first : first + _EPOCHS_AT_ONCE + 1]
    rows = slice(starts[0], starts[-1])
    numbers = np.array([c[rows] for c in (o.code_m, o.phase_cycles, o.doppler_hz, o.cn0_dbhz)])
    if ((numbers >= 9_999_999_999.999) | (numbers <= -999_999_999.999)).any():
        raise DataError("an observation is too large for RINEX's fields")
    cells = [
        f"{code:14.3f}  {phase:14.3f}{lost or ' '} {doppler:14.3f}  {cn0:14.3f}  "
        for code, phase, doppler, cn0, lost in zip(
            *numbers.tolist(), o.loss_of_lock[rows].tolist(), strict=True
        )
    ]
    columns = (column[rows].tolist() for column in (o.system, o.prn, o.band, o.attribute))
    labelled = list(zip(*columns, cells, strict=True))
    for epoch, (start, end) in enumerate(pairwise((starts - starts[0]).tolist()), first):
        lines: dict[tuple[int, int], str] = {}
        for system, prn, band, attribute, cell in labelled[start:end]:
            line = lines.get((system, prn)) or f"{SYSTEMS[system]}{prn:02d}"
            column = 3 + _SIGNAL_WIDTH * signals[system].index((band, attribute))
            lines[system, prn] = line.ljust(column) + cell
        stamp = "{} {:02} {:02} {:02} {:02}{:11.7f}".format(*_clock_face(o.tag_gps_s[epoch]))
        yield f"> {stamp}  0{len(lines):3}\n"
        yield "".join(line.replace("nan", "   ").rstrip() + "\n" for line in lines.values())
