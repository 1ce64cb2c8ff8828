"""Smooths the base's residuals into corrections, and takes them from the rover's codes."""

import math

import numpy as np

from gnss_stf.arrays import Floats, Ints
from gnss_stf.compiled import kernel, subroutine
from gnss_stf.measurements.base_position import LONGEST_AGE_S
from gnss_stf.measurements.differential.residuals import Residual, Residuals
from gnss_stf.measurements.records import CHANNELS, SIGNAL_TYPES, Measurements, Signal
from gnss_stf.records import Table, table
from gnss_stf.satellites.observations import GLONASS

SAME_EPOCH_S = 0.05
"""A base epoch may be this much later than the rover's: both receivers' clocks are in the tags."""

_MEMORY_S = 100.0  # longer, and the ionosphere's change outweighs the noise that is averaged out
_MULTIPATH_S = 20.0  # the base's errors are independent after this
_LOWEST_RAD = math.radians(5.0)
_ZENITH_NOISE_M = 0.3
_OUTLIER_SIGMAS, _MOST_OUTLIERS = 5.0, 3

# What a correction leaves, beside the base's noise.
_FLOOR_M = 0.15
_DECAY_MPS = 0.003  # satellites' clocks and the ionosphere move on
_OTHER_CODE_M = 0.2  # the receivers track different codes of the band
_GLONASS_M = 0.7  # each receiver has a bias of its own on each channel
_NEW_RECORD_SHARE = 0.5  # of the orbit's and clock's error: the step between two ephemerides


class Correction:
    """The smoother of one satellite's band."""

    value_m: float
    tag_gps_s: float  # of the last residual that it took in
    count: float  # the residuals in the mean, fading with time
    scatter_m2: float  # one residual's variance
    variance_m2: float  # the mean's
    outliers: int
    last: Signal


class Corrector:
    """Holds one correction for each channel, as of the last base epoch that it was given."""

    def __init__(self) -> None:
        self._corrections = table(Correction, CHANNELS)

    def correct(self, rover: Measurements, base: Residuals) -> tuple[int, bool]:
        """Correct the rover's signals in place, each epoch by the base's epochs up to its own.

        Return how many base epochs were used up, and whether one was a copy of the rover's.
        """
        scratch = np.empty(int(np.diff(base.epoch_start).max(initial=0)))
        return _correct(
            rover.tag_gps_s, rover.epoch_start, rover.signals, base.tag_gps_s, base.epoch_start,
            base.rows, self._corrections, scratch,
        )  # fmt: skip


@kernel
def _correct(
    tag_s: Floats, start: Ints, signals: Table[Signal], base_tag_s: Floats, base_start: Ints,
    rows: Table[Residual], corrections: Table[Correction], scratch: Floats,
) -> tuple[int, bool]:  # fmt: skip
    used, is_copy = 0, False
    for k in range(len(tag_s)):
        while used < len(base_tag_s) and base_tag_s[used] <= tag_s[k] + SAME_EPOCH_S:
            epoch = rows[base_start[used] : base_start[used + 1]]
            clock_m = _clock_m(epoch, base_tag_s[used], corrections, scratch)
            for i in range(len(epoch)):
                _take_in(epoch[i], base_tag_s[used], clock_m, corrections[epoch[i].signal.channel])
            used += 1
        corrected = identical = 0
        for i in range(start[k], start[k + 1]):
            signal = signals[i]
            correction = corrections[signal.channel]
            age_s = max(tag_s[k] - correction.tag_gps_s, 0.0)
            if correction.count and age_s <= LONGEST_AGE_S:
                corrected += 1
                identical += abs(signal.code_m - correction.last.code_m) < 0.002
                _apply(correction, age_s, signal)
        is_copy |= identical == corrected >= 4
    return used, is_copy


@subroutine
def _apply(correction: Correction, age_s: float, signal: Signal) -> None:
    variance_m2 = _FLOOR_M**2 + correction.variance_m2 + (_DECAY_MPS * age_s) ** 2
    if signal.ephemeris != correction.last.ephemeris:
        variance_m2 += (_NEW_RECORD_SHARE * signal.lasting_m) ** 2
    if signal.attribute != correction.last.attribute:
        variance_m2 += _OTHER_CODE_M**2
    if signal.system == GLONASS:
        variance_m2 += _GLONASS_M**2
    signal.code_m -= correction.value_m
    signal.lasting_m, signal.correction_age_s = math.sqrt(variance_m2), age_s
    signal.signal_type += SIGNAL_TYPES // 2


@subroutine
def _clock_m(
    epoch: Table[Residual], tag_s: float, corrections: Table[Correction], values: Floats
) -> float:
    """Return the base's clock: what its residuals have gained in common on their corrections.

    So a satellite that rises or sets, or a step of the clock, moves no other correction.
    """
    count = 0
    for only_known in (True, False):
        for i in range(len(epoch) if count == 0 else 0):
            correction = corrections[epoch[i].signal.channel]
            if _is_usable(epoch[i]) and (correction.count or not only_known):
                _insert(values, count, epoch[i].residual_m - correction.value_m)
                count += 1
    if count == 0:
        return math.nan
    median_m, total_m, weights = values[count // 2], 0.0, 1e-9
    for i in range(len(epoch)):
        correction = corrections[epoch[i].signal.channel]
        excess_m = epoch[i].residual_m - correction.value_m - median_m
        variance_m2 = correction.scatter_m2 + (_DECAY_MPS * (tag_s - correction.tag_gps_s)) ** 2
        if _is_usable(epoch[i]) and correction.count and excess_m**2 < 9 * variance_m2:
            total_m, weights = total_m + excess_m / variance_m2, weights + 1 / variance_m2
    return median_m + total_m / weights


@subroutine
def _take_in(row: Residual, tag_s: float, clock_m: float, correction: Correction) -> None:
    """Add a residual to a mean that fades. Skip an outlier, and start again after several."""
    row.correction_m = math.nan
    if not _is_usable(row):
        return
    signal, interval_s = row.signal, tag_s - correction.tag_gps_s
    error_m = row.residual_m - clock_m - correction.value_m
    least_m2 = (_ZENITH_NOISE_M / math.sqrt(math.sin(row.elevation_rad))) ** 2
    count, drift_m2 = correction.count, (_DECAY_MPS * interval_s) ** 2
    if interval_s > LONGEST_AGE_S or correction.outliers >= _MOST_OUTLIERS:
        count = 0.0
    if count and signal.ephemeris != correction.last.ephemeris:
        drift_m2 += (_NEW_RECORD_SHARE * signal.lasting_m) ** 2
    if count and signal.attribute != correction.last.attribute:
        drift_m2 += _OTHER_CODE_M**2
    scatter_m2 = correction.scatter_m2 if count else 4 * least_m2
    if count and error_m**2 > _OUTLIER_SIGMAS**2 * (max(scatter_m2, least_m2) + drift_m2):
        correction.outliers += 1
        return
    if count:
        count = math.exp(-interval_s / _MEMORY_S) / (1 / count + drift_m2 / scatter_m2)
        scatter_m2 += (error_m**2 - scatter_m2) / (count + 3)
    correction.count, correction.scatter_m2 = count + 1, max(scatter_m2, 0.1 * least_m2)
    correction.value_m += error_m / correction.count
    independent = 1 + count * min(interval_s / _MULTIPATH_S, 1.0)
    correction.variance_m2 = correction.scatter_m2 / independent
    correction.tag_gps_s, correction.outliers, correction.last = tag_s, 0, signal
    row.correction_m, row.noise_m = correction.value_m, math.sqrt(correction.variance_m2)


@subroutine
def _is_usable(row: Residual) -> bool:
    return row.elevation_rad >= _LOWEST_RAD and math.isfinite(row.residual_m)


@subroutine
def _insert(ordered: Floats, count: int, value: float) -> None:
    while count and ordered[count - 1] > value:
        ordered[count] = ordered[count - 1]
        count -= 1
    ordered[count] = value
