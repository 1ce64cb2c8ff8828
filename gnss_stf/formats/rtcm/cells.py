"""Unpacks the satellite and signal data of MSM4 to MSM7 (RTCM 10403.3, 3.5.12)."""

from itertools import chain

import numpy as np

from gnss_stf.arrays import Bools, Bytes, Floats, Ints
from gnss_stf.compiled import kernel, subroutine
from gnss_stf.formats.receiver.cells import (
    BAND_SHIFT,
    CN0,
    CODE,
    DOPPLER,
    EPOCH_SHIFT,
    LOCK_BELOW,
    LOCK_FROM,
    LOCK_STEP_S,
    PHASE,
    PRN_SHIFT,
    Cells,
    signal_tables,
)
from gnss_stf.satellites.observations import BEIDOU, GALILEO, GLONASS, GPS, QZSS
from gnss_stf.satellites.signals import CHANNEL_STEP_HZ, NOMINAL_HZ, SPEED_OF_LIGHT_MPS

_CIVIL = {15: "2S", 16: "2L", 17: "2X", 22: "5I", 23: "5Q", 24: "5X", 30: "1S", 31: "1L", 32: "1X"}
RINEX_CODES = {
    GPS: {2: "1C", 3: "1P", 4: "1W", 8: "2C", 9: "2P", 10: "2W", **_CIVIL},
    GLONASS: {2: "1C", 3: "1P", 8: "2C", 9: "2P"},
    GALILEO: {
        2: "1C", 3: "1A", 4: "1B", 5: "1X", 6: "1Z", 8: "6C", 9: "6A", 10: "6B", 11: "6X", 12: "6Z",
        14: "7I", 15: "7Q", 16: "7X", 18: "8I", 19: "8Q", 20: "8X", 22: "5I", 23: "5Q", 24: "5X",
    },
    BEIDOU: {
        2: "2I", 3: "2Q", 4: "2X", 8: "6I", 9: "6Q", 10: "6X", 14: "7I", 15: "7Q", 16: "7X",
        22: "5D", 23: "5P", 24: "5X", 25: "7D", 30: "1D", 31: "1P", 32: "1X",
    },
    QZSS: {2: "1C", 9: "6S", 10: "6L", 11: "6X", **_CIVIL},
}  # fmt: skip
"""By the signal's place in the mask, from 1."""

_SYSTEM_OF_SERIES = (GPS, GLONASS, GALILEO, -1, QZSS, BEIDOU)
SYSTEM_OF_MESSAGE = {
    1070 + 10 * series + level: system
    for series, system in enumerate(_SYSTEM_OF_SERIES)
    for level in range(4, 8)
    if system >= 0
}

MAX_CELLS = 64
UNPACKED, NO_CODE, UNKNOWN, NO_CHANNEL, MALFORMED = range(5)
"""What `unpack` counts: cells in the first four, and messages in the last."""

_LABEL, _LETTER = signal_tables(RINEX_CODES, 33)
_MILLISECOND_M = SPEED_OF_LIGHT_MPS / 1000
_SATELLITE_MASK, _SIGNAL_MASK, _CELL_MASK = 73, 137, 169  # where they start, in bits
_PADDING = bytes(8)


def unpack(epochs: list[list[bytes]], first: int, channels: Floats) -> tuple[Cells, list[int]]:
    """Return the cells of the epochs' messages, numbering the epochs from `first`, and the counts.

    `channels` has GLONASS's by slot, or NaN. MSM5 and MSM7 add theirs to it.
    """
    payloads = list(chain.from_iterable(epochs))
    most = MAX_CELLS * len(payloads)
    label, carrier = np.empty((2, most), np.int64)
    values, half_cycle, counts = np.empty((most, 6)), np.empty(most, bool), np.zeros(5, np.int64)
    _unpack_all(
        np.frombuffer(b"".join([*payloads, _PADDING]), np.uint8),
        np.array(list(map(len, payloads)), np.int64),
        np.arange(first, first + len(epochs)).repeat(list(map(len, epochs))),
        channels,
        (_LABEL, _LETTER, NOMINAL_HZ, CHANNEL_STEP_HZ),
        (label, values, carrier, half_cycle),
        counts,
        np.empty((3, MAX_CELLS + 1), np.int64),
    )
    used = slice(counts[UNPACKED])
    return Cells(label[used], values[used], carrier[used], half_cycle[used]), counts.tolist()


@subroutine
def _bits(data: Bytes, start: int, size: int) -> int:
    """Read up to 25 bits."""
    at = start >> 3
    word = (int(data[at]) * 256 + int(data[at + 1])) * 65536
    word += int(data[at + 2]) * 256 + int(data[at + 3])
    return word >> 32 - size - (start & 7) & (1 << size) - 1


@subroutine
def _signed(data: Bytes, start: int, size: int) -> float:
    """The most negative value means that there is none."""
    value, sign = _bits(data, start, size), 1 << size - 1
    return np.nan if value == sign else float(value - 2 * (value & sign))


@subroutine
def _list_mask(data: Bytes, start: int, size: int, places: Ints) -> int:
    count = 0
    for place in range(size):
        places[count] = place
        count += int(data[start + place >> 3]) >> 7 - (start + place & 7) & 1
    return count


@subroutine
def _lock_ms(indicator: int, is_fine: bool) -> tuple[int, int]:
    """Return the least lock time, and the step to the next (tables 3.5-74 and 3.5-75)."""
    if not is_fine:
        return (16 << indicator, 16 << indicator) if indicator else (0, 32)
    doublings = max(indicator // 32 - 1, 0)
    return indicator - 32 * doublings << doublings, 1 << doublings


@kernel
def _unpack_all(
    data: Bytes,
    sizes: Ints,
    epochs: Ints,
    channels: Floats,
    tables: tuple[Ints, Ints, Floats, Floats],
    out: tuple[Ints, Floats, Ints, Bools],
    counts: Ints,
    places: Ints,
) -> None:
    labels, letters, nominal_hz, step_hz = tables
    label, values, carrier, half_cycle = out
    satellites, signals, cells = places[0], places[1], places[2]
    end = 0
    for message in range(len(sizes)):
        start, end = end, end + 8 * sizes[message]
        number = _bits(data, start, 12)
        epoch, system, level = epochs[message], _SYSTEM_OF_SERIES[number // 10 - 107], number % 10
        has_rate, is_fine = level % 2, level >= 6
        n_satellites = _list_mask(data, start + _SATELLITE_MASK, 64, satellites)
        n_signals = _list_mask(data, start + _SIGNAL_MASK, 32, signals)
        # Each field is listed for all satellites, or for all cells, before the next one starts.
        whole_ms_at = start + _CELL_MASK + n_satellites * n_signals
        if n_satellites * n_signals > MAX_CELLS or whole_ms_at > end:
            counts[MALFORMED] += 1
            continue
        n_cells = _list_mask(data, start + _CELL_MASK, n_satellites * n_signals, cells)
        code_bits, phase_bits, lock_bits, cn0_bits = (20, 24, 10, 10) if is_fine else (15, 22, 4, 6)
        extra_at = whole_ms_at + 8 * n_satellites
        fraction_at = extra_at + 4 * has_rate * n_satellites
        rate_at = fraction_at + 10 * n_satellites
        code_at = rate_at + 14 * has_rate * n_satellites
        phase_at = code_at + code_bits * n_cells
        lock_at = phase_at + phase_bits * n_cells
        half_at = lock_at + lock_bits * n_cells
        cn0_at = half_at + n_cells
        fine_rate_at = cn0_at + cn0_bits * n_cells
        if fine_rate_at + 15 * has_rate * n_cells > end:
            counts[MALFORMED] += 1
            continue
        code_ms, phase_ms, cn0_dbhz = (2**-29, 2**-31, 2**-4) if is_fine else (2**-24, 2**-29, 1.0)
        station = _bits(data, start + 12, 12)

        for cell in range(n_cells):
            own, signal = cells[cell] // n_signals, signals[cells[cell] % n_signals] + 1
            prn, whole_ms = satellites[own] + 1, _bits(data, whole_ms_at + 8 * own, 8)
            if labels[system, signal] < 0 or prn == 64:
                counts[UNKNOWN] += 1
                continue
            rough_ms = whole_ms + _bits(data, fraction_at + 10 * own, 10) / 1024
            range_ms = rough_ms + code_ms * _signed(data, code_at + code_bits * cell, code_bits)
            if whole_ms == 255 or whole_ms == 0 or np.isnan(range_ms):
                counts[NO_CODE] += 1
                continue
            band = labels[system, signal] >> BAND_SHIFT & 15
            frequency_hz = nominal_hz[system, band]
            if system == GLONASS:
                if has_rate and _bits(data, extra_at + 4 * own, 4) <= 13:
                    channels[prn] = _bits(data, extra_at + 4 * own, 4) - 7
                frequency_hz += step_hz[system, band] * channels[prn]
                counts[NO_CHANNEL] += np.isnan(frequency_hz)
            fine_ms = phase_ms * _signed(data, phase_at + phase_bits * cell, phase_bits)
            rate_mps = np.nan
            if has_rate:
                rate_mps = _signed(data, rate_at + 14 * own, 14)
                rate_mps += 1e-4 * _signed(data, fine_rate_at + 15 * cell, 15)
            lock_ms, step_ms = _lock_ms(_bits(data, lock_at + lock_bits * cell, lock_bits), is_fine)
            strength = _bits(data, cn0_at + cn0_bits * cell, cn0_bits)

            row = counts[UNPACKED]
            counts[UNPACKED] += 1
            # Of a signal sent at two levels, the higher one comes first.
            label[row] = labels[system, signal] | epoch << EPOCH_SHIFT | prn << PRN_SHIFT
            label[row] |= 7 - level
            carrier[row] = letters[system, signal] | station << 8
            half_cycle[row] = _bits(data, half_at + cell, 1)
            values[row, CODE] = range_ms * _MILLISECOND_M
            values[row, PHASE] = (rough_ms + fine_ms) * frequency_hz / 1000
            values[row, DOPPLER] = -rate_mps * frequency_hz / SPEED_OF_LIGHT_MPS
            values[row, CN0] = strength * cn0_dbhz if strength else np.nan
            values[row, LOCK_FROM] = lock_ms / 1000
            values[row, LOCK_BELOW] = (lock_ms + step_ms) / 1000 + LOCK_STEP_S if lock_ms else 0.0
