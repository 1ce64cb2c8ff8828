"""One measurement's part in the update, for each noise model.

Every method reduces a measurement y = s + e of the signal s = C x to a *Gaussian site*: a Gaussian
measurement of s with a value and a precision. For the skew-t filter this integrates u out under
its EP site (τ, η), which is Algorithms 2 and 3 without the augmented state. All signals and
values are counted from the prior mean.
"""

import math
from typing import Any

from gnss_stf.compiled import subroutine
from gnss_stf.estimation.truncation import log_normal_cdf, truncated_moments
from gnss_stf.records import Table, layout

STF, TVBF, GATED, STVBF, MIXTURE = range(5)
GATE = 6.634896601021214  # χ²₁(0.99)


class Row:
    """One measurement in an update."""

    # Given by the caller.
    value: float  # y − μ − C x at the prior mean
    sigma: float
    delta: float
    nu: float
    exponent: float  # tempers the likelihood: 1 for an independent error
    contamination: float  # in a mixture, the prior probability of the broad error, of scale δ
    # Started by the caller (see `start`), and refined.
    weight: float  # E[λ]; for the gate, 1 or 0
    u: float  # E[u], as of the last `reweigh`
    tau: float
    eta: float
    # The Gaussian site.
    target: float
    precision: float  # before `exponent` is applied


ROW = layout(Row)
Rows = Table[Any]
"""Of `Row`, or of a record that extends it."""


@subroutine
def start(row: Row) -> None:
    """Set the paper's starting point: λ = 1, u = 0 and no EP site."""
    row.weight = 1.0
    row.u = 0.0
    row.tau = 0.0
    row.eta = 0.0


@subroutine
def set_gaussian_site(method: int, row: Row) -> None:
    """Work out the Gaussian site from λ, and from u or its site."""
    delta, weight = row.delta, row.weight
    if method == STF:
        u_variance = 1.0 / (weight + row.tau)
        row.target = row.value - delta * row.eta * u_variance
        row.precision = 1.0 / (row.sigma**2 / weight + delta * delta * u_variance)
    else:
        row.target = row.value - (delta * row.u if method == STVBF else 0.0)
        row.precision = weight / row.sigma**2


@subroutine
def cavity(row: Row, mean: float, variance: float, prior_variance: float) -> tuple[float, float]:
    """Remove a row's own Gaussian site from its signal's posterior mean and variance."""
    if variance <= 0.0:
        return mean, 0.0
    applied = row.exponent * row.precision
    # The prior bounds the result where the subtraction has lost its digits.
    others = variance / max(1.0 - applied * variance, variance / prior_variance)
    return mean + others * applied * (mean - row.target), others


@subroutine
def u_moments(row: Row, mean: float, variance: float) -> tuple[float, float, float]:
    """Return E[u], Var[u] and Cov[u, s] under the EP site, given the moments of the signal s."""
    coupling = row.delta * row.weight / row.sigma**2
    given_signal = 1.0 / (row.weight + row.tau + row.delta * coupling)
    slope = coupling * given_signal
    u_mean = row.eta * given_signal + slope * (row.value - mean)
    return u_mean, given_signal + slope * slope * variance, -slope * variance


@subroutine
def _u_cavity(row: Row, mean: float, variance: float) -> tuple[float, float, float]:
    """Return ξ and s of Algorithm 3, and the innovation's variance, from the signal's cavity."""
    spread = variance + row.sigma**2 / row.weight
    total = spread + row.delta**2 / row.weight
    scale = math.sqrt(spread / (total * row.weight))
    return row.delta * (row.value - mean) / (row.weight * total * scale), scale, total


@subroutine
def refine_site(row: Row, cavity_mean: float, cavity_variance: float) -> None:
    """Match the site on u to the truncation u ≥ 0 (Algorithm 3), and renew the Gaussian site."""
    xi, scale, _ = _u_cavity(row, cavity_mean, cavity_variance)
    mean, variance = truncated_moments(xi)
    row.tau = (1.0 / variance - 1.0) / (scale * scale)
    row.eta = (mean / variance - xi) / scale
    set_gaussian_site(STF, row)


@subroutine
def reweigh(method: int, row: Row, mean: float, variance: float) -> None:
    """Update q(λ), and E[u], from the posterior mean and variance of the row's signal."""
    if method in (GATED, MIXTURE):
        return
    # The error itself is whole, however little of it informs the state.
    withheld = (1.0 - row.exponent) * row.precision
    variance /= 1.0 + withheld * variance
    mean += variance * withheld * (row.target - mean)

    sigma2, delta = row.sigma**2, row.delta
    error = row.value - mean
    if method == TVBF:
        psi, count = (error * error + variance) / sigma2, 1.0
    else:
        if method == STF:
            u, u_variance, cross = u_moments(row, mean, variance)
        else:
            scale = math.sqrt(sigma2 / ((delta * delta + sigma2) * row.weight))
            u, u_variance = truncated_moments(delta * error / ((delta * delta + sigma2) * scale))
            u, u_variance, cross = u * scale, u_variance * scale * scale, 0.0
        spread = max(variance + 2.0 * delta * cross + delta * delta * u_variance, 0.0)
        psi, count = ((error - delta * u) ** 2 + spread) / sigma2 + u * u + u_variance, 2.0
        row.u = u
    row.weight = (1.0 + count / row.nu) / (1.0 + psi / row.nu)  # so that ν may be ∞


@subroutine
def match_mixture(row: Row, cavity_mean: float, cavity_variance: float) -> None:
    """Choose the weight that moves the signal's mean as a narrow and a broad error would together.

    Each is a Student-t, judged against what the other rows say. A row in doubt then counts for
    about as much as they do, so that it cannot capture the estimate as it could under VB.
    """
    error2, total, pull = (row.value - cavity_mean) ** 2, 1e-300, 0.0
    nu = min(row.nu, 1e6)
    for prior, scale in ((1.0 - row.contamination, row.sigma), (row.contamination, row.delta)):
        spread = cavity_variance + scale * scale
        tail = 1.0 + error2 / (nu * spread)
        decay = tail * tail if nu == 3.0 else tail ** (0.5 * (nu + 1.0))  # the usual ν, quickly
        likelihood = prior / (decay * math.sqrt(spread))
        total += likelihood
        pull += likelihood / (cavity_variance + scale * scale * tail * nu / (nu + 1.0))
    row.weight = row.sigma**2 * pull / max(total - pull * cavity_variance, 1e-9 * total)


@subroutine
def refresh(method: int, row: Row, mean: float, variance: float, prior_variance: float) -> None:
    """Refine the row's site, if it has one, and then q(λ), with all other rows held."""
    if method == MIXTURE:
        others_mean, others = cavity(row, mean, variance, prior_variance)
        match_mixture(row, others_mean, others)
    if method == STF:
        others_mean, others = cavity(row, mean, variance, prior_variance)
        refine_site(row, others_mean, others)
        applied = row.exponent * row.precision
        variance = others / (1.0 + applied * others)
        mean = others_mean + variance * applied * (row.target - others_mean)
    reweigh(method, row, mean, variance)


@subroutine
def bound_term(row: Row, cavity_mean: float, cavity_variance: float) -> float:
    """Return what a skew-t row adds to the Gaussian sites' log-evidence in the lower bound.

    The first part is EP's normaliser of the site. Summed, it turns that evidence into the
    bound's log N(y) + n log 2 + log α. The second is the bound's term in a and b.
    """
    xi, _, total = _u_cavity(row, cavity_mean, cavity_variance)
    site_variance = cavity_variance + 1.0 / row.precision
    term = math.log(2.0) + log_normal_cdf(xi) - 0.5 * math.log(total / site_variance)
    term += 0.5 * (row.target - cavity_mean) ** 2 / site_variance
    term -= 0.5 * (row.value - cavity_mean) ** 2 / total
    if math.isinf(row.nu):
        return term
    shape = 0.5 * row.nu + 1.0
    ratio = row.weight * (shape - 1.0) / shape  # (a − 1)/b
    return term + shape * (1.0 + math.log(ratio) - ratio) - math.log(row.weight)
