"""What the estimators take: signals joined with their satellites."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from gnss_stf.arrays import Floats, Ints
from gnss_stf.records import Byte, Float32, Int16, Int32, Table
from gnss_stf.satellites.ephemerides import Ephemerides
from gnss_stf.satellites.observations import SYSTEMS
from gnss_stf.satellites.signals import BANDS

CHANNELS = len(SYSTEMS) * 256 * BANDS
TYPE_LETTERS = "GRECB"
"""The systems that have a bias each. QZSS has GPS's, and B is BeiDou-2, metres from BeiDou-3."""
SIGNAL_TYPES = 2 * len(TYPE_LETTERS) * BANDS
"""A system's band. The upper half is for ranges that a base station corrects."""
HIGHEST_DBHZ = 65.0


class Signal:
    """One band of one satellite at one epoch. The satellite's clock is out; missing is NaN."""

    code_m: float
    rate_mps: float  # from Doppler
    phase_change_m: float  # the carrier phase, differenced from the epoch before
    cn0_dbhz: Float32
    dispersion: Float32  # (L1/f)², which scales the ionosphere
    lasting_m: Float32  # the deviation of the orbit's and clock's error, or of what a base leaves
    correction_age_s: Float32  # NaN unless a base station corrects the code
    ephemeris: Float32  # tells one broadcast record of the satellite from the next
    satellite: Int32  # the row of the satellite's position and velocity at this epoch
    channel: Int16  # numbers the satellite and band, below CHANNELS
    signal_type: Byte  # those of one type share the receiver's inter-signal bias
    system: Byte
    prn: Byte
    band: Byte
    attribute: Byte  # the tracking mode, as in Observations


@dataclass(frozen=True)
class Provenance:
    """Where a log came from, and what was left out of it or is doubtful."""

    observation_files: tuple[str, ...] = ()
    navigation_files: tuple[str, ...] = ()
    marker: str = ""
    dropped: Mapping[str, int] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Measurements:
    """A block of epochs. Epoch k holds `signals[epoch_start[k]:epoch_start[k + 1]]`."""

    tag_gps_s: Floats
    epoch_start: Ints
    signals: Table[Signal]
    satellite_position_ecef_m: Floats
    satellite_velocity_ecef_mps: Floats
    ephemerides: Ephemerides
    """For their models of the ionosphere, which need the receiver's position."""
    base_ecef_m: Floats | None = None
    provenance: Provenance = field(default_factory=Provenance)
    """Filled where the block is a whole log."""

    def __len__(self) -> int:
        return len(self.tag_gps_s)

    def between(self, first: int, end: int) -> "Measurements":
        """Return a run of the epochs, as a view."""
        starts = self.epoch_start[first : end + 1]
        return replace(
            self,
            tag_gps_s=self.tag_gps_s[first:end],
            epoch_start=starts - starts[0],
            signals=self.signals[int(starts[0]) : int(starts[-1])],
        )
