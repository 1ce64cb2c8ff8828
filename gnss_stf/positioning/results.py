"""Copies what an epoch's estimate says into the results."""

from gnss_stf.arrays import Floats
from gnss_stf.compiled import subroutine
from gnss_stf.measurements.records import Signal
from gnss_stf.positioning.model.states import (
    VELOCITY,
)
from gnss_stf.positioning.records import (
    Epoch,
    Equation,
    Outcome,
)
from gnss_stf.records import Table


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
def keep_range(outcome: Outcome, equation: Equation, signal_mean: float) -> None:
    """Keep a code equation's residual, and what the noise model made of it."""
    outcome.residual_m = equation.value + equation.location - signal_mean
    outcome.excess_path_m, outcome.weight = equation.delta * equation.u, equation.weight


@subroutine
def keep_geometry(epoch: Epoch, equations: Table[Equation], signals: Table[Signal]) -> None:
    """Count the satellites with a range in use, and sum the lower triangle of their HᵀH."""
    satellite = -1
    for i in range(len(equations)):
        equation = equations[i]
        if equation.weight > 0.0 and signals[equation.signal].satellite != satellite:
            satellite = signals[equation.signal].satellite
            epoch.satellites += 1
            for a in range(3):
                epoch.geometry[3, a] += equation.coefficients[a]
                for b in range(a + 1):
                    epoch.geometry[a, b] += equation.coefficients[a] * equation.coefficients[b]
    epoch.geometry[3, 3] = epoch.satellites
