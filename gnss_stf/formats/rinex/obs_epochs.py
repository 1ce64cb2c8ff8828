"""Cut the text of a RINEX observation file into stretches of whole epochs under one header."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from gnss_stf.errors import DataError
from gnss_stf.formats.recognise import OBSERVATION, VERSION_LINE, rinex_kind
from gnss_stf.formats.rinex.obs_header import Header, blank_header, with_records
from gnss_stf.formats.source import Source
from gnss_stf.satellites.timescales import calendar_seconds

MAX_LINE_BYTES = 16 << 20
"""A record is at most 16 kB long. A line of megabytes is a hole that a failed card left."""
_MAX_EPOCH_BYTES = 2 << 20

# The groups are the date down to the minute, the seconds, the flag and the count.
_END = rb"(?!.*COMMENT)(?=.*\n)"
_EPOCH_2 = re.compile(
    rb"\n(?:((?: [ \d]\d){5})([ \d.,]{11})| {26})  ((?<=[\d.,]  ) |[0-6])(  \d|[ \d]\d\d)" + _END
)
_EPOCH_3 = re.compile(
    rb"\n>(?:( ?\d{4}(?: {1,3}\d\d?){4}) {1,4}(\d{0,2} ?[.,]\d{0,15}|\d\d?))?"
    rb" {1,32}([0-6]) {0,3}(\d{1,3})" + _END
)
# The starts of epoch lines in the specification's very columns, end to end.
_REGULAR = re.compile(rb"(?:> \d{4}(?: [ \d]\d){5}\.\d{7}  [01](?:  \d|[ \d]\d\d)\D)*+")
_REGULAR_WIDTH, _MINUTE, _SECONDS, _COUNT = 36, np.s_[1:18], np.r_[19:21, 22:29], np.s_[32:35]
_HEADER_LINE = re.compile(rb".{55,}[A-Z]{3}")
_END_OF_HEADER = re.compile(rb"END OF HEADER[ \t]*\n", re.IGNORECASE)


@dataclass(frozen=True)
class Stretch:
    """Text that starts and ends with a line feed, the first of which is not one of the file's."""

    header: Header
    text: bytes
    header_lines: int
    """How many lines of a header come between the stretch before and this one."""
    epochs: list[tuple[int, float, int]]
    """For each epoch line: the offset of its first byte, its GPS time, and its count of records.

    Where no observations follow, the time is NaN and the count is that of the lines that belong.
    """
    is_last: bool
    is_cut: bool = False
    """Whether the last line feed is not one of the file's either."""


def stretches(source: Source) -> Iterator[Stretch]:
    """Yield all of a file that follows its header. Files joined end to end bring their own."""
    header = None
    for block, is_last in _blocks(source):
        starts = list(_header_starts(block))
        for start, stop in pairwise([0, *starts, len(block)]):
            text, header_lines = block[start:stop], 0
            if start:
                header, length = _read_header(text, source.name)
                header_lines = text.count(b"\n", 0, length)
                text = b"\n" + text[length:]
            if header is not None:
                is_cut = not text.endswith(b"\n")
                text += b"\n" * is_cut
                ends_file = is_last or stop < len(block)
                whole = Stretch(header, text, header_lines, [], ends_file, is_cut)
                for stretch in _split(whole, source.name):
                    header = stretch.header
                    yield stretch


def _blocks(source: Source) -> Iterator[tuple[bytes, bool]]:
    """Yield the text cut before epoch lines. A line feed at a cut goes to both sides."""
    pending = b"\n"
    for index, chunk in enumerate(source.text()):
        cut = -1
        if index and (found := _EPOCH_3.search(chunk, 0, 1 << 16) or _EPOCH_2.search(chunk)):
            cut = found.start()
        elif len(pending) > _MAX_EPOCH_BYTES:
            cut = chunk.rfind(b"\n")
        if cut >= 0:
            yield pending + chunk[: cut + 1], False
            pending = chunk[cut:]
            continue
        pending += chunk
        if len(pending) > MAX_LINE_BYTES + _MAX_EPOCH_BYTES:
            raise DataError(
                f"{source.name}: has a line of more than {MAX_LINE_BYTES >> 20} MB, the limit"
            )
    yield pending, True


def _header_starts(block: bytes) -> Iterator[int]:
    at = 1 if b"V" in block else len(block)  # One byte is found far sooner than the label.
    while (label := block.find(b"RINEX VERSION / TYPE", at)) >= 0:
        line_start = block.rfind(b"\n", max(0, label - 200), label) + 1
        if found := VERSION_LINE.search(block, max(at, line_start, label - 70), label + 200):
            is_glued = block[line_start : found.start()].strip()  # to a line that was cut
            yield found.start() if is_glued else max(at, line_start)
        at = found.end() if found else label + 1


def _read_header(text: bytes, name: str) -> tuple[Header, int]:
    """Return the header that the text starts with, and its length."""
    kind, version, system = rinex_kind(text[:300]) or ("", 0.0, "")
    if kind != OBSERVATION:
        raise DataError(f"{name}: another kind of RINEX file is joined on; give each by itself")
    if not 1 <= version < 5:
        raise DataError(f"{name}: RINEX version {version:.2f} is unknown; 2, 3 and 4 can be read")
    first_epoch = _epoch_pattern(version).search(text)
    length = first_epoch.start() + 1 if first_epoch else len(text)
    if end := _END_OF_HEADER.search(text, 0, length):
        length = end.end()
    header = with_records(blank_header(version, system), text[:length].split(b"\n"), name)
    if first_epoch and not any(header.types.values()):
        label = "# / TYPES OF OBSERV" if version < 3 else "SYS / # / OBS TYPES"
        raise DataError(f"{name}: the header has no {label} line to say what the columns are")
    return header, length


def _epoch_pattern(version: float) -> re.Pattern[bytes]:
    return _EPOCH_2 if version < 3 else _EPOCH_3


def _split(whole: Stretch, name: str) -> Iterator[Stretch]:
    """Find the epochs, and start a new stretch wherever an event changes the header."""
    header, text, header_lines = whole.header, whole.text, whole.header_lines
    if header.version >= 3 and (regular := _regular_epochs(text, header)):
        yield replace(whole, epochs=regular)
        return
    pattern = _epoch_pattern(header.version)
    epochs: list[tuple[int, float, int]] = []
    begin, last_minute, minute_gps_s = 0, None, math.nan
    for found in pattern.finditer(text):
        minute, seconds, flag, count = found.groups()
        at = found.start() + 1 - begin
        if flag in b"01 ":
            if minute != last_minute:
                last_minute, minute_gps_s = minute, _minute_gps_s(minute, header)
            # With an impossible time it is no epoch line, and so counts as a damaged one.
            if minute and (time_gps_s := minute_gps_s + _seconds(seconds)) >= 0:
                epochs.append((at, time_gps_s, int(count)))
            continue
        following = pattern.search(text, found.end())
        stop = following.start() if following else len(text) - 1
        lines = text[found.end() : stop].split(b"\n")[1:]
        if flag == b"6":  # Cycle slips, laid out as observations.
            epochs.append((at, math.nan, len(lines)))
            continue
        strays = (k for k, it in enumerate(lines) if it.strip() and not _HEADER_LINE.match(it))
        own = next(strays, len(lines))
        epochs.append((at, math.nan, own))
        changed = with_records(header, lines, name)
        if changed != header:
            yield Stretch(header, text[begin : stop + 1], header_lines, epochs, False)
            header, header_lines, begin, epochs, last_minute = changed, 0, stop, [], None
    yield Stretch(header, text[begin:], header_lines, epochs, whole.is_last, whole.is_cut)


def _regular_epochs(text: bytes, header: Header) -> list[tuple[int, float, int]]:
    """Read RINEX 3's epoch lines all at once, which is quicker, or none if any is odd."""
    data = np.frombuffer(text, np.uint8)
    at = np.flatnonzero(data == ord(">"))
    at = at[data[at - 1] == ord("\n")]
    lines = data.take(at[:, None] + np.arange(_REGULAR_WIDTH), mode="clip")
    if not _REGULAR.fullmatch(lines.tobytes()) or b"M" in text:  # as in COMMENT
        return []
    digits = np.maximum(lines.astype(np.int64) - ord("0"), 0)
    seconds = digits[:, _SECONDS] @ 10 ** np.arange(8, -1, -1) / 1e7
    is_new = np.diff(digits[:, _MINUTE], axis=0, prepend=-1).any(axis=1)
    minutes_gps_s = np.array([_minute_gps_s(it.tobytes(), header) for it in lines[is_new, _MINUTE]])
    time_gps_s = minutes_gps_s[np.cumsum(is_new) - 1] + seconds
    if not ((time_gps_s >= 0) & (seconds <= 61)).all():
        return []
    count = digits[:, _COUNT] @ (100, 10, 1)
    return list(zip(at.tolist(), time_gps_s.tolist(), count.tolist(), strict=True))


def _minute_gps_s(minute: bytes | None, header: Header) -> float:
    """The seconds are added after the change of scale, so that a leap second keeps its place."""
    try:
        year, month, day, hour, minutes = map(int, (minute or b"").split())
        if year < 100:
            year += 1900 if year >= 80 else 2000
        if year < 2200 and hour <= 24 and minutes <= 60:
            return header.gps_from_calendar(calendar_seconds(year, month, day, hour, minutes))
    except ValueError:
        pass
    return math.nan


@lru_cache(maxsize=1024)
def _seconds(text: bytes) -> float:
    try:
        seconds = float(text.replace(b" ", b"").replace(b",", b"."))
    except ValueError:
        return math.nan
    return seconds if seconds <= 61 else math.nan
