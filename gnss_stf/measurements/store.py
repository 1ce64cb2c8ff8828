"""Holds the ephemerides that have arrived, for as long as they can serve."""

import math

from gnss_stf.satellites.ephemerides import Ephemerides, merge_ephemerides
from gnss_stf.satellites.timescales import DAY_S

_OLDEST_RECORD_S = 0.25 * DAY_S  # none serves for so long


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
        if parts and (old := self._held) is not None:
            parts.insert(0, old.subset(old.toe_gps_s > gps_time_s - _OLDEST_RECORD_S))
        if len(parts) == 1:
            self._held = parts[0]  # with the tables that it has worked out
        elif parts:
            self._held = merge_ephemerides(parts)
        return merge_ephemerides([]) if self._held is None else self._held
