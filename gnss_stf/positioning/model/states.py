"""The state vector: where each state is, its first prior, and how it drifts.

Position, velocity and clock are coupled, and `motion` moves them. Every state after them follows
its own `State` record, so a new one needs only an index and a line in `declare`.
"""

from gnss_stf.config import Config
from gnss_stf.records import Table, table

# The paper's eight states, in ECEF metres and seconds.
POSITION, VELOCITY, CLOCK, DRIFT = 0, 3, 6, 7
# The change of position and clock since the epoch before, which time-differenced phase observes.
DISPLACEMENT, CLOCK_CHANGE = 8, 11
UNCOUPLED = 12
# What the prior model of the ionosphere misses: the vertical delay, and its gradients to the north
# and the east. Each is counted in units of its expected size, which changes with time and place.
IONOSPHERE = 12
# An inter-signal bias for each type of signal but the one that defines the clock. They come last,
# and the vector grows when a new type appears.
BIASES = 15

_VERTICAL_TIME_S, _GRADIENT_TIME_S = 4 * 3600.0, 2 * 3600.0  # as two bands show them over a day


class State:
    """One state's prior, and the Gauss–Markov process of an uncoupled one."""

    first_variance: float
    variance_per_s: float
    decay_per_s: float


def declare(config: Config, biases: int) -> Table[State]:
    """Return the states of a log with this many inter-signal biases."""
    start, states = config.start, table(State, BIASES + biases)
    velocity_mps = 0.0 if config.motion.kind == "static" else start.velocity_mps
    for where, first_sd, variance_per_s, decay_per_s in (
        (slice(POSITION, VELOCITY), start.position_m, 0.0, 0.0),
        (slice(VELOCITY, CLOCK), velocity_mps, 0.0, 0.0),
        (slice(CLOCK, DRIFT), start.clock_m, 0.0, 0.0),
        (slice(DRIFT, DISPLACEMENT), start.drift_mps, 0.0, 0.0),
        (slice(IONOSPHERE, IONOSPHERE + 1), 1.0, 2 / _VERTICAL_TIME_S, 1 / _VERTICAL_TIME_S),
        (slice(IONOSPHERE + 1, BIASES), 1.0, 2 / _GRADIENT_TIME_S, 1 / _GRADIENT_TIME_S),
        (slice(BIASES, None), start.clock_m, config.clock.bias_walk, 0.0),
    ):
        states["first_variance"][where] = first_sd**2
        states["variance_per_s"][where] = variance_per_s
        states["decay_per_s"][where] = decay_per_s
    return states
