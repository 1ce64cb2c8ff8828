"""Copies what an epoch's estimate says into the results."""

from gnss_stf.arrays import Floats
from gnss_stf.compiled import subroutine
from gnss_stf.positioning.records import VELOCITY, Record, Records


@subroutine
def keep_state(epoch: Record, mean: Floats, covariance: Floats) -> None:
    """Keep the paper's eight states, and the covariances of position and velocity."""
    for a in range(len(epoch.state)):
        epoch.state[a] = mean[a]
    for a in range(3):
        for b in range(3):
            epoch.position_covariance[a, b] = covariance[a, b]
            epoch.velocity_covariance[a, b] = covariance[VELOCITY + a, VELOCITY + b]


@subroutine
def keep_range(outcome: Record, line: Record, signal_mean: float) -> None:
    """Keep a code line's residual, and what the noise model made of it."""
    outcome.residual_m = line.value + line.location - signal_mean
    outcome.excess_path_m, outcome.weight = line.delta * line.u, line.weight


@subroutine
def keep_geometry(epoch: Record, lines: Records, signals: Records) -> None:
    """Count the satellites with a range in use, and sum the lower triangle of their HᵀH."""
    link = -1
    for i in range(len(lines)):
        line = lines[i]
        if line.weight > 0.0 and signals[line.signal].link != link:
            link = signals[line.signal].link
            epoch.satellites += 1
            for a in range(3):
                epoch.geometry[3, a] += line.away[a]
                for b in range(a + 1):
                    epoch.geometry[a, b] += line.away[a] * line.away[b]
    epoch.geometry[3, 3] = epoch.satellites
