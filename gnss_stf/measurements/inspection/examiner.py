"""One check of one epoch: the codes and the time tag first, and then the rates."""

from dataclasses import replace

import numpy as np

from gnss_stf.arrays import Floats, Ints
from gnss_stf.measurements.inspection.channels import Channels
from gnss_stf.measurements.inspection.codes import CodeCheck
from gnss_stf.measurements.inspection.evidence import Evidence
from gnss_stf.measurements.inspection.interpretation import (
    AS_LABELLED,
    CODE,
    COLUMNS,
    DOPPLER,
    KINDS,
    METRES_HZ,
    PHASE,
    USELESS,
    Interpretation,
    kind_of,
)
from gnss_stf.measurements.inspection.rates import Explanation, RateTest
from gnss_stf.measurements.inspection.snapshot import Snapshot
from gnss_stf.satellites.ephemerides import Ephemerides
from gnss_stf.satellites.observations import Observations
from gnss_stf.satellites.signals import BANDS, NOMINAL_HZ

_MOST_REPAIRS = 12  # in one check


class Examiner:
    """Gathers evidence from check to check, and changes `believed` when it amounts to proof."""

    def __init__(self) -> None:
        self.believed = Interpretation()
        self.channels, self._codes = Channels(self.believed), CodeCheck(self.believed)
        self.judged = np.zeros((len(COLUMNS), KINDS), bool)
        """By quantity and kind: whether it has ever been tested."""
        self._evidence = {quantity: Evidence(self._is_expected) for quantity in (DOPPLER, PHASE)}

    def check(self, epochs: Observations, ephemerides: Ephemerides) -> bool:
        """Check an epoch, given with the one before it. Tell whether that settles all doubt.

        It does not where satellites are few, or an explanation is favoured but not yet proved.
        """
        believed = self.believed
        believed.seen[kind_of(epochs)] = True
        snapshot = self._codes.fix(epochs, ephemerides)
        self.judged[CODE] |= believed.sign[CODE] == 0
        if snapshot is None:
            return False
        self.channels.note_sources(snapshot, ephemerides)
        velocity_mps, is_settled = None, snapshot.redundancy >= 2 and not self._codes.in_doubt
        for quantity, evidence in self._evidence.items():
            test = self._judge(snapshot, quantity, velocity_mps, epochs)
            snapshot = replace(snapshot, observations=believed.arranged(epochs))
            if not evidence:
                self.channels.weigh(test, epochs.tag_gps_s[-1])
                velocity_mps = test.velocity_mps
            # Also in doubt is what was never tested, or is ruled out with no witness against it.
            heard = np.isfinite(getattr(snapshot.observations, COLUMNS[quantity])[snapshot.rows])
            kind = snapshot.kind[heard]
            is_unfair = test.velocity_mps is None and not believed.sign[quantity, kind].all()
            is_settled &= self.judged[quantity, kind].all() and not (evidence or is_unfair)
        return bool(is_settled)

    def _judge(
        self, snapshot: Snapshot, quantity: int, velocity_mps: Floats | None, epochs: Observations
    ) -> RateTest:
        """Adopt one proved explanation after another, and return the test of the outcome."""
        for _ in range(_MOST_REPAIRS):
            test = RateTest(snapshot, quantity, self.believed, velocity_mps)
            tested = test.kind[np.isfinite(test.cycles_ps[quantity])]
            if len(tested) == 1:  # it only sets the drift
                break
            self.judged[quantity, tested] = True
            if (proved := self._evidence[quantity].weigh(test.gains())) is None:
                break
            self._adopt(proved, test.kind)
            snapshot = replace(snapshot, observations=self.believed.arranged(epochs))
        return test

    def _is_expected(self, explanation: Explanation) -> bool:
        """Tell whether a fault is one that another signal has, or is no fault at all."""
        believed, (quantity, _, reading, swapped_with) = self.believed, explanation
        if swapped_with is not None:
            return bool((believed.column[:, quantity] == swapped_with).any())
        same = (believed.sign == reading.sign) & (believed.carrier_hz == reading.carrier_hz)
        return reading != USELESS and bool(same.any())

    def _adopt(self, explanation: Explanation, tested: Ints) -> None:
        quantity, kinds, reading, swapped_with = explanation
        believed, kind = self.believed, np.array(kinds)
        if (
            reading != USELESS
            and reading.carrier_hz in (0.0, METRES_HZ)
            and set(tested) == {*kinds}
        ):
            kind = np.union1d(kind, np.flatnonzero(~self.judged[quantity]))  # until they can speak
        believed.read(quantity, kind, reading)
        if swapped_with is not None:
            believed.swap(kind, quantity, swapped_with)
            believed.read(swapped_with, kind, AS_LABELLED)
        # Until the other quantity can speak, the simplest cause of another band's wavelength is
        # a wrong label, unless the log has that band as well.
        other = PHASE + DOPPLER - quantity
        lacked = (reading.carrier_hz == NOMINAL_HZ) & ~believed.seen.reshape(NOMINAL_HZ.shape)
        mislabelled = kind[lacked[kind // BANDS].any(axis=1) & ~self.judged[other, kind]]
        believed.read(other, mislabelled, reading._replace(sign=1))
