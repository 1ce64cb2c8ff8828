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
from gnss_stf.compiled.lanes import LANES, add_product, load, padded, product, spread, store, sum_of
from gnss_stf.estimation.sites import Rows
from gnss_stf.estimation.small_matrices import add_row, add_squares, invert_cholesky

_RANK_TOLERANCE = 1e-14
_PRECISION, _TARGET, _WEIGHTED, _MEAN, _VARIANCE = range(5)  # the rows of `Workspace.lines`


class Workspace(NamedTuple):
    """Scratch arrays for updates, so that no epoch allocates. Matrices are `padded` in width."""

    basis: Floats  # Bᵀ, (states, states)
    design: Floats  # (C B)ᵀ, (states, rows)
    root: Floats  # the inverse Cholesky factor of z's posterior precision
    covariance: Floats  # of z, after `expand_covariance`; the other steps work in it
    spare: Floats
    lines: Floats  # (5, rows)
    mean: Floats  # of z
    vector: Floats
    previous: Floats
    signal_mean: Floats  # (rows,)
    signal_variance: Floats
    prior_variance: Floats
    order: Ints


def workspace(states: int, rows: int) -> Workspace:
    """Allocate for a state of this size and at most this many measurements at once."""
    square = states, padded(states)
    return Workspace(
        basis=np.zeros(square),
        design=np.zeros((states, padded(rows))),
        root=np.zeros(square),
        covariance=np.zeros(square),
        spare=np.zeros(square),
        lines=np.zeros((5, padded(rows))),
        mean=np.zeros(states),
        vector=np.zeros(states),
        previous=np.zeros(states),
        signal_mean=np.zeros(rows),
        signal_variance=np.zeros(rows),
        prior_variance=np.zeros(rows),
        order=np.zeros(rows, np.int64),
    )


@subroutine
def enter(covariance: Floats, observed: Ints, design: Floats, count: int, work: Workspace) -> None:
    """Split the prior into B Bᵀ and a remainder, which is left in `covariance`.

    Column j of `design` multiplies the state `observed[j]`.
    """
    states, size, basis = len(covariance), len(observed), work.basis
    for j in range(size):  # Cholesky's factorisation, with the observed states as the pivots
        pivot = observed[j]
        left = covariance[pivot, pivot]
        for m in range(j):
            left -= basis[m, pivot] ** 2
        known = left <= _RANK_TOLERANCE * covariance[pivot, pivot]
        scale = 0.0 if known else 1.0 / math.sqrt(left)
        for a in range(states):
            basis[j, a] = covariance[pivot, a]
        for first in range(0, states, LANES):
            total = load(basis, j, first)
            for m in range(j):
                total = add_product(total, spread(-basis[m, pivot]), load(basis, m, first))
            store(basis, j, first, product(total, spread(scale)))
        for m in range(j):
            basis[j, observed[m]] = 0.0
    add_squares(covariance, -1.0, basis, size, work.spare)
    for j in range(size):
        for a in range(states):
            covariance[observed[j], a] = covariance[a, observed[j]] = 0.0

    turned = work.design
    for first in range(0, count, LANES):
        for j in range(size):
            store(turned, j, first, spread(0.0))
    for i in range(count):
        for j in range(size):
            turned[j, i] = design[i, j]
    for first in range(0, count, LANES):
        variance = spread(0.0)
        for j in range(size):
            total = spread(0.0)
            for k in range(j, size):
                total = add_product(total, spread(basis[j, observed[k]]), load(turned, k, first))
            store(turned, j, first, total)
            variance = add_product(variance, total, total)
        store(work.lines, _VARIANCE, first, variance)
    for i in range(count):
        work.prior_variance[i] = work.lines[_VARIANCE, i]


@subroutine
def solve(rows: Rows, size: int, work: Workspace) -> None:
    """Find z's posterior under the rows' Gaussian sites, and every signal's mean and variance."""
    root, normal, design, lines = work.root, work.covariance, work.design, work.lines
    count = len(rows)
    for first in range(0, count, LANES):
        store(lines, _PRECISION, first, spread(0.0))
        store(lines, _TARGET, first, spread(0.0))
    for i in range(count):
        lines[_PRECISION, i] = rows[i]["exponent"] * rows[i]["precision"]
        lines[_TARGET, i] = rows[i]["target"]
    for j in range(size):
        for first in range(0, size, LANES):
            store(normal, j, first, spread(0.0))
            store(root, j, first, spread(0.0))
        root[j, j] = 1.0
        total = spread(0.0)
        for first in range(0, count, LANES):
            weighted = product(load(lines, _PRECISION, first), load(design, j, first))
            store(lines, _WEIGHTED, first, weighted)
            total = add_product(total, weighted, load(lines, _TARGET, first))
        work.vector[j] = sum_of(total)
        for k in range(j, size):
            total = spread(0.0)
            for first in range(0, count, LANES):
                total = add_product(total, load(lines, _WEIGHTED, first), load(design, k, first))
            normal[j, k] = sum_of(total) + (j == k)
    invert_cholesky(normal, root, size)

    for first in range(0, size, LANES):
        store(normal, 0, first, spread(0.0))
    for k in range(size):
        whitened = 0.0
        for j in range(k + 1):
            whitened += root[k, j] * work.vector[j]
        add_row(normal, 0, whitened, root, k, size)
    for j in range(size):
        work.mean[j] = normal[0, j]
    for first in range(0, count, LANES):
        mean = variance = spread(0.0)
        for j in range(size):
            mean = add_product(mean, spread(work.mean[j]), load(design, j, first))
            total = spread(0.0)
            for k in range(j + 1):
                total = add_product(total, spread(root[j, k]), load(design, k, first))
            variance = add_product(variance, total, total)
        store(lines, _MEAN, first, mean)
        store(lines, _VARIANCE, first, variance)
    for i in range(count):
        work.signal_mean[i], work.signal_variance[i] = lines[_MEAN, i], lines[_VARIANCE, i]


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
    columns = work.covariance
    for j in range(size):
        for a in range(len(mean)):
            mean[a] += work.basis[j, a] * work.mean[j]
        for first in range(0, len(mean), LANES):
            total = spread(0.0)
            for k in range(j + 1):
                total = add_product(total, spread(work.root[j, k]), load(work.basis, k, first))
            store(columns, j, first, total)
    add_squares(covariance, 1.0, columns, size, work.spare)
