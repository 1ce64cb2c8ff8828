"""Matrix helpers for the NumPy side of the library."""

import numpy as np

from gnss_stf.arrays import Floats


def square_root(covariance: Floats) -> Floats:
    """Return B with B Bᵀ = covariance, for one matrix or a stack. It may be singular."""
    # Factor the correlations, so that a small variance keeps its digits beside a large one.
    scale = np.sqrt(np.maximum(np.diagonal(covariance, axis1=-2, axis2=-1), 0.0))[..., None]
    divisor = np.where(scale > 0, scale, 1.0)
    values, vectors = np.linalg.eigh(covariance / divisor / divisor.mT)
    return scale * vectors * np.sqrt(np.maximum(values, 0.0))[..., None, :]


def per_step(matrices: Floats, steps: int) -> Floats:
    """View one matrix, or a stack of them, as one for each step."""
    return np.broadcast_to(matrices, (steps, *matrices.shape[-2:]))
