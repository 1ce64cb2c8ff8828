"""How the state moves from one epoch to the next."""

import math

from gnss_stf.arrays import Floats
from gnss_stf.compiled import subroutine
from gnss_stf.estimation import sites
from gnss_stf.positioning.equations import add_term
from gnss_stf.positioning.model.settings import Settings
from gnss_stf.positioning.model.states import (
    CLOCK,
    CLOCK_CHANGE,
    DISPLACEMENT,
    DRIFT,
    POSITION,
    UNCOUPLED,
    VELOCITY,
    State,
)
from gnss_stf.positioning.records import DOPPLER, PHASE, Epoch, Equation, Learned
from gnss_stf.records import Table

_BOUNCE_MPS = 0.02  # vertical speed on a level road
_SLOPE_TIME_S = 2.0  # over which a road's slope counts as one sample
_BLIND_CLIMB = 0.5  # of the horizontal density
_TOWN_SPEED_MPS = 10.0
_SLOPE_NU = 3.0  # the tails let a ramp through
_MANOEUVRE_S = 3.0


@subroutine
def forgetting(step_s: float) -> float:
    """Return, from 0 to 1, how little the last velocity says about a step of this length."""
    ratio = (step_s / _MANOEUVRE_S) ** 4
    return ratio / (1.0 + ratio)


@subroutine
def norm(mean: Floats, first: int) -> float:
    """Return the length of the three states from `first` on."""
    return math.sqrt(mean[first] ** 2 + mean[first + 1] ** 2 + mean[first + 2] ** 2)


@subroutine
def trace(covariance: Floats, first: int) -> float:
    """Return the summed variance of the three states from `first` on."""
    total = 0.0
    for a in range(first, first + 3):
        total += covariance[a, a]
    return total


@subroutine
def is_code_alone(epoch: Epoch) -> bool:
    """Tell whether an epoch had a fix but no Doppler or phase, which alone show a climb at once."""
    has_rates = epoch.equations[PHASE + 1] - epoch.equations[DOPPLER] > 1  # one is the constraint
    return epoch.satellites >= 4 and not has_rates


@subroutine
def set_densities(
    epoch: Epoch, before: Epoch, mean: Floats, learned: Learned, settings: Settings
) -> None:
    """Choose the densities of the acceleration and of the clock's, from the last estimate."""
    motion, radius_m, speed_mps = settings.motion, norm(mean, POSITION), norm(mean, VELOCITY)
    level = motion.horizontal_q**2
    upright = motion.vertical_q**2 + (0.5 * motion.slope * speed_mps) ** 2
    long = forgetting(epoch.step_s)  # time enough to drive off and meet another slope
    upright += long * (motion.slope * _TOWN_SPEED_MPS) ** 2
    if motion.slope > 0.0 and is_code_alone(before):
        upright = max(upright, (1.0 - long) * _BLIND_CLIMB * level)
    for a in range(3):
        for b in range(3):
            up = mean[a] * mean[b] / radius_m**2
            epoch.acceleration[a, b] = upright * up + level * ((a == b) - up)
    epoch.drift_density = settings.clock.s_f * math.exp(learned.log_drift_scale)


@subroutine
def set_dynamics(
    epoch: Epoch, states: Table[State], settings: Settings, transition: Floats, noise: Floats
) -> None:
    """Fill A and Q of the paper's constant-velocity model, and of the states that we add."""
    dt, clock = epoch.step_s, settings.clock
    for a in range(3):
        transition[a, a] = transition[VELOCITY + a, VELOCITY + a] = 1.0
        transition[a, VELOCITY + a] = transition[DISPLACEMENT + a, VELOCITY + a] = dt
        for b in range(3):
            density = epoch.acceleration[a, b]
            for moved in (POSITION + a, DISPLACEMENT + a):
                noise[moved, POSITION + b] = noise[moved, DISPLACEMENT + b] = density * dt**3 / 3
                noise[moved, VELOCITY + b] = noise[VELOCITY + b, moved] = density * dt**2 / 2
            noise[VELOCITY + a, VELOCITY + b] = density * dt
        noise[a, a] += settings.motion.wander**2 * dt

    # Phones steer the code's clock but not the phase's, so the two have no noise in common.
    transition[CLOCK, CLOCK] = transition[DRIFT, DRIFT] = 1.0
    transition[CLOCK, DRIFT] = transition[CLOCK_CHANGE, DRIFT] = dt
    noise[CLOCK, CLOCK] = noise[CLOCK_CHANGE, CLOCK_CHANGE] = (
        clock.s_b * dt + epoch.drift_density * dt**3 / 3
    )
    noise[CLOCK, DRIFT] = noise[DRIFT, CLOCK] = epoch.drift_density * dt**2 / 2
    noise[DRIFT, DRIFT] = epoch.drift_density * dt
    for a in range(UNCOUPLED, len(states)):
        decay = states[a].decay_per_s * dt
        transition[a, a] = math.exp(-decay)
        kept = -math.expm1(-2 * decay) / (2 * decay) if decay > 0.0 else 1.0
        noise[a, a] = states[a].variance_per_s * dt * kept


@subroutine
def advance_odometer(epoch: Epoch, before: Epoch, mean: Floats, covariance: Floats) -> None:
    """Add the distance that the displacement shows beyond its noise, which is no motion."""
    noise_m2 = (1.0 - forgetting(epoch.step_s)) * trace(covariance, DISPLACEMENT)
    moved_m2 = norm(mean, DISPLACEMENT) ** 2 - noise_m2
    epoch.odometer_m = before.odometer_m + math.sqrt(max(moved_m2, 0.0))


@subroutine
def add_lasting_error(epoch: Epoch, covariance: Floats, settings: Settings) -> None:
    """Widen the position for the displacement's error, which lasts and so adds up fast.

    A velocity error of variance V that lasts a time T adds V·T a second to the position's.
    """
    if epoch.step_s > 0.0:
        factor = settings.persistence.velocity_s / max(epoch.step_s, 0.02)
        factor *= 1.0 - forgetting(epoch.step_s)
        for a in range(3):
            for b in range(3):
                epoch.added_noise[a, b] = factor * covariance[DISPLACEMENT + a, DISPLACEMENT + b]
                covariance[a, b] += epoch.added_noise[a, b]


@subroutine
def constrain_climb(
    epoch: Epoch, mean: Floats, covariance: Floats, equation: Equation, settings: Settings
) -> None:
    """Fill a constraint: on a road, the vertical speed is about the slope times the speed."""
    radius_m = norm(mean, POSITION)
    equation.measured, equation.signal, equation.terms = 0.0, -1, 0
    for a in range(3):
        add_term(equation, VELOCITY + a, mean[a] / radius_m)
    speed_mps = norm(mean, VELOCITY) if epoch.number else math.sqrt(trace(covariance, VELOCITY))
    equation.sigma = _BOUNCE_MPS + settings.motion.slope * speed_mps
    equation.delta, equation.nu, equation.contamination = equation.sigma, _SLOPE_NU, 0.0
    equation.exponent = min(epoch.step_s / _SLOPE_TIME_S, 1.0) if epoch.number else 1.0
    sites.start(equation)
