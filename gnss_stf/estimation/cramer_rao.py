"""The Bayesian Cramér–Rao lower bounds of Section VII."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gnss_stf.arrays import Bools, Floats
from gnss_stf.estimation import checks
from gnss_stf.estimation.filters import run_filter, run_smoother
from gnss_stf.estimation.linear_algebra import per_step
from gnss_stf.estimation.model import StateSpaceModel
from gnss_stf.estimation.skew_t import SkewT


class CramerRaoBounds(NamedTuple):
    """Lower bounds on any estimator's mean-square-error matrix, of the shape (K, n, n)."""

    filtering: Floats
    smoothing: Floats


def cramer_rao_bounds(
    model: StateSpaceModel, steps: int, *, missing: ArrayLike | None = None
) -> CramerRaoBounds:
    """Return the bounds for K `steps`. `missing`, (K, m), is true where nothing is measured.

    They are the covariances of the Kalman filter and smoother for the normal noise that has the
    same Fisher information as the model's.
    """
    shape = (checks.count("steps", steps), model.measurement_matrix.shape[-2])
    model.checked(np.zeros(shape), "steps")
    present = np.ones(shape, bool)
    if missing is not None:
        flags = checks.finite("missing", missing, shape)
        checks.require("missing", flags, np.isin(flags, (0, 1)), "true or false")
        present = flags == 0
    normal = replace(model, measurement_matrix=_whitened_design(model, present), noise=SkewT())
    return CramerRaoBounds(
        run_filter(normal, np.zeros(shape), "kf").covariance,
        run_smoother(normal, np.zeros(shape), "rts").covariance,
    )


def _whitened_design(model: StateSpaceModel, present: Bools) -> Floats:
    """Return D for each step, such that Dᵀ D is the step's Fisher information for the state."""
    design = per_step(model.measurement_matrix, len(present)) * present[..., None]
    if isinstance(model.noise, SkewT):
        return design * np.sqrt(model.noise.fisher_information())[..., None]
    roots = {}  # each takes about a second
    for k, rows in enumerate(present):
        if rows.any():
            key = (id(model.noise[k] if isinstance(model.noise, tuple) else None), rows.tobytes())
            if key not in roots:
                roots[key] = np.linalg.cholesky(model.noise_at(k, rows).fisher_information()).T
            design[k, rows] = roots[key] @ design[k, rows]
    return design
