"""Notices when the estimate no longer fits the ranges, and lets it find them again."""

import math

from gnss_stf.arrays import Floats
from gnss_stf.compiled import subroutine
from gnss_stf.positioning.model.states import CLOCK, POSITION, VELOCITY
from gnss_stf.positioning.records import Belief, Epoch, Equation, Learned, Stretch
from gnss_stf.positioning.recovery.first_fix import CLOSE_M
from gnss_stf.positioning.recovery.jump import jump_state
from gnss_stf.records import Table

_REJECTED_SIGMAS = 3.0
_MISFIT_FRACTION = 0.45  # of the ranges in one epoch: widens what is reported
_LOST_FRACTION = 0.8  # over some seconds: widens the prior
_YOUNG_DISCOUNT, _YOUNG_EPOCHS = 0.45, 3.0  # less will do against a start on few epochs
MEMORY_S, _SPELL_S = 3.0, 60.0
_SPARES_TO_PROVE, _PROVEN_DOUBT = 3, 0.1
_DISSENT = 0.15  # among many ranges, a few agree with any place
_BEYOND_REFLECTIONS_M = 300.0
_FAR_M = 100.0  # a misfit even for the weakest signals


@subroutine
def watch(
    epoch: Epoch, before: Epoch, ranges: Table[Equation], stretch: Stretch, learned: Learned
) -> None:
    """Follow the fraction of the ranges that the estimate rejects, the best counting most."""
    total = rejected = size_m = 0.0
    far, close, types, satellite, nearest_m = 0, 0, 0, -1, math.inf
    for i in range(len(ranges)):
        trust = 1.0 / math.sqrt(ranges[i].sigma ** 2 + ranges[i].delta ** 2)
        error_m = abs(stretch.outcomes[ranges[i].signal].residual_m)
        total += trust
        if error_m < CLOSE_M and stretch.signals[ranges[i].signal].satellite != satellite:
            satellite, known = stretch.signals[ranges[i].signal].satellite, types
            types |= 1 << min(ranges[i].type_row, 62)
            close += types == known  # the first of each type only sets its bias
        if error_m * trust > _REJECTED_SIGMAS:
            rejected += trust
            size_m += trust * math.log(error_m)
        if error_m > _FAR_M:
            far, nearest_m = far + 1, min(nearest_m, error_m)
    learned.proven |= close >= 3 + _SPARES_TO_PROVE and rejected <= _DISSENT * total
    if rejected > _MISFIT_FRACTION * total:
        epoch.misfit_m = math.exp(size_m / rejected)
    elif far > 0 and 2 * far >= len(ranges):
        epoch.misfit_m = nearest_m
    if len(ranges):
        gain = min(max(epoch.step_s / _SPELL_S, 1.0 / (epoch.number + 1)), 1.0)
        learned.misfit_fraction += gain * ((epoch.misfit_m > 0.0) - learned.misfit_fraction)
    if learned.proven:  # a spell of reflections says little against a track that was borne out
        gross = epoch.misfit_m / (epoch.misfit_m + _BEYOND_REFLECTIONS_M)
        epoch.misfit_m *= min(_PROVEN_DOUBT + learned.misfit_fraction**2 + gross**2, 1.0)
    if not epoch.restarted:  # the state is no better for one epoch that fits
        epoch.misfit_m = max(epoch.misfit_m, math.exp(-epoch.step_s / MEMORY_S) * before.misfit_m)
    if len(ranges) >= 4:
        gain = min(epoch.step_s / MEMORY_S, 1.0) if epoch.number else 0.5
        learned.rejected_fraction += gain * (rejected / total - learned.rejected_fraction)
        learned.rejected_m = math.exp(size_m / rejected) if rejected else 0.0


@subroutine
def recover(epoch: Epoch, belief: Belief, jump: Floats) -> None:
    """Where most ranges have been rejected for seconds, widen the prior by their distance."""
    learned = belief.learned[0]
    discount = _YOUNG_DISCOUNT / (1.0 + learned.independent_epochs / _YOUNG_EPOCHS)
    if learned.rejected_fraction > _LOST_FRACTION - discount:
        learned.rejected_fraction, epoch.loosened = 0.0, True
        epoch.abandons = not learned.proven
        for axis in range(3):
            jump_state(belief, jump, POSITION + axis, 0.0, learned.rejected_m**2)
            jump_state(belief, jump, VELOCITY + axis, 0.0, (0.1 * learned.rejected_m) ** 2)
        jump_state(belief, jump, CLOCK, 0.0, learned.rejected_m**2)
