"""Fill a %-template for each row of some columns, to the same text as Python would.

A kernel spells the ordinary numbers, several times as fast, and leaves the others to Python.
"""

import math
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gnss_stf.arrays import Bools, Bytes, Floats, Ints
from gnss_stf.compiled import kernel, subroutine

_ROWS_AT_ONCE = 2000  # keeps a long block's text small
_FEW_ROWS = 100  # Python is quicker with so few
_FIELD = re.compile(r"%(\d*)(?:\.(\d))?([dfgs])")
_MOST_DIGITS = 15  # that a float holds
_POWERS = np.array([10**power for power in range(_MOST_DIGITS + 1)], float)
_SMALLEST_G = 1e-4  # below it, %g takes an exponent
_LEFT_OUT = 0
_SPACE, _MINUS, _POINT, _ZERO = b" -.0"


def format_rows(template: str, columns: Iterable[NDArray[Any]]) -> Iterator[str]:
    """Yield the rows' text in blocks. All text is ASCII, and instants are spelled as ISO 8601 UTC.

    The fields are %s, %d, %.3f and %.5g, with any precision, and but for %s with any width.
    """
    columns = list(columns)
    for start in range(0, len(columns[0]), _ROWS_AT_ONCE):
        block = [_spelled_if_instants(it[start : start + _ROWS_AT_ONCE]) for it in columns]
        if len(block[0]) > _FEW_ROWS:
            yield _by_kernel(template, block)
        else:
            rows = zip(*(it.tolist() for it in block), strict=True)
            yield "".join(template % row for row in rows)


def _spelled_if_instants(column: NDArray[Any]) -> NDArray[Any]:
    return np.datetime_as_string(column, timezone="UTC") if column.dtype.kind == "M" else column


def _by_kernel(template: str, columns: list[NDArray[Any]]) -> str:
    rows, done = len(columns[0]), 0
    texts: list[Any] = []  # what stands around the numbers, as matrices of characters
    numbers, fields, forms = [], [], []
    for field, column in zip(_FIELD.finditer(template), columns, strict=True):
        texts.append(_characters(template[done : field.start()]))
        done = field.end()
        if field[3] == "s" and column.dtype.kind not in "iu":
            texts.append(_characters(column))
            continue
        place = sum(it.shape[1] for it in texts)
        forms.append((place, int(field[1] or 0), int(field[2] or 0), field[3] == "g"))
        numbers.append(column)
        fields.append(field[0].replace("s", "d"))
    texts.append(_characters(template[done:]))
    around = np.hstack([it if len(it) == rows else it.repeat(rows, axis=0) for it in texts])
    values = np.stack(numbers, axis=1, dtype=float)
    longest = around.shape[1] + sum(max(width, _MOST_DIGITS + 3) for _, width, _, _ in forms)
    text, is_left_out = np.empty(rows * longest, np.uint8), np.zeros(values.shape, bool)
    length = _fill(around, values, np.array(forms, np.int64), text, is_left_out)
    parts = text[:length].tobytes().decode("ascii").split(chr(_LEFT_OUT))
    left_out = zip(is_left_out.nonzero()[1].tolist(), values[is_left_out].tolist(), strict=True)
    spelled = [fields[column] % value for column, value in left_out]
    return "".join(chain.from_iterable(zip(parts, [*spelled, ""], strict=True)))


def _characters(texts: Any) -> Bytes:
    """Return a row for each text, filled up with zeros."""
    return np.ascontiguousarray(texts, str)[:, None].view(np.uint32).astype(np.uint8)


@kernel
def _fill(around: Bytes, values: Floats, forms: Ints, text: Bytes, is_left_out: Bools) -> int:
    """A number's form is its place among `around`'s columns, its width and precision, and if %g."""
    at = 0
    for row in range(len(values)):
        column = 0
        for place in range(around.shape[1]):
            while column < len(forms) and forms[column, 0] == place:
                digits, decimals = _rounded(values[row, column], forms[column, 2], forms[column, 3])
                if digits < 0:
                    text[at], is_left_out[row, column] = _LEFT_OUT, True
                    at += 1
                else:
                    is_negative = math.copysign(1.0, values[row, column]) < 0
                    at = _write(digits, decimals, is_negative, forms[column, 1], text, at)
                column += 1
            if around[row, place]:
                text[at] = around[row, place]
                at += 1
    return at


@subroutine
def _rounded(value: float, precision: int, is_g: int) -> tuple[int, int]:
    """Return the digits, and how many of them are decimals; or −1 for what is left to Python."""
    size, decimals = abs(value), precision
    if is_g:
        if not _SMALLEST_G <= size < _POWERS[precision] - 1:
            return -1, 0
        decimals = 0
        while size * _POWERS[decimals] < _POWERS[precision - 1]:
            decimals += 1
    scaled = size * _POWERS[decimals]
    # What looks like a tie may be the product's own rounding.
    if not scaled < _POWERS[_MOST_DIGITS] - 1 or scaled - int(scaled) == 0.5:
        return -1, 0
    digits = int(scaled) + (scaled - int(scaled) > 0.5)
    while is_g and decimals and digits % 10 == 0:
        digits, decimals = digits // 10, decimals - 1
    return digits, decimals


@subroutine
def _write(digits: int, decimals: int, is_negative: bool, width: int, text: Bytes, at: int) -> int:
    """Write a number from its last digit to its first, and return its end."""
    count = decimals + 1
    while digits >= _POWERS[count]:
        count += 1
    end = place = at + max(width, is_negative + count + (decimals > 0))
    for done in range(count):
        if decimals and done == decimals:
            place -= 1
            text[place] = _POINT
        place -= 1
        text[place], digits = _ZERO + digits % 10, digits // 10
    for before in range(at, place):
        text[before] = _MINUS if is_negative and before == place - 1 else _SPACE
    return end
