"""A particle filter that estimates the likelihood of a stretch of ranges without bias.

A bootstrap filter would degenerate on a dozen states. This one runs back in time, and draws each
state from the Gaussian smoother's own transition, which has seen all measurements. A weight then
holds only the ratio of the ranges' densities to their sites (an auxiliary filter twisted by a
Gaussian approximation). The estimate lacks a factor that no noise setting changes.
"""

import math
from dataclasses import dataclass

import numpy as np

from gnss_stf.arrays import Floats, Ints, Records
from gnss_stf.compiled import kernel
from gnss_stf.estimation import student
from gnss_stf.fitting.likelihood.chain import Chain, Posterior, infer, residuals
from gnss_stf.fitting.likelihood.noise import Noise

_TABLE_NODES = 4096
_RANK_TOLERANCE = 1e-12


@dataclass(frozen=True)
class Stretch:
    """Epochs, last first. A state's deviation is `gains` · the one before + `roots` · N(0, I)."""

    gains: Floats
    roots: Floats
    starts: Ints
    """Where each epoch's ranges begin, and the end."""
    design: Floats
    residual: Floats
    """At the smoothed mean."""
    bias: Floats
    precision: Floats
    samples: Records


def stretches(chain: Chain, chosen: Ints, samples: Records, length: int) -> list[Stretch]:
    """Cut a model's chosen lines into stretches of `length` epochs."""
    filtered, smoothed = infer(chain, smooth=False), infer(chain, smooth=True)
    gains, covariances = _backward_steps(chain, filtered)
    design = np.zeros((len(chosen), chain.shift.shape[1]))
    rows = np.arange(len(chosen))[:, None]
    np.add.at(design, (rows, chain.states[chosen]), chain.coefficients[chosen])
    residual = residuals(chain, smoothed, chosen)[0]
    columns = design, residual, chain.bias[chosen], chain.precision[chosen], samples
    found = []
    for first in range(0, len(gains), length):
        epochs = np.arange(first, min(first + length, len(gains)))[::-1]
        steps = np.concatenate([smoothed.covariances[epochs[:1]], covariances[epochs[1:]]])
        edges = np.searchsorted(chain.epoch[chosen], np.append(epochs[0] + 1, epochs))
        lines = np.arange(edges[-1], edges[0])[::-1]
        if len(lines):
            parts = (column[lines] for column in columns)
            found.append(Stretch(gains[epochs], _roots(steps), edges[0] - edges, *parts))
    return found


def cdf_table(nu: float) -> Floats:
    """Tabulate log T(x; ν + 1) against x/(1 + |x|), as `log_likelihood` takes it."""
    squeezed = np.linspace(-1, 1, _TABLE_NODES + 1) * (1 - 1e-9)
    return student.log_cdf(squeezed / (1 - np.abs(squeezed)), np.array(_finite(nu) + 1))


def log_likelihood(
    stretch: Stretch, noise: Noise, table: Floats, particles: int, rng: np.random.Generator
) -> float:
    """Run the filter once, with systematic resampling whenever half of the particles are lost."""
    lines = np.column_stack(
        [stretch.residual, stretch.bias, stretch.precision, stretch.samples["share"], *noise[:3]]
    )
    nu, total = _finite(noise.nu), 0.0
    constants = student.log_pdf(np.zeros(1), np.array(nu)) + np.log(2 / np.hypot(*noise[1:3]))
    deviation, log_weight = np.zeros((len(stretch.gains[0]), particles)), np.zeros(particles)
    for k, (gain, root) in enumerate(zip(stretch.gains, stretch.roots, strict=True)):
        deviation = gain @ deviation + root @ rng.standard_normal(deviation.shape)
        rows = slice(*stretch.starts[k : k + 2])
        _weigh(lines[rows], stretch.design[rows] @ deviation, nu, table, log_weight)
        top = log_weight.max()
        weight = np.exp(log_weight - top)
        mean = weight.sum() / particles
        total += top + math.log(mean)
        log_weight -= top + math.log(mean)
        start = rng.random()  # at every epoch, so that the same seed gives the same shocks
        if weight @ weight > 2 * particles * mean**2:
            marks = (start + np.arange(particles)) * mean
            parents = np.minimum(np.searchsorted(np.cumsum(weight), marks), particles - 1)
            deviation, log_weight = deviation[:, parents], np.zeros(particles)
    return total + float(stretch.samples["share"] @ constants)


def _finite(nu: float) -> float:
    return min(float(nu), student.NORMAL_NU)


def _backward_steps(chain: Chain, filtered: Posterior) -> tuple[Floats, Floats]:
    """Return the gain and the covariance of each epoch's state, given the next one's."""
    before, transition = filtered.covariances[:-1], chain.transition[1:]
    cross = before @ transition.mT
    predicted = transition @ cross + chain.noise[1:]
    # Metres and millimetres a second stand side by side, so invert the correlations.
    scale = np.sqrt(np.maximum(np.einsum("kii->ki", predicted), 1e-30))
    outer = scale[:, :, None] * scale[:, None, :]
    gains = cross @ (np.linalg.pinv(predicted / outer, _RANK_TOLERANCE, hermitian=True) / outer)
    last = filtered.covariances[-1:]
    return np.concatenate([gains, 0 * last]), np.concatenate([before - gains @ cross.mT, last])


def _roots(covariances: Floats) -> Floats:
    values, vectors = np.linalg.eigh(covariances)
    return vectors * np.sqrt(np.maximum(values, 0.0))[:, None, :]


@kernel
def _weigh(lines: Floats, signals: Floats, nu: float, table: Floats, log_weight: Floats) -> None:
    """Add each range's skew-t log-density, but for its constant, and take its site's away."""
    half = (len(table) - 1) / 2
    for i in range(len(lines)):
        residual, bias, precision, share, location, sigma, delta = lines[i]
        inverse = 1.0 / math.sqrt(sigma * sigma + delta * delta)
        slant = delta / sigma * math.sqrt(1.0 + 1.0 / nu)
        for j in range(len(log_weight)):
            error = residual - signals[i, j]
            standard = (error - location) * inverse
            excess = standard * standard / nu
            density = -0.5 * (nu + 1.0) * math.log1p(excess)
            tilted = slant * standard
            place = half + half * tilted / (math.sqrt(1.0 + excess) + abs(tilted))
            node = min(max(int(place), 0), len(table) - 2)
            density += table[node] + (place - node) * (table[node + 1] - table[node])
            log_weight[j] += share * density + 0.5 * precision * (error - bias) ** 2
