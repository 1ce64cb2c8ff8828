"""Positions, velocities and clocks from broadcast records.

No result depends on what else is evaluated with it.
"""

import numpy as np

from gnss_stf.arrays import Floats, Ints
from gnss_stf.satellites import ephemerides as col
from gnss_stf.satellites.ephemerides import Ephemerides
from gnss_stf.satellites.glonass import glonass_starts, glonass_states
from gnss_stf.satellites.kepler import kepler_elements, kepler_states
from gnss_stf.satellites.observations import GLONASS
from gnss_stf.satellites.signals import SPEED_OF_LIGHT_MPS


class Orbits:
    """All that does not change with time, worked out once for each record."""

    @np.errstate(all="ignore")  # records of nonsense come here too, to be found out
    def __init__(self, ephemerides: Ephemerides) -> None:
        # These end in what record −1 finds.
        self._is_glonass = np.append(ephemerides.system == GLONASS, False)
        self._clocks = np.column_stack([clock_terms(ephemerides), np.full(3, np.nan)])
        self._elements = kepler_elements(ephemerides)
        self._glonass = glonass_starts(ephemerides.values)

    @np.errstate(all="ignore")
    def states(self, record: Ints, since_toe_s: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Evaluate the given records, each at a time counted from its own toe.

        Returns ECEF position (n, 3) in m and velocity (n, 3) in m/s, and the clock's offset in m
        and drift in m/s with relativity and without group delay. All are NaN where `record` is −1.
        """
        t, is_glonass = np.array(since_toe_s, float), self._is_glonass[record]
        offset_m, rate_mps, curvature_mps2 = self._clocks.take(record, axis=1)
        clock = offset_m + t * (rate_mps + t * curvature_mps2)
        drift = rate_mps + 2 * t * curvature_mps2
        position, velocity = np.full((2, len(record), 3), np.nan)
        of_kepler = np.where(is_glonass, -1, record)
        kepler_states(self._elements, of_kepler, t, position, velocity, clock, drift)
        if len(rows := np.flatnonzero(is_glonass)):  # its clock terms hold relativity already
            position[rows], velocity[rows] = glonass_states(self._glonass, record[rows], t[rows])
        return position, velocity, clock, drift


def broadcast_states(
    ephemerides: Ephemerides, record: Ints, since_toe_s: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Return `Orbits.states` of these ephemerides."""
    return ephemerides.derived(Orbits).states(record, since_toe_s)


@np.errstate(all="ignore")
def clock_terms(ephemerides: Ephemerides) -> Floats:
    """Return the clock's polynomial in metres, shape (3, records), moved from toc to toe."""
    af0, af1, af2 = ephemerides.values[:, [col.AF0, col.AF1, col.AF2]].T
    af2 = np.where(ephemerides.system == GLONASS, 0.0, af2)
    t = ephemerides.toe_gps_s - ephemerides.toc_gps_s
    return SPEED_OF_LIGHT_MPS * np.array([af0 + t * (af1 + t * af2), af1 + 2 * t * af2, af2])
