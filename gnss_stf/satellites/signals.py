"""Carrier frequencies and names of the signals, by system and RINEX band."""

import numpy as np

from gnss_stf.arrays import Floats, Ints
from gnss_stf.satellites.observations import BEIDOU, GALILEO, GLONASS, GPS, QZSS, SYSTEM_NAMES

SPEED_OF_LIGHT_MPS = 299_792_458.0
L1_HZ = 1575.42e6
BANDS = 10
"""A band is one digit."""

# The name and the frequency in MHz (RINEX 3.05, section 5.1). G1 and G2 are at channel 0.
_SIGNALS = {
    GPS: {1: ("L1", 1575.42), 2: ("L2", 1227.6), 5: ("L5", 1176.45)},
    GLONASS: {
        1: ("G1", 1602.0), 2: ("G2", 1246.0), 3: ("G3", 1202.025), 4: ("G1a", 1600.995),
        6: ("G2a", 1248.06),
    },
    GALILEO: {
        1: ("E1", 1575.42), 5: ("E5a", 1176.45), 6: ("E6", 1278.75), 7: ("E5b", 1207.14),
        8: ("E5", 1191.795),
    },
    BEIDOU: {
        1: ("B1C", 1575.42), 2: ("B1I", 1561.098), 5: ("B2a", 1176.45), 6: ("B3", 1268.52),
        7: ("B2I/B2b", 1207.14), 8: ("B2", 1191.795),
    },
    QZSS: {1: ("L1", 1575.42), 2: ("L2", 1227.6), 5: ("L5", 1176.45), 6: ("L6", 1278.75)},
}  # fmt: skip

NOMINAL_HZ = np.array(
    [
        [_SIGNALS[system].get(band, ("", np.nan))[1] * 1e6 for band in range(BANDS)]
        for system in range(len(SYSTEM_NAMES))
    ]
).round()
"""Frequencies by system and band; NaN where the system has no such band."""

CHANNEL_STEP_HZ = np.zeros_like(NOMINAL_HZ)
CHANNEL_STEP_HZ[GLONASS, 1:3] = 562_500.0, 437_500.0

PRIMARY_BAND = (1, 1, 1, 2, 1)
"""The band of each system that single-frequency receivers track: L1, G1, E1, B1I, L1."""


def signal_name(system: int, band: int) -> str:
    """Name a signal for a message, such as "Galileo E5a"."""
    name = _SIGNALS[system][band][0] if band in _SIGNALS[system] else f"band {band}"
    return f"{SYSTEM_NAMES[system]} {name}"


def carrier_frequency_hz(system: Ints, band: Ints, channel: Floats) -> Floats:
    """Return frequencies. The channel counts for GLONASS G1 and G2 alone, and NaN is taken as 0."""
    return NOMINAL_HZ[system, band] + CHANNEL_STEP_HZ[system, band] * np.nan_to_num(channel)
