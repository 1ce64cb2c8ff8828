"""What a receiver observed, whatever file it came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from gnss_stf.arrays import Bytes, Floats, Ints

SYSTEMS = "GRECJ"
"""A system's index in this string is its number in every record."""

SYSTEM_OF_LETTER = np.array([SYSTEMS.find(chr(code)) for code in range(256)])
"""That number by the letter's ASCII code, or −1."""

SYSTEM_NAMES = ("GPS", "GLONASS", "Galileo", "BeiDou", "QZSS")
GPS, GLONASS, GALILEO, BEIDOU, QZSS = range(len(SYSTEMS))


@dataclass(frozen=True)
class Observations:
    """One row for each epoch, satellite and band that has a pseudorange, sorted in that order.

    Epoch k holds the rows `epoch_start[k]:epoch_start[k + 1]`, which may be none. Missing values
    are NaN.
    """

    tag_gps_s: Floats
    """The receiver's time tags on the GPS scale, strictly increasing; its clock error is in."""
    epoch_start: Ints
    system: Bytes
    prn: Bytes
    band: Bytes
    """The band's digit as RINEX 3.04 numbers it, so BeiDou B1I is always 2."""
    attribute: Bytes
    """The tracking mode's letter as an ASCII code: C in C1C."""
    code_m: Floats
    phase_cycles: Floats
    doppler_hz: Floats
    cn0_dbhz: Floats
    loss_of_lock: Bytes
    """The phase's RINEX indicator: bit 0 is a possible slip, bit 1 a half-cycle ambiguity."""
    glonass_channels: Mapping[int, int] = field(default_factory=dict)
    """Frequency channels by slot, where the header gives them."""
    marker: str = ""
    sources: tuple[str, ...] = ()
    """The files read, as the user named them."""
    dropped: Mapping[str, int] = field(default_factory=dict)
    """What the reader left out, counted by a phrase such as "repeated epochs"."""
    warnings: tuple[str, ...] = ()
