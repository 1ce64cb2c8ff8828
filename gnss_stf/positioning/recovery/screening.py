"""Looks at an epoch's ranges before any update: clock steps, new biases and gross errors."""

import math

from gnss_stf.arrays import Floats
from gnss_stf.compiled import subroutine
from gnss_stf.measurements.records import Signal
from gnss_stf.positioning.model.motion import trace
from gnss_stf.positioning.model.settings import Settings
from gnss_stf.positioning.model.states import (
    CLOCK,
    POSITION,
)
from gnss_stf.positioning.records import (
    GROSS,
    Belief,
    Epoch,
    Equation,
    Stretch,
)
from gnss_stf.positioning.recovery.jump import jump_state
from gnss_stf.positioning.recovery.medians import centre_and_spread, median
from gnss_stf.records import Table
from gnss_stf.satellites.signals import SPEED_OF_LIGHT_MPS

MILLISECOND_M = 1e-3 * SPEED_OF_LIGHT_MPS
GROSS_M = 1000.0  # no reflection is this long
_USUAL_M = 200.0  # most ranges are this good in any street
_SCATTER_M, _SCATTER_TIME_S = 60.0, 3.0


@subroutine
def screen(
    epoch: Epoch,
    stretch: Stretch,
    belief: Belief,
    jump: Floats,
    equations: Table[Equation],
    values: Floats,
    settings: Settings,
) -> int:
    """Move the sound ranges to the front and count them. Mark an epoch that is discordant."""
    doubt_m = math.sqrt(trace(belief.covariance, POSITION))
    _remove_clock_step(belief, jump, equations, values, _USUAL_M + 3 * doubt_m)
    doubt_m += math.sqrt(belief.covariance[CLOCK, CLOCK])
    for i in range(len(equations)):
        # Whole milliseconds in one range, or one system's, also misdated its transmission.
        equation = equations[i]
        rate_mps = belief.channels[stretch.signals[equation.signal].channel].rate_mps
        slip_m = math.floor(equation.value / MILLISECOND_M + 0.5) * (
            MILLISECOND_M + 1e-3 * rate_mps
        )
        equation.value -= slip_m
        equation.measured -= slip_m
    limit_m = GROSS_M + 5 * doubt_m
    for i in range(len(equations)):
        kind = belief.types[belief.type_row[stretch.signals[equations[i].signal].signal_type]]
        if kind.bias and (not kind.started or abs(equations[i].value) > limit_m):
            _find_bias(belief, jump, equations, values, kind.bias, limit_m if kind.started else 0.0)
        kind.started = True
    if settings.robustness.recovery:
        _judge_types(epoch, stretch.signals, belief, equations, values)

    sound = satellites = agreeing = 0
    satellite = -1
    for i in range(len(equations)):
        equation = equations[i]
        if stretch.signals[equation.signal].satellite != satellite:
            satellite = stretch.signals[equation.signal].satellite
            satellites += 1
            agreeing += abs(equation.value) < _USUAL_M + 3 * doubt_m
        is_near = abs(equation.value) <= (
            limit_m if settings.robustness.recovery else MILLISECOND_M
        )
        if (
            is_near
            and belief.types[belief.type_row[stretch.signals[equation.signal].signal_type]].scatter
            < 0.5
        ):
            equations[sound] = equation
            sound += 1
        else:
            stretch.outcomes[equation.signal].fate = GROSS
    epoch.discordant = satellites >= 5 and agreeing <= min(satellites // 2, 5)
    return sound


@subroutine
def _judge_types(
    epoch: Epoch, signals: Table[Signal], belief: Belief, equations: Table[Equation], values: Floats
) -> None:
    """Count against a type of signal that its ranges scatter widely while the others' agree.

    Wrong orbits do that. Left in, their Doppler and phase would drag the track.
    """
    tolerance_m = _SCATTER_M + 3 * math.sqrt(trace(belief.covariance, POSITION))
    near = 0
    for i in range(len(equations)):
        near += abs(equations[i].value) < tolerance_m
    gain = min(epoch.step_s / _SCATTER_TIME_S, 1.0)
    for number in range(len(belief.types)):
        members = own_near = 0
        for i in range(len(equations) if near < len(equations) else 0):
            if belief.type_row[signals[equations[i].signal].signal_type] == number:
                values[members] = equations[i].value
                members += 1
                own_near += abs(equations[i].value) < tolerance_m
        others, others_near = len(equations) - members, near - own_near
        scattered = members >= 4 and 2 * own_near <= members and others_near > max(3, 0.8 * others)
        scattered = scattered and centre_and_spread(values, members)[1] > tolerance_m
        kind = belief.types[number]
        kind.scatter += gain * (scattered - kind.scatter)


@subroutine
def _remove_clock_step(
    belief: Belief, jump: Floats, equations: Table[Equation], values: Floats, tolerance_m: float
) -> None:
    """Move the clock by whole milliseconds exactly, or by any other step that most ranges show."""
    count = len(equations)
    for i in range(count):
        values[i] = equations[i].value
    centre_m = median(values, count)
    step_m, variance_m2 = MILLISECOND_M * math.floor(centre_m / MILLISECOND_M + 0.5), 0.0
    if abs(centre_m - step_m) > tolerance_m + 3 * math.sqrt(belief.covariance[CLOCK, CLOCK]):
        agreeing = 0
        for i in range(count):
            agreeing += abs(values[i] - centre_m) < tolerance_m
        if agreeing >= 3 and 2 * agreeing > count:
            step_m, variance_m2 = centre_m, tolerance_m**2
    jump_state(belief, jump, CLOCK, step_m, variance_m2)
    for i in range(count):
        equations[i].value -= step_m


@subroutine
def _find_bias(
    belief: Belief,
    jump: Floats,
    equations: Table[Equation],
    values: Floats,
    bias: int,
    limit_m: float,
) -> None:
    """Move a bias to where its ranges agree, if all are off. A limit of 0 marks a new bias.

    Phones leave kilometres between their bands.
    """
    members = sound = 0
    for i in range(len(equations)):
        if equations[i].states[equations[i].terms - 1] == bias:
            values[members] = equations[i].value
            members += 1
            sound += abs(equations[i].value) <= max(limit_m, _USUAL_M)
    offset_m, spread_m = centre_and_spread(values, members)
    if sound == 0 and spread_m < 0.5 * _USUAL_M and (members >= 3 or limit_m == 0.0):
        jump_state(belief, jump, bias, offset_m, GROSS_M**2)
        for i in range(len(equations)):
            if equations[i].states[equations[i].terms - 1] == bias:
                equations[i].value -= offset_m
