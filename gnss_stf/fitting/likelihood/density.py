"""The density of a sample's noise, once a normal error is added to it."""

import math

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.compiled import kernel
from gnss_stf.estimation.truncation import log_normal_cdf
from gnss_stf.fitting.likelihood.noise import Mixture, Noise

_LEAST_LOG_LAMBDA = -28.0  # for an error of a million times σ
_NEGLIGIBLE = 14.0  # in the logarithm of a term


def log_density(error: Floats, variance: Floats, noise: Noise) -> Floats:
    """Return the log-density of the noise plus an independent N(0, variance).

    Given λ that sum is skew normal, and the trapezoid rule in log λ integrates λ out.
    """
    log_lambda = log_weight = np.zeros(1)
    if noise.nu < 1e4:
        half = noise.nu / 2
        step = min(0.75, 0.9 / math.sqrt(half + 0.5))
        top = math.log1p(_NEGLIGIBLE / half + math.sqrt(2 * _NEGLIGIBLE / half))
        log_lambda = np.arange(top, _LEAST_LOG_LAMBDA, -step)
        log_weight = half * (math.log(half) + log_lambda - np.exp(log_lambda))
        log_weight += math.log(step) - math.lgamma(half)
    result = np.empty(len(error))
    columns = (error - noise.location, np.array(variance, float), noise.sigma, noise.delta)
    _integrate(columns, np.exp(-log_lambda), log_weight, result)
    return result


@np.errstate(divide="ignore")  # a probability may be zero
def mixture_log_density(error: Floats, variance: Floats, noise: Mixture) -> Floats:
    """Return that of a mixture."""
    direct = np.log1p(-noise.probability) + log_density(error, variance, noise.direct)
    reflected = np.log(noise.probability) + log_density(error, variance, noise.reflected)
    return np.asarray(np.logaddexp(direct, reflected))


@kernel
def _integrate(
    columns: tuple[Floats, ...], stretch: Floats, log_weight: Floats, result: Floats
) -> None:
    """Sum over the nodes 1/λ in `stretch`, with the largest term so far factored out."""
    errors, variances, sigmas, deltas = columns
    for i in range(len(errors)):
        error, peak, total = errors[i], -math.inf, 0.0
        for j in range(len(stretch)):
            if log_weight[j] < peak - _NEGLIGIBLE + 0.5 * math.log(sigmas[i] ** 2 * stretch[j]):
                if stretch[j] > 1.0:
                    break  # no wider normal is high enough anywhere
                continue
            spread = variances[i] + sigmas[i] ** 2 * stretch[j]
            skew = deltas[i] ** 2 * stretch[j]
            term = log_weight[j] - 0.5 * (error * error / (spread + skew) + math.log(spread + skew))
            if skew > 0.0:
                slant = math.sqrt(skew / (spread * (spread + skew)))
                term += math.log(2.0) + log_normal_cdf(slant * error)
            if term > peak:
                peak, total = term, total * math.exp(peak - term) + 1.0
            else:
                total += math.exp(term - peak)
        result[i] = peak + math.log(total / math.sqrt(2 * math.pi))
