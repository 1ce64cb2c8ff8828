"""Columns of numbers as Java, pandas and spreadsheets write them."""

import math
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from gnss_stf.arrays import Floats

UNREADABLE = -(1 << 62)
"""Stands for a field that is neither empty nor a number."""

_EMPTY = (b"", b"nan", b"null", b"none", b"na")
_LARGEST_INTEGER = 1 << 61  # sums of two or three must not overflow
_LARGEST_FLOAT = 1e15  # above it lies Float.MAX_VALUE, which stands for "unknown"


def integers(texts: Sequence[bytes]) -> list[int]:
    """Read without a float's rounding. An empty field is 0."""
    values = {text: _integer(text) for text in set(texts)}  # most columns repeat a few values
    return list(map(values.__getitem__, texts))


def floats(texts: Sequence[bytes]) -> Floats | float:
    """An empty field is NaN."""
    if not any(texts):
        return math.nan
    try:
        values = np.array([float(text) if text else math.nan for text in texts])
    except ValueError:
        values = np.array([number(it, math.nan if _is_empty(it) else UNREADABLE) for it in texts])
    return np.where((np.abs(values) < _LARGEST_FLOAT) | (values == UNREADABLE), values, np.nan)


def number(text: bytes, otherwise: float = math.nan) -> float:
    """Return one field's value."""
    try:
        return float(text)
    except ValueError:
        return otherwise


def _integer(text: bytes) -> int:
    try:
        value = int(text)
    except ValueError:
        if _is_empty(text):
            return 0
        if not abs(number(text)) < _LARGEST_INTEGER:
            return UNREADABLE
        try:
            value = int(Decimal(text.decode()))  # -1.37814834837619E+018
        except ArithmeticError:
            return UNREADABLE
    return value if abs(value) < _LARGEST_INTEGER else UNREADABLE


def _is_empty(text: bytes) -> bool:
    return text.strip().lower() in _EMPTY
