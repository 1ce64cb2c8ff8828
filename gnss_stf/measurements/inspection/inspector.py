"""Decides which epochs are checked, and passes the log on with the repairs in force at each."""

from dataclasses import replace

import numpy as np

from gnss_stf.measurements.inspection.channels import INDEPENDENT_S
from gnss_stf.measurements.inspection.examiner import Examiner
from gnss_stf.measurements.inspection.findings import Findings
from gnss_stf.measurements.inspection.interpretation import Interpretation
from gnss_stf.measurements.inspection.novelty import Novelty
from gnss_stf.satellites.catalogue import Catalogue
from gnss_stf.satellites.ephemerides import Ephemerides
from gnss_stf.satellites.observations import Observations

_SOON_S = 0.9
_EAGER_CHECKS = 10  # so many follow each other closely; then the waits grow
_ROUTINE_S, _ROUTINE_EPOCHS = 600.0, 600  # both must have passed


class Inspector:
    """Repairs mislabelled signals. It is causal, and where a block ends changes nothing.

    A check costs as much as filtering dozens of epochs. One is made where the log changes, every
    second while something is suspected or untested, and otherwise ever more seldom.
    """

    def __init__(self) -> None:
        self._examiner, self._novelty, self._findings = Examiner(), Novelty(), Findings()
        self._in_force = Interpretation()
        self._before = Observations.empty()  # the last epoch, as it was read
        self._due_s, self._due_epoch = -np.inf, 0
        self._epochs = self._unsettled = self._satellites = 0
        self._passed_s = -np.inf

    @property
    def warnings(self) -> tuple[str, ...]:
        """All that has been found so far."""
        return self._findings.warnings

    def inspect(self, block: Observations, ephemerides: Ephemerides) -> Observations:
        """Return the next block repaired. If it is sound, that is the block itself."""
        tag_s, believed = block.tag_gps_s, self._examiner.believed
        if not len(tag_s):
            return block
        marks = self._novelty.mark(block)
        satellites = np.count_nonzero(ephemerides.derived(Catalogue).listed)
        marks[0] |= satellites > self._satellites  # a receiver has heard another one's message
        changes = np.append(np.flatnonzero(marks), len(tag_s))
        parts, start, k, is_new = [], 0, -1, False
        while True:
            due = max(int(tag_s.searchsorted(self._due_s)), self._due_epoch - self._epochs, k + 1)
            k = min(due, int(changes[changes.searchsorted(k + 1)]))
            if k >= len(tag_s):
                break
            self._check(block, k, ephemerides)
            if believed.repairs() != self._in_force.repairs():
                parts += [self._pass_on(block.epochs(start, k), is_new)] if k else []
                self._in_force, start, is_new = believed.copy(), k, True
        parts.append(self._pass_on(block.epochs(start, len(tag_s)) if start else block, is_new))
        self._before = block.epochs(len(tag_s) - 1, len(tag_s))
        self._epochs, self._satellites = self._epochs + len(tag_s), int(satellites)
        return Observations.join(parts)

    def _check(self, block: Observations, k: int, ephemerides: Ephemerides) -> None:
        """Check epoch k, and set the time of the next check."""
        examiner, time_s = self._examiner, block.tag_gps_s[k]
        if k:
            epochs = block.epochs(k - 1, k + 1)
        else:
            epochs = Observations.join([self._before, block.epochs(0, 1)])
        settled = examiner.check(
            replace(epochs, glonass_channels=block.glonass_channels), ephemerides
        )
        self._findings.update(examiner.believed, examiner.judged, block.sources, time_s)
        self._unsettled = 0 if settled else self._unsettled + 1
        if not settled:
            wait_s, wait_epochs = _SOON_S * max(self._unsettled / _EAGER_CHECKS, 1) ** 3, 1
        elif examiner.channels.in_doubt:
            wait_s, wait_epochs = INDEPENDENT_S, 1
        else:
            wait_epochs = min(3 * (self._epochs + k) + 1, _ROUTINE_EPOCHS)
            wait_s = _ROUTINE_S if wait_epochs == _ROUTINE_EPOCHS else _SOON_S
        self._due_s = time_s + min(wait_s, _ROUTINE_S)
        self._due_epoch = self._epochs + k + wait_epochs

    def _pass_on(self, epochs: Observations, is_new: bool) -> Observations:
        """Repair a run of epochs. `is_new` tells that the repairs change at its start."""
        epochs = self._in_force.repaired(epochs)
        if is_new:  # the phase now has another scale, and cannot be differenced from before
            flags = epochs.loss_of_lock.copy()
            flags[: epochs.epoch_start[1]] |= 1
            epochs = replace(epochs, loss_of_lock=flags)
        if late := int(epochs.tag_gps_s.searchsorted(self._passed_s, "right")):
            dropped = {**epochs.dropped, "epochs from before a repair of the time tags": late}
            kept = epochs.epochs(late, len(epochs.tag_gps_s))
            epochs = replace(kept, dropped=dropped, warnings=epochs.warnings)
        self._passed_s = epochs.tag_gps_s.max(initial=self._passed_s)
        return epochs
