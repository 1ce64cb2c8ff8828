"""Looks at an epoch's innovations before the update: clock steps, gross errors, a safe start."""

import math

from gnss_stf.arrays import Floats
from gnss_stf.compiled import subroutine
from gnss_stf.positioning.records import CLOCK, GROSS, Records
from gnss_stf.satellites.signals import SPEED_OF_LIGHT_MPS

MILLISECOND_M = 1e-3 * SPEED_OF_LIGHT_MPS
GROSS_M = 1000.0
"""No reflection is this long."""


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


@subroutine
def screen_code(
    lines: Records, signals: Records, channels: Records, outcomes: Records, known: Floats,
    mean: Floats, covariance: Floats, jump: Floats, values: Floats,
) -> int:  # fmt: skip
    """Take out steps of the clock, start new biases, and move the sound lines to the front.

    Returns how many are sound. `jump` gathers the shifts and the variances added to the prior.
    """
    count = len(lines)
    for i in range(count):
        values[i] = lines[i].value
    step_m = median(values, count)
    whole_m = MILLISECOND_M * math.floor(step_m / MILLISECOND_M + 0.5)
    limit_m = GROSS_M + 5 * math.sqrt(covariance[0, 0] + covariance[1, 1] + covariance[2, 2])
    if abs(step_m - whole_m) > limit_m and count >= 3:
        agreeing = 0
        for i in range(count):
            agreeing += abs(lines[i].value - step_m) < limit_m
        if 2 * agreeing > count:
            whole_m = step_m
            jump[1, CLOCK] += GROSS_M**2
            covariance[CLOCK, CLOCK] += GROSS_M**2
    mean[CLOCK] += whole_m
    jump[0, CLOCK] += whole_m
    limit_m += 5 * math.sqrt(covariance[CLOCK, CLOCK])

    for i in range(count):
        line = lines[i]
        line.value -= whole_m
        # Whole milliseconds in a range also misdated its transmission.
        slip_ms = math.floor(line.value / MILLISECOND_M + 0.5)
        error_m = slip_ms * (MILLISECOND_M + 1e-3 * channels[signals[line.signal].channel].rate_mps)
        line.value -= error_m
        line.measured -= error_m

    for i in range(count):
        bias = lines[i].bias
        if bias and (not known[bias] or abs(lines[i].value) > limit_m):
            members = sound = 0
            for j in range(count):
                if lines[j].bias == bias:
                    values[members] = lines[j].value
                    members += 1
                    sound += abs(lines[j].value) <= limit_m
            offset_m, spread_m = centre_and_spread(values, members)
            if sound == 0 and spread_m < 100.0 and (members >= 3 or not known[bias]):
                for j in range(count):
                    lines[j].value -= offset_m if lines[j].bias == bias else 0.0
                mean[bias] += offset_m
                jump[0, bias] += offset_m
                jump[1, bias] += GROSS_M**2
                covariance[bias, bias] += GROSS_M**2
            known[bias] = 1.0

    sound = 0
    for i in range(count):
        if abs(lines[i].value) <= limit_m:
            lines[sound] = lines[i]
            sound += 1
        else:
            outcomes[lines[i].signal].fate = GROSS
    return sound


@subroutine
def guard(lines: Records, values: Floats) -> None:
    """Start λ low for an innovation far from the epoch's median, so that it cannot capture it."""
    for i in range(len(lines)):
        values[i] = lines[i].value
    centre, spread = centre_and_spread(values, len(lines))
    for i in range(len(lines)):
        line = lines[i]
        offset = line.value - centre
        scale2 = line.sigma**2 + (1.5 * spread) ** 2 + (line.delta**2 if offset > 0 else 0.0)
        line.weight = min((1 + 1 / line.nu) / (1 + offset * offset / (scale2 * line.nu)), 1.0)
