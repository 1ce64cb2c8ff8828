"""Algebra on the first rows and columns of matrices that are padded to whole lanes.

At these sizes a call of LAPACK would take longer than the arithmetic, and would import SciPy.
"""

import math

from gnss_stf.arrays import Floats
from gnss_stf.compiled import subroutine
from gnss_stf.compiled.lanes import LANES, add_product, load, product, spread, store


@subroutine
def add_row(target: Floats, row: int, factor: float, source: Floats, other: int, size: int) -> None:
    """Add a multiple of `source[other]` to `target[row]`."""
    for first in range(0, size, LANES):
        total = add_product(load(target, row, first), spread(factor), load(source, other, first))
        store(target, row, first, total)


@subroutine
def add_squares(symmetric: Floats, sign: float, factor: Floats, rank: int, spare: Floats) -> None:
    """Add ±FᵀF, of the first `rank` rows of F, to a matrix that needs no padding."""
    for a in range(len(symmetric)):
        for first in range(0, a + 1, LANES):
            total = spread(0.0)
            for j in range(rank):
                total = add_product(total, spread(factor[j, a]), load(factor, j, first))
            store(spare, a, first, total)
    for a in range(len(symmetric)):
        for b in range(a + 1):
            symmetric[a, b] = symmetric[b, a] = symmetric[a, b] + sign * spare[a, b]


@subroutine
def invert_cholesky(upper: Floats, root: Floats, size: int) -> None:
    """Turn `root` from I into L⁻¹. `upper` is a triangle of L Lᵀ ≥ I, and is overwritten."""
    for j in range(size):
        pivot = max(upper[j, j], 1.0)
        inverse = 1.0 / pivot
        for m in range(j + 1, size):
            factor = -upper[j, m] * inverse
            add_row(upper, m, factor, upper, j, size)
            add_row(root, m, factor, root, j, j + 1)
        scale = spread(math.sqrt(inverse))
        for first in range(0, j + 1, LANES):
            store(root, j, first, product(load(root, j, first), scale))
