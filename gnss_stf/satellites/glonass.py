"""GLONASS's orbits, integrated from the broadcast state (GLONASS ICD 5.1, A.3.1.2).

Whole steps lead from the toe to the *node* nearest the time, and one short step from there.
"""

import numpy as np

from gnss_stf.arrays import Floats, Ints
from gnss_stf.satellites import ephemerides as col
from gnss_stf.satellites.kepler import GRAVITY_M3PS2, ROTATION_RADPS
from gnss_stf.satellites.observations import GLONASS

AXES = np.array([col.GLONASS_X, col.GLONASS_Y, col.GLONASS_Z])
"""The columns of a record's position. Velocity and acceleration follow each."""

_GRAVITY, _ROTATION = GRAVITY_M3PS2[GLONASS], ROTATION_RADPS[GLONASS]
_OBLATENESS_M2 = 1.5 * 1.08262575e-3 * 6_378_136.0**2  # 3/2 J2 a², PZ-90
_STEP_S = 90.0  # Runge-Kutta's error stays near a centimetre in an hour
_KEPT_STEPS = 41  # each way: the hour for which a record serves
_KEPT_RECORDS = 100


class NodeStore:
    """Keeps the nodes of the records in use, since each takes dozens of steps to reach."""

    def __init__(self, values: Floats) -> None:
        self._values = values
        self._held = np.full(len(values), -1), np.empty((10, 0))

    def nodes(self, record: Ints, since_toe_s: Floats) -> tuple[Floats, Ints]:
        """Return nodes and columns that hold the same as those of `glonass_nodes`."""
        steps = np.rint(since_toe_s / _STEP_S)
        if not (np.abs(steps) <= _KEPT_STEPS).all():
            return glonass_nodes(self._values, record, since_toe_s)
        if (self._held[0][record] < 0).any():
            self._hold(record)
        at_toe, nodes = self._held
        return nodes, at_toe[record] + steps.astype(np.int64)

    def _hold(self, record: Ints) -> None:
        before = np.flatnonzero(self._held[0] >= 0)
        kept = np.union1d(record, before if len(before) < _KEPT_RECORDS else record)
        times_s = _STEP_S * np.arange(-_KEPT_STEPS, _KEPT_STEPS + 1)
        nodes, column = glonass_nodes(
            self._values, np.repeat(kept, len(times_s)), np.tile(times_s, len(kept))
        )
        at_toe = np.full(len(self._values), -1)
        at_toe[kept] = np.arange(len(kept)) * len(times_s) + _KEPT_STEPS
        self._held = at_toe, nodes.take(column, axis=1)


def glonass_nodes(values: Floats, record: Ints, since_toe_s: Floats) -> tuple[Floats, Ints]:
    """Return the nodes that these times need, a column each, and each time's column.

    The rows are position, velocity, lunisolar acceleration, and the time since the toe.
    """
    steps = np.rint(since_toe_s / _STEP_S)
    count = np.abs(steps).astype(np.int64)
    # An arc is one record's way forwards or backwards. The longest come first, and end last.
    arc = 2 * record + (steps < 0)
    lengths = np.full(2 * len(values), -1)
    np.maximum.at(lengths, arc, count)
    arcs = np.argsort(-lengths, kind="stable")[: np.count_nonzero(lengths >= 0)]
    start = 1e3 * values[arcs // 2].T[[*AXES, *AXES + 1, *AXES + 2]]
    step_s = np.where(arcs % 2, -_STEP_S, _STEP_S)
    layers = [np.vstack([start, 0 * step_s])]
    for number in range(1, lengths.max(initial=0) + 1):
        going = np.count_nonzero(lengths >= number)
        last, time_s = layers[-1][:, :going], number * step_s[:going]
        layers.append(np.vstack([glonass_states(last, time_s), last[6:9], time_s]))
    rank = np.zeros(len(lengths), np.int64)
    rank[arcs] = np.arange(len(arcs))
    offsets = np.cumsum([0, *(layer.shape[1] for layer in layers)])
    return np.hstack(layers), offsets[count] + rank[arc]


def glonass_states(nodes: Floats, since_toe_s: Floats) -> Floats:
    """Take one Runge-Kutta step from each node. Return x, y, z and their rates as rows."""
    state, lunisolar, step_s = nodes[:6], nodes[6:9], since_toe_s - nodes[9]
    k1 = _slope(state, lunisolar)
    k2 = _slope(state + step_s / 2 * k1, lunisolar)
    k3 = _slope(state + step_s / 2 * k2, lunisolar)
    k4 = _slope(state + step_s * k3, lunisolar)
    return state + step_s / 6 * (k1 + 2 * (k2 + k3) + k4)


def _slope(state: Floats, lunisolar: Floats) -> Floats:
    squares = state[:3] * state[:3]
    inverse_2 = 1 / (squares[0] + squares[1] + squares[2])
    central = -_GRAVITY * inverse_2 * np.sqrt(inverse_2)
    oblate = central * _OBLATENESS_M2 * inverse_2
    pull = central + oblate * (1 - 5 * squares[2] * inverse_2)
    slope = np.concatenate([state[3:], lunisolar])
    slope[3:5] += (pull + _ROTATION**2) * state[:2]
    slope[3] += 2 * _ROTATION * state[4]
    slope[4] -= 2 * _ROTATION * state[3]
    slope[5] += (pull + 2 * oblate) * state[2]
    return slope
