"""Medians that allocate nothing, for the compiled loops."""

import math

from gnss_stf.arrays import Floats
from gnss_stf.compiled import subroutine


@subroutine
def median(values: Floats, count: int) -> float:
    """Return the upper median of the first values.

    Counting a candidate's rank has no branch to mispredict, and here beats partitioning.
    """
    middle, low, high = count // 2, -math.inf, math.inf
    for i in range(count):
        candidate = values[i]
        if low <= candidate <= high:
            below = not_above = 0
            for j in range(count):
                below += values[j] < candidate
                not_above += values[j] <= candidate
            if below > middle:
                high = candidate
            elif not_above <= middle:
                low = candidate
            else:
                return candidate
    return math.nan


@subroutine
def centre_and_spread(values: Floats, count: int) -> tuple[float, float]:
    """Return the median and the median deviation from it. The values are overwritten."""
    centre = median(values, count)
    for i in range(count):
        values[i] = abs(values[i] - centre)
    return centre, median(values, count)
