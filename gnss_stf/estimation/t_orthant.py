"""The multivariate t CDF in logarithms, by Genz's separation of variables.

SciPy's version takes one point at a time, is random, and underflows in the tails. This one uses
fixed quasi-random nodes, and also returns the moments that the skew-t's score needs.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.stats import qmc

from gnss_stf.arrays import Floats

_NODES = 512
_BATCH = 256


class Orthant(NamedTuple):
    """For u | λ ~ N(m, L/λ) and λ ~ Gamma: log P(u ≥ 0), and two means given u ≥ 0."""

    log_probability: Floats
    weight: Floats  # E[λ]
    shift: Floats  # E[λ (u − m)]


@cache
def uniform_nodes(dimensions: int, count: int) -> Floats:
    """Return scrambled Sobol points inside the unit cube, the same on every call."""
    return qmc.Sobol(dimensions, seed=0).random(count) + 2.0**-31


def gamma_quantiles(shape: float, levels: Floats) -> Floats:
    """Return quantiles of the gamma law with mean one, which is a point if `shape` is infinite."""
    return np.ones_like(levels) if np.isinf(shape) else special.gammaincinv(shape, levels) / shape


def integrate(location: Floats, covariance: Floats, shape: float, weight: Floats) -> Orthant:
    """Integrate for each row m of `location`. λ has this `shape` and the mean `weight`."""
    nodes = uniform_nodes(len(covariance) + 1, _NODES)
    gamma = gamma_quantiles(shape, nodes[:, 0])
    starts = range(_BATCH, len(location), _BATCH)
    parts = [
        _integrate_batch(rows, covariance, shape, weights[:, None], gamma, np.log(nodes[:, 1:]))
        for rows, weights in zip(np.split(location, starts), np.split(weight, starts), strict=True)
    ]
    return Orthant(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _integrate_batch(
    location: Floats, covariance: Floats, shape: float, weight: Floats, gamma: Floats, logs: Floats
) -> Orthant:
    count, size = location.shape
    order = np.argsort(location / np.sqrt(np.diag(covariance)), axis=1)  # tightest limit first
    location = np.take_along_axis(location, order, axis=1)
    root = np.linalg.cholesky(covariance[order[:, :, None], order[:, None, :]])

    # Far from the orthant only small λ reach it, so λ is drawn from a law tilted that way.
    nearest = np.zeros((count, size))
    for i in range(size):
        reach = location[:, i] + np.sum(root[:, i] * nearest, axis=1)
        nearest[:, i] = np.maximum(-reach / root[:, i, i], 0.0)
    tilt = 0.5 * np.sum(nearest**2, axis=1, keepdims=True)
    lambdas = gamma * weight / (1 + weight * tilt / shape)
    log_mass = np.zeros_like(lambdas)
    if np.isfinite(shape):
        log_mass = lambdas * tilt - shape * np.log1p(weight * tilt / shape)

    scale, draws = np.sqrt(lambdas), np.zeros((count, size, len(gamma)))
    for i in range(size):
        reach = location[:, i, None] * scale + (root[:, i, None] @ draws)[:, 0]
        log_kept = special.log_ndtr(reach / root[:, i, i, None])
        draws[:, i] = -special.ndtri_exp(logs[:, i] + log_kept)
        log_mass += log_kept

    share = special.softmax(log_mass, axis=1)
    shift = (root @ (draws @ (share * scale)[..., None]))[..., 0]
    return Orthant(
        special.logsumexp(log_mass, axis=1) - np.log(len(gamma)),
        np.sum(share * lambdas, axis=1),
        np.take_along_axis(shift, np.argsort(order, axis=1), axis=1),
    )
