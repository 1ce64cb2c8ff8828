"""Holds the ephemerides that have arrived, for as long as they can serve."""

import math
from dataclasses import replace

import numpy as np

from gnss_stf.arrays import Bools, Floats
from gnss_stf.satellites.ephemerides import SAMPLE_TIME, Ephemerides, merge_ephemerides
from gnss_stf.satellites.timescales import DAY_S

_OLDEST_RECORD_S = 0.25 * DAY_S  # none serves for so long
_OLDEST_SAMPLE_S = 600.0


class EphemerisStore:
    """Pools what is added only when it is asked, so that adding is cheap."""

    def __init__(self) -> None:
        self._held: Ephemerides | None = None
        self._arrived: list[Ephemerides] = []

    def add(self, ephemerides: Ephemerides) -> None:
        """Add records."""
        self._arrived.append(ephemerides)

    def current(self, gps_time_s: float = -math.inf) -> Ephemerides:
        """Take in what has arrived. Records too old for this time go, so that memory is flat."""
        parts, self._arrived = self._arrived, []
        if parts and self._held is not None:
            parts.insert(0, _still_serving(self._held, gps_time_s))
        if len(parts) == 1:
            self._held = parts[0]  # with the tables that it has worked out
        elif parts:
            self._held = merge_ephemerides(parts)
        return merge_ephemerides([]) if self._held is None else self._held


def _still_serving(held: Ephemerides, gps_time_s: float) -> Ephemerides:
    klobuchar, nequick = np.unique(held.klobuchar, axis=0), np.unique(held.nequick, axis=0)
    return replace(
        held.subset(held.toe_gps_s > gps_time_s - _OLDEST_RECORD_S),
        samples=held.samples[held.samples[:, SAMPLE_TIME] > gps_time_s - _OLDEST_SAMPLE_S],
        klobuchar=klobuchar[_is_current(klobuchar[:, 0], klobuchar[:, 1], gps_time_s)],
        nequick=nequick[_is_current(np.zeros(len(nequick)), nequick[:, 0], gps_time_s)],
    )


def _is_current(system: Floats, set_gps_s: Floats, gps_time_s: float) -> Bools:
    """A set of the ionosphere's coefficients serves, however old, until a later one comes."""
    is_old = set_gps_s < gps_time_s - _OLDEST_RECORD_S
    for number in np.unique(system[is_old]):
        own = is_old & (system == number)
        is_old[own & (set_gps_s == set_gps_s[own].max())] = False
    return ~is_old
