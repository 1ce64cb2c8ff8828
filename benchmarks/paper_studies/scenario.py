"""The linearised pseudorange model of Section IV, on a made-up sky of eight satellites."""

from dataclasses import replace

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.estimation import SkewT, StateSpaceModel, fit_skew_t

DELTAS_M = (1, 3, 5, 10, 20)
STEPS = 100
_AZIMUTH_RAD = np.radians([20, 75, 130, 165, 215, 265, 300, 340])
_ELEVATION_RAD = np.radians([70, 35, 15, 50, 25, 60, 12, 30])

# The state is east, north, up and the clock's bias, in metres.
DESIGN = np.c_[
    -np.cos(_ELEVATION_RAD) * np.sin(_AZIMUTH_RAD),
    -np.cos(_ELEVATION_RAD) * np.cos(_AZIMUTH_RAD),
    -np.sin(_ELEVATION_RAD),
    np.ones(8),
]
SNAPSHOT_PRIOR = np.diag([20, 20, 0.22, 0.1]) ** 2


def snapshots(delta_m: float) -> StateSpaceModel:
    """Section IV-A. The transition is zero, so every step is a replication of its own."""
    return StateSpaceModel(
        initial_mean=np.zeros(4),
        initial_covariance=SNAPSHOT_PRIOR,
        transition=np.zeros((4, 4)),
        process_covariance=SNAPSHOT_PRIOR,
        measurement_matrix=DESIGN,
        noise=SkewT(0, 1, delta_m),
    )


def random_walk(q_m: float, delta_m: float) -> StateSpaceModel:
    """Section IV-B. The paper gives only the bias's prior, so the position's is that of IV-A."""
    return StateSpaceModel(
        initial_mean=np.zeros(4),
        initial_covariance=np.diag([20, 20, 0.22, 0.75]) ** 2,
        transition=np.eye(4),
        process_covariance=np.diag([q_m, q_m, 0.2, 0]) ** 2,
        measurement_matrix=DESIGN,
        noise=SkewT(0, 1, delta_m, 4),
    )


def with_student_noise(model: StateSpaceModel, rng: np.random.Generator) -> StateSpaceModel:
    """Return TVBF's model: the t of the same ν that is fitted to samples of the true noise."""
    fit = fit_skew_t(model.noise.sample(50_000, rng), delta=0, nu=model.noise.nu)
    return replace(model, noise=fit.distribution)


def position_error_m(mean: Floats, truth: Floats) -> Floats:
    return np.linalg.norm((mean - truth)[..., :3], axis=-1)


def rmse_m(mean: Floats, truth: Floats) -> float:
    return float(np.sqrt(np.mean(position_error_m(mean, truth) ** 2)))
