"""The paper's estimator for the t and skew-t models: particle marginal Metropolis–Hastings.

The chain mixes only if the log-likelihood's variance is near 1, and that variance grows with the
data. So where a step's work would not suffice for all ranges, evenly spread stretches are used.
A step renews the random numbers of one stretch alone (block pseudo-marginal sampling), so that a
lucky estimate of another does not stall the chain. Most steps propose from a Student-t around the
posterior, which the burn-in finds; a random walk alone needs ten times as many.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy import stats

from gnss_stf.arrays import Floats, Ints, Records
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
_PROPOSAL_NU, _WALKING = 5.0, 0.2  # the second is the random walk's part of the steps
_SURVEYS = 3


def particle_metropolis(
    evidence: Evidence, config: Config, guess: Estimate, steps: int, seed: int, progress: Progress
) -> Estimate:
    """Sample the posterior from near `guess`, and return its median."""
    unknowns, method, rng = guess.unknowns, evidence.method, np.random.default_rng(seed)
    start, at_guess = unknowns.read(config), unknowns.write(config, guess.point)
    whole: list[Stretch] = []
    for piece in evidence.pieces:
        model = evidence.ranges(piece, at_guess)
        whole += particles.stretches(model.chain, model.chosen, model.samples, _STRETCH_EPOCHS)

    def likelihoods(point: Floats, stretches: Sequence[Stretch], count: int, seeds: Ints) -> Floats:
        settings = unknowns.write(config, point)
        table = particles.cdf_table(getattr(settings, method).nu)
        noise = code_noise(samples[len(stretches)], settings, method)
        found, rows = [], slice(0, 0)
        for stretch, own in zip(stretches, map(np.random.default_rng, seeds), strict=True):
            rows = slice(rows.stop, rows.stop + len(stretch.samples))
            found.append(particles.log_likelihood(stretch, noise.at(rows), table, count, own))
        return np.array(found)

    pilot = _spread(whole, _PILOT_STRETCHES)
    samples = {len(pilot): _samples(pilot)}
    pilot_seeds = rng.integers(_SEEDS, size=(_PILOT_RUNS, len(pilot)))
    runs = [likelihoods(guess.point, pilot, _PILOT_PARTICLES, row) for row in pilot_seeds]
    used, count = _afford(whole, _PILOT_PARTICLES * float(np.var(runs, axis=0, ddof=1).mean()))

    samples[len(used)] = _samples(used)

    def height(point: Floats, seeds: Ints) -> float:
        if (point < unknowns.limits[0]).any() or (point > unknowns.limits[1]).any():
            return -math.inf
        prior = -0.5 * (((point - start) / unknowns.prior_sd) ** 2).sum()
        return float(likelihoods(point, used, count, seeds).sum() + prior)

    size, burn_in = len(start), int(_BURN_IN * steps)
    centre, covariance = guess.point, guess.covariance * _ranges(whole) / _ranges(used)
    seeds = rng.integers(_SEEDS, size=len(used))
    for done in range(_SURVEYS):
        points = rng.multivariate_normal(centre, 1.5 * covariance, burn_in // _SURVEYS)
        points = np.clip(points, *unknowns.limits)
        centre, covariance = _laplace(partial(height, seeds=seeds), points, centre, covariance)
        centre = np.clip(centre, *unknowns.limits)
        progress(_BURN_IN * (done + 1) / _SURVEYS)

    proposal = stats.multivariate_t(centre, covariance, _PROPOSAL_NU, seed=rng)
    draws, accepted = np.empty((steps - burn_in, size)), np.zeros(steps - burn_in, bool)
    point, top = centre, height(centre, seeds)
    for step in range(len(draws)):
        if rng.random() < _WALKING:
            trial, odds = rng.multivariate_normal(point, 2.38**2 / size * covariance), 0.0
        else:
            trial = np.atleast_1d(proposal.rvs())
            odds = proposal.logpdf(point) - proposal.logpdf(trial)
        renewed = seeds.copy()
        renewed[rng.integers(len(used))] = rng.integers(_SEEDS)
        reached = height(trial, renewed)
        if accepted_now := math.log(1 - rng.random()) < reached - top + odds:
            point, seeds, top = trial, renewed, reached
        draws[step], accepted[step] = point, accepted_now
        progress((burn_in + step + 1) / steps)

    effective, acceptance = min(map(effective_size, draws.T)), float(accepted.mean())
    if effective < _FEWEST_EFFECTIVE:
        raise DataError(
            f"no convergence: particle Metropolis for {method} accepted {acceptance:.0%} of its "
            f"steps, worth {effective:.0f} independent draws; give more --steps"
        )
    low, median, high = np.quantile(draws, [0.025, 0.5, 0.975], axis=0)
    diagnostics = {
        **guess.diagnostics,
        "acceptance_rate": acceptance,
        "effective_sample_size": effective,
        "particles": count,
        "sampled_ranges": _ranges(used),
    }
    return Estimate(unknowns, median, low, high, covariance, diagnostics)


def _laplace(
    height: Callable[[Floats], float], points: Floats, centre: Floats, covariance: Floats
) -> tuple[Floats, Floats]:
    """Fit a parabola to noisy log-densities. Return its normal, or the old one for few points."""
    root = np.linalg.cholesky(covariance)
    white, size = np.linalg.solve(root, (points - centre).T).T, len(centre)
    rows, columns = np.triu_indices(size)
    design = np.column_stack([np.ones(len(points)), white, white[:, rows] * white[:, columns]])
    if len(points) < 2 * design.shape[1]:
        return centre, covariance
    terms = np.linalg.lstsq(design, np.array([*map(height, points)]), rcond=None)[0]
    curvature = np.zeros((size, size))
    curvature[rows, columns] = -terms[1 + size :]
    values, axes = np.linalg.eigh(curvature + curvature.T)
    inverse = axes / np.maximum(values, 0.25) @ axes.T  # at most twice as wide at a time
    step = inverse @ terms[1 : 1 + size]
    step *= 3.0 / max(float(np.linalg.norm(step)), 3.0)
    return centre + root @ step, root @ inverse @ root.T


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


def _samples(stretches: Sequence[Stretch]) -> Records:
    return np.concatenate([stretch.samples for stretch in stretches])


def _ranges(stretches: Sequence[Stretch]) -> int:
    return sum(len(stretch.samples) for stretch in stretches)
