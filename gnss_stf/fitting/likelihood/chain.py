"""The linear model that one pass of the filter leaves, and Gaussian inference on it.

Each measurement stands in it as a Gaussian factor, its site. Fitting changes the sites and the
process noise many times, with no need to linearise or to screen again.
"""

import math
from typing import NamedTuple

import numpy as np

from gnss_stf.arrays import Floats, Ints
from gnss_stf.compiled import kernel
from gnss_stf.config import Config
from gnss_stf.estimation import kalman
from gnss_stf.fitting.likelihood.samples import Run
from gnss_stf.positioning.model import motion
from gnss_stf.positioning.model.settings import Settings, settings_of
from gnss_stf.positioning.model.states import State
from gnss_stf.positioning.records import CODE, MOST_TERMS, Epoch, Learned
from gnss_stf.records import Table, stack

_WIDEST_JUMP_M2 = 1e6  # a millisecond's variance would leave the phase's no digits


class Chain(NamedTuple):
    """x ← A x + shift + N(0, Q) for each epoch, from x = 0. Lines are in order of epoch."""

    transition: Floats
    shift: Floats
    noise: Floats
    epoch: Ints
    states: Ints
    """(lines, terms): a line's signal is these states times its coefficients."""
    coefficients: Floats
    measured: Floats
    bias: Floats
    """A site says that `measured` − `bias` is the signal, with this precision."""
    precision: Floats


class Posterior(NamedTuple):
    """Each epoch's state, and its prior mean and log-evidence in the forward pass."""

    means: Floats
    covariances: Floats
    priors: Floats
    evidence: Floats


def linear_model(run: Run, config: Config) -> Chain:
    """Return a run's model, with the filter's own process noise and sites."""
    lines, jumps = run.lines, run.log.jumps
    transition, noise = dynamics(run, config, anew=False)
    used = np.arange(MOST_TERMS) < lines["terms"][:, None]
    location = np.where(run.kind == CODE, lines["location"], 0.0)
    return Chain(
        transition=transition,
        shift=jumps[:, 0].copy(),
        noise=noise,
        epoch=run.epoch,
        states=np.where(used, lines["states"], 0).astype(np.int64),
        coefficients=np.where(used, lines["coefficients"], 0.0).astype(float),
        measured=lines["measured"] + location,
        bias=lines["value"] - lines["target"] + location,
        precision=lines["exponent"] * lines["precision"],
    )


def dynamics(run: Run, config: Config, anew: bool) -> tuple[Floats, Floats]:
    """Return each epoch's A and Q. With `anew` their densities are those of `config`."""
    epochs, jumps = run.log.epochs, run.log.jumps
    transition, noise = np.zeros((2, len(jumps), jumps.shape[2], jumps.shape[2]))
    settings, belief = settings_of(config, "stf", keep_equations=True), run.belief
    _fill_dynamics(
        stack([epochs]), belief.states, belief.learned, settings, anew, transition, noise
    )
    noise += np.minimum(jumps[:, 1, :, None], _WIDEST_JUMP_M2) * np.eye(jumps.shape[2])
    noise[:, :3, :3] += epochs["added_noise"]
    return transition, noise


def infer(chain: Chain, smooth: bool) -> Posterior:
    """Run the Kalman filter, and if asked the Rauch–Tung–Striebel smoother."""
    means, priors = np.zeros_like(chain.shift), np.zeros_like(chain.shift)
    posterior = Posterior(means, np.zeros_like(chain.noise), priors, np.zeros(len(means)))
    _infer(chain, smooth, posterior, np.zeros((4, *chain.noise.shape[1:])))
    return posterior


def residuals(chain: Chain, posterior: Posterior, chosen: Ints) -> tuple[Floats, Floats]:
    """Return what some lines measured less their signals' means, and the signals' variances."""
    epoch, states, row = chain.epoch[chosen, None], chain.states[chosen], chain.coefficients[chosen]
    covariance = posterior.covariances[epoch[:, None], states[:, :, None], states[:, None, :]]
    signal = np.einsum("ni,ni->n", row, posterior.means[epoch, states])
    variance = np.einsum("ni,ni->n", row, np.einsum("nij,nj->ni", covariance, row))
    return chain.measured[chosen] - signal, np.maximum(variance, 0.0)


@kernel
def _fill_dynamics(
    epochs: Table[Epoch],
    states: Table[State],
    learned: Table[Learned],
    settings: Settings,
    anew: bool,
    transition: Floats,
    noise: Floats,
) -> None:
    for k in range(1, len(epochs)):
        if anew:
            before = epochs[k - 1]
            motion.set_densities(epochs[k], before, before.state, learned[0], settings)
        motion.set_dynamics(epochs[k], states, settings, transition[k], noise[k])


@kernel
def _infer(chain: Chain, smooth: bool, posterior: Posterior, spare: Floats) -> None:
    means, covariances, priors, evidence = posterior
    size, cross, i = means.shape[1], spare[1, 0], 0
    for k in range(len(means)):
        mean, covariance = means[k], covariances[k]
        for a in range(size if k else 0):
            mean[a] = means[k - 1, a]
            for b in range(size):
                covariance[a, b] = covariances[k - 1, a, b]
        kalman.predict(mean, covariance, chain.transition[k], chain.noise[k], spare[0])
        for a in range(size):
            priors[k, a] = mean[a] = mean[a] + chain.shift[k, a]
        while i < len(chain.epoch) and chain.epoch[i] == k:
            innovation, variance, precision = (
                chain.measured[i] - chain.bias[i],
                0.0,
                chain.precision[i],
            )
            for a in range(size):
                cross[a] = 0.0
            for j in range(chain.states.shape[1]):
                state, coefficient = chain.states[i, j], chain.coefficients[i, j]
                innovation -= coefficient * mean[state]
                for a in range(size):
                    cross[a] += coefficient * covariance[state, a]
            for j in range(chain.states.shape[1]):
                variance += chain.coefficients[i, j] * cross[chain.states[i, j]]
            gain = precision / (1.0 + precision * variance)
            evidence[k] -= 0.5 * (math.log1p(precision * variance) + gain * innovation**2)
            root = math.sqrt(gain)
            for a in range(size):
                cross[a] *= root
            for a in range(size):
                factor = cross[a]
                mean[a] += root * factor * innovation
                for b in range(size):
                    covariance[a, b] -= factor * cross[b]
            i += 1
    for k in range(len(means) - 2 if smooth else -1, -1, -1):
        pair, after = slice(k, k + 2), k + 1
        kalman.smooth_step(
            means[pair], covariances[pair], priors[after],
            chain.transition[after], chain.noise[after], spare,
        )  # fmt: skip
