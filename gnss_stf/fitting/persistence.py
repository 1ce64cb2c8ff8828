"""Allows for errors that last longer than the configuration says.

A filter follows such errors, so they leave residuals that are too small, and the likelihood
takes each reflection for many. On real drives its maximum gives worse tracks than the default.
"""

import numpy as np

from gnss_stf.arrays import Records
from gnss_stf.config import Config, flatten, load_config
from gnss_stf.fitting.likelihood.density import log_density
from gnss_stf.fitting.likelihood.noise import code_noise
from gnss_stf.fitting.unknowns import Unknowns

_BLOCK_SHARES = 120.0  # two minutes of driving, or hours at rest
_DIFFERENCE = 0.01  # of σ


def repetition(samples: Records, config: Config, method: str) -> float:
    """Return how many ranges in effect repeat one error, beyond what their shares allow for.

    It is the long-run variance of a satellite's pull on the state, over that of independent
    errors, less two standard errors. So independent errors give 1.
    """
    noise = code_noise(samples, config, method)
    above, below = (
        log_density(samples["error"] + sign * _DIFFERENCE * noise.sigma, samples["variance"], noise)
        for sign in (1, -1)
    )
    weight, pull = samples["weight"], above - below
    pull -= np.average(pull, weights=weight)
    order = np.argsort(samples["satellite"], kind="stable")
    weight, pull, samples = weight[order], pull[order], samples[order]
    label = np.cumsum(weight) // _BLOCK_SHARES * 4096 + samples["satellite"]
    block = np.unique(label, return_inverse=True)[1]
    sums, squares = np.bincount(block, weight * pull), np.bincount(block, (weight * pull) ** 2)
    # Thinning raised the weights above the shares, and took as many products away.
    ratio = (samples["share"] * weight @ pull**2 + (sums**2 - squares).sum()) / (weight @ pull**2)
    error = np.sqrt(2 * (squares**2).sum()) / squares.sum()
    return max(float(ratio / (1 + 2 * error)), 1.0)


def allow_for(repeats: float, config: Config, method: str, unknowns: Unknowns) -> Config:
    """Widen the noise by √`repeats`, and trust its shape only by 1/`repeats`.

    The rest of the shape, which is δ/σ and the slopes, is that of the default preset, which was
    tuned for position error on many receivers.
    """
    fitted, usual = flatten(config), flatten(load_config())
    sigma, delta = f"{method}.sigma_m", f"{method}.delta_m"
    shaped = dict(fitted)
    if config.signals.strength != "none":
        trust = 1 / repeats
        for key in np.array(unknowns.keys)[unknowns.is_slope]:
            shaped[key] = trust * fitted[key] + (1 - trust) * usual[key]
        if delta in unknowns.keys:
            usual_delta_m = fitted[sigma] * usual[delta] / usual[sigma]
            shaped[delta] = fitted[delta] ** trust * usual_delta_m ** (1 - trust)

    # Too narrow a noise does more harm than too wide a one, so a direct signal's whole width may
    # not shrink with the change of shape.
    before, after = (np.hypot(it[sigma], it[delta]) for it in (fitted, shaped))
    scale = np.sqrt(repeats) * max(before / after, 1.0)
    shaped[sigma], shaped[delta] = scale * shaped[sigma], scale * shaped[delta]
    return load_config(config, {key: shaped[key] for key in unknowns.keys})
