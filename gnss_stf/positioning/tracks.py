"""Makes the track from the estimator's results."""

import numpy as np

from gnss_stf.arrays import Bools, Floats
from gnss_stf.config import Config, estimator_name, to_toml
from gnss_stf.config.schema import Skewed
from gnss_stf.positioning import account
from gnss_stf.positioning.estimator import Solution
from gnss_stf.positioning.measurements import Measurements
from gnss_stf.positioning.records import CLOCK, DRIFT, USED
from gnss_stf.satellites.signals import SPEED_OF_LIGHT_MPS
from gnss_stf.track import Residuals, RunInfo, Track

_GEOMETRY_MEMORY_S = 60.0
_WORST_FLOOR_HDOP = 5.0
_VERTICAL_FLOOR = 3.5  # over the horizontal one: the ionosphere's error goes into the height


def make_track(
    measurements: Measurements, solution: Solution, config: Config, method: str, smooth: bool
) -> Track:
    """Gather the results under their public names."""
    epochs, state = solution.epochs, solution.epochs["state"]
    position = state[:, :3].copy()
    up = position / np.linalg.norm(position, axis=1, keepdims=True)
    scale = config.persistence.inflation * getattr(getattr(config, method), "covariance_scale", 1)
    dop = _dilution(epochs["geometry"], epochs["satellites"] >= 4, up)
    floor = config.persistence.floor_m**2 * _floor_shape(epochs["tag_gps_s"], dop[:, 2], up)
    floor += epochs["misfit_m"][:, None, None] ** 2 * np.eye(3)
    return Track(
        gps_time_s=epochs["tag_gps_s"] - state[:, CLOCK] / SPEED_OF_LIGHT_MPS,
        position_ecef_m=position,
        velocity_ecef_mps=state[:, 3:6].copy(),
        position_covariance_m2=epochs["position_covariance"] * scale + floor,
        velocity_covariance_m2ps2=epochs["velocity_covariance"] * scale,
        clock_m=state[:, CLOCK].copy(),
        drift_mps=state[:, DRIFT].copy(),
        satellites=epochs["satellites"].copy(),
        is_fix=epochs["satellites"] > 0,
        dop=dop,
        residuals=_residuals(measurements, solution, config, method),
        info=RunInfo(
            estimator=estimator_name(method, smooth),
            configuration=to_toml(config),
            observation_files=measurements.observation_files,
            navigation_files=measurements.navigation_files,
            marker=measurements.marker,
            input_epochs=len(measurements.tag_gps_s),
            dropped=account.dropped(measurements, solution),
            warnings=(*measurements.warnings, *account.warnings(measurements, solution, config)),
            notes=tuple(account.notes(measurements, solution, config)),
        ),
    )


def _floor_shape(time_s: Floats, hdop: Floats, up: Floats) -> Floats:
    """Return what a range error of 1 m that never averages out adds to the covariance.

    Orbit, clock and ionosphere errors act through the last minute's geometry. More satellites
    than an HDOP of 1 takes do not help, since the ionosphere's error is common to them.
    """
    first = np.searchsorted(time_s, time_s - _GEOMETRY_MEMORY_S)
    summed = np.concatenate([[0.0], np.cumsum(np.nan_to_num(np.maximum(hdop, 0.1) ** -2.0))])
    strength = (summed[1:] - summed[first]) / (np.arange(len(first)) + 1 - first)
    shape = np.eye(3) + (_VERTICAL_FLOOR**2 - 1) * up[:, :, None] * up[:, None, :]
    return shape / np.clip(strength, _WORST_FLOOR_HDOP**-2, 1.0)[:, None, None]


def _dilution(lower: Floats, enough: Bools, up: Floats) -> Floats:
    """Return GDOP, PDOP, HDOP and VDOP from the lower triangles of HᵀH."""
    normal = lower + np.tril(lower, -1).transpose(0, 2, 1)
    inverse = np.linalg.inv(normal + 1e-9 * np.eye(4))
    total, spatial = np.einsum("nii->n", inverse), np.einsum("nii->n", inverse[:, :3, :3])
    vertical = np.einsum("ni,nij,nj->n", up, inverse[:, :3, :3], up)
    squares = np.column_stack([total, spatial, spatial - vertical, vertical])
    return np.sqrt(np.where(enough[:, None] & (squares >= 0), squares, np.nan))


def _residuals(
    measurements: Measurements, solution: Solution, config: Config, method: str
) -> Residuals:
    rows = np.flatnonzero(solution.outcomes["fate"] == USED)
    signals, outcomes = measurements.signals, solution.outcomes

    def column(name: str) -> Floats:
        return outcomes[name][rows].astype(float)

    skewed = isinstance(getattr(config, method), Skewed)
    epoch = np.repeat(np.arange(len(measurements.tag_gps_s)), np.diff(measurements.epoch_start))
    return Residuals(
        epoch=epoch[rows] - solution.first_epoch,
        system=signals["system"][rows],
        prn=signals["prn"][rows],
        band=signals["band"][rows],
        azimuth_deg=np.degrees(column("azimuth_rad")) % 360,
        elevation_deg=np.degrees(column("elevation_rad")),
        cn0_dbhz=signals["cn0_dbhz"][rows].astype(float),
        residual_m=column("residual_m"),
        excess_path_m=column("excess_path_m") if skewed else np.full(len(rows), np.nan),
        weight=column("weight"),
    )
