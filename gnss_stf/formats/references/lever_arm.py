"""Move a reference from its own point on the vehicle to the antenna."""

from dataclasses import replace

import numpy as np
import pymap3d

from gnss_stf.arrays import Floats
from gnss_stf.errors import UsageError
from gnss_stf.formats.references.trajectory import Trajectory
from gnss_stf.track import enu_axes

_MOVING_MPS = 1.0  # below this, the course is mostly noise


def move_to_antenna(
    reference: Trajectory, lever_arm_m: tuple[float, float, float], heading_deg: Floats
) -> Trajectory:
    """Apply forward, right and up to a level vehicle.

    Where the file gives no heading, the vehicle points along its course, and keeps the last
    course while it stands.
    """
    forward_m, right_m, up_m = lever_arm_m
    axes = enu_axes(reference.geodetic[:, 0], reference.geodetic[:, 1])
    heading = np.nan_to_num(np.radians(heading_deg))
    if (forward_m or right_m) and np.isnan(heading_deg).any():
        heading = np.where(np.isnan(heading_deg), _course_rad(reference, axes), heading)
    east_m = forward_m * np.sin(heading) + right_m * np.cos(heading)
    north_m = forward_m * np.cos(heading) - right_m * np.sin(heading)
    moved_m = (
        reference.position_ecef_m + axes[:, 0] * east_m[:, None] + axes[:, 1] * north_m[:, None]
    )
    lat_deg, lon_deg, _ = pymap3d.ecef2geodetic(*moved_m.T)
    height_m = reference.geodetic[:, 2] + up_m
    return replace(reference, geodetic=np.column_stack([lat_deg, lon_deg, height_m]))


def _course_rad(reference: Trajectory, axes: Floats) -> Floats:
    east_mps = north_mps = np.zeros(1)
    if len(reference) > 1:
        elapsed_s = reference.gps_time_s - reference.gps_time_s[0]
        velocity_mps = np.gradient(reference.position_ecef_m, elapsed_s, axis=0)
        east_mps, north_mps, _ = np.einsum("nij,nj->in", axes, velocity_mps)
    moving = np.flatnonzero(np.hypot(east_mps, north_mps) > _MOVING_MPS)
    if not len(moving):
        raise UsageError(
            f"{reference.name}: has no heading and never moves, so --lever-arm can only be 0,0,UP"
        )
    last = np.maximum(np.searchsorted(moving, np.arange(len(reference)), side="right") - 1, 0)
    return np.arctan2(east_mps, north_mps)[moving[last]]
