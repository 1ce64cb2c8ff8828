"""Keeps a heavy-tailed update from being captured by a few signals, or left behind by the clock."""

from gnss_stf.arrays import Floats
from gnss_stf.compiled import subroutine
from gnss_stf.estimation import sites
from gnss_stf.measurements.records import Signal
from gnss_stf.positioning.equations import modelled_variance
from gnss_stf.positioning.medians import centre_and_spread
from gnss_stf.positioning.model.motion import trace
from gnss_stf.positioning.model.rates import ALONG, COMMON
from gnss_stf.positioning.model.settings import Settings
from gnss_stf.positioning.model.states import CLOCK, DISPLACEMENT
from gnss_stf.positioning.records import BANDS, DOPPLER, PHASE, Belief, Epoch, Equation
from gnss_stf.positioning.recovery.jump import jump_state
from gnss_stf.records import Table

_SIGMA_PER_MAD = 1.5
_MEDIAN_ERROR = 1.9  # of a median of n values, in their median deviation over √n
_JUMP_SIGMAS = 4.0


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
        values[count] = equations[i].value
        count += equations[i].signal >= 0
    centre = spread = 0.0
    if count > 0 and kind != BANDS:
        centre, spread = centre_and_spread(values, count)
        spread *= _SIGMA_PER_MAD
        common = COMMON[kind]
        expected = belief.covariance[common, common] + trace(belief.covariance, ALONG[kind]) / 3
        jumped = centre * centre > _JUMP_SIGMAS**2 * (expected + spread * spread)
        if jumped and settings.robustness.recovery and (count >= 3 or kind == PHASE):
            jump_state(belief, jump, common, centre, centre * centre)
            for i in range(count):
                equations[i].value -= centre
            centre = 0.0
    for i in range(len(equations)):
        equation, variance = equations[i], spread * spread
        if kind in (DOPPLER, BANDS):
            variance = modelled_variance(equation, belief.covariance)
        if kind == DOPPLER:
            sites.match_mixture(equation, 0.0, variance)
        elif settings.robustness.guarded_start:
            offset, nu = equation.value - centre, equation.nu
            scale2 = equation.sigma**2 + variance + (equation.delta**2 if offset > 0 else 0.0)
            equation.weight = min((1 + 1 / nu) / (1 + offset * offset / (scale2 * nu)), 1.0)


@subroutine
def follow_clock(
    epoch: Epoch,
    signals: Table[Signal],
    belief: Belief,
    jump: Floats,
    ranges: Table[Equation],
    values: Floats,
) -> None:
    """Move the prior's clock by the median change of the ranges' errors since the last epoch.

    Phones and some u-blox receivers steer the code's clock, so that it parts from the Doppler's.
    Ranges that have a small exponent would follow that too slowly.
    """
    count = 0
    for i in range(len(ranges)):
        channel = belief.channels[signals[ranges[i].signal].channel]
        values[count] = ranges[i].value + ranges[i].location - channel.residual_m
        count += channel.epoch == epoch.number - 1
    if count >= 3:
        centre, spread = centre_and_spread(values, count)
        variance = (_MEDIAN_ERROR * spread) ** 2 / count + trace(belief.covariance, DISPLACEMENT)
        jump_state(belief, jump, CLOCK, centre, variance)
        for i in range(len(ranges)):
            ranges[i].value -= centre
