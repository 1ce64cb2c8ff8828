"""The satellites' states and ionosphere coefficients that some logs carry in their rows."""

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.formats.android.signals import Signals
from gnss_stf.satellites.ephemerides import Ephemerides, without_records
from gnss_stf.satellites.observations import GPS
from gnss_stf.satellites.signals import SPEED_OF_LIGHT_MPS

_INTERVAL_S = 10  # an orbit is carried this far to a millimetre, and a day's samples stay few


class States:
    """Gives the first state of each signal in every ten seconds, and each set of coefficients."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._last_interval = np.zeros(1 << 16, np.int64)
        self._klobuchar = np.zeros(8)

    def read(self, signals: Signals, tag_gps_s: Floats, sent_gps_s: Floats) -> Ephemerides | None:
        """Take each signal's tag, and its time of transmission by the satellite's clock."""
        rows = signals.rows
        samples = np.column_stack(
            [
                signals.system,
                signals.prn,
                signals.band,
                sent_gps_s - rows["sv_clock_m"] / SPEED_OF_LIGHT_MPS,
                rows["sv_position_ecef_m"],
                rows["sv_velocity_ecef_mps"],
                rows["sv_clock_m"],
                rows["sv_drift_mps"],
            ]
        )
        key, interval = signals.key, (tag_gps_s // _INTERVAL_S).astype(np.int64)
        is_stated = np.isfinite(samples).all(axis=1) & rows["sv_position_ecef_m"].any(axis=1)
        due = np.flatnonzero(is_stated & (interval > self._last_interval[key]))
        due = due[np.unique((interval[due] << 16) + key[due], return_index=True)[1]]
        np.maximum.at(self._last_interval, key[due], interval[due])
        klobuchar = self._new_coefficients(rows["klobuchar"], tag_gps_s)
        if not len(due) and not len(klobuchar):
            return None
        samples = samples[np.sort(due)]
        return without_records(samples=samples, klobuchar=klobuchar, sources=(self._name,))

    def _new_coefficients(self, stated: Floats, tag_gps_s: Floats) -> Floats:
        """Every row repeats GPS's set, so one that a single row has is damaged."""
        rows = np.flatnonzero(np.isfinite(stated).all(axis=1) & stated.any(axis=1))
        is_repeated = (np.diff(stated[rows], axis=0) == 0).all(axis=1)
        rows = rows[1:][is_repeated & (np.diff(tag_gps_s[rows]) == 0)]
        sets = np.vstack([self._klobuchar, stated[rows]])
        self._klobuchar = sets[-1]
        rows = rows[np.diff(sets, axis=0).any(axis=1)]
        return np.column_stack([np.full(len(rows), GPS), tag_gps_s[rows], stated[rows]])
