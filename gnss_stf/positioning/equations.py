"""Linear observation equations of any kind: their innovations, and the update that they make."""

from typing import NamedTuple

import numpy as np

from gnss_stf.arrays import Floats, Ints
from gnss_stf.compiled import subroutine
from gnss_stf.estimation.subspace import Workspace, workspace
from gnss_stf.estimation.update import Schedule, update
from gnss_stf.positioning.records import Equation
from gnss_stf.records import Table


class Scratch(NamedTuple):
    """Working arrays, so that no epoch allocates."""

    matrices: Floats  # (7, states, states): A, Q, and five to work in
    design: Floats
    observed: Ints
    column: Ints
    values: Floats
    update: Workspace


def scratch(states: int, rows: int) -> Scratch:
    """Allocate for at most this many equations of one kind."""
    return Scratch(
        np.zeros((7, states, states)),
        np.zeros((rows, states)),
        np.zeros(states, np.int64),
        np.zeros(states, np.int64),
        np.zeros(max(rows, states)),
        workspace(states, rows),
    )


@subroutine
def add_term(equation: Equation, state: int, coefficient: float) -> None:
    """Let an equation observe one more state."""
    equation.states[equation.terms] = state
    equation.coefficients[equation.terms] = coefficient
    equation.terms += 1


@subroutine
def modelled(equation: Equation, mean: Floats) -> float:
    """Return the equation's design row times the state."""
    total = 0.0
    for term in range(equation.terms):
        total += equation.coefficients[term] * mean[equation.states[term]]
    return total


@subroutine
def modelled_variance(equation: Equation, covariance: Floats) -> float:
    """Return the variance of that."""
    total = 0.0
    for a in range(equation.terms):
        row = 0.0
        for b in range(equation.terms):
            row += covariance[equation.states[a], equation.states[b]] * equation.coefficients[b]
        total += equation.coefficients[a] * row
    return max(total, 0.0)


@subroutine
def set_innovations(equations: Table[Equation], mean: Floats) -> None:
    """Set each equation's `value` to what the state does not explain."""
    for i in range(len(equations)):
        equations[i].value = equations[i].measured - modelled(equations[i], mean)


@subroutine
def absorb(
    equations: Table[Equation], mean: Floats, covariance: Floats, schedule: Schedule, work: Scratch
) -> None:
    """Update the state with equations whose `value` is their innovation."""
    design, observed, column, size = work.design, work.observed, work.column, 0
    for state in range(len(column)):
        column[state] = -1
    for i in range(len(equations)):
        equation = equations[i]
        for j in range(len(column)):
            design[i, j] = 0.0
        for term in range(equation.terms):
            state = equation.states[term]
            if column[state] < 0:
                column[state], observed[size] = size, state
                size += 1
            design[i, column[state]] = equation.coefficients[term]
    update(mean, covariance, observed[:size], design, equations, schedule, work.update)
