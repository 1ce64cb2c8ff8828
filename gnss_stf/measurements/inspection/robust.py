"""Fits one linear model to several rival readings of the same data, and says how well each fits."""

from typing import NamedTuple

import numpy as np

from gnss_stf.arrays import Floats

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
    present = np.isfinite(values)
    filled = np.where(present, values, 0.0)
    size = design.shape[1]
    products = (design[:, :, None] * design[:, None, :]).reshape(len(design), size * size)
    ridge, scale2 = np.diag(prior**-2.0), scale**2
    steps = int(np.log(max(widest / scale.min(), 1.0)) / -np.log(_NARROWING)) + 2
    residual = filled
    for step in range(steps):
        weight = present / (scale2 + (widest * _NARROWING**step) ** 2 + residual**2)
        information = (weight @ products).reshape(-1, size, size) + ridge
        solution = np.linalg.solve(information, ((weight * filled) @ design)[..., None])[..., 0]
        residual = filled - solution @ design.T
    residual = np.where(present, residual, np.nan)
    occam = 0.5 * np.linalg.slogdet(information)[1] + np.log(prior).sum()
    cost = cauchy_cost(residual, scale).sum(axis=1) + 0.5 * ((solution / prior) ** 2).sum(axis=1)
    return Fit(solution, residual, cost + occam)
