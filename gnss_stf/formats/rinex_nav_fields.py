"""The numbers and dates of RINEX navigation records, read from a matrix of characters."""

import math
import re

import numpy as np

from gnss_stf.arrays import Bools, Bytes, Floats, Ints
from gnss_stf.satellites import ephemerides as col
from gnss_stf.satellites.timescales import calendar_seconds

FIELD_WIDTH = 19
BLANK = ord(" ")

# Fortran's D becomes E. A character that no number holds becomes one that float() refuses.
_NUMERALS = bytes(
    ord("E") if char in b"Dde" else char if char in b"0123456789+-.E " else ord("?")
    for char in range(256)
)
_WHOLE_NUMBER = re.compile(rb" *[-+]?\d*\.\d*E[-+]\d\d+ *")


def to_number(text: bytes) -> float:
    """Read a Fortran number, or return NaN."""
    try:
        return float(text.translate(_NUMERALS))
    except ValueError:
        return math.nan


def read_fields(characters: Bytes) -> tuple[Floats, Bools]:
    """Read fields of shape (..., FIELD_WIDTH). Return the numbers, and which fields are damaged.

    A blank field is NaN and not damaged. A number that stops short of its field's end was cut,
    unless its exponent is complete.
    """
    text = characters.tobytes().translate(_NUMERALS)
    fields = np.frombuffer(text, f"S{FIELD_WIDTH}")
    filled = fields != b" " * FIELD_WIDTH
    numbers = np.full(len(fields), np.nan)
    try:
        numbers[filled] = list(map(float, fields[filled].tolist()))
    except ValueError:
        numbers[filled] = list(map(to_number, fields[filled].tolist()))
    for short in np.flatnonzero(filled & (characters[..., -1].ravel() == BLANK)):
        if not _WHOLE_NUMBER.fullmatch(fields[short]):
            numbers[short] = np.nan
    damaged = filled & ~np.isfinite(numbers)
    return numbers.reshape(characters.shape[:-1]), damaged.reshape(characters.shape[:-1])


def read_values(text: Bytes, start: Ints, length: Ints, lettered: Bools) -> tuple[Floats, Bools]:
    """Return the records' numbers, and which records have no damaged field."""
    line = np.arange(8)
    lines = text[np.minimum(start[:, None] + line, len(text) - 1)]
    lines[line >= length[:, None]] = BLANK
    # A system's letter shifts the fields by one column.
    fields = np.where(lettered[:, None, None], lines[:, :, 4:], lines[:, :, 3:-1])
    values, damaged = read_fields(fields.reshape(-1, 32, FIELD_WIDTH)[:, 1 : col.COLUMNS + 1])
    return values, np.asarray(~damaged.any(axis=1))


def read_head(head: bytes) -> tuple[int, float]:
    """Return a record's satellite number and its time on its own system's clock face, or NaN."""
    head = head[1:] if head[0] > ord("9") else head[:-1]
    try:
        prn, second = int(head[:2]), float(head[2:].split()[5])
        year, month, day, hour, minute = map(int, head[2:].split()[:5])
        if year < 100:
            year += 1900 if year >= 80 else 2000
        if prn > 0 and year >= 1980 and 0 <= hour <= 24 and 0 <= minute < 60 and 0 <= second < 61:
            return prn, calendar_seconds(year, month, day, hour, minute, second)
    except (ValueError, IndexError, OverflowError):
        pass
    return 0, math.nan
