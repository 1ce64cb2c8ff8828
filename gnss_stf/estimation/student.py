"""The standard Student's t in logarithms, for any ν up to and including infinity.

SciPy's own `t.logcdf` takes the logarithm of a value that has underflowed.
"""

import numpy as np
from scipy import special

from gnss_stf.arrays import Floats

NORMAL_NU = 1e200
"""Stands in for ν = ∞. The t formulas then give the normal ones to full precision."""

_LARGEST_CLOSED_FORM = 31
_CLOSED_FORM_FLOOR = 1e-5  # under this the closed form has lost five digits
_UNDERFLOW = 1e-280
_TAIL_TERMS = 8  # each is under 1/80 of the last where the CDF underflows


def log_pdf(x: Floats, nu: Floats) -> Floats:
    """Return log t(x; 0, 1, ν)."""
    constant = np.log(special.poch(nu / 2, 0.5) / np.sqrt(np.pi * nu))
    with np.errstate(over="ignore"):
        return constant - (nu + 1) / 2 * np.log1p(x * x / nu)


def log_cdf(x: Floats, nu: Floats) -> Floats:
    """Return log T(x; 0, 1, ν), also where T itself underflows."""
    if np.all(nu >= NORMAL_NU):
        return special.log_ndtr(x + np.zeros_like(nu))
    if np.ndim(nu) == 0 and nu <= _LARGEST_CLOSED_FORM and nu % 1 == 0:
        cdf = _whole_cdf(x, int(nu))
        result = np.asarray(np.log(np.maximum(cdf, _CLOSED_FORM_FLOOR)))
        if (low := cdf < _CLOSED_FORM_FLOOR).any():
            result[low] = _general_log_cdf(np.asarray(x)[low], nu)
        return result
    return _general_log_cdf(x, nu)


def reversed_hazard(x: Floats, nu: Floats) -> Floats:
    """Return t(x)/T(x), the derivative of `log_cdf`."""
    normal = np.sqrt(2 / np.pi) / special.erfcx(-x / np.sqrt(2))
    with np.errstate(over="ignore"):  # only in entries that the normal form replaces
        return np.where(nu >= NORMAL_NU, normal, np.exp(log_pdf(x, nu) - log_cdf(x, nu)))


def absolute_moment(order: int, nu: Floats) -> Floats:
    """Return E|x|^order, or NaN where it does not exist."""
    half = np.where(nu > order, np.minimum(nu, 1e50), np.nan) / 2
    normal = 2 ** (order / 2) * special.gamma((order + 1) / 2) / np.sqrt(np.pi)
    return normal * half ** (order / 2) / special.poch(half - order / 2, order / 2)


def _whole_cdf(x: Floats, nu: int) -> Floats:
    """Abramowitz and Stegun 26.7.3 and 26.7.4, several times as fast as `stdtr`."""
    tangent = x / np.sqrt(nu)
    cosine2 = 1 / (1 + tangent * tangent)
    series: Floats | float = float(nu > 1)
    for k in range(nu - 2, 1, -2):
        series = 1 + (k - 1) / k * cosine2 * series
    if nu % 2:
        return 0.5 + (np.arctan(tangent) + tangent * cosine2 * series) / np.pi
    return 0.5 + 0.5 * tangent * np.sqrt(cosine2) * series


def _general_log_cdf(x: Floats, nu: Floats) -> Floats:
    x, nu = np.broadcast_arrays(x, nu)
    cdf = special.stdtr(nu, x)
    result = np.asarray(np.log(np.maximum(cdf, _UNDERFLOW)))
    if (low := cdf < _UNDERFLOW).any():
        # T(−x) = t(x) (1/x + x/ν) ₂F₁(½, 1; ν/2 + 1; −ν/x²)
        far, nu = -x[low], nu[low]
        series = np.ones_like(far)
        for k in range(_TAIL_TERMS, 0, -1):
            series = 1 - (2 * k - 1) / (1 + 2 * k / nu) / (far * far) * series
        result[low] = log_pdf(far, nu) + np.log((1 / far + far / nu) * series)
    return result
