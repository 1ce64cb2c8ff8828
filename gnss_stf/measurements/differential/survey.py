"""Checks a base station's stated position against its own ranges."""

import numpy as np
from pymap3d import ecef2geodetic

from gnss_stf.arrays import Floats
from gnss_stf.measurements.differential.residuals import Residual, Residuals
from gnss_stf.records import Table
from gnss_stf.satellites.ephemerides import Ephemerides
from gnss_stf.satellites.ionosphere import prior
from gnss_stf.satellites.ionosphere.shell import (
    EARTH_RADIUS_M,
    SHELL_HEIGHT_M,
    obliquity,
    pierce_point,
)

_FIRST_WAIT_S, _LONGEST_WAIT_S = 20.0, 600.0
_MASK_RAD = np.radians(10.0)
# A satellite's group delays are wrong in part as the ionosphere is, and in part band by band.
_GROUP_DELAY_M, _SIGNAL_BIAS_M = 1.2, 0.4
_RAGGED_SHARE = 0.5  # of the ionosphere's error, which no plane follows
_TROPOSPHERE_M = 0.1
_FREE_M = 1e5
_OUTLIER_SIGMAS = 4.0
_CHI2_3DOF_99 = 11.34
_LEAST_OFFSET_M = 2.0  # datums differ by nearly as much


class Survey:
    """Solves for the position's error now and then, by generalised least squares."""

    def __init__(self, antenna_ecef_m: Floats) -> None:
        self._lat_rad, self._lon_rad, self._height_m = ecef2geodetic(*antenna_ecef_m, deg=False)
        self._information, self._weighted_m, self._count = np.zeros((3, 3)), np.zeros(3), 0
        self._due_s, self._wait_s = -np.inf, _FIRST_WAIT_S

    def add(self, base: Residuals, epochs: int, ephemerides: Ephemerides) -> None:
        """Look at those of the first epochs that are due. They must have been smoothed."""
        k = 0
        while (k := max(k, int(base.tag_gps_s.searchsorted(self._due_s)))) < epochs:
            rows = base.rows[int(base.epoch_start[k]) : int(base.epoch_start[k + 1])]
            rows = rows[np.isfinite(rows["correction_m"]) & (rows["elevation_rad"] > _MASK_RAD)]
            self._due_s = base.tag_gps_s[k] + self._wait_s
            if len(np.unique(rows["signal"]["satellite"])) >= 6:
                offset_m, information = _solve(
                    rows, *self._ionosphere(rows, base.tag_gps_s[k], ephemerides)
                )
                self._information += information
                self._weighted_m += information @ offset_m
                self._count += 1
                self._wait_s = min(2 * self._wait_s, _LONGEST_WAIT_S)
            k += 1

    @property
    def offset_enu_m(self) -> Floats | None:
        """Where the ranges put the antenna, from the stated position, if that is clearly wrong.

        Their errors last for hours, so many looks count for no more than two.
        """
        if not self._count:
            return None
        offset_m = np.linalg.solve(self._information, self._weighted_m)
        chi2 = offset_m @ self._weighted_m * min(2 / self._count, 1.0)
        is_wrong = chi2 > _CHI2_3DOF_99 and np.linalg.norm(offset_m) > _LEAST_OFFSET_M
        return offset_m.astype(float) if is_wrong else None

    def _ionosphere(
        self, rows: Table[Residual], gps_time_s: float, ephemerides: Ephemerides
    ) -> tuple[Floats, Floats]:
        """Return the best prior's delays at L1, and its errors: vertical, east and north."""
        azimuth, elevation = rows["azimuth_rad"].astype(float), rows["elevation_rad"].astype(float)
        place = gps_time_s, self._lat_rad, self._lon_rad
        best = prior(ephemerides, *place)
        north_rad, east_rad = pierce_point(0.0, 0.0, azimuth, elevation)
        slope = best.gradient_sd * (EARTH_RADIUS_M + SHELL_HEIGHT_M) / 1e6
        vertical_m = np.array(
            [np.full(len(rows), best.vertical_sd_m), slope * east_rad, slope * north_rad]
        )
        delay_m = best.slant_l1_m(*place, self._height_m, azimuth, elevation)
        return delay_m, vertical_m * obliquity(elevation)


def _solve(rows: Table[Residual], delay_m: Floats, delay_errors_m: Floats) -> tuple[Floats, Floats]:
    """Return the offset east, north and up, and its information matrix."""
    signals = rows["signal"]
    value_m = rows["correction_m"] + (rows["ionosphere_m"] - delay_m) * signals["dispersion"]
    azimuth, elevation = rows["azimuth_rad"].astype(float), rows["elevation_rad"].astype(float)
    east, north = np.cos(elevation) * np.sin(azimuth), np.cos(elevation) * np.cos(azimuth)
    types = signals["signal_type"][:, None] == np.unique(signals["signal_type"])
    design = np.column_stack([-east, -north, -np.sin(elevation), types])

    # Errors that all signals share, those of one satellite, and each signal's own.
    ionosphere_m = delay_errors_m * signals["dispersion"]
    shared_m = np.vstack([ionosphere_m, _TROPOSPHERE_M / np.sin(elevation)])
    group_delay_m = _GROUP_DELAY_M * (signals["dispersion"] - 1.0)
    own_m = np.array([signals["lasting_m"], _RAGGED_SHARE * ionosphere_m[0], group_delay_m])
    same = signals["satellite"][:, None] == signals["satellite"]
    covariance_m2 = shared_m.T @ shared_m + same * (own_m.T @ own_m)
    noise_m2 = _SIGNAL_BIAS_M**2 + group_delay_m**2 + rows["noise_m"].astype(float) ** 2
    for _ in range(len(rows) // 4 + 1):
        weight = np.linalg.inv(covariance_m2 + np.diag(noise_m2))
        gain = design.T @ weight
        posterior_m2 = np.linalg.inv(gain @ design + np.eye(len(gain)) / _FREE_M**2)
        # Baarda's test: each residual over its own deviation.
        projected = weight - gain.T @ posterior_m2 @ gain
        misfit = np.abs(projected @ value_m) / np.sqrt(np.abs(projected.diagonal()) + 1e-6)
        if misfit.max() < _OUTLIER_SIGMAS:
            break
        noise_m2[misfit.argmax()] = _FREE_M**2
    return (posterior_m2 @ gain @ value_m)[:3], np.linalg.inv(posterior_m2[:3, :3])
