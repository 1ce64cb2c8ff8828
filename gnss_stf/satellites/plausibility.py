"""Finds broadcast records that are well formed but cannot be true."""

import numpy as np

from gnss_stf.arrays import Bools
from gnss_stf.satellites import ephemerides as col
from gnss_stf.satellites.ephemerides import Ephemerides, satellite_key
from gnss_stf.satellites.glonass import AXES
from gnss_stf.satellites.observations import BEIDOU, GLONASS, QZSS, SYSTEMS
from gnss_stf.satellites.orbits import broadcast_states
from gnss_stf.satellites.timescales import DAY_S

# The largest magnitudes that any system's message can hold, rounded up.
_KEPLER_LIMITS = {
    col.AF0: 0.07, col.AF1: 2e-8, col.AF2: 1e-14, col.CRS: 2100, col.CRC: 2100, col.DELTA_N: 2e-8,
    col.CUC: 7e-5, col.CUS: 7e-5, col.CIC: 7e-5, col.CIS: 7e-5, col.OMEGA_DOT: 4e-6,
    col.I_DOT: 3e-9, col.M0: 7, col.OMEGA0: 7, col.PERIGEE: 7, col.I0: 1.2,
    col.ECCENTRICITY: 0.25, col.SQRT_A: 6600, col.DELAY_1: 2e-7,
}  # fmt: skip
_GLONASS_LIMITS = {col.AF0: 2e-3, col.AF1: 1e-9} | {
    axis + order: limit for axis in AXES.tolist() for order, limit in enumerate((27_000, 5, 2e-8))
}
_RATE_LIMITS = (8.0, 1e-10)
_INCLINATIONS_RAD = (0.8, 1.2)  # of every medium orbit: 46° to 69°
_NEIGHBOUR_GAP_S = 4.1 * 3600
_JUMP_M = 20_000.0  # more than a manoeuvre makes, and less than a toe that is 16 s off


def plausible(ephemerides: Ephemerides) -> Bools:
    """Return which records describe a possible orbit that fits the satellite's other records."""
    possible = _within_limits(ephemerides) & ~in_semicircles(ephemerides)
    return possible & ~_jumps(ephemerides, possible)


def in_semicircles(ephemerides: Ephemerides) -> Bools:
    """Return the records of each file and system whose writer left the angles in semicircles.

    Only the inclination of a medium orbit gives this away, so those decide for all the rest.
    """
    values = ephemerides.values
    group = ephemerides.source * len(SYSTEMS) + ephemerides.system
    medium = (ephemerides.system != GLONASS) & (values[:, col.SQRT_A] < 6000)
    low, high = np.divide(_INCLINATIONS_RAD, np.pi)
    shrunk = medium & (values[:, col.I0] > low) & (values[:, col.I0] < high)
    return (2 * np.bincount(group, shrunk) > np.bincount(group, medium))[group]


def _within_limits(ephemerides: Ephemerides) -> Bools:
    values, system = np.nan_to_num(ephemerides.values), ephemerides.system
    kepler, glonass = (
        (np.abs(values[:, list(limits)]) <= list(limits.values())).all(axis=1)
        for limits in (_KEPLER_LIMITS, _GLONASS_LIMITS)
    )
    sqrt_a = values[:, col.SQRT_A]
    medium = (sqrt_a > 5000) & (sqrt_a < 5600) & (values[:, col.I0] > _INCLINATIONS_RAD[0])
    synchronous = (sqrt_a > 6400) & np.isin(system, (BEIDOU, QZSS))
    kepler &= (medium | synchronous) & (values[:, col.ECCENTRICITY] >= 0)
    kepler &= ~(np.abs(ephemerides.rates) > _RATE_LIMITS).any(axis=1)
    kepler &= np.abs(ephemerides.toe_gps_s - ephemerides.toc_gps_s) < DAY_S
    position_km, velocity_kmps = (values[:, AXES + order].clip(-1e6, 1e6) for order in (0, 1))
    glonass &= np.abs(np.linalg.norm(position_km, axis=1) - 25_500) < 300
    glonass &= np.abs((position_km * velocity_kmps).sum(axis=1)) < 25_500 * 0.05  # near circular
    return np.where(system == GLONASS, glonass, kepler)


def _jumps(ephemerides: Ephemerides, possible: Bools) -> Bools:
    """Find the orbits that meet neither neighbour, while a neighbour meets its other one."""
    jumps = np.zeros(len(ephemerides), bool)
    index = np.flatnonzero(possible)
    if len(index) < 3:
        return jumps
    key = satellite_key(ephemerides.system, ephemerides.prn)
    column = np.where(ephemerides.system[index] == GLONASS, col.GLONASS_Y, col.M0)
    place = ephemerides.values[index, column]
    # Copies of one orbit count once: they would vouch for each other.
    orbits = np.column_stack([key[index], ephemerides.toe_gps_s[index], place.round(6)])
    order = np.lexsort(orbits.T[::-1])
    index = index[order]
    first = np.append(True, np.diff(orbits[order], axis=0).any(axis=1))
    record = index[first]

    gap_s = np.diff(ephemerides.toe_gps_s[record])
    compared = (np.diff(key[record]) == 0) & (gap_s <= _NEIGHBOUR_GAP_S)
    pairs = np.where(compared, [record[:-1], record[1:]], -1).ravel()
    halfway_m = broadcast_states(ephemerides, pairs, np.append(gap_s, -gap_s) / 2)[0]
    earlier, later = np.split(halfway_m, 2)
    meet = np.linalg.norm(earlier - later, axis=1) < _JUMP_M
    confirmed = np.append(meet, False) | np.append(False, meet)
    refuted = np.append(compared & confirmed[1:], False)
    refuted |= np.append(False, compared & confirmed[:-1])
    jumps[index] = (refuted & ~confirmed)[np.cumsum(first) - 1]
    return jumps
