"""Gaussian algebra in the part of the state that a set of measurements observes.

The observed states are written as x = x̄ + B z with z ~ N(0, I). The iterations run on z, which is
small, and the full state is updated once. The posterior covariance is then a sum of squares, so it
stays positive semidefinite however ill-conditioned the prior is.
"""

import math
from typing import NamedTuple

import numpy as np

from gnss_stf.arrays import Floats, Ints
from gnss_stf.compiled import subroutine
from gnss_stf.estimation.sites import Rows

_RANK_TOLERANCE = 1e-14


class Workspace(NamedTuple):
    """Scratch arrays for updates, so that no epoch allocates."""

    basis: Floats  # Bᵀ, (states, states)
    design: Floats  # C B, (rows, states)
    root: Floats  # the inverse Cholesky factor of z's posterior precision
    covariance: Floats  # of z
    mean: Floats  # of z
    vector: Floats
    previous: Floats
    signal_mean: Floats  # (rows,)
    signal_variance: Floats
    prior_variance: Floats
    order: Ints


def workspace(states: int, rows: int) -> Workspace:
    """Allocate for a state of this size and at most this many measurements at once."""
    return Workspace(
        np.zeros((states, states)),
        np.zeros((rows, states)),
        np.zeros((states, states)),
        np.zeros((states, states)),
        np.zeros(states),
        np.zeros(states),
        np.zeros(states),
        np.zeros(rows),
        np.zeros(rows),
        np.zeros(rows),
        np.zeros(rows, np.int64),
    )


@subroutine
def enter(covariance: Floats, observed: Ints, design: Floats, count: int, work: Workspace) -> None:
    """Split the prior into B Bᵀ and a remainder, which is left in `covariance`.

    Column j of `design` multiplies the state `observed[j]`.
    """
    states, size, basis = len(covariance), len(observed), work.basis
    for j in range(size):
        work.vector[j] = _RANK_TOLERANCE * covariance[observed[j], observed[j]]
    for j in range(size):
        pivot = observed[j]
        known = covariance[pivot, pivot] <= work.vector[j]
        scale = 0.0 if known else 1.0 / math.sqrt(covariance[pivot, pivot])
        for a in range(states):
            basis[j, a] = covariance[pivot, a] * scale
        for a in range(states):
            factor = basis[j, a]
            if factor != 0.0:
                for b in range(states):
                    covariance[a, b] -= factor * basis[j, b]
        for a in range(states):
            covariance[pivot, a] = covariance[a, pivot] = 0.0
    for i in range(count):
        total = 0.0
        for j in range(size):
            entry = 0.0
            for k in range(j, size):
                entry += design[i, k] * basis[j, observed[k]]
            work.design[i, j] = entry
            total += entry * entry
        work.prior_variance[i] = total


@subroutine
def solve(rows: Rows, size: int, work: Workspace) -> None:
    """Find z's posterior under the rows' Gaussian sites, and every signal's mean and variance."""
    root, vector, design = work.root, work.vector, work.design
    for j in range(size):
        vector[j] = 0.0
        for k in range(j):
            root[j, k] = 0.0
        root[j, j] = 1.0
    for i in range(len(rows)):
        precision = rows[i]["exponent"] * rows[i]["precision"]
        for j in range(size):
            scaled = precision * design[i, j]
            vector[j] += scaled * rows[i]["target"]
            for k in range(j + 1):
                root[j, k] += scaled * design[i, k]
    _invert_cholesky(root, size)
    for j in range(size):
        work.mean[j] = 0.0
    for k in range(size):
        total = 0.0
        for j in range(k + 1):
            total += root[k, j] * vector[j]
        for j in range(k + 1):
            work.mean[j] += root[k, j] * total
    for i in range(len(rows)):
        mean = variance = 0.0
        for j in range(size):
            mean += design[i, j] * work.mean[j]
            total = 0.0
            for k in range(j + 1):
                total += root[j, k] * design[i, k]
            variance += total * total
        work.signal_mean[i], work.signal_variance[i] = mean, variance


@subroutine
def _invert_cholesky(matrix: Floats, size: int) -> None:
    """Replace the lower triangle of a matrix that is at least I by L⁻¹, where it equals L Lᵀ."""
    for j in range(size):
        for k in range(j + 1):
            total = matrix[j, k]
            for m in range(k):
                total -= matrix[j, m] * matrix[k, m]
            matrix[j, k] = total * matrix[k, k] if k < j else 1.0 / math.sqrt(max(total, 1.0))
    for j in range(size):
        for k in range(j):
            total = 0.0
            for m in range(k, j):
                total -= matrix[j, m] * matrix[m, k]
            matrix[j, k] = total * matrix[j, j]


@subroutine
def expand_covariance(size: int, work: Workspace) -> None:
    """Form z's covariance from the factor that `solve` left."""
    for j in range(size):
        for k in range(j + 1):
            total = 0.0
            for m in range(j, size):
                total += work.root[m, j] * work.root[m, k]
            work.covariance[j, k] = work.covariance[k, j] = total


@subroutine
def log_evidence(rows: Rows, size: int, work: Workspace) -> float:
    """Return the log-density of the Gaussian sites under the prior, just after `solve`."""
    total = 0.0
    for j in range(size):
        total += math.log(work.root[j, j]) - 0.5 * work.mean[j] ** 2
    for i in range(len(rows)):
        precision = rows[i]["exponent"] * rows[i]["precision"]
        if precision > 0.0:
            misfit = precision * (rows[i]["target"] - work.signal_mean[i]) ** 2
            total += 0.5 * (math.log(precision / (2 * math.pi)) - misfit)
    return total


@subroutine
def leave(mean: Floats, covariance: Floats, size: int, work: Workspace) -> None:
    """Carry the posterior that `solve` found back to the full state."""
    states, column = len(mean), work.vector
    for j in range(size):
        for a in range(states):
            mean[a] += work.basis[j, a] * work.mean[j]
            column[a] = 0.0
        for k in range(j + 1):
            factor = work.root[j, k]
            for a in range(states):
                column[a] += factor * work.basis[k, a]
        for a in range(states):
            factor = column[a]
            for b in range(states):
                covariance[a, b] += factor * column[b]
