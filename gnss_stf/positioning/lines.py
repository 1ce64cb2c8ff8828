"""Linear measurements of the three kinds: their innovations, and the update that they make."""

from typing import NamedTuple

import numpy as np

from gnss_stf.arrays import Floats, Ints
from gnss_stf.compiled import subroutine
from gnss_stf.estimation.subspace import Workspace, workspace
from gnss_stf.estimation.update import Schedule, update
from gnss_stf.positioning.records import (
    BIASES,
    CLOCK,
    CLOCK_STEP,
    CODE,
    DRIFT,
    POSITION,
    STEP,
    VELOCITY,
    Record,
    Records,
)

# By kind of line: the first of the three states seen along the line of sight, and the clock's.
ALONG = (POSITION, VELOCITY, STEP)
COMMON = (CLOCK, DRIFT, CLOCK_STEP)


class Scratch(NamedTuple):
    """Working arrays, so that no epoch allocates."""

    matrices: Floats  # (7, states, states): A, Q, and five to work in
    design: Floats
    observed: Ints
    values: Floats
    update: Workspace


def scratch(states: int, rows: int) -> Scratch:
    """Allocate for at most this many lines of one kind."""
    return Scratch(
        np.zeros((7, states, states)),
        np.zeros((rows, states)),
        np.zeros(states, np.int64),
        np.zeros(rows),
        workspace(states, rows),
    )


@subroutine
def modelled(kind: int, line: Record, mean: Floats) -> float:
    """Return the line's design row times the state."""
    total = mean[COMMON[kind]] if line.signal >= 0 else 0.0
    for axis in range(3):
        total += line.away[axis] * mean[ALONG[kind] + axis]
    return total + mean[line.bias] if line.bias else total


@subroutine
def set_innovations(kind: int, lines: Records, mean: Floats) -> None:
    """Set each line's `value` to what the state does not explain."""
    for i in range(len(lines)):
        lines[i].value = lines[i].measured - modelled(kind, lines[i], mean)


@subroutine
def set_design(kind: int, lines: Records, design: Floats, observed: Ints) -> int:
    """Fill the design matrix on the states that the lines observe, and count those states."""
    for axis in range(3):
        observed[axis] = ALONG[kind] + axis
    observed[3], size = COMMON[kind], 4
    for i in range(len(lines)):
        line = lines[i]
        for axis in range(3):
            design[i, axis] = line.away[axis]
        design[i, 3] = line.signal >= 0
        if kind == CODE:
            for column in range(4, design.shape[1] - BIASES + 4):
                design[i, column] = 0.0
        if line.bias:
            column = 4
            while column < size and observed[column] != line.bias:
                column += 1
            observed[column], design[i, column] = line.bias, 1.0
            size = max(size, column + 1)
    return size


@subroutine
def absorb(
    kind: int, lines: Records, mean: Floats, covariance: Floats, schedule: Schedule, work: Scratch
) -> None:
    """Update the state with the lines of one kind, whose `value` is their innovation."""
    size = set_design(kind, lines, work.design, work.observed)
    update(mean, covariance, work.observed[:size], work.design, lines, schedule, work.update)
