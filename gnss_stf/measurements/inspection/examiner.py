"""One check of one epoch: the codes and the time tag first, and then the rates."""

from collections.abc import Hashable, Mapping
from typing import TypeVar

import numpy as np

from gnss_stf.arrays import Ints
from gnss_stf.measurements.inspection.channels import Channels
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
from gnss_stf.measurements.inspection.snapshot import CODE_SCALE_M, Snapshot, take_snapshot
from gnss_stf.satellites.ephemerides import Ephemerides
from gnss_stf.satellites.observations import Observations
from gnss_stf.satellites.signals import BANDS, NOMINAL_HZ
from gnss_stf.satellites.timescales import GPS_MINUS_BEIDOU_S, leap_seconds

Key = TypeVar("Key", bound=Hashable)

# Log-likelihood ratios, summed from check to check as in Page's CUSUM test.
_PROOF = 20.0
_PROOF_IF_EXPECTED = 6.0
_TOLL = 2.0  # on each check's gain, because a reflection lasts from one to the next

_FAR_M = 5 * CODE_SCALE_M
_USUAL_CODES_M = (1.5e7, 5e7)
_LARGEST_SHIFT_S = 100
_MOST_REPAIRS = 12


class Examiner:
    """Gathers evidence from check to check, and changes `believed` when it amounts to proof."""

    def __init__(self) -> None:
        self.believed = Interpretation()
        self.channels = Channels(self.believed)
        self.judged = np.zeros((len(COLUMNS), KINDS), bool)
        """By quantity and kind: whether it has ever been tested."""
        self._evidence: dict[int, dict] = {CODE: {}, PHASE: {}, DOPPLER: {}}
        self._position_ecef_m = np.zeros(3)
        self._leap_s = 0

    def check(self, epochs: Observations, ephemerides: Ephemerides) -> bool:
        """Check an epoch, given with the one before it. Tell whether that settles all doubt.

        It does not where satellites are few, or an explanation is favoured but not yet proved.
        """
        believed = self.believed
        believed.seen[kind_of(epochs)] = True
        self._leap_s = int(leap_seconds(epochs.tag_gps_s[-1]))
        snapshot = self._check_codes(epochs, ephemerides)
        if snapshot is None or snapshot.redundancy < 0 or _share_far(snapshot) >= 0.5:
            return False
        if self._evidence[CODE]:
            return False
        self._position_ecef_m = snapshot.position_ecef_m
        self.channels.note_sources(snapshot, ephemerides)
        velocity_mps = None
        for quantity in (DOPPLER, PHASE):
            for _ in range(_MOST_REPAIRS):
                test = RateTest(snapshot, quantity, believed, velocity_mps)
                self.judged[quantity, test.kind[np.isfinite(test.cycles_ps[quantity])]] = True
                proved = self._weigh(quantity, test.gains())
                if proved is None:
                    break
                self._adopt(proved, test.kind)
                if proved.swapped_with is not None:
                    snapshot = self._snapshot(believed, epochs, ephemerides) or snapshot
            if not self._evidence[quantity]:
                self.channels.weigh(test, epochs.tag_gps_s[-1])
                velocity_mps = test.velocity_mps
        heard = np.isfinite(snapshot.observations.doppler_hz[snapshot.rows])
        untested = heard & ~self.judged[DOPPLER, snapshot.kind]
        return snapshot.redundancy >= 2 and not (untested.any() or any(self._evidence.values()))

    def _snapshot(
        self, believed: Interpretation, epochs: Observations, ephemerides: Ephemerides
    ) -> Snapshot | None:
        return take_snapshot(believed.arranged(epochs), ephemerides, self._position_ecef_m)

    def _check_codes(self, epochs: Observations, ephemerides: Ephemerides) -> Snapshot | None:
        """Try the phase's column for codes of an impossible length, and then other times."""
        believed = self.believed
        snapshot = self._snapshot(believed, epochs, ephemerides)
        if len(kinds := _codes_among_phases(believed.arranged(epochs))):
            trial = believed.copy()
            trial.swap(kinds, CODE, PHASE)
            rival = self._snapshot(trial, epochs, ephemerides)
            if rival and rival.redundancy >= 0 and (not snapshot or rival.cost < snapshot.cost):
                believed.column, snapshot = trial.column, rival
        gains, rival = {}, None
        if snapshot and snapshot.redundancy >= 2 and _share_far(snapshot) > 0.15:
            error_s = snapshot.tag_error_s()
            # Any number of seconds may suit a few bad ranges by chance; a time scale hardly.
            credible = snapshot.redundancy >= 5 or self._is_expected(
                believed.tag_shift_s + round(error_s)
            )
            if credible and 0.7 < abs(error_s) < _LARGEST_SHIFT_S:
                trial = believed.copy()
                trial.tag_shift_s += round(error_s)
                rival = self._snapshot(trial, epochs, ephemerides)
                if rival and rival.redundancy >= 2 and _share_far(rival) < 0.25:
                    gains[trial.tag_shift_s] = snapshot.cost - rival.cost
        if (shift_s := self._weigh(CODE, gains)) is None:
            return snapshot
        believed.tag_shift_s = shift_s
        return rival

    def _weigh(self, quantity: int, gains: Mapping[Key, float]) -> Key | None:
        """Add one check's gains to the evidence. Return the best explanation that is proved."""
        past = self._evidence[quantity]
        summed = {key: past.get(key, 0.0) + gain - _TOLL for key, gain in gains.items()}
        evidence = {key: total for key, total in summed.items() if total > 0}
        proved = [
            key
            for key, total in evidence.items()
            if total >= (_PROOF_IF_EXPECTED if self._is_expected(key) else _PROOF)
        ]
        self._evidence[quantity] = {} if proved else evidence
        return max(proved, key=gains.__getitem__, default=None)

    def _is_expected(self, key: Hashable) -> bool:
        """Tell whether a fault is one that another signal has, or is no fault at all."""
        if not isinstance(key, Explanation):
            return key in (0, self._leap_s, -self._leap_s, GPS_MINUS_BEIDOU_S)
        believed, (sign, carrier_hz) = self.believed, key.reading
        if key.swapped_with is not None:
            return bool((believed.column[:, key.quantity] == key.swapped_with).any())
        same = (believed.sign == sign) & (believed.carrier_hz == carrier_hz)
        return key.reading != USELESS and bool(same.any())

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
        mislabelled = kind[lacked.any(axis=1)[kind // BANDS] & ~self.judged[other, kind]]
        believed.read(other, mislabelled, reading._replace(sign=1))


def _share_far(snapshot: Snapshot) -> float:
    return float(np.mean(np.abs(snapshot.residual_m) > _FAR_M))


def _codes_among_phases(epochs: Observations) -> Ints:
    """Return the kinds whose phases mostly have the length of a range, while their codes do not."""
    low_m, high_m = _USUAL_CODES_M
    code, phase = ((v > low_m) & (v < high_m) for v in (epochs.code_m, epochs.phase_cycles))
    return np.flatnonzero(np.bincount(kind_of(epochs), 2.0 * (phase & ~code) - 1) > 0)
