"""Positions over time, whoever made them, and their value between the epochs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pymap3d

from gnss_stf.arrays import Bools, Floats
from gnss_stf.track import Track

MAX_GAP_S = 1.5
"""A car that turns at 2 m/s² leaves the chord by 0.6 m in this time."""
SAME_EPOCH_S = 0.02
"""Time tags that were corrected for a receiver's clock lie milliseconds off the second."""


@dataclass(frozen=True)
class Trajectory:
    """A reference, or a track to be scored. A reference of one row is a fixed point."""

    name: str
    layout: str
    """The kind of file, in words."""
    gps_time_s: Floats
    """Strictly increasing. NaN for a fixed point that has no time."""
    geodetic: Floats
    """Columns: WGS84 latitude and longitude in degrees, ellipsoidal height in metres or NaN."""
    covariance_enu_m2: Floats
    """Shape (epochs, 3, 3). NaN where the file does not say."""
    satellites: Floats
    """NaN where the file does not say."""
    is_fix: Bools
    """False where the file marks dead reckoning."""
    max_gap_s: float = MAX_GAP_S
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.gps_time_s)

    @property
    def has_height(self) -> Bools:
        return np.isfinite(self.geodetic[:, 2])

    @cached_property
    def position_ecef_m(self) -> Floats:
        """A row without a height takes that of its neighbours, or else lies on the ellipsoid."""
        rows, known = np.arange(len(self)), self.has_height
        height_m = (
            np.interp(rows, rows[known], self.geodetic[known, 2]) if known.any() else 0 * rows
        )
        return np.column_stack(pymap3d.geodetic2ecef(*self.geodetic[:, :2].T, height_m))


def as_trajectory(track: Track | Trajectory) -> Trajectory:
    """Return what a track has in common with those of other tools."""
    if isinstance(track, Trajectory):
        return track
    return Trajectory(
        name=track.info.estimator.upper(),
        layout="gnss-stf",
        gps_time_s=track.gps_time_s,
        geodetic=track.geodetic,
        covariance_enu_m2=track.position_covariance_enu_m2,
        satellites=track.satellites.astype(float),
        is_fix=track.is_fix,
    )


def interpolate(
    reference: Trajectory, gps_time_s: Floats, *, need_height: bool = True
) -> tuple[Floats, Bools]:
    """Return the reference's ECEF positions at these times, and where they are valid.

    A time is valid at one of the reference's epochs, or between two that are no more than its
    `max_gap_s` apart. Positions that are not valid are NaN.
    """
    rows = reference.has_height if need_height else np.ones(len(reference), bool)
    known_s, known_m = reference.gps_time_s[rows], reference.position_ecef_m[rows]
    position_m = np.full((len(gps_time_s), 3), np.nan)
    if not rows.any():
        return position_m, np.zeros(len(gps_time_s), bool)
    if len(reference) == 1:
        position_m[:] = known_m
        return position_m, np.ones(len(gps_time_s), bool)
    bounds_s = np.concatenate([[-np.inf], known_s, [np.inf]])
    after = np.searchsorted(known_s, gps_time_s)
    since_s, until_s = gps_time_s - bounds_s[after], bounds_s[after + 1] - gps_time_s
    valid = since_s + until_s <= reference.max_gap_s + 1e-6  # a microsecond for rounding
    valid |= np.minimum(since_s, until_s) <= SAME_EPOCH_S
    for axis in range(3):
        position_m[valid, axis] = np.interp(gps_time_s[valid], known_s, known_m[:, axis])
    return position_m, valid
