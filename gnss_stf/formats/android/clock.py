"""One receiver clock for code, Doppler and phase, out of what the phone reports of its own.

A phone counts time on a free-running clock, and reports with each epoch its latest estimate of that
clock's bias from GPS time. Doppler and phase follow the free clock. The code does so too only if
one bias is held, for the time tag as well. The filter then sees an ordinary drifting receiver.
"""

from collections import Counter
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from gnss_stf.arrays import Bools, Floats, Ints
from gnss_stf.formats.android.epochs import received_ns
from gnss_stf.formats.android.flight import (
    METRES_PER_NS,
    MILLISECOND_NS,
    USUAL_NS,
    advance_m,
    completed_code_m,
    is_possible,
    since_transmission_ns,
)
from gnss_stf.formats.android.rows import Rows
from gnss_stf.formats.android.signals import SECOND_NS, Signals
from gnss_stf.satellites.observations import BEIDOU, GLONASS
from gnss_stf.satellites.signals import SPEED_OF_LIGHT_MPS

IMPOSSIBLE = "ranges of impossible length"
OUT_OF_ORDER = "epochs with a time tag out of sequence"

_LARGEST_ERROR_NS = 5e6  # of the time tags, before the clock is stepped
_LONGEST_BRIDGE_NS = 10e9
_LONGEST_LEAD_NS = 5e9
_LONGEST_COAST_NS = 60e9


@dataclass(frozen=True)
class Timing:
    """The held clock's readings."""

    tag_gps_s: Floats
    """For each epoch; NaN where it cannot be used."""
    is_break: Bools
    """For each epoch, whether the phase cannot be followed into it."""
    code_m: Floats
    """For each signal, at its epoch's tag; NaN where it cannot be used."""
    lead_s: Floats
    """For each signal, how long after the tag it was measured."""
    sent_gps_s: Floats
    """For each signal, its time of transmission by the satellite's clock."""


@dataclass(frozen=True)
class _Epoch:
    time_ns: int
    discontinuities: int
    bias_ns: int
    """The one that was held."""
    key: Ints
    code_m: Floats
    rate_mps: Floats


class Clock:
    """Follows the phone's clock from epoch to epoch."""

    def __init__(self, dropped: Counter[str]) -> None:
        self._dropped = dropped
        self._last: _Epoch | None = None
        self.restarts = 0
        """How often the phone has stopped its clock."""

    def read(self, rows: Rows, epoch: Ints, signals: Signals, bias_ns: Floats) -> Timing:
        """Time whole epochs, given all their rows, the usable ones, and those ones' own biases."""
        epochs = int(epoch[-1]) + 1
        starts = np.searchsorted(epoch, np.arange(epochs + 1))
        # Every row repeats the clock's fields. The median row's are safe from damage to one.
        clocks = rows[np.lexsort((received_ns(rows), epoch))[(starts[:-1] + starts[1:]) // 2]]
        fine_ns = np.rint(np.nan_to_num(clocks["bias_ns"])).astype(np.int64)
        reported_ns = clocks["full_bias_ns"] + fine_ns

        own = signals.rows
        lead_ns = (
            own["time_ns"] - clocks["time_ns"][signals.epoch] + np.nan_to_num(own["offset_ns"])
        )
        lead_ns[np.abs(lead_ns) > _LONGEST_LEAD_NS] = np.nan
        tag_ns = (clocks["time_ns"] - reported_ns)[signals.epoch]
        flight_ns = since_transmission_ns(tag_ns, signals)
        rate_mps = signals.rate_mps
        # What was measured a little later is moved to the tag along its rate.
        extra_m = (lead_ns - bias_ns) * METRES_PER_NS - advance_m(rate_mps, lead_ns)
        dated_ns = np.where(signals.is_dated, flight_ns + lead_ns, np.nan)
        is_borne_out = np.bincount(signals.epoch, is_possible(dated_ns), epochs) > 0

        tag_gps_s, is_break = np.full(epochs, np.nan), np.ones(epochs, bool)
        held_m = np.full(len(own), np.nan)
        bounds, key = np.searchsorted(signals.epoch, np.arange(epochs + 1)), signals.key
        for k, (time_ns, count, reported) in enumerate(
            zip(
                clocks["time_ns"].tolist(),
                clocks["discontinuities"].tolist(),
                reported_ns.tolist(),
                strict=True,
            )
        ):
            at = slice(bounds[k], bounds[k + 1])
            sound = reported
            if not is_borne_out[k]:
                sound = self._other_bias_ns(time_ns, reported, dated_ns[at], signals.system[at])
            if sound is None:
                continue
            code_m = completed_code_m(
                flight_ns[at] + (reported - sound), signals.period_ns[at], extra_m[at]
            )
            now = self._held(_Epoch(time_ns, count, sound, key[at], code_m, rate_mps[at]))
            if last := self._last:
                if now.time_ns - now.bias_ns < last.time_ns - last.bias_ns + MILLISECOND_NS:
                    self._dropped[OUT_OF_ORDER] += 1
                    self._dropped[IMPOSSIBLE] -= len(code_m)
                    continue
                self.restarts += count != last.discontinuities
                is_break[k] = (count, now.bias_ns) != (last.discontinuities, last.bias_ns)
            self._last = now
            tag_gps_s[k] = (now.time_ns - now.bias_ns) / SECOND_NS
            held_m[at] = now.code_m
        self._dropped[IMPOSSIBLE] += int(np.isnan(held_m).sum())
        sent_gps_s = tag_gps_s[signals.epoch] - (held_m - extra_m) / SPEED_OF_LIGHT_MPS
        return Timing(tag_gps_s, is_break, held_m, lead_ns / 1e9, sent_gps_s)

    def _other_bias_ns(
        self, time_ns: int, reported_ns: int, dated_ns: Floats, system: Ints
    ) -> int | None:
        """Find the bias where no signal bears out the reported one, as before a first fix."""
        last, has_date = self._last, np.isfinite(dated_ns)
        if last and is_possible(dated_ns + (reported_ns - last.bias_ns)).any():
            return last.bias_ns
        # The satellites tell the time to some milliseconds. Those on GPS's scale are asked first.
        for asked in (has_date & (system != BEIDOU) & (system != GLONASS), has_date):
            if len(flights_ns := np.sort(dated_ns[asked])):
                error_ns = flights_ns[len(flights_ns) // 2] - USUAL_NS
                agreeing_ns = flights_ns[is_possible(flights_ns - error_ns)]
                # Ranges of different satellites differ, unless the chipset has made them up.
                if np.count_nonzero(np.diff(agreeing_ns) > 1e5) >= 2:
                    return reported_ns + _whole_milliseconds_ns(error_ns)
        is_continued = (
            last
            and abs(reported_ns - last.bias_ns) < 2 * _LARGEST_ERROR_NS
            and time_ns - last.time_ns < _LONGEST_COAST_NS
        )
        return reported_ns if is_continued else None

    def _held(self, now: _Epoch) -> _Epoch:
        """Restate an epoch, given with a sound bias, on the clock of the epoch before."""
        last = self._last
        if last is None:
            return now
        if now.discontinuities == last.discontinuities:
            error_ns = now.bias_ns - last.bias_ns
        else:
            error_ns = _bridged_error_ns(last, now)
        if abs(error_ns) > _LARGEST_ERROR_NS:
            error_ns -= _whole_milliseconds_ns(error_ns)  # a step that the filter takes exactly
        code_m = now.code_m + error_ns * METRES_PER_NS
        return _Epoch(
            now.time_ns, now.discontinuities, now.bias_ns - error_ns, now.key, code_m, now.rate_mps
        )


def _bridged_error_ns(last: _Epoch, now: _Epoch) -> int:
    """Return the clock error with which the code goes on as the Doppler says.

    A phone that saves power stops its clock between epochs. The error is common to all signals,
    so it moves no position, and it spares the filter a jump of the clock at every epoch.
    """
    step_ns = (now.time_ns - now.bias_ns) - (last.time_ns - last.bias_ns)
    _, old, new = np.intersect1d(last.key, now.key, assume_unique=True, return_indices=True)
    rate_mps = (last.rate_mps[old] + now.rate_mps[new]) / 2
    misfit_m = last.code_m[old] + rate_mps * step_ns / SECOND_NS - now.code_m[new]
    # The step between the tags is longer by the error that is sought.
    errors_ns = np.sort(misfit_m / (METRES_PER_NS - rate_mps / SECOND_NS))
    errors_ns = errors_ns[np.isfinite(errors_ns)]
    if not len(errors_ns) or not 0 < step_ns < _LONGEST_BRIDGE_NS:
        return 0
    quarter = (len(errors_ns) + 1) // 4
    return round(fmean(errors_ns[quarter : len(errors_ns) - quarter]))


def _whole_milliseconds_ns(time_ns: float) -> int:
    return round(time_ns / MILLISECOND_NS) * MILLISECOND_NS
