"""Makes the track, and its account of what was used, from the estimator's results."""

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.config import Config, estimator_name, to_toml
from gnss_stf.config.schema import Skewed
from gnss_stf.positioning.estimator import Solution
from gnss_stf.positioning.measurements import Measurements
from gnss_stf.positioning.records import CLOCK, DRIFT, GROSS, MASKED, UNSEEN, USED
from gnss_stf.satellites.signals import SPEED_OF_LIGHT_MPS
from gnss_stf.track import Residuals, RunInfo, Track


def make_track(
    measurements: Measurements, solution: Solution, config: Config, method: str, smooth: bool
) -> Track:
    """Gather the results under their public names."""
    epochs, state = solution.epochs, solution.epochs["state"]
    position = state[:, :3].copy()
    up = position / np.linalg.norm(position, axis=1, keepdims=True)
    scale = getattr(getattr(config, method), "covariance_scale", 1.0)
    floor = config.persistence.floor_m**2 * (np.eye(3) + 3 * up[:, :, None] * up[:, None, :])
    fates = np.bincount(solution.outcomes["fate"], minlength=USED + 1)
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
        dop=_dilution(epochs["geometry"], epochs["satellites"] >= 4, up),
        residuals=_residuals(measurements, solution, config, method),
        info=RunInfo(
            estimator=estimator_name(method, smooth),
            configuration=to_toml(config),
            observation_files=measurements.observation_files,
            navigation_files=measurements.navigation_files,
            marker=measurements.marker,
            input_epochs=len(measurements.tag_gps_s),
            dropped={
                **measurements.dropped,
                "ranges before the first fix": int(fates[UNSEEN]),
                "ranges below the elevation mask": int(fates[MASKED]),
                "ranges that are kilometres off": int(fates[GROSS]),
            },
            warnings=measurements.warnings,
            notes=(),
        ),
    )


def _dilution(lower: Floats, enough: Floats, up: Floats) -> Floats:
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
