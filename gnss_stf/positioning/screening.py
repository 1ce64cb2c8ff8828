"""Looks at an epoch's ranges before any update: clock steps, new biases and gross errors."""

import math

from gnss_stf.arrays import Floats
from gnss_stf.compiled import subroutine
from gnss_stf.positioning.medians import centre_and_spread, median
from gnss_stf.positioning.motion import spread2
from gnss_stf.positioning.records import CLOCK, GROSS, POSITION, Belief, Log, Record, Records
from gnss_stf.satellites.signals import SPEED_OF_LIGHT_MPS

MILLISECOND_M = 1e-3 * SPEED_OF_LIGHT_MPS
GROSS_M = 1000.0  # no reflection is this long
_USUAL_M = 200.0  # most ranges are this good in any street
_SCATTER_M, _SCATTER_TIME_S = 60.0, 3.0


@subroutine
def jump_state(belief: Belief, jump: Floats, state: int, shift: float, variance: float) -> None:
    """Shift and widen one state of the prior, and note that for the smoother."""
    belief.mean[state] += shift
    belief.covariance[state, state] += variance
    jump[0, state] += shift
    jump[1, state] += variance


@subroutine
def screen(
    epoch: Record, log: Log, belief: Belief, jump: Floats, lines: Records, values: Floats, p: Record
) -> int:
    """Move the sound code lines to the front and count them. Mark an epoch that is discordant."""
    doubt_m = math.sqrt(spread2(belief.covariance, POSITION))
    _remove_clock_step(belief, jump, lines, values, _USUAL_M + 3 * doubt_m)
    doubt_m += math.sqrt(belief.covariance[CLOCK, CLOCK])
    for i in range(len(lines)):
        # Whole milliseconds in one range, or one system's, also misdated its transmission.
        line = lines[i]
        rate_mps = belief.channels[log.signals[line.signal].channel].rate_mps
        slip_m = math.floor(line.value / MILLISECOND_M + 0.5) * (MILLISECOND_M + 1e-3 * rate_mps)
        line.value -= slip_m
        line.measured -= slip_m
    limit_m = GROSS_M + 5 * doubt_m
    for i in range(len(lines)):
        group = belief.groups[log.signals[lines[i].signal].group]
        if lines[i].bias and (not group.started or abs(lines[i].value) > limit_m):
            _find_bias(
                belief, jump, lines, values, lines[i].bias, limit_m if group.started else 0.0
            )
        group.started = 1
    if p.robustness_recovery:
        _judge_groups(epoch, log.signals, belief, lines, values)

    sound = satellites = agreeing = 0
    link = -1
    for i in range(len(lines)):
        line = lines[i]
        if log.signals[line.signal].link != link:
            link = log.signals[line.signal].link
            satellites += 1
            agreeing += abs(line.value) < _USUAL_M + 3 * doubt_m
        is_near = abs(line.value) <= (limit_m if p.robustness_recovery else MILLISECOND_M)
        if is_near and belief.groups[log.signals[line.signal].group].scatter < 0.5:
            lines[sound] = line
            sound += 1
        else:
            log.outcomes[line.signal].fate = GROSS
    epoch.discordant = satellites >= 5 and agreeing <= min(satellites // 2, 5)
    return sound


@subroutine
def _judge_groups(
    epoch: Record, signals: Records, belief: Belief, lines: Records, values: Floats
) -> None:
    """Count against a group that its ranges scatter widely while the others' agree.

    Wrong orbits do that. Left in, their Doppler and phase would drag the track.
    """
    tolerance_m = _SCATTER_M + 3 * math.sqrt(spread2(belief.covariance, POSITION))
    near = 0
    for i in range(len(lines)):
        near += abs(lines[i].value) < tolerance_m
    gain = min(epoch.step_s / _SCATTER_TIME_S, 1.0)
    for number in range(len(belief.groups)):
        members = own_near = 0
        for i in range(len(lines) if near < len(lines) else 0):
            if signals[lines[i].signal].group == number:
                values[members] = lines[i].value
                members += 1
                own_near += abs(lines[i].value) < tolerance_m
        others, others_near = len(lines) - members, near - own_near
        scattered = members >= 4 and 2 * own_near <= members and others_near > max(3, 0.8 * others)
        scattered = scattered and centre_and_spread(values, members)[1] > tolerance_m
        group = belief.groups[number]
        group.scatter += gain * (scattered - group.scatter)


@subroutine
def _remove_clock_step(
    belief: Belief, jump: Floats, lines: Records, values: Floats, tolerance_m: float
) -> None:
    """Move the clock by whole milliseconds exactly, or by any other step that most ranges show."""
    count = len(lines)
    for i in range(count):
        values[i] = lines[i].value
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
        lines[i].value -= step_m


@subroutine
def _find_bias(
    belief: Belief, jump: Floats, lines: Records, values: Floats, bias: int, limit_m: float
) -> None:
    """Move a bias to where its ranges agree, if all are off. A limit of 0 marks a new bias.

    Phones leave kilometres between their bands.
    """
    members = sound = 0
    for i in range(len(lines)):
        if lines[i].bias == bias:
            values[members] = lines[i].value
            members += 1
            sound += abs(lines[i].value) <= max(limit_m, _USUAL_M)
    offset_m, spread_m = centre_and_spread(values, members)
    if sound == 0 and spread_m < 0.5 * _USUAL_M and (members >= 3 or limit_m == 0.0):
        jump_state(belief, jump, bias, offset_m, GROSS_M**2)
        for i in range(len(lines)):
            if lines[i].bias == bias:
                lines[i].value -= offset_m
