"""Starts the state, or a part of it, anew. Python does this between calls of the compiled loop."""

from typing import Any, cast

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.positioning.model.states import CLOCK, VELOCITY
from gnss_stf.positioning.records import Belief, Stretch
from gnss_stf.positioning.recovery.first_fix import Fix
from gnss_stf.positioning.recovery.jump import jump_state

_jump_state = cast(Any, jump_state).py_func
_SPARES_TO_TRUST = 6  # four ranges always agree, and a fifth may by chance


def restart(stretch: Stretch, belief: Belief, k: int, fix: Fix) -> None:
    """Move an epoch's prior to a fix, and add the first prior's variance to it."""
    shift = np.zeros_like(belief.mean)
    shift[:VELOCITY] = fix.position_ecef_m - belief.mean[:VELOCITY]
    shift[CLOCK] = fix.clock_m - belief.mean[CLOCK]
    jump = stretch.jumps[min(k, len(stretch.jumps) - 1)]
    for state, variance in enumerate(belief.states["first_variance"]):
        _jump_state(belief, jump, state, shift[state], variance)
    stretch.epochs["restarted"][k] = True


def start_state(belief: Belief, jump: Floats, state: int, variance: float) -> None:
    """Give a state that has just been added its prior."""
    _jump_state(belief, jump, state, 0.0, variance)


class SecondOpinion:
    """Decides on an epoch whose prior is vague, or whose ranges contradict the prior."""

    def __init__(self, recovery: bool) -> None:
        self._recovery, self._spares = recovery, 0

    def decide(self, stretch: Stretch, belief: Belief, k: int, fix: Fix | None) -> None:
        """Restart if the ranges agree with each other, and else distrust them."""
        discordant, distrusted = stretch.epochs["discordant"], stretch.epochs["distrusted"]
        if self._recovery and (discordant[k] or distrusted[k]):
            spare = fix.spare_satellites if fix else 0
            self._spares = (self._spares if distrusted[k] and spare else 0) + spare
            distrusted[k] = self._spares < _SPARES_TO_TRUST
        if fix and not distrusted[k]:
            restart(stretch, belief, k, fix)
