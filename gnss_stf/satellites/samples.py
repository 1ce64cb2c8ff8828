"""Satellite states that a log carries, carried forward to the time of a range."""

import numpy as np

from gnss_stf.arrays import Bools, Floats, Ints
from gnss_stf.satellites import ephemerides as col
from gnss_stf.satellites.ephemerides import Ephemerides, satellite_key
from gnss_stf.satellites.glonass import glonass_states
from gnss_stf.satellites.observations import SYSTEMS
from gnss_stf.satellites.signals import BANDS, SPEED_OF_LIGHT_MPS

_LONGEST_AGE_S = 60.0  # the Moon and the Sun, which are left out, move a satellite 2 cm in this
_SAME_EPOCH_S = 0.01
_RADII_M = (2e7, 5e7)
_FASTEST_MPS = 5000.0
_LARGEST_CLOCK_M, _LARGEST_DRIFT_MPS = 0.07 * SPEED_OF_LIGHT_MPS, 10.0
_TIME_RANGE_MS = 2**48  # beyond the year 9999, so that signal and time fit in one integer


class Samples:
    """A range takes the latest sample of its own epoch or of an earlier one.

    Get it as `ephemerides.derived(Samples)`.
    """

    def __init__(self, ephemerides: Ephemerides) -> None:
        rows = ephemerides.samples[_possible(ephemerides.samples)]
        # Of simultaneous samples the last is found: that of the lowest band, in any order of files.
        self._rows = rows = rows[
            np.lexsort((-rows[:, col.SAMPLE_CLOCK], -rows[:, col.SAMPLE_BAND]))
        ]
        system, prn, band = rows[:, : col.SAMPLE_TIME].T.astype(np.int64)
        sent_s = rows[:, col.SAMPLE_TIME] + rows[:, col.SAMPLE_CLOCK] / SPEED_OF_LIGHT_MPS
        self._by_satellite = _Latest(satellite_key(system, prn), sent_s)
        self._by_signal = _Latest(satellite_key(system, prn) * BANDS + band, sent_s)

    def states(
        self, key: Ints, tag_s: Floats, travel_s: Floats
    ) -> tuple[Bools, Floats, Floats, Floats, Floats]:
        """Return which links have a sample, and their position, velocity, clock and drift."""
        found, sample = self._by_satellite.find(key, tag_s - travel_s)
        rows = self._rows[sample].T
        age_s, clock_m = _clock(rows, tag_s[found], travel_s[found])
        # GLONASS's equations of motion hold for any satellite.
        start = np.vstack([rows[col.SAMPLE_POSITION : col.SAMPLE_CLOCK], np.zeros((3, len(age_s)))])
        motion = glonass_states(start.T, np.arange(len(age_s)), age_s)
        return found, *motion, clock_m, rows[col.SAMPLE_DRIFT]

    def band_clock_m(self, key: Ints, band: Ints, tag_s: Floats, travel_s: Floats) -> Floats:
        """Return each signal's own clock, which holds its group delay, or NaN."""
        found, sample = self._by_signal.find(key * BANDS + band, tag_s - travel_s)
        clock_m = np.full(len(key), np.nan)
        clock_m[found] = _clock(self._rows[sample].T, tag_s[found], travel_s[found])[1]
        return clock_m


class _Latest:
    """Finds samples by a key, and by the time of transmission on the satellite's clock."""

    def __init__(self, key: Ints, sent_s: Floats) -> None:
        place = _place(key, sent_s)
        self._order = np.argsort(place, kind="stable")
        self._places = np.append(-_TIME_RANGE_MS, place[self._order])

    def find(self, key: Ints, sent_s: Floats) -> tuple[Bools, Ints]:
        place = _place(key, sent_s + _SAME_EPOCH_S)
        at = np.searchsorted(self._places, place, side="right") - 1
        found = place - self._places[at] <= 1000 * _LONGEST_AGE_S
        return found, self._order[at[found] - 1]


def _place(key: Ints, time_s: Floats) -> Ints:
    return key * _TIME_RANGE_MS + np.rint(1000 * time_s).astype(np.int64)


def _clock(rows: Floats, tag_s: Floats, travel_s: Floats) -> tuple[Floats, Floats]:
    """Return the time from each sample to the transmission, and the clock then."""
    clock_m = rows[col.SAMPLE_CLOCK]
    age_s = tag_s - rows[col.SAMPLE_TIME] - travel_s - clock_m / SPEED_OF_LIGHT_MPS
    return age_s, clock_m + rows[col.SAMPLE_DRIFT] * age_s


@np.errstate(over="ignore")
def _possible(rows: Floats) -> Bools:
    """Phones write zeros or nothing while they have no ephemeris."""
    labels = rows[:, : col.SAMPLE_POSITION]
    radius_m = np.linalg.norm(rows[:, col.SAMPLE_POSITION : col.SAMPLE_VELOCITY], axis=1)
    speed_mps = np.linalg.norm(rows[:, col.SAMPLE_VELOCITY : col.SAMPLE_CLOCK], axis=1)
    named = (labels >= 0) & (labels < [len(SYSTEMS), 256, BANDS, _TIME_RANGE_MS / 1000])
    possible = named.all(axis=1) & (radius_m > _RADII_M[0]) & (radius_m < _RADII_M[1])
    possible &= (speed_mps > 0) & (speed_mps < _FASTEST_MPS)
    possible &= np.abs(rows[:, col.SAMPLE_CLOCK]) < _LARGEST_CLOCK_M
    return np.asarray(possible & (np.abs(rows[:, col.SAMPLE_DRIFT]) < _LARGEST_DRIFT_MPS))
