"""Makes the track's rows from the estimator's results."""

import numpy as np

from gnss_stf.arrays import Bools, Floats
from gnss_stf.config import Config
from gnss_stf.config.schema import Skewed
from gnss_stf.positioning.model.states import CLOCK, DRIFT, VELOCITY
from gnss_stf.positioning.records import USED, Stretch
from gnss_stf.satellites.signals import SPEED_OF_LIGHT_MPS
from gnss_stf.track import REFLECTED_M, Residuals, RunInfo, Track

_WORST_LASTING_DOP = 30.0


class RowMaker:
    """Gathers the results of consecutive stretches under their public names."""

    def __init__(self, config: Config, method: str) -> None:
        noise = getattr(config, method)
        self._mu_m = noise.mu_m if isinstance(noise, Skewed) else None
        self._scale = config.persistence.inflation * getattr(noise, "covariance_scale", 1)

    def make(self, stretch: Stretch, info: RunInfo) -> Track:
        """Return the next rows."""
        epochs, state = stretch.epochs, stretch.epochs["state"]
        position = state[:, :VELOCITY].copy()
        up = position / np.linalg.norm(position, axis=1, keepdims=True)
        dop = _dilution(epochs["geometry"], epochs["satellites"] >= 4, up)
        added = _lasting_covariance(epochs["lasting"].astype(float))
        added += epochs["misfit_m"][:, None, None] ** 2 * np.eye(3)
        scale = self._scale * epochs["variance_factor"].astype(float) * epochs["youth_factor"]
        return Track(
            gps_time_s=epochs["tag_gps_s"] - state[:, CLOCK] / SPEED_OF_LIGHT_MPS,
            position_ecef_m=position,
            velocity_ecef_mps=state[:, VELOCITY:CLOCK].copy(),
            position_covariance_m2=epochs["position_covariance"] * scale[:, None, None] + added,
            velocity_covariance_m2ps2=epochs["velocity_covariance"] * self._scale,
            clock_m=state[:, CLOCK].copy(),
            drift_mps=state[:, DRIFT].copy(),
            satellites=epochs["satellites"].copy(),
            is_fix=epochs["satellites"] > 0,
            dop=dop,
            residuals=_residuals(stretch, self._mu_m),
            info=info,
            correction_age_s=epochs["correction_age_s"].astype(float),
        )


def _lasting_covariance(normal: Floats) -> Floats:
    """Return what the satellites' lasting errors add: (HᵀWH)⁻¹ HᵀWΣWH (HᵀWH)⁻¹."""
    inverse = np.linalg.inv(normal[:, 0] + np.eye(4) / _WORST_LASTING_DOP**2)[:, :3]
    covariance = inverse @ normal[:, 1] @ inverse.transpose(0, 2, 1)
    return (covariance + covariance.transpose(0, 2, 1)) / 2


def _reflections(long_m: Floats, variance_m2: Floats, modelled_m2: Floats) -> tuple[Floats, Floats]:
    """Return the excess path that a range shows, and the probability that it is over REFLECTED_M.

    The range is too long by its excess plus a direct signal's noise. The excess has heavy tails,
    so its prior is taken to be as wide as what was seen. The position's own doubt blurs only the
    probability.
    """
    long_m = np.maximum(long_m, 1e-9)
    gain = long_m * long_m / (long_m * long_m + variance_m2)
    z = np.clip((gain * long_m - REFLECTED_M) / np.sqrt(gain * variance_m2 + modelled_m2), -8, 8)
    # The normal distribution function, to 1.4e-4 (Bowling et al., 2009), with no SciPy to import.
    return gain * long_m, 1 / (1 + np.exp(-z * (1.5976 + 0.07056 * z * z)))


def _dilution(lower: Floats, enough: Bools, up: Floats) -> Floats:
    """Return GDOP, PDOP, HDOP and VDOP from the lower triangles of HᵀH."""
    normal = lower + np.tril(lower, -1).transpose(0, 2, 1)
    inverse = np.linalg.inv(normal + 1e-9 * np.eye(4))
    spatial = inverse[:, 0, 0] + inverse[:, 1, 1] + inverse[:, 2, 2]
    vertical = ((inverse[:, :3, :3] * up[:, None, :]).sum(axis=2) * up).sum(axis=1)
    squares = np.column_stack([spatial + inverse[:, 3, 3], spatial, spatial - vertical, vertical])
    return np.sqrt(np.where(enough[:, None] & (squares >= 0), squares, np.nan))


def _residuals(stretch: Stretch, mu_m: float | None) -> Residuals:
    signals, outcomes = stretch.signals, stretch.outcomes
    rows = np.flatnonzero(outcomes["fate"] == USED)

    def column(name: str) -> Floats:
        return outcomes[name][rows].astype(float)

    excess_m = probability = np.full(len(rows), np.nan)
    if mu_m is not None:
        variance_m2 = np.square(column("direct_m"))
        excess_m, probability = _reflections(
            column("residual_m") - mu_m, variance_m2, column("modelled_m2")
        )
    counts = np.diff(stretch.epochs["signals"]).ravel()
    return Residuals(
        epoch=np.repeat(np.arange(len(counts)), counts)[rows],
        system=signals["system"][rows],
        prn=signals["prn"][rows],
        band=signals["band"][rows],
        azimuth_deg=np.degrees(column("azimuth_rad")) % 360,
        elevation_deg=np.degrees(column("elevation_rad")),
        cn0_dbhz=signals["cn0_dbhz"][rows].astype(float),
        residual_m=column("residual_m"),
        excess_path_m=excess_m,
        weight=column("weight"),
        reflection_probability=probability,
    )
