"""What one file, one file of an archive, or one dataset holds."""

from dataclasses import dataclass, field

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.formats.observation_store import Recording
from gnss_stf.satellites.ephemerides import Ephemerides
from gnss_stf.satellites.observations import Observations

RINEX = "RINEX"


@dataclass(frozen=True)
class Part:
    """A RINEX file has observations or ephemerides. A receiver's own log may have both."""

    name: str
    version: float | None
    recording: Recording | None = None
    ephemerides: Ephemerides | None = None
    format: str = RINEX
    time_system: str = "GPS"
    """The scale of the file's own time tags."""
    fixes: Floats = field(default_factory=lambda: np.empty((0, 4)))
    """The receiver's own positions, as in `Decoded`."""

    @property
    def record(self) -> Observations | Ephemerides | None:
        """The observations, all in memory, or else the ephemerides."""
        return self.recording.whole() if self.recording else self.ephemerides
