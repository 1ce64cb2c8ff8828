"""The compiled part of the observation reader: numbers from text, and rows from numbers."""

import math
from dataclasses import dataclass

import numpy as np

from gnss_stf.arrays import Bytes, Floats, Ints
from gnss_stf.compiled import kernel, subroutine
from gnss_stf.formats.rinex.obs_signals import KINDS, SignalTable

BLANK, SOUND, DAMAGED = range(3)

# A field is a number of the form F14.3, a loss-of-lock digit and a strength digit.
FIELD_WIDTH, _NUMBER_WIDTH, _POINT_AT = 16, 14, 10
_TAB, _NEWLINE, _SPACE, _MINUS, _POINT, _ZERO = b"\t\n -.0"
# What writers put for a missing value, in any alignment: blanks, 0.0, NaN, or stars on overflow.
_IS_FILLER = np.isin(np.arange(256), list(b" 0.*NAna"))
_KINDS = len(KINDS)


@dataclass(frozen=True)
class Fields:
    """Line k holds the fields `line_start[k]:line_start[k + 1]`. Missing values are NaN."""

    line_start: Ints
    value: Floats
    loss_of_lock: Bytes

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


@dataclass(frozen=True)
class Rows:
    """One row for each record and band that has a pseudorange."""

    record: Ints
    band: Bytes
    attribute: Bytes
    loss_of_lock: Bytes
    values: Floats
    """One line for each of `KINDS`."""


def scan_lines(data: bytes, indent: int) -> Lines:
    """Read the fields that start at a column. The data must end with a line feed."""
    text = np.frombuffer(data, np.uint8)
    end = np.flatnonzero(text == _NEWLINE)
    start = np.concatenate(([0], end[:-1] + 1))
    most = len(text) // FIELD_WIDTH + len(end)
    fields = Fields(np.zeros(len(end) + 1, np.int64), np.empty(most), np.empty(most, np.uint8))
    state = np.empty(len(end), np.uint8)
    _scan(text, start, end, indent, state, fields.line_start, fields.value, fields.loss_of_lock)
    return Lines(text, start, end, state, fields)


def choose_rows(
    fields: Fields, lines: Ints, per_line: int, system: Ints, table: SignalTable
) -> Rows:
    """Take each band's best signal that has a pseudorange, in records of `per_line` fields a line.

    `lines[r]` are the lines of record r, with -1 for one that is absent. Phase, Doppler and
    strength come from the same signal, or else from the band's best that has them.
    """
    most = int(np.diff(table.system_start)[system].sum())
    labels = np.empty((4, most), np.int64)
    values = np.empty((_KINDS, most))
    count = _choose(
        (fields.line_start, fields.value, fields.loss_of_lock),
        (np.ascontiguousarray(lines, np.int64), np.ascontiguousarray(system, np.int64)),
        (table.system_start, table.band, table.attribute, table.scale),
        np.divmod(table.column, per_line),
        labels,
        values,
    )
    band, attribute, loss_of_lock = labels[1:, :count].astype(np.uint8)
    return Rows(labels[0, :count], band, attribute, loss_of_lock, values[:, :count])


@kernel
def _scan(
    text: Bytes,
    start: Ints,
    end: Ints,
    indent: int,
    state: Bytes,
    line_start: Ints,
    value: Floats,
    loss_of_lock: Bytes,
) -> None:
    count = 0
    for line in range(len(start)):
        stop = end[line]
        while stop > start[line] and (text[stop - 1] == _SPACE or text[stop - 1] == _TAB):
            stop -= 1
        state[line] = SOUND if stop > start[line] else BLANK
        for at in range(start[line] + indent, stop, FIELD_WIDTH):
            value[count] = _number(text, at, stop)
            if value[count] == math.inf:
                state[line] = DAMAGED
                break
            digit = int(text[at + _NUMBER_WIDTH]) - _ZERO if at + _NUMBER_WIDTH < stop else 0
            loss_of_lock[count] = digit if 0 <= digit <= 9 else 0
            count += 1
        line_start[line + 1] = count


@subroutine
def _number(text: Bytes, at: int, stop: int) -> float:
    """Return a field's value: NaN if it is missing, infinity if it is damaged or half-written."""
    last = at + _NUMBER_WIDTH
    if last > stop or text[at + _POINT_AT] != _POINT:
        while at < last and at < stop:
            if not _IS_FILLER[text[at]]:
                return math.inf
            at += 1
        return math.nan
    point = at + _POINT_AT
    while text[at] == _SPACE:
        at += 1
    divisor = 1000.0
    if text[at] == _MINUS:
        divisor = -1000.0
        at += 1
    thousandths = 0
    while at < last:
        if at != point:
            digit = np.int64(text[at]) - _ZERO
            if digit < 0 or digit > 9:
                return math.inf
            thousandths = 10 * thousandths + int(digit)
        at += 1
    return thousandths / divisor if thousandths else math.nan


@kernel
def _choose(
    fields: tuple[Ints, Floats, Bytes],
    records: tuple[Ints, Ints],
    signals: tuple[Ints, Ints, Ints, Floats],
    places: tuple[Ints, Ints],
    labels: Ints,
    values: Floats,
) -> int:
    line_start, value, loss_of_lock = fields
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
                        labels[3, count] = 0
                    elif kind == 1:
                        labels[3, count] = loss_of_lock[at]
                    break
            if values[0, count] == values[0, count]:
                labels[0, count] = record
                labels[1, count] = band[chosen]
                labels[2, count] = attribute[chosen]
                count += 1
            first = last
    return count
