"""What one file, one file of an archive, or one dataset holds."""

from dataclasses import dataclass, field

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.formats.observation_store import Recording
from gnss_stf.formats.recognise import RINEX
from gnss_stf.satellites.ephemerides import SAMPLE_TIME, Ephemerides
from gnss_stf.satellites.observations import Observations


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
    lacks: str = ""
    """The message that says why a receiver's log gave no observations."""

    @property
    def is_undated(self) -> bool:
        """Whether this is a stream that gave nothing, since it never tells its week."""
        return self.recording is None and self.ephemerides is None

    @property
    def navigation_span_gps_s(self) -> tuple[float, float] | None:
        """The time of the broadcast records, or else of the satellites' states or the maps."""
        if (ephemerides := self.ephemerides) is None:
            return None
        maps_s = [maps.time_gps_s for maps in ephemerides.tec_maps]
        times_s = np.concatenate([ephemerides.samples[:, SAMPLE_TIME], *maps_s])
        others_s = (float(times_s.min()), float(times_s.max())) if len(times_s) else None
        return ephemerides.span_gps_s or others_s

    @property
    def record(self) -> Observations | Ephemerides | None:
        """The observations, all in memory, or else the ephemerides."""
        return self.recording.whole() if self.recording else self.ephemerides
