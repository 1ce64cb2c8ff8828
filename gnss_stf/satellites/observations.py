"""What a receiver observed, whatever file it came from."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gnss_stf.arrays import Bytes, Floats, Ints

SYSTEMS = "GRECJ"
"""A system's index in this string is its number in every record."""

SYSTEM_OF_LETTER = np.array([SYSTEMS.find(chr(code)) for code in range(256)])
"""That number by the letter's ASCII code, or −1."""

SYSTEM_NAMES = ("GPS", "GLONASS", "Galileo", "BeiDou", "QZSS")
GPS, GLONASS, GALILEO, BEIDOU, QZSS = range(len(SYSTEMS))

ROW_COLUMNS: dict[str, Any] = {
    "system": np.uint8,
    "prn": np.uint8,
    "band": np.uint8,
    "attribute": np.uint8,
    "code_m": np.float64,
    "phase_cycles": np.float64,
    "doppler_hz": np.float64,
    "cn0_dbhz": np.float64,
    "loss_of_lock": np.uint8,
}
"""The fields of `Observations` that have a value for each row, and their types."""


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

    @staticmethod
    def empty(**fields: Any) -> "Observations":
        """Return a block of no epochs, which may still carry warnings and the like."""
        columns: dict[str, Any] = {name: np.empty(0, dtype) for name, dtype in ROW_COLUMNS.items()}
        return Observations(np.empty(0), np.zeros(1, np.int64), **columns, **fields)

    @staticmethod
    def join(blocks: Sequence["Observations"]) -> "Observations":
        """Put blocks end to end, and add up what they dropped."""
        if len(blocks) < 2:
            return blocks[0] if blocks else Observations.empty()
        rows = np.concatenate([np.diff(block.epoch_start) for block in blocks])
        columns: dict[str, Any] = {
            name: np.concatenate([getattr(block, name) for block in blocks])
            for name in ("tag_gps_s", *ROW_COLUMNS)
        }
        return Observations(
            epoch_start=np.concatenate(([0], np.cumsum(rows))),
            **columns,
            glonass_channels={
                slot: channel
                for it in blocks[::-1]
                for slot, channel in it.glonass_channels.items()
            },
            marker=next((block.marker for block in blocks if block.marker), ""),
            sources=tuple(dict.fromkeys(name for block in blocks for name in block.sources)),
            dropped=dict(sum((Counter(block.dropped) for block in blocks), Counter[str]())),
            warnings=tuple(dict.fromkeys(text for block in blocks for text in block.warnings)),
        )

    def epochs(self, first: int, stop: int) -> "Observations":
        """Return the epochs `first:stop`. The counts and warnings stay with the first epoch."""
        start = self.epoch_start[first : stop + 1]
        return replace(
            self,
            tag_gps_s=self.tag_gps_s[first:stop],
            epoch_start=start - start[0],
            dropped={} if first else self.dropped,
            warnings=() if first else self.warnings,
            **{name: getattr(self, name)[start[0] : start[-1]] for name in ROW_COLUMNS},
        )
