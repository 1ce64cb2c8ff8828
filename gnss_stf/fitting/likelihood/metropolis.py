"""The paper's estimator for the t and skew-t models: particle marginal Metropolis–Hastings.

The chain mixes only if the log-likelihood's variance is near 1, and that variance grows with the
data. So where a step's work would not suffice for all ranges, evenly spread stretches are used.
A step renews the random numbers of one stretch alone (block pseudo-marginal sampling), so that a
lucky estimate of another does not stall the chain.
"""

import math
from collections.abc import Sequence

import numpy as np

from gnss_stf.arrays import Floats, Ints
from gnss_stf.config import Config
from gnss_stf.errors import DataError
from gnss_stf.fitting.likelihood import particles
from gnss_stf.fitting.likelihood.evidence import Evidence
from gnss_stf.fitting.likelihood.noise import code_noise
from gnss_stf.fitting.likelihood.particles import Stretch
from gnss_stf.fitting.likelihood.search import Estimate, Progress

_STRETCH_EPOCHS = 20
_WORK = 2e6  # ranges times particles, for one step
_WANTED_VARIANCE = 1.5
_PILOT_PARTICLES, _PILOT_RUNS, _PILOT_STRETCHES = 128, 8, 40
_FEWEST_PARTICLES, _FEWEST_STRETCHES, _MOST_STRETCHES = 32, 4, 45
_SEEDS = 2**62
_BURN_IN = 0.2
_FEWEST_EFFECTIVE = 8.0


def particle_metropolis(
    evidence: Evidence, config: Config, guess: Estimate, steps: int, seed: int, progress: Progress
) -> Estimate:
    """Sample the posterior by a random walk that starts at `guess`. Return its median."""
    unknowns, method, rng = guess.unknowns, evidence.method, np.random.default_rng(seed)
    start, at_guess = unknowns.read(config), unknowns.write(config, guess.point)
    whole: list[Stretch] = []
    for piece in evidence.pieces:
        model = evidence.ranges(piece, at_guess)
        whole += particles.stretches(model.chain, model.chosen, model.samples, _STRETCH_EPOCHS)

    def likelihoods(point: Floats, stretches: Sequence[Stretch], count: int, seeds: Ints) -> Floats:
        settings = unknowns.write(config, point)
        table = particles.cdf_table(getattr(settings, method).nu)
        found = []
        for stretch, own in zip(stretches, map(np.random.default_rng, seeds), strict=True):
            noise = code_noise(stretch.samples, settings, method)
            found.append(particles.log_likelihood(stretch, noise, table, count, own))
        return np.array(found)

    pilot = _spread(whole, _PILOT_STRETCHES)
    pilot_seeds = rng.integers(_SEEDS, size=(_PILOT_RUNS, len(pilot)))
    runs = [likelihoods(guess.point, pilot, _PILOT_PARTICLES, row) for row in pilot_seeds]
    used, count = _afford(whole, _PILOT_PARTICLES * float(np.var(runs, axis=0, ddof=1).mean()))

    def height(point: Floats, seeds: Ints) -> float:
        if (point < unknowns.limits[0]).any() or (point > unknowns.limits[1]).any():
            return -math.inf
        prior = -0.5 * (((point - start) / unknowns.prior_sd) ** 2).sum()
        return float(likelihoods(point, used, count, seeds).sum() + prior)

    size, burn_in = len(start), int(_BURN_IN * steps)
    covariance = guess.covariance * _ranges(whole) / _ranges(used)
    draws, accepted = np.empty((steps, size)), np.zeros(steps, bool)
    point, seeds = guess.point, rng.integers(_SEEDS, size=len(used))
    top = height(point, seeds)
    for step in range(steps):
        trial = point + rng.multivariate_normal(np.zeros(size), 2.38**2 / size * covariance)
        renewed = seeds.copy()
        renewed[rng.integers(len(used))] = rng.integers(_SEEDS)
        reached = height(trial, renewed)
        if accepted_now := math.log(1 - rng.random()) < reached - top:
            point, seeds, top = trial, renewed, reached
        draws[step], accepted[step] = point, accepted_now
        progress((step + 1) / steps)

    draws = draws[burn_in:]
    effective, acceptance = min(map(effective_size, draws.T)), float(accepted[burn_in:].mean())
    if effective < _FEWEST_EFFECTIVE:
        raise DataError(
            f"no convergence: particle Metropolis for {method} accepted {acceptance:.0%} of its "
            f"steps, worth {effective:.0f} independent draws; give more --steps"
        )
    low, median, high = np.quantile(draws, [0.025, 0.5, 0.975], axis=0)
    diagnostics = {
        "acceptance_rate": acceptance,
        "effective_sample_size": effective,
        "particles": count,
        "sampled_ranges": _ranges(used),
    }
    return Estimate(unknowns, median, low, high, covariance, diagnostics)


def effective_size(draws: Floats) -> float:
    """Return how many independent draws a chain is worth, by Geyer's initial positive sequence."""
    if np.ptp(draws) == 0:
        return 1.0
    spectrum = np.abs(np.fft.rfft(draws - draws.mean(), 2 * len(draws))) ** 2
    correlation = np.fft.irfft(spectrum)[: len(draws) // 2 * 2]
    pairs = (correlation / correlation[0]).reshape(-1, 2).sum(axis=1)
    time = 2 * pairs[: np.argmax(np.r_[pairs, 0.0] <= 0)].sum() - 1
    return len(draws) / max(float(time), 1.0)


def _afford(whole: Sequence[Stretch], variance: float) -> tuple[list[Stretch], int]:
    """Choose the stretches and the particle count, given a stretch's variance for one particle."""
    ranges = _ranges(whole) / len(whole)
    most = min(math.sqrt(_WORK * _WANTED_VARIANCE / (variance * ranges)), _MOST_STRETCHES)
    used = _spread(whole, max(int(most), _FEWEST_STRETCHES))
    count = min(2 * variance * len(used) / _WANTED_VARIANCE, _WORK / _ranges(used))
    return used, max(int(count), _FEWEST_PARTICLES)


def _spread(stretches: Sequence[Stretch], most: int) -> list[Stretch]:
    count = min(most, len(stretches))
    return [stretches[int((i + 0.5) * len(stretches) / count)] for i in range(count)]


def _ranges(stretches: Sequence[Stretch]) -> int:
    return sum(len(stretch.samples) for stretch in stretches)
