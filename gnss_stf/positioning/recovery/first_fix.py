"""A position from one epoch alone, to start the filter or to restart it."""

from typing import NamedTuple

import numpy as np

from gnss_stf.arrays import Floats, Ints
from gnss_stf.measurements.records import Measurements
from gnss_stf.satellites.geometry import EARTH_ROTATION_RADPS
from gnss_stf.satellites.signals import SPEED_OF_LIGHT_MPS

MILLISECOND_M = 1e-3 * SPEED_OF_LIGHT_MPS
BIAS_M = 2000.0
"""How far apart a receiver's systems and bands may be. Phones leave kilometres."""
CLOSE_M = 40.0
"""A range that is nearer than this to a position agrees with it."""

_STEPS = 30
_SETTLED_M = 0.5
_LEAST_SCALE_M = 20.0  # the atmosphere is not modelled here
_WORST_SCALE_M = 300.0
_WORST_DOP = 50.0
_RADII_M = (6.34e6, 6.48e6)  # from well under the poles' sea level to 100 km over the equator's


class Fix(NamedTuple):
    """Where the receiver is, roughly."""

    position_ecef_m: Floats
    clock_m: float
    """As `signal_type` shows it."""
    signal_type: int
    deviation_m: float
    """Of the position, in three dimensions."""
    spare_satellites: int
    """How many agree with it closely, beyond those that its unknowns use up."""


def first_fix(measurements: Measurements, epoch: int, biases: bool = True) -> Fix | None:
    """Solve an epoch by Gauss–Newton, or return None if its ranges agree on no place on Earth.

    All ranges are tried first, with a clock for each type of signal if it is to find `biases`.
    Then each type alone, since another may be wrong as a whole.
    """
    signals = measurements.between(epoch, epoch + 1).signals
    signals = signals[np.unique(signals["satellite"], return_index=True)[1]]
    kind = signals["signal_type"]
    counts = np.bincount(kind)
    alone = [kind == number for number in np.argsort(-counts, kind="stable") if counts[number]]
    for chosen in [kind >= 0, *(alone if len(alone) > 1 else [])]:
        if np.count_nonzero(chosen) >= 4:
            satellites = measurements.satellite_position_ecef_m[signals["satellite"][chosen]]
            types = kind[chosen] if biases else np.full_like(kind[chosen], kind[chosen].min())
            with np.errstate(all="ignore"):
                if fix := _solve(satellites, signals["code_m"][chosen], types):
                    return fix
    return None


def _solve(satellites_ecef_m: Floats, code_m: Floats, signal_type: Ints) -> Fix | None:
    """Iterate with Cauchy weights on the residuals' own scale, from under the satellites."""
    types, clock_of = np.unique(signal_type, return_inverse=True)
    below = satellites_ecef_m.mean(axis=0)
    position = below * (_RADII_M[0] / np.linalg.norm(below))
    design = np.zeros((len(code_m), 3 + len(types)))
    design[np.arange(len(code_m)), 3 + clock_of] = 1.0
    # A weak pull between the clocks settles what too few ranges leave open.
    pull = np.zeros((design.shape[1],) * 2)
    pull[3:, 3:] = (np.eye(len(types)) - 1 / len(types)) * (_LEAST_SCALE_M / BIAS_M) ** 2
    x_m, y_m = satellites_ecef_m[:, 0], satellites_ecef_m[:, 1]
    offsets_m = np.sort(code_m - np.linalg.norm(position - satellites_ecef_m, axis=1))
    clocks_m = np.full(len(types), offsets_m[len(offsets_m) // 2])
    for _ in range(_STEPS):
        offset = position - satellites_ecef_m
        distance_m = np.sqrt((offset * offset).sum(axis=1))
        sagnac_m = (x_m * position[1] - y_m * position[0]) * EARTH_ROTATION_RADPS
        residual_m = code_m - distance_m - sagnac_m / SPEED_OF_LIGHT_MPS - clocks_m[clock_of]
        # As many ranges as unknowns fit exactly, so the scale is the median of those beyond.
        typical = min((len(code_m) + design.shape[1]) // 2, len(code_m) - 1)
        scale_m = max(np.sort(np.abs(residual_m))[typical], _LEAST_SCALE_M)
        design[:, :3] = offset / distance_m[:, None]
        weighted = design.T / (1 + (residual_m / scale_m) ** 2)
        try:
            covariance = np.linalg.inv(weighted @ design + pull)
        except np.linalg.LinAlgError:
            return None
        step = covariance @ (weighted @ residual_m - pull[:, 3:] @ (clocks_m - clocks_m.mean()))
        position, clocks_m = position + step[:3], clocks_m + step[3:]
        if not np.abs(step).max() > _SETTLED_M:
            break
    dilution = np.sqrt(np.trace(covariance[:3, :3]))
    worst = _WORST_DOP if len(types) == 1 else 5 * BIAS_M / _LEAST_SCALE_M
    on_earth = _RADII_M[0] < np.linalg.norm(position) < _RADII_M[1]
    if not (on_earth and scale_m < _WORST_SCALE_M and 0 < dilution < worst):
        return None
    close = np.bincount(clock_of, np.abs(residual_m) < CLOSE_M, len(types))
    spare = int(close.sum()) - 3 - int(np.count_nonzero(close))
    best = int(np.argmax(np.minimum(close, 2)))  # GPS L1 if two of its ranges agree
    # Whole milliseconds between the types are a fault of those that have the fewest ranges.
    slips = round((clocks_m[best] - np.sort(clocks_m[clock_of])[len(code_m) // 2]) / MILLISECOND_M)
    clock_m = clocks_m[best] - slips * MILLISECOND_M
    # Few spare ranges say little of their own scale, which a Student's t would show as well.
    deviation_m = scale_m * dilution * (1 + 6 / (1 + max(spare, 0)) ** 2)
    return Fix(position, clock_m, int(types[best]), deviation_m, max(spare, 0))
