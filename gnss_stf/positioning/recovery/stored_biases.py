"""Starts from the inter-signal biases of `[receiver]`, unless the log contradicts them.

A phone's biases may change when it restarts. The filter itself could not tell, since its position
would take up much of the error. So for the first minute a witness runs beside it: the same filter
with no stored biases.
"""

from dataclasses import replace
from typing import Any, cast

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.config import Config
from gnss_stf.measurements.records import Measurements
from gnss_stf.positioning.model.receiver import bias_between, by_type
from gnss_stf.positioning.model.states import BIASES, CLOCK, VELOCITY
from gnss_stf.positioning.records import Belief
from gnss_stf.positioning.recovery.first_fix import first_fix
from gnss_stf.positioning.recovery.jump import jump_state

_jump_state = cast(Any, jump_state).py_func
PERIOD_S = 1.0
"""The witness is heard at the first epoch of each."""
_TRIAL_S = 60.0
_CONTRADICTION_SIGMAS = 2.0  # a false alarm costs only the head start


def has_biases(config: Config) -> bool:
    """Say whether a filter has stored biases to start from."""
    return config.robustness.recovery and sum(map(bool, config.receiver.bias_sd_m)) > 1


class StoredBiases:
    """Gives new biases their stored prior, and takes it back."""

    def __init__(self, config: Config) -> None:
        self._bias_m, self._sd_m = by_type(config, "bias_m"), by_type(config, "bias_sd_m")
        self._in_use: list[int] = []
        self._end_gps_s, self._heard = np.inf, -np.inf

    def step(
        self, belief: Belief, witness: Belief, jump: Floats, known_states: int, epoch: Measurements
    ) -> bool:
        """Act on the prior of an epoch that the witness has seen. False ends the trial.

        The states from `known_states` on are new.
        """
        tag_gps_s = float(epoch.tag_gps_s[0])
        is_due, self._heard = tag_gps_s // PERIOD_S > self._heard, tag_gps_s // PERIOD_S
        if not is_due and known_states == len(belief.mean):
            return True
        self._end_gps_s = min(self._end_gps_s, tag_gps_s + _TRIAL_S)
        kinds = np.flatnonzero((belief.type_row >= 0) & (self._sd_m > 0)).tolist()
        origin, states = int(np.argmax(belief.type_row == 0)), belief.types["bias"][belief.type_row]
        if origin not in kinds:
            return False
        new = [kind for kind in kinds if states[kind] >= max(known_states, BIASES)]
        is_contradicted = any(self._contradicts(witness, it, origin) for it in self._in_use + new)
        if is_contradicted or tag_gps_s >= self._end_gps_s:
            self._release(belief, witness, jump, is_contradicted)
            return False
        for kind in new:
            state, (bias_m, variance_m2) = states[kind], self._stored(kind, origin)
            _jump_state(belief, jump, state, bias_m, variance_m2 - belief.covariance[state, state])
            belief.types["started"][belief.type_row[kind]] = True
        self._in_use += new
        if new and not known_states:
            self._fix_again(belief, jump, epoch, origin)
        return True

    def _fix_again(self, belief: Belief, jump: Floats, epoch: Measurements, origin: int) -> None:
        """Move the start to a fix with one clock, which has more ranges to spare."""
        signals = epoch.signals[self._sd_m[epoch.signals["signal_type"]] > 0]
        signals["code_m"] -= self._bias_m[signals["signal_type"]] - self._bias_m[origin]
        known = replace(epoch, signals=signals, epoch_start=np.array([0, len(signals)]))
        if fix := first_fix(known, 0, biases=False):
            for state, value in (*enumerate(fix.position_ecef_m), (CLOCK, fix.clock_m)):
                shift = value - belief.mean[state]
                _jump_state(belief, jump, state, shift, shift**2)

    def _stored(self, kind: int, origin: int) -> tuple[float, float]:
        variance_m2 = self._sd_m[kind] ** 2 + self._sd_m[origin] ** 2
        return self._bias_m[kind] - self._bias_m[origin], variance_m2

    def _contradicts(self, witness: Belief, kind: int, origin: int) -> bool:
        stored_m, stored_m2 = self._stored(kind, origin)
        seen_m, seen_m2 = bias_between(witness, kind, origin)
        limit_m2 = _CONTRADICTION_SIGMAS**2 * (stored_m2 + seen_m2)
        is_seen = witness.types["started"][witness.type_row[kind]]
        return bool(is_seen and (stored_m - seen_m) ** 2 > limit_m2)

    def _release(self, belief: Belief, witness: Belief, jump: Floats, wholly: bool) -> None:
        """Widen the prior by its distance from the witness. If `wholly`, move its biases too."""
        if not self._in_use:
            return
        apart = witness.mean - belief.mean
        biases = belief.types["bias"][belief.type_row[self._in_use]]
        for state in biases:
            variance = apart[state] ** 2 + wholly * witness.covariance[state, state]
            _jump_state(belief, jump, state, wholly * apart[state], variance)
        for state in (*range(VELOCITY), CLOCK) if wholly else ():
            _jump_state(belief, jump, state, 0.0, np.square(apart[biases]).max())
