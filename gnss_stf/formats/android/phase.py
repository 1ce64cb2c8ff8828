"""The carrier phase out of the accumulated delta range, with RINEX's loss-of-lock indicator."""

import numpy as np

from gnss_stf.arrays import Bools, Bytes, Floats, Ints
from gnss_stf.formats.android.signals import Signals

# GnssMeasurement.ADR_STATE_*
_VALID, _RESET, _SLIP, _HALF_CYCLE_RESOLVED, _HALF_CYCLE_REPORTED = 1, 2, 4, 8, 16
_LARGEST_SD_M = 1.0
_LEAST_TELLING_MPS = 50.0


class Phase:
    """Remembers the last epoch, to mark each new arc and to learn the chipset's sign."""

    def __init__(self) -> None:
        self._key: Ints = np.empty(0, np.int64)
        self._phase_m: Floats = np.empty(0)
        self._votes = 0

    def read(self, signals: Signals, lead_s: Floats, is_break: Bools) -> tuple[Floats, Bytes]:
        """Return the phase in metres and its indicator.

        `signals.epoch` must count the epochs of `is_break`, which follow those of the last call.
        """
        rows, epoch = signals.rows, signals.epoch
        state, rate_mps = rows["phase_state"], signals.rate_mps
        is_valid = (state & _VALID != 0) & (rows["phase_m"] != 0)
        is_valid &= ~(rows["phase_sd_m"] > _LARGEST_SD_M)
        phase_m = np.where(is_valid, rows["phase_m"], np.nan)

        place = (epoch << 16) + signals.key
        places = np.concatenate([self._key - (1 << 16), place])
        before = np.searchsorted(places, place - (1 << 16))
        step_m = phase_m - np.concatenate([self._phase_m, phase_m])[before]
        is_unbroken = (places[before] == place - (1 << 16)) & np.isfinite(step_m)
        is_unbroken &= (state & (_RESET | _SLIP) == 0) & ~is_break[epoch]
        is_last = epoch == len(is_break) - 1
        self._key, self._phase_m = signals.key[is_last], phase_m[is_last]

        # The range should grow with its rate. Some chipsets count it the other way.
        tells = is_unbroken & (np.abs(rate_mps) > _LEAST_TELLING_MPS)
        votes = np.bincount(epoch[tells], np.sign(step_m * rate_mps)[tells], len(is_break))
        tally = np.cumsum(np.append(self._votes, votes))
        self._votes = int(tally[-1])
        is_turned = tally < 0
        is_unbroken &= (is_turned[1:] == is_turned[:-1])[epoch]
        phase_m = np.where(is_turned[1:][epoch], -phase_m, phase_m)

        half_cycle = state & (_HALF_CYCLE_REPORTED | _HALF_CYCLE_RESOLVED) == _HALF_CYCLE_REPORTED
        loss_of_lock = np.where(np.isfinite(phase_m), ~is_unbroken + 2 * half_cycle, 0)
        phase_m -= np.nan_to_num(rate_mps) * lead_s
        return phase_m, loss_of_lock.astype(np.uint8)
