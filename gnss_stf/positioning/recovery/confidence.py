"""How far the filter's covariance can be believed: little at first, and less where ranges misfit.

With heavy tails, a few independent ranges fit several positions, and a Gaussian holds only one.
"""

import math

from gnss_stf.arrays import Floats
from gnss_stf.compiled import subroutine
from gnss_stf.positioning.model.settings import Settings
from gnss_stf.positioning.model.states import BIASES
from gnss_stf.positioning.records import Belief, Epoch, Learned
from gnss_stf.positioning.recovery.jump import jump_state

_FULL_REDUNDANCY = 8.0  # satellites beyond three
_LARGEST_BIAS_M2 = 1e4  # a wider one is not yet learnt, and has nothing to forget
_YOUNG_FACTOR, _UNPROVEN_FACTOR = 12.0, 6.0
_COARSE_M, _EPOCHS_A_METRE = 6.0, 3.0


@subroutine
def fade(epoch: Epoch, before: Epoch, belief: Belief, jump: Floats, settings: Settings) -> None:
    """Count the independent epochs since the start, and forget the first as the later ones come.

    They were weighted against a position that was itself in doubt.
    """
    persistence, covariance, learned = settings.persistence, belief.covariance, belief.learned[0]
    if epoch.started:
        learned.independent_epochs = 0.0
    elif persistence.time_s == 0.0:
        learned.independent_epochs += 1.0
    else:
        moved_m = epoch.odometer_m - before.odometer_m
        new = min(epoch.step_s / persistence.time_s + moved_m / persistence.distance_m, 1.0)
        factor = persistence.fading * (1.0 - learned.direct_fraction) * new
        factor /= (learned.independent_epochs + 2.0) ** 2
        learned.independent_epochs += new * min(
            max(before.satellites - 3, 0) / _FULL_REDUNDANCY, 1.0
        )
        for a in range(3):
            for b in range(3):
                epoch.added_noise[a, b] += factor * covariance[a, b]
                covariance[a, b] += factor * covariance[a, b]
        for a in range(BIASES, len(covariance)):
            added = factor * min(covariance[a, a], _LARGEST_BIAS_M2)
            jump_state(belief, jump, a, 0.0, added)


@subroutine
def set_variance_factors(epoch: Epoch, learned: Learned, settings: Settings) -> None:
    """Set the factors on the position's reported covariance: for the fit, and for its youth."""
    caution, rejected = settings.persistence.caution, learned.rejected_fraction
    coarseness = math.exp(2 * learned.log_white_m) / _COARSE_M**2
    epoch.variance_factor = 1.0 + caution * (rejected / (1.1 - rejected) ** 2 + coarseness)
    # A coarse receiver needs more epochs to tell its reflections from its noise.
    age = learned.independent_epochs / (1.0 + _EPOCHS_A_METRE * math.exp(learned.log_white_m))
    young = _YOUNG_FACTOR * (1.0 - learned.direct_fraction) / (1.0 + age) ** 2
    epoch.youth_factor = 1.0 + caution * young * (1.0 if learned.proven else _UNPROVEN_FACTOR)
