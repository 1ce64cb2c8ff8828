"""The filter, a block at a time: it starts, grows its state, and calls the compiled loop."""

from collections.abc import Iterator

import numpy as np

from gnss_stf.arrays import Ints
from gnss_stf.compiled import announced, compile_ahead
from gnss_stf.config import Config
from gnss_stf.measurements.records import CHANNELS, SIGNAL_TYPES, Measurements
from gnss_stf.positioning import stretches
from gnss_stf.positioning.epoch_loop import run_epochs
from gnss_stf.positioning.equations import scratch
from gnss_stf.positioning.model.settings import schedules, settings_of
from gnss_stf.positioning.model.states import BIASES, VELOCITY, declare
from gnss_stf.positioning.records import (
    KINDS,
    Belief,
    Channel,
    Epoch,
    Equation,
    Learned,
    Outcome,
    SignalType,
    Stretch,
)
from gnss_stf.positioning.recovery.first_fix import Fix, first_fix
from gnss_stf.positioning.recovery.restart import Restarter
from gnss_stf.positioning.sky import PERIOD_S, SkyTable
from gnss_stf.records import stack, table

_EPOCHS_A_CALL = 1000  # Python sees Ctrl-C only between calls


class Filter:
    """Turns blocks of measurements into stretches of estimates. Where blocks end changes none."""

    def __init__(self, config: Config, method: str, keep_equations: bool) -> None:
        self.config, self.belief = config, _empty_belief(config)
        self.settings = settings_of(config, method, keep_equations)
        self.epochs = 0
        """How many it has estimated: all from the first fix on."""
        self.signals_before_fix = 0
        self._keep, self._schedules = keep_equations, schedules(config, method)
        self._restarter = Restarter(config)
        self.sky = SkyTable(config)
        arguments = stretches.empty(), self.sky.empty(), self.belief, self._schedules, scratch(1, 1)
        compile_ahead(run_epochs, 0, True, *arguments, self.settings)

    @property
    def clock_type(self) -> int:
        """The type of signal that defines the clock, once there is a fix."""
        return int(np.argmax(self.belief.type_row == 0))

    def push(self, block: Measurements) -> Iterator[Stretch]:
        """Estimate the block's epochs, from the log's first fix on."""
        first, fix = 0, None
        if not self.epochs:
            first, fix = self._start(block)
        while first < len(block):
            part = block.between(first, min(first + _EPOCHS_A_CALL, len(block)))
            end_s = (part.tag_gps_s[0] // PERIOD_S + 1) * PERIOD_S
            part = part.between(0, int(np.searchsorted(part.tag_gps_s, end_s)))
            known = len(self.belief.mean)
            self._add_types(part.between(0, 1).signals["signal_type"])
            # The state grows at the very epoch of a new type, so that no sum depends on the block.
            new = np.flatnonzero(self.belief.type_row[part.signals["signal_type"]] < 0)
            if len(new):
                part = part.between(0, int(np.searchsorted(part.epoch_start, new[0], "right")) - 1)
            yield self._run(part, fix, known)
            first, fix = first + len(part), None

    def _start(self, block: Measurements) -> tuple[int, Fix | None]:
        first, fix = len(block), None
        for epoch in np.flatnonzero(np.diff(block.epoch_start) >= 4).tolist():
            if fix := self._fix(block, epoch):
                first = epoch
                self._add_types(np.array([fix.signal_type]))
                self.belief.types["started"] = True
                break
        self.signals_before_fix += int(block.epoch_start[first])
        return first, fix

    def _fix(self, block: Measurements, epoch: int) -> Fix | None:
        return first_fix(block, epoch, biases=self.config.robustness.recovery)

    def _add_types(self, kinds: Ints) -> None:
        """Give each new type of signal a bias. The first of all defines the clock."""
        old = self.belief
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
        stretch, work = self._allocate(block, most), scratch(len(belief.mean), most)
        if fix:
            self._restarter.start(stretch, belief, fix)
        else:
            self._restarter.start_states(stretch, belief, known_states)
        sky = self.sky.sky(block, belief.mean[:VELOCITY])
        k, resumed = 0, fix is not None
        while True:
            with announced("filter"):
                k = run_epochs(
                    k, resumed, stretch, sky, belief, self._schedules, work, self.settings
                )
            if k == len(block):
                break
            self._restarter.decide(stretch, belief, k, self._fix(block, k))
            sky, resumed = self.sky.sky(block, belief.mean[:VELOCITY], anew=True), True
        self.epochs += len(block)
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
    channels["epoch"], channels["tag_gps_s"] = -2, -np.inf
    learned = table(Learned, 1)
    learned["doppler_renewal"] = config.doppler.exponent
    learned["log_white_m"] = np.log(config.white.first_m) if config.adaptation.white_s else 0.0
    return Belief(
        mean=np.zeros(len(states)),
        covariance=np.zeros((len(states), len(states))),
        prior_mean=np.zeros(len(states)),
        states=states,
        channels=channels,
        types=table(SignalType, 0),
        type_row=np.full(SIGNAL_TYPES, -1),
        learned=learned,
        last=table(Epoch, 1),
    )
