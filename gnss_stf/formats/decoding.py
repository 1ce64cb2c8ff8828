"""What every decoder of a receiver's own format gives, from bytes in pieces of any size."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.satellites.ephemerides import Ephemerides
from gnss_stf.satellites.observations import Observations


@dataclass(frozen=True)
class Decoded:
    """What the bytes so far have completed. Nothing in it is given twice."""

    observations: Observations | None = None
    """Whole epochs. It may hold none, and carry only new counts of what was dropped or warnings."""
    ephemerides: Ephemerides | None = None
    fixes: Floats = field(default_factory=lambda: np.empty((0, 4)))
    """The receiver's own positions: GPS time in s, latitude and longitude in degrees, and the
    ellipsoidal height in m or NaN."""
    antenna_ecef_m: Floats | None = None
    """Where a reference station says that its antenna is."""
    fix_quality: Floats = field(default_factory=lambda: np.empty(0))
    """For each fix, if the format tells: GGA's 1 alone, 2 differential, 4 RTK fixed, 5 float."""


class Decoder(Protocol):
    """Turns a stream into records. Where the pieces end changes nothing but when they come."""

    def feed(self, data: bytes) -> Decoded:
        """Take the next bytes."""
        ...

    def finish(self) -> Decoded:
        """Give what is still held at the stream's end."""
        ...
