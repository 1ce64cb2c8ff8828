"""The equations of Doppler and of time-differenced carrier phase."""

import math

from gnss_stf.arrays import Floats
from gnss_stf.compiled import subroutine
from gnss_stf.positioning.equations import add_term
from gnss_stf.positioning.medians import centre_and_spread
from gnss_stf.positioning.model import noise
from gnss_stf.positioning.model.motion import forgetting, norm, trace
from gnss_stf.positioning.model.settings import Settings
from gnss_stf.positioning.model.states import (
    CLOCK,
    CLOCK_CHANGE,
    DISPLACEMENT,
    DRIFT,
    POSITION,
    VELOCITY,
)
from gnss_stf.positioning.records import DOPPLER, Belief, Epoch, Equation, Stretch
from gnss_stf.records import Table

# By kind of equation: the first of the three states along the line of sight, and the clock's.
ALONG = (POSITION, VELOCITY, DISPLACEMENT)
COMMON = (CLOCK, DRIFT, CLOCK_CHANGE)
_UNKNOWN_MOVE_M = 100.0


@subroutine
def linearise_rates(
    kind: int,
    epoch: Epoch,
    stretch: Stretch,
    belief: Belief,
    ranges: Table[Equation],
    equations: Table[Equation],
    settings: Settings,
) -> int:
    """Fill the Doppler or phase equations that go with the ranges, and count them."""
    count, learned = 0, belief.learned[0]
    speed_mps = math.sqrt(norm(belief.mean, VELOCITY) ** 2 + trace(belief.covariance, VELOCITY))
    for i in range(len(ranges)):
        code = ranges[i]
        signal = stretch.signals[code.signal]
        channel = belief.channels[signal.channel]
        if kind == DOPPLER:
            measured = signal.rate_mps - channel.rate_mps
        elif channel.epoch == epoch.number - 1 and not epoch.restarted:
            measured = signal.phase_change_m - (channel.path_m - channel.past_path_m)
        else:
            continue
        if not abs(measured) < 1e9:
            continue
        equation = equations[count]
        count += 1
        equation.signal, equation.terms = code.signal, 0
        for axis in range(3):
            add_term(equation, ALONG[kind] + axis, code.coefficients[axis])
            measured += code.coefficients[axis] * belief.prior_mean[ALONG[kind] + axis]
        add_term(equation, COMMON[kind], 1.0)
        equation.measured = measured
        if kind == DOPPLER:
            outcome = stretch.outcomes[code.signal]
            noise.set_doppler_noise(equation, outcome, epoch.step_s, speed_mps, learned, settings)
        else:
            noise.set_phase_noise(equation, epoch.step_s, learned, settings)
    return count


@subroutine
def widen_phase(epoch: Epoch, equations: Table[Equation], values: Floats) -> None:
    """Over a long step, a reflection may add as much as the distance, which the phases show."""
    for i in range(len(equations)):
        values[i] = equations[i].measured
    moved_m = (
        centre_and_spread(values, len(equations))[1] if len(equations) >= 4 else _UNKNOWN_MOVE_M
    )
    added_m = forgetting(epoch.step_s) ** 2 * moved_m
    for i in range(len(equations)):
        equations[i].sigma = math.sqrt(equations[i].sigma ** 2 + added_m**2)
