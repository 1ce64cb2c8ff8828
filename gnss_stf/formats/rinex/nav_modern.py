"""RINEX 4's modern ephemerides (CNAV, CNV1 to CNV3), put in the columns of the legacy ones."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.satellites import ephemerides as col

NUMBERS = 39
"""How many numbers ten lines hold."""

_A_DOT, _DELTA_N_DOT, _URA_NED0, _URA_ED = 3, 20, 21, 23
_NOT_AVAILABLE_S = -4096 * 2.0**-35  # IS-GPS-200, 30.3.3.3.1.1
_NO_URA_PREDICTION_M = 8192.0


@dataclass(frozen=True)
class Layout:
    """Where a message has its numbers, counted from the clock's bias (RINEX 4.00, Appendix)."""

    lines: int
    health: int
    health_bits: tuple[tuple[int, int], ...]
    """Each of the message's health bits that counts, and the legacy bits that say the same."""
    transmission: int
    first_delay: int | None
    band_delays: Mapping[int, tuple[int, ...]]
    """The delays that legacy messages lack: a TGD, and perhaps an ISC to take from it."""


_L5Q = {5: (25, 30)}
_PILOTS = {1: (29,), 5: (30,)}
# GPS calls all of L5 unhealthy while the signal is pre-operational, so only L1 and L2 are heard.
LAYOUTS = {
    (b"G", b"CNAV"): Layout(9, 24, ((0b110, 63),), 31, 25, _L5Q),
    (b"G", b"CNV2"): Layout(10, 24, ((0b1, 63),), 35, 25, {}),
    (b"J", b"CNAV"): Layout(9, 24, ((0b100, 32), (0b010, 8), (0b001, 4)), 31, 25, _L5Q),
    (b"J", b"CNV2"): Layout(10, 24, ((0b1, 62),), 35, 25, {}),
    (b"C", b"CNV1"): Layout(10, 32, ((0b11, 1),), 35, 29, _PILOTS),
    (b"C", b"CNV2"): Layout(10, 32, ((0b11, 1),), 35, 29, _PILOTS),
    (b"C", b"CNV3"): Layout(9, 28, ((0b11, 1),), 31, None, {7: (30,)}),
}


def as_legacy(numbers: Floats, letter: bytes, layout: Layout, toc_of_week_s: Floats) -> Floats:
    """Return the records' values in the legacy columns. B1C's delay stands in for B1I's."""
    values = np.full((len(numbers), col.COLUMNS), np.nan)
    values[:, : col.I_DOT + 1] = numbers[:, : col.I_DOT + 1]
    values[:, col.IODE] = np.nan
    if letter != b"C":  # here the toe is the toc, and its field holds the time of prediction
        values[:, col.TOE] = toc_of_week_s
        values[:, col.ACCURACY] = np.maximum(*_ura_m(numbers[:, [_URA_ED, _URA_NED0]]).T)
    stated = numbers[:, layout.health]
    flags = np.where((stated >= 0) & (stated < 8), stated, 7).astype(np.int64)
    health = sum(legacy * (flags & own != 0) for own, legacy in layout.health_bits)
    values[:, col.HEALTH] = np.where(np.isnan(stated), np.nan, health)
    values[:, col.TRANSMISSION] = numbers[:, layout.transmission]
    if layout.first_delay is not None:
        values[:, col.DELAY_1] = _delays_s(numbers, (layout.first_delay,))
    return values


def rates(numbers: Floats) -> Floats:
    """Return the records' rows of `Ephemerides.rates`."""
    return numbers[:, [_A_DOT, _DELTA_N_DOT]]


def band_delays_s(numbers: Floats, layout: Layout) -> dict[int, Floats]:
    """Return the records' group delays by band, NaN where they are not available."""
    return {band: _delays_s(numbers, terms) for band, terms in layout.band_delays.items()}


def _delays_s(numbers: Floats, terms: tuple[int, ...]) -> Floats:
    given_s = numbers[:, terms]
    given_s = np.where(np.abs(given_s - _NOT_AVAILABLE_S) < 1e-11, np.nan, given_s)
    return np.asarray(given_s[:, 0] - given_s[:, 1:].sum(axis=1))


def _ura_m(index: Floats) -> Floats:
    """Return the nominal accuracy of an index (IS-GPS-200, 30.3.3.1.1.4)."""
    index = index.clip(-16, 15)
    nominal_m = 2.0 ** np.where(index <= 6, 1 + index / 2, index - 2)
    return np.where(index == -16, _NO_URA_PREDICTION_M, nominal_m)
