"""Differences the carrier phase in time, where the receiver claims to have kept lock."""

import math

from gnss_stf.arrays import Bytes, Floats, Ints
from gnss_stf.compiled import kernel
from gnss_stf.measurements.records import CHANNELS, Measurements, Signal
from gnss_stf.records import Byte, Float32, Table, table

_LONGEST_STEP_S = 60.0
_SLIP, _HALF_CYCLE = 1, 2  # the bits of RINEX's indicator


class LastPhase:
    """A channel's phase, and all that must stay the same for the next to be differenced from it."""

    phase_m: float
    tag_gps_s: float
    ephemeris: Float32  # a new one moves the satellite by decimetres
    attribute: Byte
    flags: Byte


class PhaseDifferencer:
    """Remembers each channel's last phase from one block to the next."""

    def __init__(self) -> None:
        self._last, self._last_tag_s = table(LastPhase, CHANNELS), math.nan

    def fill(self, block: Measurements, phase_m: Floats, loss_of_lock: Bytes) -> None:
        """Set each signal's change since the epoch before. The arrays have a value for each."""
        self._last_tag_s = _fill(
            block.tag_gps_s, block.epoch_start, block.signals, phase_m, loss_of_lock, self._last,
            self._last_tag_s,
        )  # fmt: skip


@kernel
def _fill(
    tag_s: Floats, epoch_start: Ints, signals: Table[Signal], phase_m: Floats, flags: Bytes,
    by_channel: Table[LastPhase], before_s: float,
) -> float:  # fmt: skip
    for k in range(len(tag_s)):
        for i in range(epoch_start[k], epoch_start[k + 1]):
            signal = signals[i]
            last = by_channel[signal.channel]
            if (
                last.tag_gps_s == before_s
                and tag_s[k] - before_s <= _LONGEST_STEP_S
                and last.ephemeris == signal.ephemeris
                and last.attribute == signal.attribute
                and not (flags[i] & _SLIP or (flags[i] ^ last.flags) & _HALF_CYCLE)
            ):
                signal.phase_change_m = phase_m[i] - last.phase_m
            last.phase_m, last.tag_gps_s, last.flags = phase_m[i], tag_s[k], flags[i]
            last.ephemeris, last.attribute = signal.ephemeris, signal.attribute
        before_s = tag_s[k]
    return before_s
