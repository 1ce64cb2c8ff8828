"""Keeps a heavy-tailed update from being captured by a few signals, or left behind by the clock."""

import math

from gnss_stf.arrays import Floats
from gnss_stf.compiled import subroutine
from gnss_stf.measurements.records import Signal
from gnss_stf.positioning.model.linearisation import ALONG, COMMON
from gnss_stf.positioning.model.motion import trace
from gnss_stf.positioning.model.settings import Settings
from gnss_stf.positioning.model.states import (
    CLOCK,
    DISPLACEMENT,
)
from gnss_stf.positioning.records import (
    DOPPLER,
    PHASE,
    Belief,
    Epoch,
    Equation,
)
from gnss_stf.positioning.recovery.jump import jump_state
from gnss_stf.positioning.recovery.medians import centre_and_spread
from gnss_stf.records import Table

_SIGMA_PER_MAD = 1.5
_MEDIAN_ERROR = 1.9  # of a median of n values, in their median deviation over √n
_JUMP_SIGMAS = 4.0
_LONGEST_MOVING_STEP_S, _AT_REST_M = 2.5, 0.3


@subroutine
def prepare(
    kind: int,
    belief: Belief,
    jump: Floats,
    equations: Table[Equation],
    values: Floats,
    settings: Settings,
) -> None:
    """Follow a jump of the clock, and start λ low for innovations far from the median."""
    count = 0
    for i in range(len(equations)):
        if equations[i].signal >= 0:
            values[count] = equations[i].value
            count += 1
    if count == 0:
        return
    centre, spread = centre_and_spread(values, count)
    spread *= _SIGMA_PER_MAD
    if settings.robustness.recovery and (count >= 3 or kind == PHASE):
        common = COMMON[kind]
        expected = belief.covariance[common, common] + trace(belief.covariance, ALONG[kind]) / 3
        if centre * centre > _JUMP_SIGMAS**2 * (expected + spread * spread):
            jump_state(belief, jump, common, centre, centre * centre)
            for i in range(count):
                equations[i].value -= centre
            centre = 0.0
    if settings.robustness.guarded_start:
        if kind == DOPPLER:  # no manoeuvre scatters them more than this
            spread = min(spread, _JUMP_SIGMAS * math.sqrt(trace(belief.covariance, ALONG[kind])))
        for i in range(count):
            equation = equations[i]
            offset = equation.value - centre
            scale2 = (
                equation.sigma**2 + spread * spread + (equation.delta**2 if offset > 0 else 0.0)
            )
            equation.weight = min(
                (1 + 1 / equation.nu) / (1 + offset * offset / (scale2 * equation.nu)), 1.0
            )


@subroutine
def is_phase_usable(epoch: Epoch, equations: Table[Equation], values: Floats) -> bool:
    """Over a long step, trust the phase only at rest: on the move, slips and reflections add up."""
    if epoch.step_s <= _LONGEST_MOVING_STEP_S:
        return True
    for i in range(len(equations)):
        values[i] = equations[i].measured
    return len(equations) >= 4 and centre_and_spread(values, len(equations))[1] < _AT_REST_M


@subroutine
def follow_clock(
    epoch: Epoch,
    signals: Table[Signal],
    belief: Belief,
    jump: Floats,
    equations: Table[Equation],
    values: Floats,
) -> None:
    """Move the prior's clock by the median change of the ranges' errors since the last epoch.

    Phones and some u-blox receivers steer the code's clock, so that it parts from the Doppler's.
    Ranges that have a small exponent would follow that too slowly.
    """
    count = 0
    for i in range(len(equations)):
        channel = belief.channels[signals[equations[i].signal].channel]
        if channel.epoch == epoch.number - 1:
            values[count] = equations[i].value + equations[i].location - channel.residual_m
            count += 1
    if count >= 3:
        centre, spread = centre_and_spread(values, count)
        variance = (_MEDIAN_ERROR * spread) ** 2 / count + trace(belief.covariance, DISPLACEMENT)
        jump_state(belief, jump, CLOCK, centre, variance)
        for i in range(len(equations)):
            equations[i].value -= centre
