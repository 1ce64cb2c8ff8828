"""Keeps a heavy-tailed update from being captured by a few lines, or left behind by the clock."""

import math

from gnss_stf.arrays import Floats
from gnss_stf.compiled import subroutine
from gnss_stf.positioning.lines import ALONG, COMMON
from gnss_stf.positioning.medians import centre_and_spread
from gnss_stf.positioning.motion import spread2
from gnss_stf.positioning.records import (
    CLOCK,
    DOPPLER,
    PHASE,
    STEP,
    Belief,
    Record,
    Records,
)
from gnss_stf.positioning.screening import jump_state

_SIGMA_PER_MAD = 1.5
_MEDIAN_ERROR = 1.9  # of a median of n values, in their median deviation over √n
_JUMP_SIGMAS = 4.0
_LONGEST_MOVING_STEP_S, _AT_REST_M = 2.5, 0.3


@subroutine
def prepare(
    kind: int, belief: Belief, jump: Floats, lines: Records, values: Floats, p: Record
) -> None:
    """Follow a jump of the clock, and start λ low for innovations far from the median."""
    count = 0
    for i in range(len(lines)):
        if lines[i].signal >= 0:
            values[count] = lines[i].value
            count += 1
    if count == 0:
        return
    centre, spread = centre_and_spread(values, count)
    spread *= _SIGMA_PER_MAD
    if p.robustness_recovery and (count >= 3 or kind == PHASE):
        common = COMMON[kind]
        expected = belief.covariance[common, common] + spread2(belief.covariance, ALONG[kind]) / 3
        if centre * centre > _JUMP_SIGMAS**2 * (expected + spread * spread):
            jump_state(belief, jump, common, centre, centre * centre)
            for i in range(count):
                lines[i].value -= centre
            centre = 0.0
    if p.robustness_guarded_start:
        if kind == DOPPLER:  # no manoeuvre scatters them more than this
            spread = min(spread, _JUMP_SIGMAS * math.sqrt(spread2(belief.covariance, ALONG[kind])))
        for i in range(count):
            line = lines[i]
            offset = line.value - centre
            scale2 = line.sigma**2 + spread * spread + (line.delta**2 if offset > 0 else 0.0)
            line.weight = min((1 + 1 / line.nu) / (1 + offset * offset / (scale2 * line.nu)), 1.0)


@subroutine
def is_phase_usable(epoch: Record, lines: Records, values: Floats) -> bool:
    """Over a long step, trust the phase only at rest: on the move, slips and reflections add up."""
    if epoch.step_s <= _LONGEST_MOVING_STEP_S:
        return True
    for i in range(len(lines)):
        values[i] = lines[i].measured
    return len(lines) >= 4 and centre_and_spread(values, len(lines))[1] < _AT_REST_M


@subroutine
def follow_clock(
    k: int, signals: Records, belief: Belief, jump: Floats, lines: Records, values: Floats
) -> None:
    """Move the prior's clock by the median change of the ranges' errors since the last epoch.

    Phones and some u-blox receivers steer the code's clock, so that it parts from the Doppler's.
    Ranges that count for a small share would follow that too slowly.
    """
    count = 0
    for i in range(len(lines)):
        channel = belief.channels[signals[lines[i].signal].channel]
        if channel.epoch == k - 1:
            values[count] = lines[i].value + lines[i].location - channel.residual_m
            count += 1
    if count >= 3:
        centre, spread = centre_and_spread(values, count)
        variance = (_MEDIAN_ERROR * spread) ** 2 / count + spread2(belief.covariance, STEP)
        jump_state(belief, jump, CLOCK, centre, variance)
        for i in range(len(lines)):
            lines[i].value -= centre
