"""Expectation propagation on the measurements' exact densities.

The filter's variational sites are overconfident, which would bias σ upwards by a quarter.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from gnss_stf.arrays import Floats, Ints
from gnss_stf.fitting.likelihood.chain import Chain, infer, residuals
from gnss_stf.fitting.likelihood.density import log_density
from gnss_stf.fitting.likelihood.noise import Noise

_LEAST_LEFT = 1e-4  # of a signal's precision, once its own line is out
_SWEEPS = 4
_DAMPING = 0.7
_DIFFERENCE = 0.1  # of the density's narrowest scale
_LEAST_CURVATURE = 0.01  # heavy tails curve upwards, which no Gaussian site can


def left_out(chain: Chain, chosen: Ints) -> tuple[Floats, Floats]:
    """Return each chosen line less what all the others say of it, and the variance of that."""
    residual, variance = residuals(chain, infer(chain, smooth=True), chosen)
    precision = chain.precision[chosen]
    others = variance / np.maximum(1 - precision * variance, _LEAST_LEFT)
    return residual + others * precision * (residual - chain.bias[chosen]), others


def refine(
    chain: Chain,
    chosen: Ints,
    noise: Noise,
    share: Floats,
    density: Callable[[Floats, Floats], Floats] | None = None,
) -> None:
    """Match the chosen lines' sites to their noise, all at once and a few times over.

    With a log-`density` of error and variance, the noise gives only its scales.
    """
    density = density or partial(log_density, noise=noise)
    for _ in range(_SWEEPS):
        error, variance = left_out(chain, chosen)
        step = _DIFFERENCE * np.sqrt(variance + noise.sigma**2)
        below, here, above = (density(error + s * step, variance) for s in (-1, 0, 1))
        slope, curvature = (above - below) / (2 * step), (2 * here - above - below) / step**2
        width2 = variance + noise.sigma**2 + noise.delta**2 + (error - noise.location) ** 2
        curvature = np.clip(
            curvature, _LEAST_CURVATURE / width2, 1 / (variance + noise.sigma**2 / 4)
        )
        new = _DAMPING * share * curvature / (1 - variance * curvature)
        old = (1 - _DAMPING) * chain.precision[chosen]
        bias = error + slope / curvature
        chain.bias[chosen] = (new * bias + old * chain.bias[chosen]) / (new + old)
        chain.precision[chosen] = new + old
