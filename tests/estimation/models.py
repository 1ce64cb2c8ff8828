"""Random models that the tests share."""

import numpy as np

from gnss_stf.estimation import MultivariateSkewT, SkewT, StateSpaceModel

FILTERS = ("stf", "stvbf", "tvbf", "kf")
SMOOTHERS = ("sts", "stvbs", "tvbs", "rts")


def random_covariance(rng, size, *stack):
    root = rng.normal(size=(*stack, size, size + 2))
    return root @ root.mT / size


def independent_noise(rng, size):
    return SkewT(*rng.uniform([-2, 0.5, -3, 2.5], [2, 2, 8, 9], (size, 4)).T)


def coupled_noise(rng, size, nu=4.0):
    delta = 3 * np.eye(size) + rng.normal(size=(size, size))
    return MultivariateSkewT(rng.normal(size=size), random_covariance(rng, size), delta, nu)


def random_model(rng, noise, states=4, width=5, steps=None):
    """One state is never measured. With `steps`, every matrix varies in time."""
    each, between = ((), ()) if steps is None else ((steps,), (steps - 1,))
    design = rng.normal(size=(*each, width, states))
    design[..., 1] = 0
    return StateSpaceModel(
        initial_mean=rng.normal(size=states),
        initial_covariance=10 * random_covariance(rng, states),
        transition=0.8 * np.eye(states) + 0.15 * rng.normal(size=(*between, states, states)),
        process_covariance=random_covariance(rng, states, *between),
        measurement_matrix=design,
        noise=noise,
    )
