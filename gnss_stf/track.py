"""The result of positioning: a state for every epoch, and what became of every range."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pymap3d
from numpy.typing import NDArray

from gnss_stf.arrays import Bools, Bytes, Floats, Ints
from gnss_stf.satellites.ephemerides import satellite_key
from gnss_stf.satellites.geoid import separation_m
from gnss_stf.satellites.observations import SYSTEMS
from gnss_stf.satellites.timescales import GPS_EPOCH, WEEK_S, leap_seconds

if TYPE_CHECKING:
    import pandas as pd

Columns = dict[str, NDArray[Any]]

REFLECTED_M = 10.0
"""A range counts as reflected above this excess path. The atmosphere alone can leave metres."""


def enu_axes(lat_deg: Floats, lon_deg: Floats) -> Floats:
    """Return, for each place, the matrix that turns an ECEF vector into east, north and up."""
    return np.stack(pymap3d.ecef2enuv(*np.eye(3), lat_deg[:, None], lon_deg[:, None]), axis=1)


def rotate_covariance(axes: Floats, covariance: Floats) -> Floats:
    """Return A·P·Aᵀ for each epoch."""
    return axes @ covariance @ axes.transpose(0, 2, 1)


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
    reflection_probability: Floats = field(default_factory=lambda: np.empty(0))
    """That the excess path is over REFLECTED_M. NaN for the methods that have no skew."""

    def __post_init__(self) -> None:
        if not len(self.reflection_probability):
            object.__setattr__(self, "reflection_probability", np.full(len(self.epoch), np.nan))

    @property
    def is_reflected(self) -> Bools:
        """False throughout for the methods that have no skew."""
        return self.excess_path_m > REFLECTED_M

    @property
    def satellite(self) -> NDArray[np.str_]:
        """The RINEX name of each row's satellite, such as G05."""
        keys, index = np.unique(satellite_key(self.system, self.prn), return_inverse=True)
        return np.array([f"{SYSTEMS[key // 256]}{key % 256:02d}" for key in keys], str)[index]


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
    correction_age_s: Floats = field(default_factory=lambda: np.empty(0))
    """The age of the base station's corrections. NaN where the row is not differential."""

    def __post_init__(self) -> None:
        if not len(self.correction_age_s):
            object.__setattr__(self, "correction_age_s", np.full(len(self), np.nan))

    @staticmethod
    def join(parts: Sequence["Track"], info: RunInfo | None = None) -> "Track":
        """Put blocks of rows end to end, with this `info` or else the last block's."""
        info = info or parts[-1].info
        if len(parts) < 2:
            return replace(parts[0], info=info) if parts else _no_rows(info)

        def joined(records: Sequence[Any], *others: str) -> dict[str, Any]:
            names = [it.name for it in fields(records[0]) if it.name not in others]
            return {name: np.concatenate([getattr(it, name) for it in records]) for name in names}

        offsets = np.cumsum([0, *map(len, parts[:-1])])
        ranges = joined([part.residuals for part in parts])
        ranges["epoch"] += np.repeat(offsets, [len(part.residuals.epoch) for part in parts])
        return Track(**joined(parts, "residuals", "info"), residuals=Residuals(**ranges), info=info)

    def subset(self, kept: Bools) -> "Track":
        """Return the marked rows, with their residuals."""

        def chosen(record: Any, marks: Bools) -> dict[str, Any]:
            values = ((it.name, getattr(record, it.name)) for it in fields(record))
            return {name: it[marks] for name, it in values if isinstance(it, np.ndarray)}

        ranges = chosen(self.residuals, kept[self.residuals.epoch])
        ranges["epoch"] = (np.cumsum(kept) - 1)[ranges["epoch"]]
        return replace(self, **chosen(self, kept), residuals=Residuals(**ranges))

    def __len__(self) -> int:
        return len(self.gps_time_s)

    @cached_property
    def geodetic(self) -> Floats:
        """Columns: latitude and longitude in degrees, height above the ellipsoid in metres."""
        return np.column_stack(pymap3d.ecef2geodetic(*self.position_ecef_m.T))

    @cached_property
    def _axes(self) -> Floats:
        return enu_axes(self.geodetic[:, 0], self.geodetic[:, 1])

    @property
    def velocity_enu_mps(self) -> Floats:
        """The velocity along each row's own east, north and up."""
        return np.einsum("nij,nj->ni", self._axes, self.velocity_ecef_mps)

    @property
    def position_covariance_enu_m2(self) -> Floats:
        """The position's covariance along each row's own east, north and up."""
        return rotate_covariance(self._axes, self.position_covariance_m2)

    @property
    def velocity_covariance_enu_m2ps2(self) -> Floats:
        """The velocity's covariance along each row's own east, north and up."""
        return rotate_covariance(self._axes, self.velocity_covariance_m2ps2)

    def time_columns(self) -> Columns:
        """Return `gps_week`, `gps_tow` and `utc`, to the millisecond."""
        # Rounded once, before it is split, so that 59.9996 s carries into the minute and the week.
        gps_ms = np.rint(self.gps_time_s * 1000).astype(np.int64)
        week, tow_ms = np.divmod(gps_ms, WEEK_S * 1000)
        utc_ms = gps_ms - 1000 * leap_seconds(gps_ms / 1000)
        utc = np.datetime64(GPS_EPOCH, "ms") + utc_ms.astype("timedelta64[ms]")
        return {"gps_week": week, "gps_tow": tow_ms / 1000, "utc": utc}

    def columns(self) -> Columns:
        """Return the columns of the CSV track as arrays, by name."""
        covariance = self.position_covariance_enu_m2
        sd_e, sd_n, sd_u = np.sqrt(np.einsum("nii->in", covariance))

        def named(names: str, table: Floats) -> Columns:
            return dict(zip(names.split(), table.T, strict=True))

        return {
            **self.time_columns(),
            **named("lat_deg lon_deg height_m", self.geodetic),
            **named("vel_e_mps vel_n_mps vel_u_mps", self.velocity_enu_mps),
            "sd_e_m": sd_e,
            "sd_n_m": sd_n,
            "sd_u_m": sd_u,
            "corr_en": covariance[:, 0, 1] / (sd_e * sd_n),
            "satellites": self.satellites,
            "status": np.where(self.is_fix, "fix", "coast"),
            **named("x_ecef_m y_ecef_m z_ecef_m", self.position_ecef_m),
            "clock_m": self.clock_m,
            "drift_mps": self.drift_mps,
            **named("gdop pdop hdop vdop", self.dop),
            "height_msl_m": self.geodetic[:, 2] - separation_m(*self.geodetic.T[:2]),
            "correction_age_s": self.correction_age_s,
        }

    def residual_columns(self) -> Columns:
        """Return the columns of the residuals' CSV as arrays, by name."""
        ranges = self.residuals
        names = (
            "satellite band azimuth_deg elevation_deg cn0_dbhz residual_m excess_path_m weight "
            "reflection_probability"
        )
        return {
            **{name: column[ranges.epoch] for name, column in self.time_columns().items()},
            **{name: getattr(ranges, name) for name in names.split()},
        }

    def to_dataframe(self) -> "pd.DataFrame":
        """Return the columns of the CSV track, with `utc` as timestamps that know their zone."""
        return _dataframe(self.columns())

    def residuals_dataframe(self) -> "pd.DataFrame":
        """Return a row for each range, with the columns of `--residuals`."""
        return _dataframe(self.residual_columns())


def _dataframe(columns: Columns) -> "pd.DataFrame":
    import pandas as pd

    frame = pd.DataFrame(columns)
    return frame.assign(utc=frame["utc"].dt.tz_localize("UTC"))


def _no_rows(info: RunInfo) -> Track:
    values, vectors, matrices = np.empty(0), np.empty((0, 3)), np.empty((0, 3, 3))
    counts, names = np.empty(0, np.int32), np.empty(0, np.uint8)
    ranges = Residuals(np.empty(0, np.int64), names, names, names, *[values] * 7)
    return Track(
        values, vectors, vectors, matrices, matrices, values, values, counts, np.empty(0, bool),
        np.empty((0, 4)), ranges, info,
    )  # fmt: skip
