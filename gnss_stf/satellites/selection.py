"""Chooses the broadcast record that serves a satellite at a time. Health plays no part in it."""

import numpy as np

from gnss_stf.arrays import Bools, Floats, Ints
from gnss_stf.satellites.accuracy import FIT_UNTIL_S
from gnss_stf.satellites.ephemerides import Ephemerides, satellite_key

# How long before and after its toe a record may serve, in the order of SYSTEMS.
BEFORE_TOE_S = 3600 * np.array([3.0, 1.0, 2.0, 3.0, 2.5])
AFTER_TOE_S = 3600 * np.array([3.0, 1.0, 4.5, 3.0, 2.5])

_INAV_PREFERENCE_S = 1800.0
_TWIN_GAP_S = 240.0  # an upload's toe is a few 16 s steps early; regular ones are 600 s apart
_TIME_RANGE_S = 2.0**38  # beyond the year 9999, so that satellite and time fit in one sort key


class Schedule:
    """Which of some candidate records serves each satellite at each time.

    The one that has used up the smallest share of its age limit wins. Galileo's two messages
    have different clocks, so I/NAV is kept to unless F/NAV is fresher by more than half an hour.
    A modern message serves only where no legacy record is within its fit interval.
    """

    def __init__(self, ephemerides: Ephemerides, candidates: Bools) -> None:
        fnav = ephemerides.is_fnav
        modern = ephemerides.is_modern
        self._usual = _Turns(ephemerides, candidates & ~fnav & ~modern)
        self._modern = _Turns(ephemerides, candidates & modern)
        self._fit_s = np.append(FIT_UNTIL_S[ephemerides.system], 0.0)
        self._fnav = _Turns(ephemerides, candidates & fnav)
        self._toe_s = np.append(ephemerides.toe_gps_s, np.inf)

    def choose(self, key: Ints, gps_time_s: Floats) -> Ints:
        """Return the record for each satellite key and time, or −1 if none is fresh enough."""
        record = self._usual.at(key, gps_time_s)
        age_s = np.abs(gps_time_s - self._toe_s[record])
        for turns, patience_s, margin_s in (
            (self._fnav, _INAV_PREFERENCE_S, _INAV_PREFERENCE_S),
            (self._modern, self._fit_s[record], 0.0),
        ):
            aged = np.flatnonzero(age_s > patience_s)
            other = turns.at(key[aged], gps_time_s[aged])
            fresher = np.abs(gps_time_s[aged] - self._toe_s[other]) + margin_s < age_s[aged]
            record[aged[fresher]] = other[fresher]
        return record


def choose_records(
    ephemerides: Ephemerides, candidates: Bools, key: Ints, gps_time_s: Floats
) -> Ints:
    """Ask a `Schedule` once."""
    return Schedule(ephemerides, candidates).choose(key, gps_time_s)


class _Turns:
    """The spans of time in which records of one kind of message are the freshest."""

    def __init__(self, ephemerides: Ephemerides, candidates: Bools) -> None:
        given = np.flatnonzero(candidates)
        self._record = record = _latest_uploads(ephemerides, given) if len(given) else given
        system, toe_s = ephemerides.system[record], ephemerides.toe_gps_s[record]
        self._key = satellite_key(system, ephemerides.prn[record])
        before_s, after_s = BEFORE_TOE_S[system], AFTER_TOE_S[system]
        start_s = toe_s - before_s
        handover_s = toe_s[1:] - np.diff(toe_s) * (before_s / (before_s + after_s))[1:]
        follows = np.diff(self._key) == 0
        start_s[1:] = np.where(follows, np.maximum(start_s[1:], handover_s), start_s[1:])
        self._starts, self._end_s = self._key * _TIME_RANGE_S + start_s, toe_s + after_s

    def at(self, key: Ints, gps_time_s: Floats) -> Ints:
        if not len(self._record) or not len(key):
            return np.full(len(key), -1)
        found = np.searchsorted(self._starts, key * _TIME_RANGE_S + gps_time_s, side="right") - 1
        fresh = (found >= 0) & (self._key[found] == key) & (gps_time_s <= self._end_s[found])
        return np.where(fresh, self._record[found], -1)


def _latest_uploads(ephemerides: Ephemerides, record: Ints) -> Ints:
    """Sort records by satellite and toe, and keep one of each group with nearly the same toe.

    That is the one transmitted last. Where a transmission time is missing, it is the one with
    the earliest toe, which is how GPS marks a new upload. The values break any tie, so that the
    order of files and records never matters.
    """
    key = satellite_key(ephemerides.system, ephemerides.prn)
    place_s = key * _TIME_RANGE_S + ephemerides.toe_gps_s
    record = record[np.argsort(place_s[record])]
    opens = np.append(True, np.diff(place_s[record]) > _TWIN_GAP_S)
    group = np.cumsum(opens) - 1
    toe_s, sent_s = ephemerides.toe_gps_s[record], ephemerides.transmitted_gps_s[record]
    unknown = np.isnan(sent_s)
    by_toe = np.where(np.bincount(group, unknown)[group] > 0, toe_s, 0.0)
    values = np.nan_to_num(ephemerides.values[record])
    order = np.lexsort((*-values.T, toe_s, np.where(unknown, np.inf, -sent_s), by_toe, group))
    return record[order[opens]]
