"""What the map and the figures ask of a track: its ellipses, its worst epoch, whether it moves."""

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.evaluation.results import Result
from gnss_stf.evaluation.scoring import CHI2_95_2D
from gnss_stf.formats.references.trajectory import Trajectory

_STILL_M = 30.0


def ellipses(track: Trajectory) -> tuple[Floats, Floats, Floats]:
    """Return the 95 % ellipses' semi-major and semi-minor axes in metres, and their direction.

    That is the major axis's angle in radians from east towards north. All are NaN where the track
    states no covariance.
    """
    ee, nn, en = track.covariance_enu_m2[:, (0, 1, 0), (0, 1, 1)].T
    mean, spread = (ee + nn) / 2, np.hypot((ee - nn) / 2, en)
    major_m, minor_m = np.sqrt(CHI2_95_2D * np.maximum([mean + spread, mean - spread], 0))
    return major_m, minor_m, np.arctan2(2 * en, ee - nn) / 2


def badness_m(result: Result) -> Floats:
    """Return each epoch's horizontal error, or without a reference its 95 % radius, or NaN."""
    if result.score:
        return np.hypot(*result.score.error_enu_m[:, :2].T)
    return ellipses(result.trajectory)[0]


def is_moving(result: Result) -> bool:
    """Tell a route from the scatter of a receiver that stands still."""
    if result.score and len(result.score.reference) == 1:
        return False
    low_m, high_m = np.percentile(result.trajectory.position_ecef_m, [2, 98], axis=0)
    return bool(np.linalg.norm(high_m - low_m) > _STILL_M)
