"""Eight neighbours in a row of a matrix, which compiled code handles as one value.

The compiler vectorises only long loops well, and the filter's have 4 to 40 steps. A matrix must be
C-ordered, of floats, and `padded` in width, since nothing checks the bounds. Each function's body
says what its vector instructions, in `lane_instructions.py`, do, and stands in if they fail.
"""

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.compiled import subroutine

LANES = 8


def padded(count: int) -> int:
    """Round up to whole lanes."""
    return -(-count // LANES) * LANES


@subroutine
def load(matrix: Floats, row: int, first: int) -> Floats:
    return matrix[row, first : first + LANES].copy()


@subroutine
def store(matrix: Floats, row: int, first: int, value: Floats) -> None:
    matrix[row, first : first + LANES] = value


@subroutine
def spread(number: float) -> Floats:
    return np.full(LANES, number)


@subroutine
def product(left: Floats, right: Floats) -> Floats:
    return left * right


@subroutine
def add_product(total: Floats, left: Floats, right: Floats) -> Floats:
    return total + left * right


@subroutine
def sum_of(value: Floats) -> float:
    return float(value.sum())
