"""How the state moves from one epoch to the next."""

import math

from gnss_stf.arrays import Floats
from gnss_stf.compiled import subroutine
from gnss_stf.estimation import sites
from gnss_stf.positioning.records import (
    BIASES,
    CLOCK,
    CLOCK_STEP,
    DRIFT,
    POSITION,
    STEP,
    VELOCITY,
    Record,
)

_BOUNCE_MPS = 0.02  # vertical speed on a level road
_SLOPE_TIME_S = 2.0  # over which a road's slope counts as one sample
_BLIND_CLIMB = 0.5  # of the horizontal density
_TOWN_SPEED_MPS = 10.0
_SLOPE_NU = 3.0  # the tails let a ramp through
LONG_STEP_S = 3.0  # beyond this, the last velocity says little about a step


@subroutine
def norm(mean: Floats, first: int) -> float:
    """Return the length of the three states from `first` on."""
    return math.sqrt(mean[first] ** 2 + mean[first + 1] ** 2 + mean[first + 2] ** 2)


@subroutine
def spread2(covariance: Floats, first: int) -> float:
    """Return the summed variance of the three states from `first` on."""
    total = 0.0
    for a in range(first, first + 3):
        total += covariance[a, a]
    return total


@subroutine
def is_code_alone(epoch: Record) -> bool:
    """Tell whether an epoch had a fix but no Doppler or phase, which alone show a climb at once."""
    has_rates = epoch.lines[3] - epoch.lines[1] > 1  # one is the level line
    return epoch.satellites >= 4 and not has_rates and epoch.step_s <= LONG_STEP_S


@subroutine
def set_acceleration(epoch: Record, before: Record, mean: Floats, p: Record) -> None:
    """Choose the acceleration's density, and advance the odometer, from the last estimate."""
    radius_m, speed_mps = norm(mean, POSITION), norm(mean, VELOCITY)
    level = p.motion_horizontal_q**2
    upright = p.motion_vertical_q**2 + (0.5 * p.motion_slope * speed_mps) ** 2
    if epoch.step_s > LONG_STEP_S:  # time enough to drive off and meet another slope
        upright += (p.motion_slope * _TOWN_SPEED_MPS) ** 2
    if p.motion_slope > 0.0 and is_code_alone(before):
        upright = max(upright, _BLIND_CLIMB * level)
    for a in range(3):
        for b in range(3):
            up = mean[a] * mean[b] / radius_m**2
            epoch.acceleration[a, b] = upright * up + level * ((a == b) - up)
    epoch.odometer_m = before.odometer_m + speed_mps * epoch.step_s


@subroutine
def set_dynamics(epoch: Record, p: Record, transition: Floats, noise: Floats) -> None:
    """Fill A and Q of the paper's constant-velocity model, and of the states that we add."""
    dt = epoch.step_s
    for a in range(3):
        transition[a, a] = transition[VELOCITY + a, VELOCITY + a] = 1.0
        transition[a, VELOCITY + a] = transition[STEP + a, VELOCITY + a] = dt
        for b in range(3):
            density = epoch.acceleration[a, b]
            for moved in (POSITION + a, STEP + a):
                noise[moved, POSITION + b] = noise[moved, STEP + b] = density * dt**3 / 3
                noise[moved, VELOCITY + b] = noise[VELOCITY + b, moved] = density * dt**2 / 2
            noise[VELOCITY + a, VELOCITY + b] = density * dt
        noise[a, a] += p.motion_wander**2 * dt

    # Phones steer the code's clock but not the phase's, so the two share no noise.
    transition[CLOCK, CLOCK] = transition[DRIFT, DRIFT] = 1.0
    transition[CLOCK, DRIFT] = transition[CLOCK_STEP, DRIFT] = dt
    noise[CLOCK, CLOCK] = noise[CLOCK_STEP, CLOCK_STEP] = p.clock_s_b * dt + p.clock_s_f * dt**3 / 3
    noise[CLOCK, DRIFT] = noise[DRIFT, CLOCK] = p.clock_s_f * dt**2 / 2
    noise[DRIFT, DRIFT] = p.clock_s_f * dt
    for bias in range(BIASES, len(noise)):
        transition[bias, bias] = 1.0
        noise[bias, bias] = p.clock_bias_walk * dt


@subroutine
def correct_odometer(epoch: Record, before: Record, mean: Floats) -> None:
    """Over a long step a standing receiver may have driven off, as Doppler and phase now show."""
    if epoch.step_s > LONG_STEP_S:
        epoch.odometer_m = max(epoch.odometer_m, before.odometer_m + norm(mean, STEP))


@subroutine
def add_slack(epoch: Record, covariance: Floats, p: Record) -> None:
    """Widen the position for the step's error, which lasts and so adds up faster than white noise.

    A velocity error of variance V that lasts a time T adds V·T a second to the position's.
    """
    if 0.0 < epoch.step_s <= LONG_STEP_S:
        factor = p.persistence_velocity_s / max(epoch.step_s, 0.02)
        for a in range(3):
            for b in range(3):
                epoch.slack[a, b] = factor * covariance[STEP + a, STEP + b]
                covariance[a, b] += epoch.slack[a, b]


@subroutine
def set_level_line(epoch: Record, mean: Floats, line: Record, p: Record) -> None:
    """Fill a constraint: on a road, the vertical speed is about the slope times the speed."""
    radius_m = norm(mean, POSITION)
    for a in range(3):
        line.away[a] = mean[a] / radius_m
    line.measured, line.signal, line.bias = 0.0, -1, 0
    line.sigma = _BOUNCE_MPS + p.motion_slope * norm(mean, VELOCITY)
    line.delta, line.nu, line.share = 0.0, _SLOPE_NU, min(epoch.step_s / _SLOPE_TIME_S, 1.0)
    sites.start(line)
