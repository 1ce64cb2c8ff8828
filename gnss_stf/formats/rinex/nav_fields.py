"""The numbers and dates of RINEX navigation records, read from a matrix of characters."""

import math
import re
from collections.abc import Callable
from functools import cache

import numpy as np

from gnss_stf.arrays import Bools, Bytes, Floats, Ints
from gnss_stf.satellites import ephemerides as col
from gnss_stf.satellites.timescales import calendar_seconds

FIELD_WIDTH = 19
BLANK = ord(" ")
_YEARS = range(1980, 3000)

# Fortran's D becomes E, and a decimal comma a point. A character that no number holds becomes one
# that float() refuses.
_NUMERALS = bytes(char if char in b"0123456789+-.E " else ord("?") for char in range(256))
_NUMERALS = bytes.maketrans(b"Dde,", b"EEE.").translate(_NUMERALS)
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


def read_values(
    text: Bytes, start: Ints, length: Ints, lettered: Bools, count: int = col.COLUMNS
) -> tuple[Floats, Bools]:
    """Return the records' first numbers, and which records have no damaged field among them."""
    line = np.arange(count // 4 + 1)
    lines = text[np.minimum(start[:, None] + line, len(text) - 1)]
    lines[line >= length[:, None]] = BLANK
    # A system's letter shifts the fields by one column.
    fields = np.where(lettered[:, None, None], lines[:, :, 4:], lines[:, :, 3:-1])
    values, damaged = read_fields(fields.reshape(-1, 4 * len(line), FIELD_WIDTH)[:, 1 : count + 1])
    return values, np.asarray(~damaged.any(axis=1))


def read_heads(text: Bytes, lettered: Bools) -> tuple[Ints, Floats]:
    """Return the satellite number and the time on its own system's clock face of each first line.

    The time is NaN where either is damaged.
    """
    heads = np.where(lettered[:, None], text[:, 1:23], text[:, :22])
    numbers, times = (part.tobytes() for part in (heads[:, :2], heads[:, 2:]))
    prn = _each_once(read_prn, np.frombuffer(numbers, "S2")).astype(np.int64)
    return prn, np.where(prn > 0, _each_once(read_time, np.frombuffer(times, "S20")), np.nan)


def _each_once(read: Callable[[bytes], float], texts: np.ndarray) -> Floats:
    return np.array(list(map(cache(read), texts.tolist())), float)


def read_prn(text: bytes) -> int:
    """Read a satellite's number, or return 0."""
    return int(text) if text.strip().isdigit() else 0


def read_time(text: bytes) -> float:
    """Read year, month, day, hour, minute and second as calendar seconds, or return NaN."""
    try:
        *whole, second = text.replace(b",", b".").split()
        year, month, day, hour, minute = map(int, whole)
        if year < 100:
            year += 1900 if year >= 80 else 2000
        if year in _YEARS and 0 <= hour <= 24 and 0 <= minute < 60 and 0 <= float(second) < 61:
            return calendar_seconds(year, month, day, hour, minute, float(second))
    except (ValueError, OverflowError):
        pass
    return math.nan
