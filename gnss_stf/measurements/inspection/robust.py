"""Fits one linear model to several rival readings of the same data, and says how well each fits."""

import math
from typing import NamedTuple

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.compiled import kernel, subroutine

# Costs are negative log-likelihoods, counted from that of a value with no error.
GROSS_COST = 12.0
"""The most that one value can cost: beyond 400 scales, errors are all alike."""
ABSENT_COST = 8.0
"""Of a value that is declared meaningless. It pays for errors beyond 55 scales."""

_NARROWING = 0.25


class Fit(NamedTuple):
    """Each field has one row for each reading."""

    solution: Floats
    residual: Floats
    cost: Floats


def cauchy_cost(residual: Floats, scale: Floats) -> Floats:
    """Return each value's cost. NaN marks a value that is absent."""
    cost = np.minimum(np.log1p((residual / scale) ** 2), GROSS_COST)
    return np.where(np.isnan(residual), ABSENT_COST, cost)


def robust_fit(design: Floats, values: Floats, scale: Floats, prior: Floats, widest: float) -> Fit:
    """Fit `design @ solution` to each row of `values`, with Cauchy errors of the given scales.

    `prior` holds the unknowns' deviations about zero. The scales are narrowed step by step from
    `widest` (graduated non-convexity), so that the fit settles on the majority. The cost includes
    Laplace's Occam factor: values that only serve to fix the unknowns prove nothing.
    """
    steps = int(np.log(max(widest / scale.min(), 1.0)) / -np.log(_NARROWING)) + 2
    residual, size = np.array(values, float, order="C"), design.shape[1]
    solution, log_roots = np.empty((2, len(values), size))
    _narrow(
        np.ascontiguousarray(design), scale, prior, widest * _NARROWING ** np.arange(steps),
        residual.copy(), residual, solution, log_roots, np.empty((size, size)),
    )  # fmt: skip
    occam = log_roots.sum(axis=1) + np.log(prior).sum()
    cost = cauchy_cost(residual, scale).sum(axis=1) + 0.5 * ((solution / prior) ** 2).sum(axis=1)
    return Fit(solution, residual, cost + occam)


@kernel
def _narrow(
    design: Floats, scale: Floats, prior: Floats, widths: Floats, values: Floats,
    residual: Floats, solution: Floats, log_roots: Floats, information: Floats,
) -> None:  # fmt: skip
    """Reweigh the least squares once for each width. The residuals start as the values."""
    count, size = design.shape
    for reading in range(len(values)):
        unknowns = solution[reading]
        for width in widths:
            for a in range(size):
                unknowns[a] = 0.0
                for b in range(a + 1):
                    information[a, b] = (a == b) / prior[a] ** 2
            for i in range(count):
                if math.isfinite(values[reading, i]):
                    weight = 1 / (scale[i] ** 2 + width**2 + residual[reading, i] ** 2)
                    for a in range(size):
                        unknowns[a] += weight * design[i, a] * values[reading, i]
                        for b in range(a + 1):
                            information[a, b] += weight * design[i, a] * design[i, b]
            _solve(information, prior, unknowns)
            for i in range(count):
                left = values[reading, i]
                for a in range(size):
                    left -= design[i, a] * unknowns[a]
                residual[reading, i] = left if math.isfinite(left) else math.nan
        for a in range(size):
            log_roots[reading, a] = math.log(information[a, a])


@subroutine
def _solve(lower: Floats, prior: Floats, vector: Floats) -> None:
    """Replace the information's triangle by its Cholesky factor, and the vector by the solution."""
    for a in range(len(vector)):
        for b in range(a + 1):
            left = lower[a, b]
            for k in range(b):
                left -= lower[a, k] * lower[b, k]
            # Only rounding can take a pivot below the prior's.
            lower[a, b] = left / lower[b, b] if b < a else math.sqrt(max(left, 1 / prior[a] ** 2))
        for k in range(a):
            vector[a] -= lower[a, k] * vector[k]
        vector[a] /= lower[a, a]
    for a in range(len(vector) - 1, -1, -1):
        for k in range(a + 1, len(vector)):
            vector[a] -= lower[k, a] * vector[k]
        vector[a] /= lower[a, a]
