"""GLONASS's orbits, integrated from the broadcast state (GLONASS ICD 5.1, A.3.1.2).

Whole steps lead from the toe to the *node* nearest the time, and one short step from there.
"""

import math

import numpy as np

from gnss_stf.arrays import Floats, Ints
from gnss_stf.compiled import kernel, subroutine
from gnss_stf.satellites import ephemerides as col
from gnss_stf.satellites.kepler import GRAVITY_M3PS2, ROTATION_RADPS
from gnss_stf.satellites.observations import GLONASS

AXES = np.array([col.GLONASS_X, col.GLONASS_Y, col.GLONASS_Z])
"""The columns of a record's position. Velocity and acceleration follow each."""

_GRAVITY, _ROTATION = GRAVITY_M3PS2[GLONASS], ROTATION_RADPS[GLONASS]
_OBLATENESS_M2 = 1.5 * 1.08262575e-3 * 6_378_136.0**2  # 3/2 J2 a², PZ-90
_STEP_S = 90.0  # Runge-Kutta's error stays near a centimetre in an hour
_LONGEST_S = 1e6  # No record serves so long, and the steps must end.
_LUNISOLAR, _STEPS = 6, 9  # a node's columns, after position and velocity

State = tuple[float, float, float, float, float, float]


def glonass_starts(values: Floats) -> Floats:
    """Return each record's position, velocity and lunisolar acceleration, in metres."""
    return 1e3 * values[:, [*AXES, *AXES + 1, *AXES + 2]]


def glonass_states(starts: Floats, record: Ints, since_toe_s: Floats) -> tuple[Floats, Floats]:
    """Return the positions and velocities of these rows of `starts`."""
    starts, found = np.ascontiguousarray(starts), np.full((len(record), 6), np.nan)
    nodes = np.full((len(starts), _STEPS + 1), np.nan)
    _integrate(starts, np.array(record, np.int64), np.array(since_toe_s, float), nodes, found)
    return found[:, :3], found[:, 3:]


@kernel
def _integrate(
    starts: Floats, record: Ints, since_toe_s: Floats, nodes: Floats, found: Floats
) -> None:
    """Each record's last node is kept, since the next time is mostly near it too."""
    for row in range(len(record)):
        node, t = nodes[record[row]], since_toe_s[row]
        if not abs(t) < _LONGEST_S:
            continue
        steps = math.floor(t / _STEP_S + 0.5)
        if node[_STEPS] != steps:
            for a in range(_STEPS):
                node[a] = starts[record[row], a]
            for _ in range(abs(steps)):
                _step(node, math.copysign(_STEP_S, steps), node)
            node[_STEPS] = steps
        _step(node, t - steps * _STEP_S, found[row])


@subroutine
def _step(node: Floats, step_s: float, result: Floats) -> None:
    """Take one Runge-Kutta step."""
    k1 = _slope(node, 0.0, (0.0, 0.0, 0.0, 0.0, 0.0, 0.0))
    k2 = _slope(node, step_s / 2, k1)
    k3 = _slope(node, step_s / 2, k2)
    k4 = _slope(node, step_s, k3)
    for a in range(6):
        result[a] = node[a] + step_s / 6 * (k1[a] + 2 * (k2[a] + k3[a]) + k4[a])


@subroutine
def _slope(node: Floats, step_s: float, k: State) -> State:
    """Return the state's rate, a step along `k` from the node."""
    x, y, z = node[0] + step_s * k[0], node[1] + step_s * k[1], node[2] + step_s * k[2]
    vx, vy, vz = node[3] + step_s * k[3], node[4] + step_s * k[4], node[5] + step_s * k[5]
    inverse_2 = 1 / (x * x + y * y + z * z)
    central = -_GRAVITY * inverse_2 * math.sqrt(inverse_2)
    oblate = central * _OBLATENESS_M2 * inverse_2
    pull = central + oblate * (1 - 5 * z * z * inverse_2)
    ax = node[_LUNISOLAR] + (pull + _ROTATION**2) * x + 2 * _ROTATION * vy
    ay = node[_LUNISOLAR + 1] + (pull + _ROTATION**2) * y - 2 * _ROTATION * vx
    return vx, vy, vz, ax, ay, node[_LUNISOLAR + 2] + (pull + 2 * oblate) * z
