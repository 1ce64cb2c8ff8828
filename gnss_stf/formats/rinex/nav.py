"""Reads RINEX 2, 3 and 4 navigation files.

The lines become one matrix of characters, in which a record runs from a line that opens with a
satellite to the next such line. Fields are read by column, for all records at once.
"""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from gnss_stf.arrays import Bools, Bytes, Floats, Ints
from gnss_stf.formats.rinex import nav_modern
from gnss_stf.formats.rinex.nav_fields import BLANK, read_heads, read_values
from gnss_stf.formats.rinex.nav_header import NavigationHeader, parse_header
from gnss_stf.formats.rinex.nav_messages import Messages, sort_messages
from gnss_stf.satellites import ephemerides as col
from gnss_stf.satellites.ephemerides import Ephemerides, merge_ephemerides
from gnss_stf.satellites.observations import BEIDOU, GLONASS, QZSS, SYSTEM_OF_LETTER
from gnss_stf.satellites.timescales import (
    DAY_S,
    GPS_MINUS_BEIDOU_S,
    WEEK_S,
    gps_from_utc,
    leap_seconds,
)

_WIDTH = 80
_DAMAGED = "damaged navigation records"
_OTHER_SYSTEMS = {"S": "SBAS navigation records", "I": "NavIC navigation records"}
_KEPLER_NEEDS = [*range(col.IODE), *range(col.CRS, col.I_DOT + 1), col.HEALTH]
_GLONASS_NEEDS = [col.AF0, col.AF1, 3, 4, 5, col.GLONASS_HEALTH, 7, 8, 9, 11, 12, 13]


@dataclass(frozen=True)
class _Body:
    """The lines after a header, without blank ones and comments."""

    text: Bytes
    """Shape (lines, _WIDTH), padded with blanks."""
    number: Ints
    """Each line's number in the file."""


def parse_navigation(data: bytes, source: str) -> Ephemerides:
    """Read a decompressed navigation file, or several that were joined end to end.

    Damaged records are skipped with one warning. Raises DataError if this is no such file.
    """
    lines = data.split(b"\n")
    opening = next((index for index, line in enumerate(lines) if line.strip()), 0)
    starts = [opening]
    if data.count(b"RINEX VERSION") > 1:
        later = range(opening + 1, len(lines))
        starts += [index for index in later if lines[index].startswith(b"RINEX VERSION", 60)]
    parts: list[Ephemerides] = []
    damaged_lines = []
    for start, end in pairwise([*starts, len(lines)]):
        if parts and not any(b"END OF HEADER" in line for line in lines[start:end]):
            damaged_lines.append(start + 1)
            continue
        header = parse_header(lines[start:end], source)
        body = _body(lines[start + header.lines : end], start + header.lines + 1)
        part, damaged = _parse_body(body, header, source)
        parts.append(part)
        damaged_lines += damaged
    result = merge_ephemerides(parts)
    if not damaged_lines:
        return result
    count = len(damaged_lines)
    warning = f"{source}, line {min(damaged_lines)}: skipped {count} cut or damaged navigation " + (
        "record" if count == 1 else "records, the first of them here"
    )
    dropped = {**result.dropped, _DAMAGED: count}
    return replace(result, dropped=dropped, warnings=(*result.warnings, warning))


def _body(lines: list[bytes], first_number: int) -> _Body:
    text = np.array(lines, f"S{_WIDTH}").view(np.uint8).reshape(-1, _WIDTH)
    np.maximum(text, BLANK, out=text)  # the padding, and control characters
    comment = (text[:, 60:67] == np.frombuffer(b"COMMENT", np.uint8)).all(axis=1)
    kept = np.flatnonzero((text.view(f"S{_WIDTH}")[:, 0] != b" " * _WIDTH) & ~comment)
    return _Body(text[kept], kept + first_number)


def _parse_body(
    body: _Body, header: NavigationHeader, source: str
) -> tuple[Ephemerides, list[int]]:
    """Return the records, and the line on which each damaged one starts."""
    text = body.text
    opens = (text[:, :2] != BLANK).any(axis=1)
    opens[:1] = True
    start = np.flatnonzero(opens)
    length = np.diff(start, append=len(text))
    messages = sort_messages(text, start, length)
    modern = [
        _modern_records(body, start[runs], length[runs], message, source)
        for message, runs in messages.modern.items()
    ]
    start, length = start[messages.wanted], length[messages.wanted]
    dropped = Counter({"navigation records of other message types": messages.others})

    lettered = text[start, 0] > ord("9")
    letter = np.where(lettered | (header.version >= 3), text[start, 0], header.system[0])
    foreign = np.zeros(len(start), bool)
    for other, phrase in _OTHER_SYSTEMS.items():
        dropped[phrase] += int((letter == ord(other)).sum())
        foreign |= letter == ord(other)
    system = SYSTEM_OF_LETTER[letter]
    whole = (system >= 0) & np.where(system == GLONASS, (length == 4) | (length == 5), length == 8)

    values, intact = read_values(text, start[whole], length[whole], lettered[whole])
    prn, calendar_s = read_heads(text[start[whole]], lettered[whole])
    system = system[whole]
    intact &= np.isfinite(calendar_s) & _has_needed_fields(values, system)
    whole[whole] = intact
    records = _dated(system[intact], prn[intact], calendar_s[intact], values[intact], source)
    records = merge_ephemerides([records, *(part for part, _ in modern)])
    records = replace(
        _with_ionosphere(records, header, messages),
        dropped=dict(+dropped),
        warnings=_leap_second_warnings(header, records),
    )
    damaged = body.number[start[~whole & ~foreign]].tolist()
    return records, damaged + [line for _, lines in modern for line in lines]


def _modern_records(
    body: _Body, start: Ints, length: Ints, message: tuple[bytes, bytes], source: str
) -> tuple[Ephemerides, list[int]]:
    """Return the records of one modern message, and the line on which each damaged one starts."""
    letter, layout = message[0], nav_modern.LAYOUTS[message]
    lettered, system = np.ones(len(start), bool), np.full(len(start), SYSTEM_OF_LETTER[letter[0]])
    numbers, intact = read_values(body.text, start, length, lettered, nav_modern.NUMBERS)
    prn, calendar_s = read_heads(body.text[start], lettered)
    values = nav_modern.as_legacy(numbers, letter, layout, calendar_s % WEEK_S)
    intact &= (length == layout.lines) & (body.text[start, 0] == letter[0])
    intact &= np.isfinite(calendar_s) & _has_needed_fields(values, system)
    intact &= np.isfinite(nav_modern.rates(numbers)).all(axis=1)
    records = _dated(system[intact], prn[intact], calendar_s[intact], values[intact], source)
    delays = [
        np.column_stack([records.system, records.prn, np.full(len(records), band), delay_s])
        for band, delay_s in nav_modern.band_delays_s(numbers[intact], layout).items()
    ]
    records = replace(
        records,
        rates=nav_modern.rates(numbers[intact]),
        band_delays=np.vstack([records.band_delays, *delays]),
    )
    return records, body.number[start[~intact]].tolist()


def _with_ionosphere(
    records: Ephemerides, header: NavigationHeader, messages: Messages
) -> Ephemerides:
    """Add the coefficients. Those of the header take their date from the records."""
    klobuchar, nequick = list(messages.klobuchar), list(messages.nequick)
    if len(records):
        middle_s = float(np.median(records.toc_gps_s))
        for owner, hour, terms in header.klobuchar:
            time_s = middle_s if hour is None else middle_s // DAY_S * DAY_S + 3600 * (hour + 0.5)
            klobuchar.append([owner, time_s, *terms])
        nequick += [[middle_s, *terms] for terms in header.nequick]
    return replace(
        records,
        klobuchar=np.array(klobuchar, float).reshape(-1, 10),
        nequick=np.array(nequick, float).reshape(-1, 4),
    )


def _has_needed_fields(values: Floats, system: Ints) -> Bools:
    given = np.isfinite(values)
    in_week = (values[:, col.TOE] >= 0) & (values[:, col.TOE] <= WEEK_S)
    kepler = given[:, _KEPLER_NEEDS].all(axis=1) & in_week
    return np.where(system == GLONASS, given[:, _GLONASS_NEEDS].all(axis=1), kepler)


def _dated(system: Ints, prn: Ints, calendar_s: Floats, values: Floats, source: str) -> Ephemerides:
    """Put the records' times on the GPS scale.

    The calendar date decides the week. The week field is ignored: writers disagree on its origin
    and its rollovers, and on whether it is that of the toe or of the transmission.
    """
    prn = np.where((system == QZSS) & (prn > 92), prn - 92, prn)  # PRN 193 cut to two digits
    glonass = system == GLONASS
    toc_s = np.where(glonass, gps_from_utc(calendar_s), calendar_s)
    toc_s += GPS_MINUS_BEIDOU_S * (system == BEIDOU)

    def nearest(seconds_of_week: Floats) -> Floats:
        return toc_s + (seconds_of_week - calendar_s + WEEK_S / 2) % WEEK_S - WEEK_S / 2

    sent_s = values[:, col.TRANSMISSION]
    sent_s = np.where(np.abs(sent_s) <= 2 * WEEK_S, sent_s, np.nan)  # 0.9999e9 means unknown
    return Ephemerides(
        system=system.astype(np.uint8),
        prn=prn.astype(np.uint8),
        toc_gps_s=toc_s,
        toe_gps_s=np.where(glonass, toc_s, nearest(values[:, col.TOE])),
        transmitted_gps_s=nearest(sent_s),
        values=values,
        source=np.zeros(len(system), np.int64),
        sources=(source,),
    )


def _leap_second_warnings(header: NavigationHeader, records: Ephemerides) -> tuple[str, ...]:
    """Compare the header with our table. BeiDou's files count from BeiDou time, and 0 is unset."""
    stated, span_s = header.leap_seconds, records.span_gps_s
    if not stated or span_s is None:
        return ()
    known = leap_seconds(span_s).tolist()
    if stated in known or stated + GPS_MINUS_BEIDOU_S in known:
        return ()
    return (
        f"{records.sources[0]}: the header gives {stated} leap seconds, but the table of this "
        f"version has {known[-1]} for that date and is used for GLONASS and UTC",
    )
