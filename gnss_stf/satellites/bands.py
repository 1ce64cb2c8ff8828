"""What a broadcast record says about each band: its group delay and its health."""

import numpy as np

from gnss_stf.arrays import Bools, Floats
from gnss_stf.satellites import ephemerides as col
from gnss_stf.satellites.accuracy import USELESS_M, stated_excess_m
from gnss_stf.satellites.ephemerides import Ephemerides, satellite_key
from gnss_stf.satellites.observations import BEIDOU, GALILEO, GLONASS, GPS, QZSS, SYSTEMS
from gnss_stf.satellites.selection import choose_records
from gnss_stf.satellites.signals import BANDS, L1_HZ, NOMINAL_HZ, SPEED_OF_LIGHT_MPS

_E1_HEALTH, _E5A_HEALTH, _E5B_HEALTH = 0o007, 0o070, 0o700
_SAME_TIME_S = 1800.0
_LAST_BEIDOU_2 = 18
_LARGEST_DELAY_S = 2e-7  # anything above is a marker for "unknown"
_NO_TGD_S = -128 * 2.0**-31  # as is this in a legacy message (IS-QZSS-PNT, 4.1.2.3)
_GLONASS_M = 1


def group_delays_m(ephemerides: Ephemerides) -> Floats:
    """Return by how much each band's code lags the record's clock, shape (records, BANDS).

    It is NaN for BeiDou's B1 where only B2b's message is at hand, which does not speak of it.
    """
    system = ephemerides.system
    given_s = ephemerides.values[:, [col.DELAY_1, col.DELAY_2, col.GLONASS_DELAY]]
    first, second, glonass = np.where(np.abs(given_s) < _LARGEST_DELAY_S, given_s, 0.0).T
    first[np.isin(system, (GPS, QZSS)) & (np.abs(first - _NO_TGD_S) < 1e-11)] = 0.0
    gamma = np.nan_to_num((L1_HZ / NOMINAL_HZ[system]) ** 2)

    # GPS and QZSS (IS-GPS-200, 20.3.3.3.3.2)
    delay_s = gamma * first[:, None]
    delay_s[:, 5] = first  # IS-GPS-705, 20.3.3.3.1.2, short of the term that only CNAV has

    # Galileo (OS SIS ICD, 5.1.5). E1 takes the BGD of the pair that the clock is for, and each
    # BGD gives the step from E1 to its own band. F/NAV has no BGD for E5b, and neither for E6.
    fnav = ephemerides.is_fnav
    e5a, e5b = first, np.where(fnav, first, second)
    steps = np.zeros_like(gamma)
    steps[:, 5], steps[:, 7], steps[:, 8] = e5a, e5b, (e5a + e5b) / 2
    delay_s[system == GALILEO] = (e5b[:, None] + (gamma - 1) * steps)[system == GALILEO]

    # BeiDou's clock is for B3 (BDS-SIS-ICD-B1I, 5.2.4.10). TGD1 is for B1I, TGD2 for B2I.
    beidou = system == BEIDOU
    delay_s[beidou | (system == GLONASS)] = 0.0
    delay_s[np.ix_(beidou, [1, 2])] = first[beidou, None]
    delay_s[np.ix_(beidou & ephemerides.is_modern & np.isnan(given_s[:, 0]), [1, 2])] = np.nan
    second_generation = is_beidou_2(ephemerides)
    delay_s[second_generation, 7] = second[second_generation]

    # GLONASS's clock is for G1 (ICD 5.1, 4.4).
    delay_s[system == GLONASS, 2] = glonass[system == GLONASS]

    stated = ephemerides.band_delays[np.abs(ephemerides.band_delays[:, 3]) < _LARGEST_DELAY_S]
    for signal in np.unique(stated[:, :3], axis=0):  # these change by centimetres in a day
        records = (system == signal[0]) & (ephemerides.prn == signal[1]) & ~second_generation
        delay_s[records, int(signal[2])] = np.median(stated[(stated[:, :3] == signal).all(1), 3])
    delay_s[:, 2] = np.where(np.isnan(delay_s[:, 2]), delay_s[:, 1], delay_s[:, 2])  # B1C's
    return SPEED_OF_LIGHT_MPS * delay_s


def is_beidou_2(ephemerides: Ephemerides) -> Bools:
    """Return which records are of BeiDou-2, whose TGD2 is for B2I.

    BeiDou-3 has no B2I and repeats TGD1 there, which is up to 24 m off for its B2a and B2b. That
    tells it from BeiDou-2, whose numbers it has been taking since 2025.
    """
    first, second = ephemerides.values[:, [col.DELAY_1, col.DELAY_2]].T
    numbered = (ephemerides.system == BEIDOU) & (ephemerides.prn <= _LAST_BEIDOU_2)
    return np.asarray(numbered & ~ephemerides.is_modern & (first != second))


def unhealthy_bands(ephemerides: Ephemerides) -> Bools:
    """Return which bands each record warns against, shape (records, BANDS).

    A band for which the message has no flag of its own, such as GPS L5, is unhealthy if any is.
    """
    system = ephemerides.system
    masks = np.full((len(SYSTEMS) + 1, BANDS), 0xFFFF)
    masks[GALILEO, [1, 7]] = _E1_HEALTH, _E5B_HEALTH
    masks[-1, 5] = _E5A_HEALTH  # F/NAV
    # IS-QZSS-PNT, 4.1.2.3. Bits 4 and 0 only tell whether L1 C/A or L1 C/B is the one on the air.
    masks[QZSS, [1, 2, 5, 6]] = 0b100000, 0b001000, 0b000100, 0b100000
    glonass = system == GLONASS
    flags = np.where(glonass, ephemerides.flags(col.GLONASS_HEALTH), ephemerides.flags(col.HEALTH))
    unhealthy = flags[:, None] & masks[np.where(ephemerides.is_fnav, -1, system.astype(int))] != 0
    unhealthy[glonass & _glonass_flags_warn(ephemerides)] = True
    # I/NAV does not speak of E5a, so the F/NAV record of the same time is heard as well.
    inav = np.flatnonzero((system == GALILEO) & ~ephemerides.is_fnav)
    toe_s, key = ephemerides.toe_gps_s, satellite_key(system, ephemerides.prn)
    twin = choose_records(ephemerides, ephemerides.is_fnav, key[inav], toe_s[inav])
    warned = (twin >= 0) & (np.abs(toe_s[twin] - toe_s[inav]) <= _SAME_TIME_S) & unhealthy[twin, 5]
    unhealthy[np.ix_(inav[warned], [5, 8])] = True
    # Galileo's "no accuracy prediction available" is written as −1, or as the index 255.
    accuracy_m = ephemerides.values[:, col.ACCURACY]
    unhealthy[(system == GALILEO) & ((accuracy_m < 0) | (accuracy_m >= 255))] = True
    unhealthy[stated_excess_m(ephemerides) > USELESS_M] = True
    return unhealthy


def _glonass_flags_warn(ephemerides: Ephemerides) -> Bools:
    """Read RINEX 3.05's health flags: the almanac's, if it is reported, and GLONASS-M's own."""
    flags, status = (
        ephemerides.flags(col.GLONASS_HEALTH_FLAGS),
        ephemerides.flags(col.GLONASS_STATUS),
    )
    by_almanac = flags & 0b011 == 0b010
    by_satellite = (flags & 0b100 != 0) & (status >> 7 == _GLONASS_M)
    return (flags < 8) & (by_almanac | by_satellite)
