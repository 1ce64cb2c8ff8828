"""A position from one epoch alone, to start the filter or to restart it."""

from typing import NamedTuple

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.measurements.records import Measurements
from gnss_stf.satellites.geometry import EARTH_ROTATION_RADPS
from gnss_stf.satellites.observations import GPS, QZSS
from gnss_stf.satellites.signals import SPEED_OF_LIGHT_MPS

_STEPS = 30
_SETTLED_M = 0.5
_LEAST_SCALE_M = 20.0  # the atmosphere is not modelled here
_WORST_SCALE_M = 300.0
_CLOSE_M = 40.0
_WORST_DOP = 50.0
_RADII_M = (6.34e6, 6.48e6)  # from well under the poles' sea level to 100 km over the equator's


class Fix(NamedTuple):
    """Where the receiver is, roughly."""

    position_ecef_m: Floats
    clock_m: float
    spare_satellites: int
    """How many beyond four agree with it closely."""


def first_fix(measurements: Measurements, epoch: int) -> Fix | None:
    """Solve an epoch by Gauss–Newton, or return None if its ranges agree on no place on Earth.

    All ranges are tried first. Then each system alone, since another may be wrong as a whole.
    """
    signals = measurements.between(epoch, epoch + 1).signals
    signals = signals[np.unique(signals["satellite"], return_index=True)[1]]
    system = np.where(signals["system"] == QZSS, GPS, signals["system"])
    counts = np.bincount(system)
    alone = [system == number for number in np.argsort(-counts, kind="stable")]
    for chosen in [system >= 0, *(alone if np.count_nonzero(counts) > 1 else [])]:
        if np.count_nonzero(chosen) >= 4:
            satellites = measurements.satellite_position_ecef_m[signals["satellite"][chosen]]
            with np.errstate(all="ignore"):
                if fix := _solve(satellites, signals["code_m"][chosen]):
                    return fix
    return None


def _solve(satellites_ecef_m: Floats, code_m: Floats) -> Fix | None:
    """Iterate with Cauchy weights on the residuals' own scale, from under the satellites."""
    below = satellites_ecef_m.mean(axis=0)
    position = below * (_RADII_M[0] / np.linalg.norm(below))
    design = np.ones((len(code_m), 4))
    x_m, y_m = satellites_ecef_m[:, 0], satellites_ecef_m[:, 1]
    clock_m = _middle(code_m - np.linalg.norm(position - satellites_ecef_m, axis=1))
    for _ in range(_STEPS):
        offset = position - satellites_ecef_m
        distance_m = np.sqrt((offset * offset).sum(axis=1))
        sagnac_m = (x_m * position[1] - y_m * position[0]) * EARTH_ROTATION_RADPS
        residual_m = code_m - distance_m - sagnac_m / SPEED_OF_LIGHT_MPS - clock_m
        # Any four ranges fit exactly, so the scale is the median of those beyond four.
        typical = min((len(code_m) + 4) // 2, len(code_m) - 1)
        scale_m = max(np.sort(np.abs(residual_m))[typical], _LEAST_SCALE_M)
        design[:, :3] = offset / distance_m[:, None]
        weighted = design.T / (1 + (residual_m / scale_m) ** 2)
        try:
            covariance = np.linalg.inv(weighted @ design)
        except np.linalg.LinAlgError:
            return None
        step = covariance @ (weighted @ residual_m)
        position, clock_m = position + step[:3], clock_m + step[3]
        if not np.abs(step).max() > _SETTLED_M:
            break
    sound = scale_m < _WORST_SCALE_M and 0 < np.trace(covariance[:3, :3]) < _WORST_DOP**2
    on_earth = _RADII_M[0] < np.linalg.norm(position) < _RADII_M[1]
    spare = int(np.count_nonzero(np.abs(residual_m) < _CLOSE_M)) - 4
    return Fix(position, clock_m, max(spare, 0)) if sound and on_earth else None


def _middle(values: Floats) -> float:
    return float(np.sort(values)[len(values) // 2])
