"""Makes the track's rows from the estimator's results."""

import numpy as np

from gnss_stf.arrays import Bools, Floats
from gnss_stf.config import Config
from gnss_stf.config.schema import Skewed
from gnss_stf.positioning.model.states import CLOCK, DRIFT, VELOCITY
from gnss_stf.positioning.records import USED, Stretch
from gnss_stf.satellites.signals import SPEED_OF_LIGHT_MPS
from gnss_stf.track import Residuals, RunInfo, Track

_GEOMETRY_MEMORY_S = 60.0
_WORST_FLOOR_HDOP = 5.0
_VERTICAL_FLOOR = 3.5  # over the horizontal one: the ionosphere's error goes into the height


class RowMaker:
    """Gathers the results of consecutive stretches under their public names."""

    def __init__(self, config: Config, method: str) -> None:
        noise = getattr(config, method)
        self._skewed, self._floor_m = isinstance(noise, Skewed), config.persistence.floor_m
        self._scale = config.persistence.inflation * getattr(noise, "covariance_scale", 1)
        self._tags_s, self._summed = np.empty(0), np.zeros(1)

    def make(self, stretch: Stretch, info: RunInfo) -> Track:
        """Return the next rows."""
        epochs, state = stretch.epochs, stretch.epochs["state"]
        position = state[:, :VELOCITY].copy()
        up = position / np.linalg.norm(position, axis=1, keepdims=True)
        dop = _dilution(epochs["geometry"], epochs["satellites"] >= 4, up)
        floor = self._floor_m**2 * self._floor_shape(epochs["tag_gps_s"], dop[:, 2], up)
        floor += epochs["misfit_m"][:, None, None] ** 2 * np.eye(3)
        return Track(
            gps_time_s=epochs["tag_gps_s"] - state[:, CLOCK] / SPEED_OF_LIGHT_MPS,
            position_ecef_m=position,
            velocity_ecef_mps=state[:, VELOCITY:CLOCK].copy(),
            position_covariance_m2=epochs["position_covariance"] * self._scale + floor,
            velocity_covariance_m2ps2=epochs["velocity_covariance"] * self._scale,
            clock_m=state[:, CLOCK].copy(),
            drift_mps=state[:, DRIFT].copy(),
            satellites=epochs["satellites"].copy(),
            is_fix=epochs["satellites"] > 0,
            dop=dop,
            residuals=_residuals(stretch, self._skewed),
            info=info,
            correction_age_s=epochs["correction_age_s"].astype(float),
        )

    def _floor_shape(self, time_s: Floats, hdop: Floats, up: Floats) -> Floats:
        """Return what a range error of 1 m that never averages out adds to the covariance.

        Orbit, clock and ionosphere errors act through the last minute's geometry. More satellites
        than an HDOP of 1 takes do not help, since the ionosphere's error is common to them.
        """
        tags_s = np.append(self._tags_s, time_s)
        added = np.append(self._summed[-1], np.nan_to_num(1 / np.square(np.maximum(hdop, 0.1))))
        summed = np.append(self._summed[:-1], np.cumsum(added))
        first = np.searchsorted(tags_s, time_s - _GEOMETRY_MEMORY_S)
        end = np.arange(len(self._tags_s), len(tags_s)) + 1
        strength = (summed[end] - summed[first]) / (end - first)
        self._tags_s, self._summed = tags_s[first[-1] :], summed[first[-1] :]
        shape = np.eye(3) + (_VERTICAL_FLOOR**2 - 1) * up[:, :, None] * up[:, None, :]
        return shape / np.clip(strength, _WORST_FLOOR_HDOP**-2, 1.0)[:, None, None]


def _dilution(lower: Floats, enough: Bools, up: Floats) -> Floats:
    """Return GDOP, PDOP, HDOP and VDOP from the lower triangles of HᵀH."""
    normal = lower + np.tril(lower, -1).transpose(0, 2, 1)
    inverse = np.linalg.inv(normal + 1e-9 * np.eye(4))
    spatial = inverse[:, 0, 0] + inverse[:, 1, 1] + inverse[:, 2, 2]
    vertical = ((inverse[:, :3, :3] * up[:, None, :]).sum(axis=2) * up).sum(axis=1)
    squares = np.column_stack([spatial + inverse[:, 3, 3], spatial, spatial - vertical, vertical])
    return np.sqrt(np.where(enough[:, None] & (squares >= 0), squares, np.nan))


def _residuals(stretch: Stretch, skewed: bool) -> Residuals:
    signals, outcomes = stretch.signals, stretch.outcomes
    rows = np.flatnonzero(outcomes["fate"] == USED)

    def column(name: str, known: bool = True) -> Floats:
        return outcomes[name][rows].astype(float) if known else np.full(len(rows), np.nan)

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
        excess_path_m=column("excess_path_m", skewed),
        weight=column("weight"),
        reflection_probability=column("reflection_probability", skewed),
    )
