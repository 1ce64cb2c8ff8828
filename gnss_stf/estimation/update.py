"""The measurement update of all four filters, for independent noise components.

It serves the generic linear filter and the GNSS epoch loop alike. The skew-t update is the inner
loop of Algorithm 2 with the greedy EP of Algorithm 3.
"""

import math
from typing import NamedTuple

from gnss_stf.arrays import Floats, Ints
from gnss_stf.compiled import subroutine
from gnss_stf.estimation import sites, subspace
from gnss_stf.estimation.sites import GATE, GATED, STF, Rows
from gnss_stf.estimation.subspace import Workspace


class Schedule(NamedTuple):
    """Which update to run, and when to stop iterating."""

    method: int
    iterations: int = 5
    ep_sweeps: int = 2
    state_tolerance: float = 0.0
    """Stop when the observed states move by less than this. Zero never stops."""
    bound_tolerance: float = -1.0
    """Stop when STF's lower bound rises by less than this. Negative skips the bound."""
    parallel: bool = False
    """In place of greedy sweeps, refine all sites at once between VB iterations."""
    keep_gate: bool = False
    """Keep the verdicts that the rows hold, where a smoother repeats the filter's pass."""


@subroutine
def update(
    mean: Floats,
    covariance: Floats,
    observed: Ints,
    design: Floats,
    rows: Rows,
    schedule: Schedule,
    work: Workspace,
) -> tuple[int, float]:
    """Turn the prior `mean` and `covariance` into the posterior, in place.

    `design[i, j]` is row i's coefficient of the state `observed[j]`. The rows keep the λ that the
    posterior was found with, and `work` holds their signals' posterior means and variances, ready
    for `sites.reweigh`. Returns the iterations made, and the lower bound or NaN.
    """
    method, size = schedule.method, len(observed)
    subspace.enter(covariance, observed, design, len(rows), work)
    if method == GATED and not schedule.keep_gate:
        for i in range(len(rows)):
            limit = GATE * (work.prior_variance[i] + rows[i]["sigma"] ** 2)
            rows[i]["weight"] = 1.0 if rows[i]["value"] ** 2 <= limit else 0.0

    bound, done = math.nan, 0
    while True:
        for i in range(len(rows)):
            signal_mean, variance = work.signal_mean[i], work.signal_variance[i]
            if done > 0 and schedule.parallel:
                sites.refresh(method, rows[i], signal_mean, variance, work.prior_variance[i])
            elif done > 0:
                sites.reweigh(method, rows[i], signal_mean, variance)
            if not schedule.parallel:  # the paper starts each iteration's EP afresh
                rows[i]["tau"] = rows[i]["eta"] = 0.0
            sites.set_gaussian_site(method, rows[i])
        subspace.solve(rows, size, work)
        if method == STF and not schedule.parallel:
            subspace.expand_covariance(size, work)
            for _ in range(schedule.ep_sweeps):
                _greedy_sweep(rows, size, work)
            subspace.solve(rows, size, work)
        done += 1

        previous_bound = bound
        if method == STF and schedule.bound_tolerance >= 0.0:
            bound = _lower_bound(rows, size, work)
        tolerance = schedule.state_tolerance
        settled = tolerance > 0.0 and _movement(observed, work) < tolerance and done > 1
        settled |= abs(bound - previous_bound) < schedule.bound_tolerance
        if settled or done >= schedule.iterations or method == GATED:
            break
    subspace.leave(mean, covariance, size, work)
    return done, bound


@subroutine
def _greedy_sweep(rows: Rows, size: int, work: Workspace) -> None:
    """Refine every site once, each time the one whose truncation cuts off most (Lemma 1)."""
    count, order, gain = len(rows), work.order, work.vector
    signal_mean, signal_variance = work.signal_mean, work.signal_variance
    for i in range(count):
        order[i] = i
    for position in range(count):
        best, lowest = position, math.inf
        for candidate in range(position, count):
            i = order[candidate]
            u, u_variance, _ = sites.u_moments(rows[i], signal_mean[i], signal_variance[i])
            rank = u * abs(u) / u_variance  # rises with μ/√Σ, and needs no root
            if rank < lowest:
                best, lowest = candidate, rank
        i = order[best]
        order[best], order[position] = order[position], i

        row, mean, variance = rows[i], signal_mean[i], signal_variance[i]
        others_mean, others = sites.cavity(row, mean, variance, work.prior_variance[i])
        sites.refine_site(row, others_mean, others)
        if variance <= 0.0:
            continue
        applied = row.exponent * row.precision
        new_variance = others / (1.0 + applied * others)
        new_mean = others_mean + new_variance * applied * (row.target - others_mean)
        shift = (new_mean - mean) / variance
        shrink = (1.0 - new_variance / variance) / variance

        for j in range(size):
            total = 0.0
            for k in range(size):
                total += work.covariance[j, k] * work.design[k, i]
            gain[j] = total
        for j in range(size):
            for k in range(size):
                work.covariance[j, k] -= shrink * gain[j] * gain[k]
        for other in range(count):
            cross = 0.0
            for j in range(size):
                cross += work.design[j, other] * gain[j]
            signal_mean[other] += shift * cross
            signal_variance[other] = max(signal_variance[other] - shrink * cross * cross, 0.0)


@subroutine
def _lower_bound(rows: Rows, size: int, work: Workspace) -> float:
    """Return the skew-t filter's variational lower bound on log p(y), for exponents of 1."""
    total = subspace.log_evidence(rows, size, work)
    for i in range(len(rows)):
        mean, variance = sites.cavity(
            rows[i], work.signal_mean[i], work.signal_variance[i], work.prior_variance[i]
        )
        total += sites.bound_term(rows[i], mean, variance)
    return total


@subroutine
def _movement(observed: Ints, work: Workspace) -> float:
    """Return how far the observed states have moved since the last call."""
    squared = 0.0
    for k in range(len(observed)):
        shift = 0.0
        for j in range(k + 1):
            shift += work.basis[j, observed[k]] * work.mean[j]
        squared += (shift - work.previous[k]) ** 2
        work.previous[k] = shift
    return math.sqrt(squared)
