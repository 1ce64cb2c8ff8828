"""From a receiver's measurements to `Observations`: one signal for each band, and its slips."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gnss_stf.arrays import Bools, Bytes, Floats, Ints
from gnss_stf.compiled import kernel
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
    """For each: m, cycles, Hz, dB-Hz, and the least and the most seconds of unbroken lock."""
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
        self._last = np.zeros((_SIGNALS, 3))  # its time, the lock time then, and the carrier

    def observations(self, tags_gps_s: Sequence[float], cells: Cells, **rest: Any) -> Observations:
        """Keep the preferred signal of each epoch, satellite and band."""
        tag_gps_s, count = np.array(tags_gps_s, float), len(cells.label)
        labels, values = np.empty((5, count), np.uint8), np.empty((4, count))
        epoch_start = np.zeros(len(tag_gps_s) + 1, np.int64)
        if count:
            order = cells.label.argsort(kind="stable")
            columns = cells.label, cells.values, cells.carrier, cells.half_cycle
            count = _choose(order, columns, tag_gps_s, self._last, labels, values, epoch_start[1:])
        system, prn, band, attribute, flags = labels[:, :count]
        code_m, phase_cycles, doppler_hz, cn0_dbhz = values[:, :count]
        return Observations(
            *(tag_gps_s, epoch_start.cumsum(), system, prn, band, attribute),
            *(code_m, phase_cycles, doppler_hz, cn0_dbhz, flags),
            **rest,
        )


@kernel
def _choose(
    order: Ints,
    cells: tuple[Ints, Floats, Ints, Bools],
    tag_gps_s: Floats,
    last: Floats,
    labels: Bytes,
    values: Floats,
    rows_of_epoch: Ints,
) -> int:
    """Fill the last three, and return the number of rows."""
    label, measured, carrier, half_cycle = cells
    row, previous = 0, -1
    for cell in order:
        place = label[cell] >> BAND_SHIFT
        if place == previous:
            continue
        previous, epoch, signal, flags = place, label[cell] >> EPOCH_SHIFT, place % _SIGNALS, 0
        if not np.isnan(measured[cell, PHASE]):
            # A phase has slipped unless one lock on one carrier reaches back to the phase before.
            gap_s, lock_s = abs(tag_gps_s[epoch] - last[signal, 0]), measured[cell, LOCK_FROM]
            broken = lock_s < last[signal, 1] or measured[cell, LOCK_BELOW] <= gap_s
            flags = int(broken or carrier[cell] != last[signal, 2]) + 2 * half_cycle[cell]
            last[signal, 0], last[signal, 1] = tag_gps_s[epoch], lock_s
            last[signal, 2] = carrier[cell]
        labels[0, row] = label[cell] >> SYSTEM_SHIFT & 7
        labels[1, row] = label[cell] >> PRN_SHIFT & 63
        labels[2, row] = place & 15
        labels[3, row] = carrier[cell] & 255
        labels[4, row] = flags
        for kind in range(len(values)):
            values[kind, row] = measured[cell, kind]
        rows_of_epoch[epoch] += 1
        row += 1
    return row


def no_cells() -> Cells:
    """Return those of a piece that completed no epoch."""
    return Cells(np.empty(0, np.int64), np.empty((0, 6)), np.empty(0, np.int64), np.empty(0, bool))


def join_cells(parts: Sequence[Cells]) -> Cells:
    """Put cells end to end."""
    if len(parts) == 1:
        return parts[0]
    columns = zip(*(vars(part).values() for part in parts), strict=True)
    return Cells(*(np.concatenate(column) for column in columns))
