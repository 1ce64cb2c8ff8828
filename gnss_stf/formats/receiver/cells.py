"""From a receiver's measurements to `Observations`: one signal for each band, and its slips."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gnss_stf.arrays import Bools, Bytes, Floats, Ints
from gnss_stf.formats.rinex.obs_signals import PRIORITY
from gnss_stf.satellites.observations import SYSTEMS, Observations

# A cell's label packs, from the top: epoch, system, satellite, band, and rank within the band.
BAND_SHIFT, PRN_SHIFT, SYSTEM_SHIFT, EPOCH_SHIFT = 6, 10, 16, 19
RANK_SHIFT = 2  # Below it, a decoder may rank copies of one signal.
CODE, PHASE, DOPPLER, CN0, LOCK_FROM, LOCK_BELOW = range(6)
LOCK_STEP_S = 0.1  # Receivers count the lock time in steps, and not up to the very epoch.
_SIGNALS = 1 << EPOCH_SHIFT - BAND_SHIFT


@dataclass(frozen=True)
class Cells:
    """Measurements with a pseudorange, in any order, perhaps several for a band."""

    label: Ints
    values: Floats
    """Rows of m, cycles, Hz, dB-Hz, and the least and the most seconds of unbroken lock."""
    carrier: Ints
    """The tracking mode's letter, and above its 8 bits whatever else shifts the phase."""
    half_cycle: Bools
    """The phase may be half a cycle off."""


def signal_tables(codes: Mapping[int, Mapping[int, str]], ids: int) -> tuple[Ints, Ints]:
    """Turn RINEX codes by system and signal id into labels, −1 if unknown, and modes' letters."""
    label = np.full((len(SYSTEMS), ids), -1, np.int64)
    letter = np.zeros_like(label)
    for system, signals in codes.items():
        for number, code in signals.items():
            band, order = int(code[0]), PRIORITY[SYSTEMS[system]][int(code[0])]
            rank = order.index(code[1]) if code[1] in order else len(order)
            label[system, number] = system << SYSTEM_SHIFT | band << BAND_SHIFT | rank << RANK_SHIFT
            letter[system, number] = ord(code[1])
    return label, letter


class Tracking:
    """Remembers each signal's last phase, so that a slip is flagged on the next one."""

    def __init__(self) -> None:
        self._last = np.zeros((3, _SIGNALS))  # its time, the lock time then, and the carrier

    def observations(self, tags_gps_s: Sequence[float], cells: Cells, **rest: Any) -> Observations:
        """Keep the preferred signal of each epoch, satellite and band."""
        tag_gps_s = np.array(tags_gps_s, float)
        order = cells.label.argsort(kind="stable")
        place = cells.label[order] >> BAND_SHIFT
        is_first = _opens_run(place)
        order, place = order[is_first], place[is_first]
        epoch, signal = place >> EPOCH_SHIFT - BAND_SHIFT, (place & _SIGNALS - 1).astype(np.uint16)
        values, carrier = cells.values.take(order, axis=1), cells.carrier[order]

        row = np.flatnonzero(np.isfinite(values[PHASE]))
        row = row[signal[row].argsort(kind="stable")]
        state = np.array([tag_gps_s[epoch[row]], values[LOCK_FROM][row], carrier[row]])
        flags: Bytes = np.zeros(len(order), np.uint8)
        flags[row] = self._slips(signal[row], state, values[LOCK_BELOW][row])
        flags[row] |= cells.half_cycle[order[row]].view(np.uint8) << 1
        return Observations(
            tag_gps_s=tag_gps_s,
            epoch_start=epoch.searchsorted(np.arange(len(tag_gps_s) + 1)),
            system=(signal >> SYSTEM_SHIFT - BAND_SHIFT).astype(np.uint8),
            prn=(signal >> PRN_SHIFT - BAND_SHIFT & 63).astype(np.uint8),
            band=(signal & 15).astype(np.uint8),
            attribute=(carrier & 255).astype(np.uint8),
            code_m=values[CODE],
            phase_cycles=values[PHASE],
            doppler_hz=values[DOPPLER],
            cn0_dbhz=values[CN0],
            loss_of_lock=flags,
            **rest,
        )

    def _slips(self, signal: Ints, state: Floats, lock_below_s: Floats) -> Bools:
        """A phase has slipped unless one lock on one carrier reaches back to the phase before."""
        opens = _opens_run(signal)
        first = np.flatnonzero(opens)
        before = np.empty_like(state)
        before[:, 1:] = state[:, :-1]
        before[:, first] = self._last[:, signal[first]]
        last = np.append(first, len(signal))[1:] - 1
        self._last[:, signal[last]] = state[:, last]
        broken = (state[1] < before[1]) | (lock_below_s <= np.abs(state[0] - before[0]))
        return broken | (state[2] != before[2])


def no_cells() -> Cells:
    """Return those of a piece that completed no epoch."""
    return Cells(np.empty(0, np.int64), np.empty((6, 0)), np.empty(0, np.int64), np.empty(0, bool))


def join_cells(parts: Sequence[Cells]) -> Cells:
    """Put cells end to end."""
    if len(parts) == 1:
        return parts[0]
    columns = zip(*(vars(part).values() for part in parts), strict=True)
    return Cells(*(np.concatenate(column, axis=-1) for column in columns))


def _opens_run(values: Ints) -> Bools:
    opens = np.ones(len(values), bool)
    opens[1:] = values[1:] != values[:-1]
    return opens
