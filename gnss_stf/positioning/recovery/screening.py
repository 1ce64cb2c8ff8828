"""Looks at an epoch's ranges before any update: clock steps, new biases and gross errors."""

import math

from gnss_stf.arrays import Floats
from gnss_stf.compiled import subroutine
from gnss_stf.positioning.medians import centre_and_spread, median
from gnss_stf.positioning.model.motion import trace
from gnss_stf.positioning.model.settings import Settings
from gnss_stf.positioning.model.states import BIASES, CLOCK, POSITION
from gnss_stf.positioning.records import GROSS, Belief, Epoch, Equation, Stretch
from gnss_stf.positioning.recovery.first_fix import BIAS_M, MILLISECOND_M
from gnss_stf.positioning.recovery.jump import jump_state
from gnss_stf.records import Table

GROSS_M = 1000.0  # no reflection is this long
_USUAL_M = 200.0  # most ranges are this good in any street
_SCATTER_M, _SCATTER_TIME_S = 60.0, 3.0


@subroutine
def screen(
    epoch: Epoch, stretch: Stretch, belief: Belief, jump: Floats, ranges: Table[Equation],
    values: Floats, settings: Settings,
) -> int:  # fmt: skip
    """Move the sound ranges to the front and count them. Mark an epoch that is discordant."""
    recovery, doubt_m = settings.robustness.recovery, math.sqrt(trace(belief.covariance, POSITION))
    _remove_clock_step(belief, jump, ranges, values, _USUAL_M + 3 * doubt_m)
    doubt_m += math.sqrt(belief.covariance[CLOCK, CLOCK])
    limit_m, troubled = GROSS_M + 5 * doubt_m, False
    for i in range(len(ranges)):
        # Whole milliseconds in one range, or one system's, also misdated its transmission.
        equation = ranges[i]
        rate_mps = belief.channels[stretch.signals[equation.signal].channel].rate_mps
        slips = math.floor(equation.value / MILLISECOND_M + 0.5)
        equation.value -= slips * (MILLISECOND_M + 1e-3 * rate_mps)
        equation.measured -= slips * (MILLISECOND_M + 1e-3 * rate_mps)
        troubled |= abs(equation.value) > limit_m or not belief.types[equation.type_row].started
    for row in range(len(belief.types) if troubled else 0):
        _find_bias(belief, jump, ranges, values, row, limit_m, recovery)
    if recovery:
        _judge_types(epoch, belief, ranges, values)

    sound = satellites = agreeing = 0
    satellite = -1
    for i in range(len(ranges)):
        equation = ranges[i]
        if stretch.signals[equation.signal].satellite != satellite:
            satellite = stretch.signals[equation.signal].satellite
            satellites += 1
            agreeing += abs(equation.value) < _USUAL_M + 3 * doubt_m
        is_near = abs(equation.value) <= (limit_m if recovery else MILLISECOND_M)
        if is_near and belief.types[equation.type_row].scatter < 0.5:
            ranges[sound] = equation
            sound += 1
        else:
            stretch.outcomes[equation.signal].fate = GROSS
    epoch.discordant = satellites >= 5 and agreeing <= min(satellites // 2, 5)
    return sound


@subroutine
def _judge_types(epoch: Epoch, belief: Belief, ranges: Table[Equation], values: Floats) -> None:
    """Count against a type of signal that its ranges scatter widely while the others' agree.

    Wrong orbits do that. Left in, their Doppler and phase would drag the track.
    """
    tolerance_m = _SCATTER_M + 3 * math.sqrt(trace(belief.covariance, POSITION))
    near = 0
    for i in range(len(ranges)):
        near += abs(ranges[i].value) < tolerance_m
    gain = min(epoch.step_s / _SCATTER_TIME_S, 1.0)
    for row in range(len(belief.types)):
        members = own_near = 0
        for i in range(len(ranges) if near < len(ranges) else 0):
            if ranges[i].type_row == row:
                values[members] = ranges[i].value
                members += 1
                own_near += abs(ranges[i].value) < tolerance_m
        others, others_near = len(ranges) - members, near - own_near
        scattered = members >= 4 and 2 * own_near <= members and others_near > max(3, 0.8 * others)
        scattered = scattered and centre_and_spread(values, members)[1] > tolerance_m
        kind = belief.types[row]
        kind.scatter += gain * (scattered - kind.scatter)


@subroutine
def _remove_clock_step(
    belief: Belief, jump: Floats, ranges: Table[Equation], values: Floats, tolerance_m: float
) -> None:
    """Move the clock by whole milliseconds exactly, or by any other step that most ranges show."""
    if len(ranges) == 0:
        return
    for i in range(len(ranges)):
        values[i] = ranges[i].value
    milliseconds = math.floor(median(values, len(ranges)) / MILLISECOND_M + 0.5)
    step_m, variance_m2, count = milliseconds * MILLISECOND_M, 0.0, 0
    for i in range(len(ranges)):  # a new type's ranges show its bias too, and so prove nothing
        values[count] = ranges[i].value
        count += belief.types[ranges[i].type_row].started
    centre_m = median(values, count) if count else step_m
    apart_m = (centre_m + 0.5 * MILLISECOND_M) % MILLISECOND_M - 0.5 * MILLISECOND_M
    if abs(apart_m) > tolerance_m + 3 * math.sqrt(belief.covariance[CLOCK, CLOCK]):
        agreeing = 0
        for i in range(count):
            agreeing += abs(values[i] - centre_m) < tolerance_m
        if agreeing >= 3 and 2 * agreeing > count:
            step_m, variance_m2 = centre_m, tolerance_m**2
    jump_state(belief, jump, CLOCK, step_m, variance_m2)
    for i in range(len(ranges)):
        ranges[i].value -= step_m


@subroutine
def _find_bias(
    belief: Belief, jump: Floats, ranges: Table[Equation], values: Floats,
    row: int, limit_m: float, recovery: bool,
) -> None:  # fmt: skip
    """Move a type's bias to its ranges' median: if it is new, or if most agree far away."""
    kind, members, sound, others_near = belief.types[row], 0, 0, 0
    for i in range(len(ranges)):
        if ranges[i].type_row == row:
            values[members] = ranges[i].value
            members += 1
            sound += abs(ranges[i].value) <= (limit_m if kind.started else _USUAL_M)
        else:
            others_near += abs(ranges[i].value) < _USUAL_M
    if members == 0:
        return
    offset_m, spread_m = centre_and_spread(values, members)
    moved = 2 * sound < members and spread_m < 0.5 * _USUAL_M
    if kind.started:
        moved &= members >= 3 and (kind.bias > 0 or others_near >= 3)
    else:
        moved, kind.started = moved or recovery, True
    if not moved:
        return
    # The type that defines the clock moves that, and all the others back.
    jump_state(belief, jump, kind.bias if kind.bias else CLOCK, offset_m, BIAS_M**2)
    for state in range(BIASES, BIASES if kind.bias else len(belief.mean)):
        jump_state(belief, jump, state, -offset_m, BIAS_M**2)
    for i in range(len(ranges)):
        if ranges[i].type_row == row:
            ranges[i].value -= offset_m
