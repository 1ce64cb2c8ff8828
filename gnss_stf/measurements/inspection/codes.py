"""Checks that the codes and the time tag agree on a place, and finds out why if they do not."""

from collections.abc import Callable

import numpy as np

from gnss_stf.arrays import Floats, Ints
from gnss_stf.measurements.inspection.evidence import Evidence
from gnss_stf.measurements.inspection.interpretation import (
    CODE,
    COLUMNS,
    Interpretation,
    kind_of,
)
from gnss_stf.measurements.inspection.robust import ABSENT_COST, cauchy_cost
from gnss_stf.measurements.inspection.snapshot import CODE_SCALE_M, Snapshot, take_snapshot
from gnss_stf.satellites.ephemerides import Ephemerides
from gnss_stf.satellites.observations import Observations
from gnss_stf.satellites.signals import BANDS, SPEED_OF_LIGHT_MPS
from gnss_stf.satellites.states import USUAL_CODES_M
from gnss_stf.satellites.timescales import GPS_MINUS_BEIDOU_S, leap_seconds

Fixer = Callable[[Interpretation], Snapshot | None]

_FAR_M, _WRONG_M = 5 * CODE_SCALE_M, 1000.0
_MILLISECOND_M = 1e-3 * SPEED_OF_LIGHT_MPS
_LARGEST_SHIFT_S = 100
_FEWEST = 3


class CodeCheck:
    """Repairs swapped columns and the time tags, and rules out the kinds whose codes are wrong."""

    def __init__(self, believed: Interpretation) -> None:
        self._believed = believed
        self._position_ecef_m = np.zeros(3)
        self._usual_shifts_s: tuple[int, ...] = ()
        self._shifts = Evidence[int](lambda shift_s: shift_s in self._usual_shifts_s)
        self._verdicts = Evidence[tuple[int, ...]](lambda _: False)

    @property
    def in_doubt(self) -> bool:
        """Whether a fault is suspected but not yet proved."""
        return bool(self._shifts or self._verdicts)

    def fix(self, epochs: Observations, ephemerides: Ephemerides) -> Snapshot | None:
        """Check the last epoch, and return its fix if the rates can be judged by it."""

        def fixed(trial: Interpretation) -> Snapshot | None:
            without = trial.sign[CODE] == 0
            return take_snapshot(
                trial.arranged(epochs), ephemerides, self._position_ecef_m, without
            )

        leap_s = int(leap_seconds(epochs.tag_gps_s[-1]))
        self._usual_shifts_s = (0, leap_s, -leap_s, GPS_MINUS_BEIDOU_S)
        snapshot = self._find_column(self._believed.arranged(epochs), fixed)
        snapshot = self._find_time(snapshot, fixed)
        if snapshot and not self._shifts:
            snapshot = self._judge_kinds(snapshot, fixed)
        if not snapshot or snapshot.redundancy < 0 or _share_far(snapshot) >= 0.5 or self._shifts:
            return None
        self._position_ecef_m = snapshot.position_ecef_m
        return snapshot

    def _find_column(self, epochs: Observations, fixed: Fixer) -> Snapshot | None:
        """Where codes are of an impossible length, try a column that has the right one."""
        believed, (low_m, high_m) = self._believed, USUAL_CODES_M
        snapshot = fixed(believed)
        table = np.array([getattr(epochs, name) for name in COLUMNS])
        usual = (table > low_m) & (table < high_m)
        for column in np.flatnonzero((usual & ~usual[CODE]).any(axis=1)).tolist():
            votes = np.bincount(kind_of(epochs), 2.0 * (usual[column] & ~usual[CODE]) - 1)
            trial = believed.copy()
            trial.swap(np.flatnonzero(votes > 0), CODE, column)
            rival = fixed(trial)
            if rival and rival.redundancy >= 0 and (not snapshot or rival.cost < snapshot.cost):
                believed.column, snapshot = trial.column, rival
        return snapshot

    def _find_time(self, snapshot: Snapshot | None, fixed: Fixer) -> Snapshot | None:
        """Tags in another time scale put the satellites kilometres along their orbits."""
        gains, rival = {}, None
        if snapshot and snapshot.redundancy >= 2 and _share_far(snapshot) > 0.15:
            error_s, trial = snapshot.tag_error_s(), self._believed.copy()
            if 0.7 < abs(error_s) < _LARGEST_SHIFT_S:
                trial.tag_shift_s += round(error_s)
                # Some number of seconds will suit a few bad ranges by chance; a time scale hardly.
                if snapshot.redundancy >= 5 or trial.tag_shift_s in self._usual_shifts_s:
                    rival = fixed(trial)
            if rival and _is_firm(rival):
                gains[trial.tag_shift_s] = snapshot.cost - rival.cost
        if (shift_s := self._shifts.weigh(gains)) is None:
            return snapshot
        self._believed.tag_shift_s = shift_s
        return rival

    def _judge_kinds(self, snapshot: Snapshot, fixed: Fixer) -> Snapshot | None:
        """Rule kinds out, or in again, by their errors at a firm fix from all the others."""
        sign = self._believed.sign[CODE]
        gains: dict[tuple[int, ...], float] = {}
        if _is_firm(snapshot):
            gains = {(kind,): -_excess(error_m) for kind, error_m in snapshot.left_out_m.items()}
        wrong = snapshot.kind[np.abs(snapshot.residual_m) > _WRONG_M]
        for kinds in _suspects(wrong) if len(wrong) >= _FEWEST else ():
            trial = self._believed.copy()
            trial.sign[CODE, kinds] = 0
            if (rival := fixed(trial)) and _is_firm(rival):
                errors_m = [rival.left_out_m[kind] for kind in kinds]
                if max(map(len, errors_m)) >= _FEWEST:
                    gains[kinds] = sum(map(_excess, errors_m))
        if (proved := self._verdicts.weigh(gains)) is None:
            return snapshot
        sign[list(proved)] = 1 - sign[list(proved)]
        return fixed(self._believed)


def _suspects(kind: Ints) -> list[tuple[int, ...]]:
    """Return each of these kinds alone, and with those of its system or of its band."""
    kinds = np.unique(kind).tolist()
    alike = [(k,) for k in kinds]
    alike += [tuple(k for k in kinds if k // BANDS == other // BANDS) for other in kinds]
    alike += [tuple(k for k in kinds if k % BANDS == other % BANDS) for other in kinds]
    return list(dict.fromkeys(alike))


def _excess(error_m: Floats) -> float:
    """Return what it costs to believe these errors. The filter mends whole milliseconds."""
    error_m = error_m - _MILLISECOND_M * np.round(error_m / _MILLISECOND_M)
    cost = cauchy_cost(error_m, np.array(CODE_SCALE_M)).sum()
    return float(cost - ABSENT_COST * (len(error_m) - 1))  # the median one only sets the clock


def _share_far(snapshot: Snapshot) -> float:
    return float(np.mean(np.abs(snapshot.residual_m) > _FAR_M))


def _is_firm(snapshot: Snapshot) -> bool:
    return snapshot.redundancy >= 2 and _share_far(snapshot) < 0.25
