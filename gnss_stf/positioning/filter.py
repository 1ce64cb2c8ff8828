"""The filter, a block at a time: it starts, grows its state, and calls the compiled loop."""

from collections.abc import Iterator

import numpy as np

from gnss_stf.compiled import announced
from gnss_stf.config import Config
from gnss_stf.measurements.records import CHANNELS, SIGNAL_TYPES, Measurements
from gnss_stf.positioning.epoch_loop import run_epochs
from gnss_stf.positioning.equations import scratch
from gnss_stf.positioning.model.motion import LONG_STEP_S
from gnss_stf.positioning.model.settings import schedules, settings_of
from gnss_stf.positioning.model.states import BIASES, CLOCK, VELOCITY, declare
from gnss_stf.positioning.records import (
    KINDS,
    Belief,
    Channel,
    Epoch,
    Equation,
    Learned,
    Outcome,
    SignalType,
    Sky,
    Stretch,
)
from gnss_stf.positioning.recovery import restart
from gnss_stf.positioning.recovery.first_fix import Fix, first_fix
from gnss_stf.records import stack, table
from gnss_stf.satellites.atmosphere import klobuchar_coefficients

_EPOCHS_A_CALL = 1000  # Python sees Ctrl-C only between calls
_BLIND_START = 4.0  # on the velocity's deviation, where no Doppler measures it at once


class Filter:
    """Turns blocks of measurements into stretches of estimates. Where blocks end changes none."""

    def __init__(self, config: Config, method: str, keep_equations: bool) -> None:
        self.config, self.belief = config, _empty_belief(config)
        self.settings = settings_of(config, method, keep_equations)
        self.epochs = 0
        """How many it has estimated: all from the first fix on."""
        self.signals_before_fix = 0
        self._keep, self._schedules = keep_equations, schedules(config, method)
        self._opinion = restart.SecondOpinion(config.robustness.recovery)
        self._first_tag_s, self._velocity_scale, self._unseen_m2 = np.nan, 1.0, 0.0

    def push(self, block: Measurements) -> Iterator[Stretch]:
        """Estimate the block's epochs, from the log's first fix on."""
        first, fix = 0, None
        if len(block) and np.isnan(self._first_tag_s):
            self._first_tag_s = block.tag_gps_s[0]
        if not self.epochs:
            first, fix = self._start(block)
        while first < len(block):
            part = block.between(first, min(first + _EPOCHS_A_CALL, len(block)))
            known = len(self.belief.mean)
            self._add_types(part.between(0, 1))
            # The state grows at the very epoch of a new type, so that no sum depends on the block.
            new = np.flatnonzero(self.belief.type_row[part.signals["signal_type"]] < 0)
            if len(new):
                part = part.between(0, int(np.searchsorted(part.epoch_start, new[0], "right")) - 1)
            yield self._run(part, fix, known)
            first, fix = first + len(part), None

    def _start(self, block: Measurements) -> tuple[int, Fix | None]:
        first, fix = len(block), None
        for epoch in np.flatnonzero(np.diff(block.epoch_start) >= 4).tolist():
            if fix := first_fix(block, epoch):
                first = epoch
                rates = block.between(first, first + 1).signals["rate_mps"]
                has_doppler = self.config.signals.doppler and np.isfinite(rates).any()
                short = np.ptp(block.tag_gps_s[first : first + 2]) <= LONG_STEP_S
                if self.config.robustness.guarded_start and not has_doppler and short:
                    self._velocity_scale = _BLIND_START
                break
        self.signals_before_fix += int(block.epoch_start[first])
        self._add_types(block.between(0, first))
        return first, fix

    def _add_types(self, block: Measurements) -> None:
        """Give each new type of signal a bias. The first of all defines the clock."""
        old, kinds = self.belief, block.signals["signal_type"]
        new = list(dict.fromkeys(kinds[old.type_row[kinds] < 0].tolist()))
        if not new:
            return
        rows = np.arange(len(old.types), len(old.types) + len(new))
        old.type_row[new] = rows
        types = table(SignalType, len(new))
        types["bias"] = np.where(rows > 0, BIASES + rows - 1, 0)
        states = declare(self.config, int(rows[-1]))
        added = len(states) - len(old.mean)
        self.belief = old._replace(
            mean=np.pad(old.mean, (0, added)),
            covariance=np.pad(old.covariance, (0, added)),
            prior_mean=np.zeros(len(states)),
            states=states,
            types=stack([old.types, types]),
        )

    def _run(self, block: Measurements, fix: Fix | None, known_states: int) -> Stretch:
        belief, most = self.belief, int(np.diff(block.epoch_start).max()) + 1  # with a constraint
        belief.states["first_variance"][VELOCITY:CLOCK] = (
            declare(self.config, 0)["first_variance"][VELOCITY] * self._velocity_scale**2
        )
        stretch, work = self._allocate(block, most), scratch(len(belief.mean), most)
        sky = Sky(
            block.satellite_position_ecef_m,
            block.satellite_velocity_ecef_mps,
            klobuchar_coefficients(block.ephemerides, self._first_tag_s)[0],
        )
        if fix:
            restart.restart(stretch, belief, 0, fix)
        else:
            for state in range(known_states, len(belief.mean)):
                restart.start_state(belief, stretch.jumps[0], state, self._unseen_m2)
        k, resumed = 0, fix is not None
        while True:
            with announced("filter"):
                k = run_epochs(
                    k, resumed, stretch, sky, belief, self._schedules, work, self.settings
                )
            if k == len(block):
                break
            self._opinion.decide(stretch, belief, k, first_fix(block, k))
            resumed = True
        self.epochs += len(block)
        self._unseen_m2 += stretch.epochs["restarted"].sum() * self.config.start.clock_m**2
        self._unseen_m2 += stretch.epochs["step_s"].sum() * self.config.clock.bias_walk
        if self._keep:
            used = int(stretch.epochs["equations"][-1, -1])
            return stretch._replace(equations=stretch.equations[:used])
        return stretch

    def _allocate(self, block: Measurements, most: int) -> Stretch:
        epochs, tags = table(Epoch, len(block)), block.tag_gps_s
        epochs["number"] = self.epochs + np.arange(len(block))
        epochs["tag_gps_s"], epochs["correction_age_s"] = tags, np.nan
        epochs["step_s"][0] = tags[0] - self.belief.last["tag_gps_s"][0] if self.epochs else 0.0
        epochs["step_s"][1:] = tags[1:] - tags[:-1]
        epochs["signals"][:, 0], epochs["signals"][:, 1] = (
            block.epoch_start[:-1],
            block.epoch_start[1:],
        )
        equations = KINDS * (len(block.signals) + len(block) if self._keep else most)
        return Stretch(
            epochs=epochs,
            signals=block.signals,
            outcomes=table(Outcome, len(block.signals)),
            equations=table(Equation, equations),
            jumps=np.zeros((len(block) if self._keep else 1, 2, len(self.belief.mean))),
        )


def _empty_belief(config: Config) -> Belief:
    states, channels = declare(config, 0), table(Channel, CHANNELS)
    channels["epoch"] = -2
    return Belief(
        mean=np.zeros(len(states)),
        covariance=np.zeros((len(states), len(states))),
        prior_mean=np.zeros(len(states)),
        states=states,
        channels=channels,
        types=table(SignalType, 0),
        type_row=np.full(SIGNAL_TYPES, -1),
        learned=table(Learned, 1),
        last=table(Epoch, 1),
    )
