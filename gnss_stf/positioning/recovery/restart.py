"""Starts the state, or a part of it, anew. Python does this between calls of the compiled loop."""

import numpy as np

from gnss_stf.config import Config
from gnss_stf.positioning.model.states import BIASES, CLOCK, UNCOUPLED, VELOCITY
from gnss_stf.positioning.records import Belief, Stretch
from gnss_stf.positioning.recovery.first_fix import Fix
from gnss_stf.positioning.recovery.jump import jump_state

_SPARES_TO_TRUST = 6  # four ranges always agree, and a fifth may by chance


class Restarter:
    """Gives the state its first prior, and decides on the epochs that the compiled loop doubts."""

    def __init__(self, config: Config) -> None:
        self._recovery, self._spares = config.robustness.recovery, 0

    def start(self, stretch: Stretch, belief: Belief, fix: Fix) -> None:
        """Start at the log's first fix."""
        self._restart(stretch, belief, 0, fix, np.arange(len(belief.mean)))

    def start_states(self, stretch: Stretch, belief: Belief, first: int) -> None:
        """Give the states that have just been added their prior."""
        for state in range(first, len(belief.mean)):
            variance = belief.states["first_variance"][state]
            jump_state(belief, stretch.jumps[0], state, 0.0, variance)

    def decide(self, stretch: Stretch, belief: Belief, k: int, fix: Fix | None) -> None:
        """Follow the ranges if they agree with each other, and else distrust them."""
        epochs, states = stretch.epochs, np.arange(len(belief.mean))
        contradicted = epochs["discordant"][k] or epochs["distrusted"][k]
        if self._recovery and contradicted:
            spare = fix.spare_satellites if fix else 0
            self._spares = (self._spares if epochs["distrusted"][k] and spare else 0) + spare
            epochs["distrusted"][k] = self._spares < _SPARES_TO_TRUST
        if not fix or epochs["distrusted"][k]:
            return
        # A prior that is only vague needs a point to linearise at, and forgets nothing.
        anew = states[(states < UNCOUPLED) | (states >= BIASES)]
        self._restart(
            stretch, belief, k, fix, anew[: len(anew) * (contradicted or not self._recovery)]
        )
        epochs["abandons"][k] = contradicted and not belief.learned["proven"][0]
        belief.learned["proven"] &= not contradicted

    def _restart(
        self, stretch: Stretch, belief: Belief, k: int, fix: Fix, anew: np.ndarray
    ) -> None:
        """Move an epoch's prior to a fix, and add the first prior's variance to some states."""
        shift, variance = np.zeros((2, len(belief.mean)))
        shift[:VELOCITY] = fix.position_ecef_m - belief.mean[:VELOCITY]
        bias = belief.types["bias"][belief.type_row[fix.signal_type]]
        shift[CLOCK] = fix.clock_m - belief.mean[CLOCK] - (belief.mean[bias] if bias else 0.0)
        variance[anew] = belief.states["first_variance"][anew]
        if self._recovery:
            doubt_m2 = fix.deviation_m**2 if len(anew) else shift**2
            moved = np.r_[:VELOCITY, CLOCK]
            variance[moved] = np.maximum(variance, doubt_m2)[moved]
        jump = stretch.jumps[min(k, len(stretch.jumps) - 1)]
        for state in range(len(shift)):
            jump_state(belief, jump, state, shift[state], variance[state])
        stretch.epochs["restarted"][k] = True
        stretch.epochs["started"][k] = len(anew) > 0
