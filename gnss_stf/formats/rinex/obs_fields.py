"""The compiled part of the observation reader: numbers from text, and rows from numbers."""

import math
from dataclasses import dataclass

import numpy as np

from gnss_stf.arrays import Bools, Bytes, Floats, Ints
from gnss_stf.compiled import kernel, subroutine
from gnss_stf.formats.rinex.obs_signals import KINDS, SignalTable

BLANK, SOUND, _SHORT, _ASTRAY, DAMAGED = range(5)

# A field is a number of the form F14.3, a loss-of-lock digit and a strength digit.
FIELD_WIDTH, _NUMBER_WIDTH, _POINT_AT, _DECIMALS = 16, 14, 10, 3
_TAB, _NEWLINE, _SPACE, _PLUS, _COMMA, _MINUS, _POINT, _ZERO = b"\t\n +,-.0"
# With these shares of the lines, the cause is the writer's habit, and no damage.
_SHORT_HABIT, _ASTRAY_HABIT = 0.03, 0.25
# What writers put for a missing value, in any alignment: blanks, 0.0, NaN, or stars on overflow.
_IS_FILLER = np.isin(np.arange(256), list(b" 0.,*NAna"))
_KINDS = len(KINDS)


@dataclass(frozen=True)
class Fields:
    """Line k holds the fields `line_start[k]:line_start[k + 1]`. Missing values are NaN."""

    line_start: Ints
    value: Floats
    loss_of_lock: Bytes
    strength_digit: Bytes
    """From 1 to 9, or 0 where there is none."""

    def counts(self, line: Ints) -> Ints:
        """Return how many fields these lines hold, up to the last that is not blank."""
        return self.line_start[line + 1] - self.line_start[line]


@dataclass(frozen=True)
class Lines:
    """A stretch of text, each line of it read as if it held observations."""

    text: Bytes
    start: Ints
    end: Ints
    state: Bytes
    fields: Fields
    is_odd: Bools
    """Sound, but with fewer decimals than the file's other lines, as a splice may also leave."""


@dataclass(frozen=True)
class Rows:
    """One row for each record and band that has a pseudorange."""

    record: Ints
    band: Bytes
    attribute: Bytes
    loss_of_lock: Bytes
    values: Floats
    """One line for each of `KINDS`."""
    strength_digits: Bytes
    """One line for the code's, and one for the phase's."""


def scan_lines(data: bytes, indent: int, is_cut: bool) -> Lines:
    """Read the fields that start at a column.

    The data must end with a line feed. If they are cut, the file itself did not.
    """
    text = np.frombuffer(data, np.uint8)
    end = np.flatnonzero(text == _NEWLINE)
    start = np.concatenate(([0], end[:-1] + 1))
    most = len(text) // FIELD_WIDTH + len(end)
    flags = np.empty((2, most), np.uint8)
    fields = Fields(np.zeros(len(end) + 1, np.int64), np.empty(most), flags[0], flags[1])
    state = np.empty(len(end), np.uint8)
    _scan(text, start, end, indent, state, fields.line_start, fields.value, flags)
    is_short, is_astray, filled = state == _SHORT, state == _ASTRAY, np.count_nonzero(state)
    state[is_short] = SOUND
    state[is_astray] = SOUND if is_astray.sum() > max(2, _ASTRAY_HABIT * filled) else DAMAGED
    is_odd = is_short & (is_short.sum() <= max(2, _SHORT_HABIT * filled))
    if is_cut:
        last = data[start[-1] + indent : end[-1]]
        whole = len(last) - len(last) % FIELD_WIDTH
        if len(last) - whole < _NUMBER_WIDTH and last[whole:].strip(b" 0.,"):
            state[-1] = DAMAGED  # Its last number is half-written.
    return Lines(text, start, end, state, fields, is_odd)


def choose_rows(
    fields: Fields, lines: Ints, per_line: int, system: Ints, table: SignalTable
) -> Rows:
    """Take each band's best signal that has a pseudorange, in records of `per_line` fields a line.

    `lines[r]` are the lines of record r, with -1 for one that is absent. Phase, Doppler and
    strength come from the same signal, or else from the band's best that has them.
    """
    most = int(np.diff(table.system_start)[system].sum())
    labels = np.empty((6, most), np.int64)
    values = np.empty((_KINDS, most))
    count = _choose(
        (fields.line_start, fields.value, fields.loss_of_lock, fields.strength_digit),
        (np.ascontiguousarray(lines, np.int64), np.ascontiguousarray(system, np.int64)),
        (table.system_start, table.band, table.attribute, table.scale),
        np.divmod(table.column, per_line),
        labels,
        values,
    )
    small = labels[1:, :count].astype(np.uint8)
    return Rows(labels[0, :count], small[0], small[1], small[2], values[:, :count], small[3:])


@kernel
def _scan(
    text: Bytes,
    start: Ints,
    end: Ints,
    indent: int,
    state: Bytes,
    line_start: Ints,
    value: Floats,
    flags: Bytes,
) -> None:
    count = 0
    for line in range(len(start)):
        stop = end[line]
        while stop > start[line] and (text[stop - 1] == _SPACE or text[stop - 1] == _TAB):
            stop -= 1
        state[line] = SOUND if stop > start[line] else BLANK
        for at in range(start[line] + indent, stop, FIELD_WIDTH):
            value[count], form = _number(text, at, stop)
            for flag in range(2):
                place = at + _NUMBER_WIDTH + flag
                digit = np.int64(text[place]) - _ZERO if place < stop else 0
                flags[flag, count] = digit if 0 <= digit <= 9 else 0
            if form > state[line]:
                state[line] = form
            if form == DAMAGED:
                break
            count += 1
        line_start[line + 1] = count


@subroutine
def _number(text: Bytes, first: int, stop: int) -> tuple[float, int]:
    """Return a field's value, NaN if it is missing, and the state that it gives its line.

    A writer that drops trailing zeros keeps either the point or the last digit in its column. A
    number that lies otherwise is astray, as it also is when a byte before it is lost.
    """
    last = min(first + _NUMBER_WIDTH, stop)
    at = first
    while at < last and text[at] == _SPACE:
        at += 1
    while last > at and text[last - 1] == _SPACE:
        last -= 1
    if at == last:
        return math.nan, SOUND
    divisor = -1.0 if text[at] == _MINUS else 1.0
    if text[at] == _MINUS or text[at] == _PLUS:
        at += 1
    digits, point = 0, last
    for place in range(at, last):
        digit = np.int64(text[place]) - _ZERO
        if 0 <= digit <= 9:
            digits = 10 * digits + digit  # type: ignore[assignment]
        elif point == last and (text[place] == _POINT or text[place] == _COMMA):
            point = place
        else:
            for other in range(first, last):
                if not _IS_FILLER[text[other]]:
                    return math.nan, DAMAGED
            return math.nan, SOUND
    if not digits:
        return math.nan, SOUND if at < last else DAMAGED
    for _ in range(point + 1, last):
        divisor *= 10.0
    is_flush, has_point_in_place = last == first + _NUMBER_WIDTH, point == first + _POINT_AT
    if is_flush and has_point_in_place:
        return digits / divisor, SOUND
    is_short = has_point_in_place or (is_flush and last - point <= _DECIMALS)
    return digits / divisor, _SHORT if is_short else _ASTRAY


@kernel
def _choose(
    fields: tuple[Ints, Floats, Bytes, Bytes],
    records: tuple[Ints, Ints],
    signals: tuple[Ints, Ints, Ints, Floats],
    places: tuple[Ints, Ints],
    labels: Ints,
    values: Floats,
) -> int:
    line_start, value, loss_of_lock, strength_digit = fields
    lines, system = records
    system_start, band, attribute, scale = signals
    line_of, place_of = places
    count = 0
    for record in range(len(system)):
        first, stop = system_start[system[record]], system_start[system[record] + 1]
        while first < stop:
            last = first + 1
            while last < stop and band[last] == band[first]:
                last += 1
            chosen = first
            for kind in range(_KINDS):
                values[kind, count] = math.nan
                # The chosen signal has the first turn, then come all of the band.
                for turn in range(first - 1, last):
                    signal = chosen if turn < first else turn
                    line = lines[record, line_of[signal, kind]]
                    if line_of[signal, kind] < 0 or line < 0:
                        continue
                    at = line_start[line] + place_of[signal, kind]
                    if at >= line_start[line + 1] or value[at] != value[at]:
                        continue
                    values[kind, count] = value[at] / scale[signal, kind]
                    if kind == 0:
                        chosen = signal
                        labels[3, count] = labels[5, count] = 0
                        labels[4, count] = strength_digit[at]
                    elif kind == 1:
                        labels[3, count] = loss_of_lock[at]
                        labels[5, count] = strength_digit[at] if signal == chosen else 0
                    break
            if values[0, count] == values[0, count]:
                labels[0, count] = record
                labels[1, count] = band[chosen]
                labels[2, count] = attribute[chosen]
                count += 1
            first = last
    return count
