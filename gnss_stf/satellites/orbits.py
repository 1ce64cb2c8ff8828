"""Positions, velocities and clocks from broadcast records.

NumPy on blocks that fit the processor's cache is about as quick here as a kernel, and saves two
seconds of compiling. All is elementwise, so no result depends on what else is evaluated with it.
"""

import numpy as np

from gnss_stf.arrays import Floats, Ints
from gnss_stf.satellites import ephemerides as col
from gnss_stf.satellites.ephemerides import Ephemerides
from gnss_stf.satellites.glonass import NodeStore, glonass_states
from gnss_stf.satellites.kepler import kepler_states, kepler_terms
from gnss_stf.satellites.observations import BEIDOU, GLONASS
from gnss_stf.satellites.signals import SPEED_OF_LIGHT_MPS

_NONE, _KEPLER, _GEOSTATIONARY, _GLONASS = range(4)
_BLOCK = 4096
_GEO_INCLINATION_RAD = 0.5  # theirs stay under 10° in the tilted frame, and all others over 50°


class Orbits:
    """All that does not change with time, worked out once for each record."""

    @np.errstate(all="ignore")  # records of nonsense come here too, to be found out
    def __init__(self, ephemerides: Ephemerides) -> None:
        system, values = ephemerides.system, ephemerides.values
        # The orbit decides and not the number, which BeiDou gives to other satellites in time.
        geo = (system == BEIDOU) & (np.abs(values[:, col.I0]) < _GEO_INCLINATION_RAD)
        kinds = np.select([system == GLONASS, geo], [_GLONASS, _GEOSTATIONARY], _KEPLER)
        self._kind = np.append(kinds, _NONE).astype(np.uint8)
        self._terms = kepler_terms(values, ephemerides.rates, system)
        self._clocks = clock_terms(ephemerides)
        self._glonass = NodeStore(values)

    @np.errstate(all="ignore")
    def states(self, record: Ints, since_toe_s: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Evaluate the given records, each at a time counted from its own toe.

        Returns ECEF position (n, 3) in m and velocity (n, 3) in m/s, and the clock's offset in m
        and drift in m/s with relativity and without group delay. All are NaN where `record` is −1.
        """
        kind = self._kind[record]
        position, velocity = np.full((2, len(record), 3), np.nan)
        clock, drift = np.full((2, len(record)), np.nan)
        for wanted in (_KEPLER, _GEOSTATIONARY, _GLONASS):
            of_kind = np.flatnonzero(kind == wanted)
            if wanted == _GLONASS and len(of_kind):
                nodes, node = self._glonass.nodes(record[of_kind], since_toe_s[of_kind])
            for first in range(0, len(of_kind), _BLOCK):
                block = slice(first, first + _BLOCK)
                rows = of_kind[block]
                own, t = record[rows], since_toe_s[rows]
                if wanted == _GLONASS:  # its clock terms hold relativity already
                    state = (*glonass_states(nodes.take(node[block], axis=1), t), 0.0, 0.0)
                else:
                    terms = self._terms.take(own, axis=1)
                    state = kepler_states(terms, t, wanted == _GEOSTATIONARY)
                for column, part in zip((*position.T, *velocity.T), state[:6], strict=True):
                    column[rows] = part
                offset_m, rate_mps, curvature_mps2 = self._clocks.take(own, axis=1)
                clock[rows] = offset_m + t * (rate_mps + t * curvature_mps2) + state[6]
                drift[rows] = rate_mps + 2 * t * curvature_mps2 + state[7]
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
