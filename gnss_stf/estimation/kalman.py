"""The steps in time that all filters and smoothers share."""

import math

from gnss_stf.arrays import Floats
from gnss_stf.compiled import subroutine

_RANK_TOLERANCE = 1e-14


@subroutine
def _multiply(left: Floats, right: Floats, product: Floats) -> None:
    """Form left · right, skipping the zeros of `left`, since transitions are sparse."""
    size = len(left)
    for a in range(size):
        for b in range(size):
            product[a, b] = 0.0
        for k in range(size):
            factor = left[a, k]
            if factor != 0.0:
                for b in range(size):
                    product[a, b] += factor * right[k, b]


@subroutine
def _transpose(matrix: Floats) -> None:
    for a in range(len(matrix)):
        for b in range(a):
            matrix[a, b], matrix[b, a] = matrix[b, a], matrix[a, b]


@subroutine
def predict(
    mean: Floats, covariance: Floats, transition: Floats, noise: Floats, scratch: Floats
) -> None:
    """Replace x by A x and P by A P Aᵀ + Q. `scratch` is left holding P Aᵀ."""
    size = len(mean)
    for a in range(size):
        total = 0.0
        for b in range(size):
            total += transition[a, b] * mean[b]
        scratch[0, a] = total
    for a in range(size):
        mean[a] = scratch[0, a]
    _multiply(transition, covariance, scratch)
    _transpose(scratch)
    _multiply(transition, scratch, covariance)
    for a in range(size):
        for b in range(a + 1):
            covariance[a, b] = covariance[b, a] = covariance[a, b] + noise[a, b]


@subroutine
def smooth_step(
    means: Floats,
    covariances: Floats,
    predicted_mean: Floats,
    transition: Floats,
    noise: Floats,
    scratch: Floats,
) -> None:
    """One Rauch–Tung–Striebel step back, in place.

    `means[0]` and `covariances[0]` are filtered and become smoothed; `means[1]` and
    `covariances[1]` are the next step's, already smoothed. `predicted_mean` is that next step's
    prior mean. `scratch` has the shape (4, states, states). A singular prediction is allowed.
    """
    size = len(predicted_mean)
    gain, predicted, change, product = scratch[0], scratch[1], scratch[2], scratch[3]
    for a in range(size):
        change[0, a] = 0.0
        for b in range(size):
            predicted[a, b] = covariances[0, a, b]
    predict(change[0], predicted, transition, noise, gain)
    for a in range(size):
        product[0, a] = _RANK_TOLERANCE * predicted[a, a]
        for b in range(size):
            change[a, b] = covariances[1, a, b] - predicted[a, b]

    _transpose(gain)
    _solve_semidefinite(predicted, product[0], gain)  # Gᵀ = P⁻¹ₖ₊₁ A Pₖ
    _multiply(change, gain, product)
    _transpose(gain)
    _multiply(gain, product, change)
    for a in range(size):
        for b in range(size):
            means[0, a] += gain[a, b] * (means[1, b] - predicted_mean[b])
        for b in range(a + 1):
            covariances[0, a, b] = covariances[0, b, a] = covariances[0, a, b] + change[a, b]


@subroutine
def _solve_semidefinite(matrix: Floats, floor: Floats, right: Floats) -> None:
    """Replace `right` by matrix⁻¹ right. Directions whose pivot is under `floor` get zero."""
    size = len(matrix)
    for pivot in range(size):
        inverse = 1.0 / matrix[pivot, pivot] if matrix[pivot, pivot] > floor[pivot] else 0.0
        matrix[pivot, pivot] = inverse
        for a in range(pivot + 1, size):
            factor = matrix[pivot, a] * inverse
            for b in range(a, size):
                matrix[a, b] -= factor * matrix[pivot, b]
            for b in range(size):
                right[a, b] -= factor * right[pivot, b]
    for pivot in range(size - 1, -1, -1):
        for a in range(pivot + 1, size):
            factor = matrix[pivot, a]
            for b in range(size):
                right[pivot, b] -= factor * right[a, b]
        for b in range(size):
            right[pivot, b] *= matrix[pivot, pivot]


@subroutine
def inflate(covariance: Floats, factor: float, ceiling: Floats) -> None:
    """Multiply a covariance by `factor`, but raise no variance above its `ceiling`.

    This is STVBF's scaling. Without the ceiling it grows unobserved states until they overflow.
    """
    for a in range(len(covariance)):
        if covariance[a, a] > 0.0:
            scale = math.sqrt(min(factor, max(ceiling[a] / covariance[a, a], 1.0)))
            for b in range(len(covariance)):
                covariance[a, b] *= scale
                covariance[b, a] *= scale
