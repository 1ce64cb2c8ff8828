"""The moments of a normal vector with components truncated to be positive (Algorithm 3).

The covariance is carried as a square root, so it stays positive semidefinite where a truncation
shrinks a variance by many orders of magnitude.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from gnss_stf.arrays import Floats, Ints
from gnss_stf.compiled import kernel, subroutine
from gnss_stf.errors import UsageError
from gnss_stf.estimation import checks
from gnss_stf.estimation.linear_algebra import square_root
from gnss_stf.estimation.truncation import log_normal_cdf, truncated_moments

_Normal = tuple[Floats, Floats]  # the mean, and a root of the covariance

_DOMINANT = 0.999  # a site with more of the precision than this cannot be subtracted accurately


class TruncatedMoments(NamedTuple):
    """The normal approximation of a truncated normal distribution."""

    mean: Floats
    covariance: Floats
    log_probability: float
    """Of the region that is kept, under the distribution before the truncation."""


def truncated_normal_moments(
    mean: ArrayLike,
    covariance: ArrayLike,
    truncated: ArrayLike | None = None,
    *,
    ep_sweeps: int = 2,
) -> TruncatedMoments:
    """Approximate N(mean, covariance) given that the `truncated` components are at least zero.

    Expectation propagation applies the truncation that cuts off most first (Lemma 1). The result
    is exact for one truncation, and for truncations of independent components. EP need not
    converge: where strongly correlated components lie far outside, check it with more sweeps.

    Args:
        mean: Of the shape (n,).
        covariance: Of the shape (n, n).
        truncated: The components' indices. All of them by default.
        ep_sweeps: How often each truncation is refined.
    """
    centre = checks.finite("mean", mean, ("n",))
    size = len(centre)
    spread = checks.covariance("covariance", covariance, (size, size))
    indices = np.arange(size) if truncated is None else np.asarray(truncated)
    if (
        indices.ndim != 1
        or (indices.size and indices.dtype.kind not in "iu")
        or len(set(indices.tolist()) & set(range(size))) != len(indices)
    ):
        raise UsageError(f"truncated must list distinct indices from 0 to {size - 1}: {indices}")
    indices = indices.astype(np.int64)
    if (spread[indices, indices] == 0).any():
        raise UsageError("covariance must give every truncated component a variance above zero")
    # No region is likelier than one of its half-spaces. Unconverged EP can claim that it is.
    ceiling = special.log_ndtr(centre[indices] / np.sqrt(spread[indices, indices])).min(initial=0)
    centre, root, _, log_probability = greedy_ep(
        centre, square_root(spread), indices, checks.count("ep_sweeps", ep_sweeps)
    )
    return TruncatedMoments(centre, root @ root.T, min(log_probability, float(ceiling)))


def greedy_ep(
    prior_mean: Floats, prior_root: Floats, truncated: Ints, sweeps: int
) -> tuple[Floats, Floats, Floats, float]:
    """Return the mean, the covariance's root, each component's site (τ, η), and log α."""
    prior = prior_mean.copy(), prior_root.copy()
    found, others, running = ((prior_mean.copy(), prior_root.copy()) for _ in range(3))
    sites = np.zeros((len(prior_mean), 2))
    log_probability = _propagate(prior, found, others, running, sites, truncated.copy(), sweeps)
    return *found, sites, log_probability


@kernel
def _propagate(
    prior: _Normal, found: _Normal, others: _Normal, running: _Normal, sites: Floats, order: Ints,
    sweeps: int,
) -> float:  # fmt: skip
    """Refine `found` and its sites, and return log α. `found` and `running` start as the prior."""
    mean, root = found
    for _ in range(sweeps):
        for position in range(len(order)):
            best, lowest = position, math.inf
            for candidate in range(position, len(order)):
                rank = mean[order[candidate]] / math.sqrt(_variance(root, order[candidate]))
                if rank < lowest:
                    best, lowest = candidate, rank
            k = order[best]
            order[best], order[position] = order[position], k
            _remove_site(found, prior, sites, k)
            scale = math.sqrt(_variance(root, k))
            unit_mean, unit_variance = truncated_moments(mean[k] / scale)
            sites[k, 0] = (1.0 / unit_variance - 1.0) / (scale * scale)
            sites[k, 1] = (unit_mean / unit_variance - mean[k] / scale) / scale
            _apply(mean, root, k, sites[k, 0], sites[k, 1])

    # α is the integral of the prior times the sites, each scaled to its truncation's probability.
    log_probability = 0.0
    (others_mean, others_root), (running_mean, running_root) = others, running
    for k in order:
        _copy(found, others)
        _remove_site(others, prior, sites, k)
        log_probability += log_normal_cdf(others_mean[k] / math.sqrt(_variance(others_root, k)))
        log_probability -= _apply(others_mean, others_root, k, sites[k, 0], sites[k, 1])
        log_probability += _apply(running_mean, running_root, k, sites[k, 0], sites[k, 1])
    return log_probability


@subroutine
def _variance(root: Floats, k: int) -> float:
    total = 0.0
    for j in range(root.shape[1]):
        total += root[k, j] * root[k, j]
    return total


@subroutine
def _copy(source: _Normal, target: _Normal) -> None:
    for a in range(len(source[0])):
        target[0][a] = source[0][a]
        for j in range(source[1].shape[1]):
            target[1][a, j] = source[1][a, j]


@subroutine
def _remove_site(normal: _Normal, prior: _Normal, sites: Floats, k: int) -> None:
    """Turn the approximation into the one without component k's site."""
    mean, root = normal
    if sites[k, 0] * _variance(root, k) < _DOMINANT:
        _apply(mean, root, k, -sites[k, 0], -sites[k, 1])
        return
    _copy(prior, normal)
    for other in range(len(mean)):
        if other != k and sites[other, 0] != 0.0:
            _apply(mean, root, other, sites[other, 0], sites[other, 1])


@subroutine
def _apply(mean: Floats, root: Floats, k: int, tau: float, eta: float) -> float:
    """Multiply by exp(η z − τ z²/2) of component k, in place. Returns the product's log-integral.

    This is Potter's square-root update.
    """
    centre, variance = mean[k], _variance(root, k)
    divisor = 1.0 + tau * variance
    shrink = tau / (divisor + math.sqrt(divisor))
    for a in range(len(mean)):
        if a != k:
            cross = 0.0
            for j in range(root.shape[1]):
                cross += root[a, j] * root[k, j]
            mean[a] += cross * (eta - tau * centre) / divisor
            for j in range(root.shape[1]):
                root[a, j] -= shrink * cross * root[k, j]
    # Component k itself needs no subtraction, and so keeps its digits however far it shrinks.
    mean[k] = (centre + eta * variance) / divisor
    for j in range(root.shape[1]):
        root[k, j] /= math.sqrt(divisor)
    exponent = (eta * (2.0 * centre + eta * variance) - tau * centre * centre) / divisor
    return 0.5 * (exponent - math.log(divisor))
