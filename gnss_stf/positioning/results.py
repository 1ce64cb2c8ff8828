"""Copies what an epoch's estimate says into the results."""

import math

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.compiled import subroutine
from gnss_stf.measurements.records import Signal
from gnss_stf.positioning.model.settings import Settings
from gnss_stf.positioning.model.states import VELOCITY
from gnss_stf.positioning.records import Epoch, Equation, Learned, Outcome
from gnss_stf.records import Table

_GEOMETRY_MEMORY_S = 60.0


@subroutine
def keep_state(epoch: Epoch, mean: Floats, covariance: Floats) -> None:
    """Keep the paper's eight states, and the covariances of position and velocity."""
    for a in range(len(epoch.state)):
        epoch.state[a] = mean[a]
    for a in range(3):
        for b in range(3):
            epoch.position_covariance[a, b] = covariance[a, b]
            epoch.velocity_covariance[a, b] = covariance[VELOCITY + a, VELOCITY + b]


@subroutine
def keep_range(outcome: Outcome, equation: Equation, signal_mean: float, variance: float) -> None:
    """Keep a range's residual, the variance of what it is set against, and its weight."""
    outcome.residual_m = equation.value + equation.location - signal_mean
    outcome.modelled_m2, outcome.weight = variance, equation.weight


@subroutine
def keep_geometry(
    epoch: Epoch,
    ranges: Table[Equation],
    signals: Table[Signal],
    learned: Learned,
    settings: Settings,
) -> None:
    """Count the satellites in use, and sum the lower triangles of their normal matrices.

    HᵀH gives the DOP. The last minute's HᵀWH and HᵀWΣWH give what the errors that never average
    out, of variances Σ, do to the position.
    """
    total, persistence = 1e-30, settings.persistence
    for i in range(len(ranges)):
        total += ranges[i].precision
    learned.geometry_s += epoch.step_s
    gain = (
        epoch.step_s / (epoch.step_s + min(learned.geometry_s, _GEOMETRY_MEMORY_S))
        if epoch.step_s
        else 1.0
    )
    for a in range(4 if len(ranges) else 0):
        for b in range(a + 1):
            learned.lasting[0, a, b] *= 1.0 - gain
            learned.lasting[1, a, b] *= 1.0 - gain
    weight = 0.0
    for i in range(len(ranges)):
        equation, signal = ranges[i], signals[ranges[i].signal]
        weight += equation.precision / total
        if equation.weight > 0.0 and not math.isnan(signal.correction_age_s):
            epoch.correction_age_s = np.fmin(signal.correction_age_s, epoch.correction_age_s)
        is_last_band = (
            i + 1 == len(ranges) or signals[ranges[i + 1].signal].satellite != signal.satellite
        )
        if is_last_band and weight > 0.0:
            variance = (persistence.orbits * signal.lasting_m) ** 2 + persistence.floor_m**2
            epoch.satellites += 1
            for a in range(4):
                for b in range(a + 1):
                    product = equation.coefficients[a] * equation.coefficients[b]
                    epoch.geometry[a, b] += product
                    learned.lasting[0, a, b] += gain * weight * product
                    learned.lasting[1, a, b] += gain * weight * product * weight * variance
            weight = 0.0
    for k in range(2):
        for a in range(4):
            for b in range(a + 1):
                epoch.lasting[k, a, b] = epoch.lasting[k, b, a] = learned.lasting[k, a, b]
