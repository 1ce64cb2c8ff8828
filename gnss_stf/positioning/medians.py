"""Medians that allocate nothing, for the compiled loops."""

from gnss_stf.arrays import Floats
from gnss_stf.compiled import subroutine


@subroutine
def median(values: Floats, count: int) -> float:
    """Return the upper median of the first values, which are reordered (Hoare's selection)."""
    middle, low, high = count // 2, 0, count - 1
    while low < high:
        pivot, i, j = values[middle], low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while pivot < values[j]:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        if j < middle:
            low = i
        if middle < i:
            high = j
    return values[middle]


@subroutine
def centre_and_spread(values: Floats, count: int) -> tuple[float, float]:
    """Return the median and the median deviation from it. The values are overwritten."""
    centre = median(values, count)
    for i in range(count):
        values[i] = abs(values[i] - centre)
    return centre, median(values, count)
