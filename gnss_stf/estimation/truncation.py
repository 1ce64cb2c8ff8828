"""The moments of a normal variable truncated to the positive half-line."""

import math

from gnss_stf.compiled import subroutine

_FAR_TAIL = 8.0
_FRACTION_DEPTH = 18  # full precision at the far tail's start, and it only improves beyond
_LOG_SQRT_2PI = 0.5 * math.log(2 * math.pi)


@subroutine
def truncated_moments(xi: float) -> tuple[float, float]:
    """Return the mean and variance of N(ξ, 1) truncated to [0, ∞), for any finite ξ."""
    if xi > _FAR_TAIL:
        return xi, 1.0
    if xi > -_FAR_TAIL:
        hazard = math.exp(-0.5 * xi * xi - _LOG_SQRT_2PI) / (0.5 * math.erfc(-xi / math.sqrt(2)))
        return xi + hazard, 1.0 - hazard * (xi + hazard)
    # Algorithm 3's 1 − ξε − ε² cancels here. Laplace's continued fraction for the Mills ratio
    # gives both moments with no subtraction of near-equal terms.
    tail = 0.0
    for depth in range(_FRACTION_DEPTH, 1, -1):
        tail = depth / (tail - xi)
    mean = 1.0 / (tail - xi)
    return mean, mean * (tail - mean)


@subroutine
def log_normal_cdf(xi: float) -> float:
    """Return log Φ(ξ), the log-probability that N(ξ, 1) is positive."""
    if xi > -_FAR_TAIL:
        return math.log(0.5 * math.erfc(-xi / math.sqrt(2)))
    mean, _ = truncated_moments(xi)
    return -0.5 * xi * xi - _LOG_SQRT_2PI - math.log(mean - xi)
