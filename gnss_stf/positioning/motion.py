"""How the state moves from one epoch to the next."""

import math

from gnss_stf.arrays import Floats
from gnss_stf.compiled import subroutine
from gnss_stf.positioning.records import (
    BIASES,
    CLOCK,
    CLOCK_STEP,
    DRIFT,
    IONOSPHERE,
    POSITION,
    STEP,
    VELOCITY,
    Record,
)


@subroutine
def set_acceleration(epoch: Record, mean: Floats, p: Record) -> None:
    """Choose the acceleration's density from the last estimate. Slopes count with speed."""
    radius_m = math.sqrt(mean[0] ** 2 + mean[1] ** 2 + mean[2] ** 2)
    speed_mps = math.sqrt(mean[VELOCITY] ** 2 + mean[VELOCITY + 1] ** 2 + mean[VELOCITY + 2] ** 2)
    level = p.motion_horizontal_q**2
    upright = p.motion_vertical_q**2 + (p.motion_slope_q * speed_mps) ** 2
    for a in range(3):
        for b in range(3):
            up = mean[a] * mean[b] / radius_m**2
            epoch.acceleration[a, b] = upright * up + level * ((a == b) - up)
    epoch.odometer_m += speed_mps * epoch.step_s


@subroutine
def set_dynamics(epoch: Record, p: Record, transition: Floats, noise: Floats) -> None:
    """Fill A and Q of the paper's constant-velocity model, and of the states that we add."""
    dt = epoch.step_s
    for a in range(4):
        level, rate = (POSITION + a, VELOCITY + a) if a < 3 else (CLOCK, DRIFT)
        transition[level, level] = transition[rate, rate] = 1.0
        transition[level, rate] = transition[STEP + a, rate] = dt
        for b in range(3) if a < 3 else range(3, 4):
            other, other_rate = (POSITION + b, VELOCITY + b) if b < 3 else (CLOCK, DRIFT)
            density = epoch.acceleration[a, b] if a < 3 else p.clock_s_f
            moved = density * dt**3 / 3 + (p.clock_s_b * dt if a == 3 else 0.0)
            for one in (level, STEP + a):
                noise[one, other] = noise[one, STEP + b] = moved
                noise[one, other_rate] = noise[other_rate, one] = density * dt * dt / 2
            noise[rate, other_rate] = density * dt
        noise[level, level] += p.motion_wander**2 * dt
    noise[CLOCK_STEP, CLOCK_STEP] += p.x[0] ** 2 * dt
    noise[CLOCK, CLOCK] += p.x[1] ** 2 * dt
    kept = math.exp(-dt / 3600.0)
    transition[IONOSPHERE, IONOSPHERE] = kept
    noise[IONOSPHERE, IONOSPHERE] = p.x[2] ** 2 * (1 - kept * kept)
    for bias in range(BIASES, len(noise)):
        transition[bias, bias] = 1.0
        noise[bias, bias] = p.clock_bias_walk * dt
