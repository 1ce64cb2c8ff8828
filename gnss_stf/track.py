"""The result of positioning: a state for every epoch, and what became of every range."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from gnss_stf.arrays import Bools, Bytes, Floats, Ints

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Residuals:
    """One row for each pseudorange that reached the estimator, in the order of time."""

    epoch: Ints
    """The index of the track's row."""
    system: Bytes
    """An index into "GRECJ"."""
    prn: Bytes
    band: Bytes
    azimuth_deg: Floats
    elevation_deg: Floats
    cn0_dbhz: Floats
    residual_m: Floats
    """Measured minus modelled range at the estimated state."""
    excess_path_m: Floats
    """The posterior mean of δ·u. NaN for the methods that have no skew."""
    weight: Floats
    """The posterior mean of λ. The gated EKF gives 1 or 0."""


@dataclass(frozen=True)
class RunInfo:
    """How a track was made, and what the user should know about it."""

    estimator: str
    """stf, tvbf, ekf or stvbf; smoothed, sts, tvbs, rts or stvbs."""
    configuration: str
    """The complete configuration, as TOML."""
    observation_files: tuple[str, ...]
    navigation_files: tuple[str, ...]
    marker: str
    input_epochs: int
    dropped: Mapping[str, int]
    """What was left out, counted by a phrase such as "ranges below the elevation mask"."""
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    """Facts for the summary that are no fault, such as a file without Doppler."""


@dataclass(frozen=True)
class Track:
    """One row for every epoch from the first fix on. The frame is WGS84 ECEF."""

    gps_time_s: Floats
    """Seconds of GPS time since 1980-01-06, corrected for the receiver's clock."""
    position_ecef_m: Floats
    velocity_ecef_mps: Floats
    position_covariance_m2: Floats
    """Shape (epochs, 3, 3), in ECEF axes."""
    velocity_covariance_m2ps2: Floats
    clock_m: Floats
    drift_mps: Floats
    satellites: Ints
    """How many satellites gave a range that was used."""
    is_fix: Bools
    """False where the state coasted on no range."""
    dop: Floats
    """Columns GDOP, PDOP, HDOP, VDOP. NaN with fewer than four satellites."""
    residuals: Residuals
    info: RunInfo

    def __len__(self) -> int:
        return len(self.gps_time_s)

    def to_dataframe(self) -> "pd.DataFrame":
        """Return the columns of the CSV track."""
        raise NotImplementedError
