"""The bootstrap particle filter, which the paper uses as the yardstick of accuracy."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gnss_stf.arrays import Floats, Ints
from gnss_stf.errors import UsageError
from gnss_stf.estimation import checks
from gnss_stf.estimation.linear_algebra import per_step, square_root
from gnss_stf.estimation.model import StateSpaceModel

_RESAMPLE_BELOW = 0.5  # of the particles, in effective number
_BATCH = 8192  # errors at a time, so that the density's temporaries stay in the processor's cache


@dataclass(frozen=True)
class ParticleEstimate:
    """The weighted particles' moments at each of K steps."""

    mean: Floats
    """(K, n)."""
    covariance: Floats
    """(K, n, n)."""
    effective_particles: Floats
    """(K,). One over the sum of squared weights. Distrust the steps where it is small."""
    log_likelihood: Floats
    """(K,). The estimate of log p(y[k] | y[:k])."""


def run_particle_filter(
    model: StateSpaceModel,
    measurements: ArrayLike,
    *,
    particles: int = 10_000,
    seed: checks.Seed = None,
) -> ParticleEstimate:
    """Filter with particles drawn from the dynamics and weighted by the noise's exact density.

    They are resampled systematically whenever their effective number falls below half.
    `measurements` has the shape (K, m), with NaN where one is missing.
    """
    values, count = model.checked(measurements), checks.count("particles", particles)
    steps, size, rng = len(values), len(model.initial_mean), np.random.default_rng(seed)
    transitions = per_step(model.transition, steps - 1)
    roots = per_step(square_root(model.process_covariance), steps - 1)
    designs = per_step(model.measurement_matrix, steps)
    result = ParticleEstimate(
        np.empty((steps, size)), np.empty((steps, size, size)), np.empty(steps), np.empty(steps)
    )

    states = rng.standard_normal((count, size)) @ square_root(model.initial_covariance).T
    states, log_weights = states + model.initial_mean, np.full(count, -np.log(count))
    for k, present in enumerate(~np.isnan(values)):
        if k > 0:
            states = states @ transitions[k - 1].T
            states += rng.standard_normal((count, size)) @ roots[k - 1].T
        if present.any():
            noise, rows = model.noise_at(k, present), max(_BATCH // present.sum(), 1)
            errors = values[k, present] - states @ designs[k, present].T
            for first in range(0, count, rows):
                logs = noise.logpdf(errors[first : first + rows])
                log_weights[first : first + rows] += logs.sum(axis=1) if model.independent else logs
        highest = log_weights.max()
        if not np.isfinite(highest):
            raise UsageError(f"measurements at step {k} are impossible under every particle")
        weights = np.exp(log_weights - highest)
        result.log_likelihood[k] = highest + np.log(weights.sum())
        log_weights = log_weights - highest - np.log(weights.sum())
        weights /= weights.sum()

        result.mean[k] = weights @ states
        deviations = (states - result.mean[k]) * np.sqrt(weights)[:, None]
        result.covariance[k] = deviations.T @ deviations
        result.effective_particles[k] = 1 / (weights @ weights)
        if result.effective_particles[k] < _RESAMPLE_BELOW * count:
            states, log_weights[:] = states[_systematic(weights, rng)], -np.log(count)
    return result


def _systematic(weights: Floats, rng: np.random.Generator) -> Ints:
    levels = (rng.random() + np.arange(len(weights))) / len(weights)
    return np.searchsorted(np.cumsum(weights)[:-1], levels, side="right")
