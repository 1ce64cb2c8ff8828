"""Marks the epochs at which a log changes, so that they are checked at once."""

import numpy as np

from gnss_stf.arrays import Bools, Bytes, Floats, Ints
from gnss_stf.compiled import kernel
from gnss_stf.measurements.inspection.interpretation import KINDS
from gnss_stf.satellites.observations import GLONASS, Observations
from gnss_stf.satellites.signals import BANDS

_JUMP_HZ = 200.0  # 40 m/s between two epochs: no vehicle does that
_PAUSE_S = 2.0
_TAG, _DOPPLER, _PHASE, _PHASE_RATE = range(4)
_INTERVAL, _DEAF_UNTIL, _DEAF_FOR = range(1, 4)
_LONGEST_DEAFNESS_S = 600.0


class Novelty:
    """A change is a new kind of signal or GLONASS slot, a pause, or a jump in many rates.

    Some receivers pause and jump all the time, so each time the watch for that rests longer.
    """

    def __init__(self) -> None:
        self._met = np.zeros(KINDS + 256, np.uint8)  # what each kind has held, and then the slots
        self._last = np.full((KINDS, 256, 4), np.nan)
        self._epoch = np.array([np.nan, np.nan, -np.inf, 1.0])

    def mark(self, observations: Observations) -> Bools:
        """Return, for each epoch of the next block, whether it brings a change."""
        o = observations
        marks = np.zeros(len(o.tag_gps_s), bool)
        _mark(
            o.tag_gps_s, o.epoch_start.astype(np.int64), o.system, o.prn, o.band, o.phase_cycles,
            o.doppler_hz, o.loss_of_lock, self._met, self._last, self._epoch, marks,
        )  # fmt: skip
        return marks


@kernel
def _mark(
    tag_s: Floats, epoch_start: Ints, system: Bytes, prn: Bytes, band: Bytes, phase_cycles: Floats,
    doppler_hz: Floats, loss_of_lock: Bytes, met: Bytes, last: Floats, epoch: Floats, marks: Bools,
) -> None:  # fmt: skip
    for k in range(len(tag_s)):
        if epoch_start[k] == epoch_start[k + 1]:
            continue
        interval_s, jumps = tag_s[k] - epoch[_TAG], 0
        for row in range(epoch_start[k], epoch_start[k + 1]):
            kind, number = system[row] * BANDS + (band[row] if band[row] < BANDS else 0), prn[row]
            phase, doppler, rate_hz = phase_cycles[row], doppler_hz[row], np.nan
            if last[kind, number, _TAG] == epoch[_TAG]:
                if not loss_of_lock[row] & 1:
                    rate_hz = (phase - last[kind, number, _PHASE]) / interval_s
                jumps += (
                    abs(doppler - last[kind, number, _DOPPLER]) > _JUMP_HZ
                    or abs(rate_hz - last[kind, number, _PHASE_RATE]) > _JUMP_HZ
                )
            last[kind, number, _TAG], last[kind, number, _DOPPLER] = tag_s[k], doppler
            last[kind, number, _PHASE], last[kind, number, _PHASE_RATE] = phase, rate_hz
            holds = 1 + 2 * (doppler == doppler) + 4 * (rate_hz == rate_hz)
            if holds & ~met[kind]:
                met[kind] |= holds
                marks[k] = True
            if system[row] == GLONASS and not met[KINDS + number]:
                met[KINDS + number] = marks[k] = True
        has_paused = interval_s > _PAUSE_S + 1.5 * epoch[_INTERVAL]
        if (jumps >= 3 or has_paused) and tag_s[k] >= epoch[_DEAF_UNTIL]:
            marks[k], epoch[_DEAF_UNTIL] = True, tag_s[k] + epoch[_DEAF_FOR]
            epoch[_DEAF_FOR] = min(3 * epoch[_DEAF_FOR], _LONGEST_DEAFNESS_S)
        epoch[_TAG], epoch[_INTERVAL] = tag_s[k], interval_s
