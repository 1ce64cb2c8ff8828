"""The multivariate skew-t distribution of Section VI."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from gnss_stf.arrays import Floats
from gnss_stf.errors import UsageError
from gnss_stf.estimation import checks, student, t_orthant

_FISHER_NODES = 8192


@dataclass(frozen=True, init=False, eq=False)
class MultivariateSkewT:
    """MVST(μ, R, Δ, ν): the law of μ + (Δ |a| + R^½ b)/√λ, for standard normal vectors a and b.

    All components share one λ ~ Gamma(ν/2, ν/2), so they are outliers together. Independent
    skew-t components are not a special case, unless ν = ∞: use `SkewT` for those.

    Args:
        mu: The location, one number or of the shape (n,).
        spread: R, positive definite, of the shape (n, n). It plays the part of σ².
        delta: Δ, of the shape (n, m). The paper has m = n, and its marginals have m > n.
        nu: The degrees of freedom, above zero and up to infinity.
    """

    mu: Floats
    spread: Floats
    delta: Floats
    nu: float

    def __init__(
        self, mu: ArrayLike, spread: ArrayLike, delta: ArrayLike, nu: float = np.inf
    ) -> None:
        size = len(checks.finite("spread", spread, ("n", "n")))
        freedom = checks.positive("nu", nu)
        checks.require_shape("nu", freedom, ())
        checks.freeze(
            self,
            mu=checks.finite("mu", mu, (), (size,)) + np.zeros(size),
            spread=checks.covariance("spread", spread, (size, size), definite=True),
            delta=checks.finite("delta", delta, (size, "m")),
            nu=float(freedom),
        )

    def marginal(self, components: ArrayLike) -> "MultivariateSkewT":
        """Return the law of some components, given as indices or as a mask."""
        try:
            kept = np.atleast_1d(np.arange(len(self.mu))[np.asarray(components)])
        except IndexError as error:
            raise UsageError(f"components must select from {len(self.mu)}: {error}") from None
        return MultivariateSkewT(
            self.mu[kept], self.spread[np.ix_(kept, kept)], self.delta[kept], self.nu
        )

    def pdf(self, x: ArrayLike) -> Floats:
        """Return the density at points of the shape (..., n)."""
        return np.exp(self.logpdf(x))

    def logpdf(self, x: ArrayLike) -> Floats:
        """Return the log-density at points of the shape (..., n).

        Its multivariate t CDF is integrated on fixed quasi-random nodes, so the result is
        repeatable. It is good to about 0.01 where the density is not negligible, and to some
        tenths far in the short tail of eight dimensions.
        """
        points, size = checks.finite("x", x), len(self.mu)
        if points.shape[-1:] != (size,):
            raise UsageError(f"x must have the shape (..., {size}), not {points.shape}")
        log_density, _ = self._evaluate(points.reshape(-1, size) - self.mu)
        return log_density.reshape(points.shape[:-1])[()]

    def sample(self, size: int | tuple[int, ...] = (), seed: checks.Seed = None) -> Floats:
        """Draw an array of the shape (*size, n)."""
        rng, nu = np.random.default_rng(seed), min(self.nu, student.NORMAL_NU)
        lambdas = rng.gamma(nu / 2, 2 / nu, size)
        normals = rng.standard_normal((*np.shape(lambdas), sum(self.delta.shape)))
        return self.mu + self._errors(normals, np.asarray(lambdas))

    def mean(self) -> Floats:
        """Return the mean, or NaN if ν ≤ 1."""
        return self.mu + self.delta.sum(axis=1) * student.absolute_moment(1, np.asarray(self.nu))

    def covariance(self) -> Floats:
        """Return the covariance, or NaN if ν ≤ 2."""
        total, offset = self.delta.sum(axis=1), self.mean() - self.mu
        skewed = (1 - 2 / np.pi) * self.delta @ self.delta.T + 2 / np.pi * np.outer(total, total)
        second = (self.spread + skewed) * student.absolute_moment(2, np.asarray(self.nu))
        return second - np.outer(offset, offset)

    def fisher_information(self) -> Floats:
        """Return the Fisher information for the location, to a few percent.

        It is the mean outer product of the score, on quasi-random nodes. The paper's formula
        drops a term that vanishes in one dimension only.
        """
        nodes = t_orthant.uniform_nodes(sum(self.delta.shape) + 1, _FISHER_NODES)
        lambdas = t_orthant.gamma_quantiles(self.nu / 2, nodes[:, 0])
        _, score = self._evaluate(self._errors(special.ndtri(nodes[:, 1:]), lambdas))
        return score.T @ score / len(score)

    def _errors(self, normals: Floats, lambdas: Floats) -> Floats:
        skewing, plain = np.split(normals, [self.delta.shape[1]], axis=-1)
        errors = np.abs(skewing) @ self.delta.T + plain @ np.linalg.cholesky(self.spread).T
        return errors / np.sqrt(lambdas)[..., None]

    def _evaluate(self, errors: Floats) -> tuple[Floats, Floats]:
        """Return the log-density and its derivative by μ, for rows of x − μ."""
        (size, skews), nu = self.delta.shape, min(self.nu, student.NORMAL_NU)
        whiten = np.linalg.inv(np.linalg.cholesky(self.spread))
        errors, delta = errors @ whiten.T, whiten @ self.delta
        # The paper's L = I − Δᵀ Ω⁻¹ Δ and Δᵀ Ω⁻¹ (x − μ), in forms that do not cancel.
        u_covariance = np.linalg.inv(np.eye(skews) + delta.T @ delta).astype(float)
        u_location = errors @ delta @ u_covariance
        misfit = errors - u_location @ delta.T
        distance2 = np.sum(misfit**2, axis=1) + np.sum(u_location**2, axis=1)
        orthant = t_orthant.integrate(
            u_location, u_covariance, (self.nu + size) / 2, (nu + size) / (nu + distance2)
        )

        # Γ((ν + n)/2) / (Γ(ν/2) (νπ)^(n/2)), half a step at a time so that nothing overflows.
        steps = special.poch((nu + np.arange(size)) / 2, 0.5) / np.sqrt(np.pi * nu)
        log_t = np.log(steps * np.diag(whiten)).sum() + 0.5 * np.linalg.slogdet(u_covariance)[1]
        log_t = log_t - (nu + size) / 2 * np.log1p(distance2 / nu)
        score = (orthant.weight[:, None] * misfit - orthant.shift @ delta.T) @ whiten
        return skews * np.log(2) + log_t + orthant.log_probability, score
