"""The univariate skew-t distribution of Section II."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gnss_stf.arrays import Floats
from gnss_stf.errors import UsageError
from gnss_stf.estimation import checks, student

_FARTHEST = 1e150  # the square of a standardised error must not overflow
_BISECTIONS = 64
_QUADRATURE = np.linspace(-25.0, 25.0, 1001)


@dataclass(frozen=True, init=False, eq=False)
class SkewT:
    """ST(μ, σ², δ, ν): the law of μ + (δ |a| + σ b)/√λ, for standard normal a and b.

    λ is Gamma(ν/2, ν/2). δ = 0 gives Student's t, ν = ∞ the skew normal, and both the normal.
    Each parameter may be an array. They broadcast against each other and against the values, and
    describe independent variables.

    Args:
        mu: The location. It is neither the mean nor the mode, unless δ = 0.
        sigma: The spread, above zero. It is σ, not σ².
        delta: The shape, in the units of σ. Positive values lengthen the right tail.
        nu: The degrees of freedom, above zero and up to infinity.
    """

    mu: Floats
    sigma: Floats
    delta: Floats
    nu: Floats

    def __init__(
        self,
        mu: ArrayLike = 0.0,
        sigma: ArrayLike = 1.0,
        delta: ArrayLike = 0.0,
        nu: ArrayLike = np.inf,
    ) -> None:
        fields = {
            "mu": checks.finite("mu", mu),
            "sigma": checks.positive("sigma", checks.finite("sigma", sigma)),
            "delta": checks.finite("delta", delta),
            "nu": checks.positive("nu", nu),
        }
        try:
            np.broadcast(*fields.values())
        except ValueError:
            shapes = ", ".join(f"{name} {value.shape}" for name, value in fields.items())
            raise UsageError(f"the shapes do not broadcast together: {shapes}") from None
        checks.freeze(self, **fields)

    def __repr__(self) -> str:
        fields = (f"{name}={np.array2string(np.asarray(v))}" for name, v in vars(self).items())
        return f"SkewT({', '.join(fields)})"

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape that the parameters broadcast to."""
        return np.broadcast(self.mu, self.sigma, self.delta, self.nu).shape

    def pdf(self, x: ArrayLike) -> Floats:
        """Return the density 2 t(x; μ, σ² + δ², ν) T(x̃; 0, 1, ν + 1)."""
        return np.exp(self.logpdf(x))

    def logpdf(self, x: ArrayLike) -> Floats:
        """Return the log-density. It keeps its precision where the density underflows."""
        scale, nu = np.hypot(self.sigma, self.delta), np.minimum(self.nu, student.NORMAL_NU)
        error = self._centred(x) / scale
        _, tilted = _tilt(error, self.delta / self.sigma, nu)
        return np.log(2 / scale) + student.log_pdf(error, nu) + student.log_cdf(tilted, nu + 1)

    def logpdf_gradient(self, x: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """Return the log-density's derivatives by μ, by σ and by δ."""
        scale, nu = np.hypot(self.sigma, self.delta), np.minimum(self.nu, student.NORMAL_NU)
        error, slant = self._centred(x) / scale, self.delta / self.sigma
        shrink, tilted = _tilt(error, slant, nu)
        hazard = student.reversed_hazard(tilted, nu + 1)
        by_error = shrink * (hazard * slant / (1 + error * error / nu) - shrink * error)
        by_slant = hazard * shrink * error
        by_scale = -(1 + error * by_error) / scale
        return (
            -by_error / scale,
            by_scale * self.sigma / scale - by_slant * slant / self.sigma,
            by_scale * self.delta / scale + by_slant / self.sigma,
        )

    def sample(self, size: int | tuple[int, ...] | None = None, seed: checks.Seed = None) -> Floats:
        """Draw an array of the shape `size`, which is the parameters' own by default."""
        rng, nu = np.random.default_rng(seed), np.minimum(self.nu, student.NORMAL_NU)
        size = self.shape if size is None else size
        try:
            np.broadcast_to(np.empty(self.shape), size)
        except (TypeError, ValueError):
            raise UsageError(f"size {size} does not fit parameters of shape {self.shape}") from None
        skewed = self.delta * np.abs(rng.standard_normal(size))
        normal = self.sigma * rng.standard_normal(size)
        return self.mu + (skewed + normal) / np.sqrt(rng.gamma(nu / 2, 2 / nu, size))

    def mean(self) -> Floats:
        """Return the mean, or NaN where ν ≤ 1."""
        return self.mu + self.delta * student.absolute_moment(1, self.nu) + 0 * self.sigma

    def variance(self) -> Floats:
        """Return the variance, or NaN where ν ≤ 2."""
        second = (self.sigma**2 + self.delta**2) * student.absolute_moment(2, self.nu)
        return second - (self.mean() - self.mu) ** 2

    def skewness(self) -> Floats:
        """Return the standardised third moment, or NaN where ν ≤ 3."""
        first, variance = self.mean() - self.mu, self.variance()
        third = self.delta * (self.delta**2 + 1.5 * self.sigma**2)
        third = third * student.absolute_moment(3, self.nu)
        return (third - 3 * first * variance - first**3) / variance**1.5

    def mode(self) -> Floats:
        """Return the point of highest density. It lies between μ and μ + δ."""
        centred = SkewT(0.0, self.sigma, self.delta, self.nu)
        point = step = np.broadcast_to(self.delta / 2, self.shape)
        for _ in range(_BISECTIONS):
            step = np.abs(step) / 2
            point = point - step * np.sign(centred.logpdf_gradient(point)[0])
        return self.mu + point

    def fisher_information(self) -> Floats:
        """Return the Fisher information for the location: the mean of the squared score."""
        # The trapezoid rule in asinh(x/σ) resolves both the steep edge at μ and the long tail.
        table = np.stack(np.broadcast_arrays(self.mu, self.sigma, self.delta, self.nu), axis=-1)
        _, sigma, delta, nu = table.reshape(-1, 4).T
        distinct, index = np.unique(np.c_[delta / sigma, nu], axis=0, return_inverse=True)
        nodes, weights = np.sinh(_QUADRATURE), np.cosh(_QUADRATURE) * np.gradient(_QUADRATURE)
        integrals = np.empty(len(distinct))
        for i, (slant, freedom) in enumerate(distinct):
            unit = SkewT(0.0, 1.0, slant, freedom)
            integrals[i] = weights @ (unit.pdf(nodes) * unit.logpdf_gradient(nodes)[0] ** 2)
        return (integrals[index.ravel()] / sigma**2).reshape(self.shape)[()]

    def _centred(self, x: ArrayLike) -> Floats:
        values = checks.numbers("x", x)
        try:
            np.broadcast(values, self.mu, self.sigma, self.delta, self.nu)
        except ValueError:
            raise UsageError(
                f"x of shape {values.shape} does not fit parameters of shape {self.shape}"
            ) from None
        return values - self.mu


def _tilt(error: Floats, slant: Floats, nu: Floats) -> tuple[Floats, Floats]:
    """Return √((ν + 1)/(ν + error²)) and the density's x̃, for an error in units of √(σ² + δ²)."""
    error = np.clip(error, -_FARTHEST, _FARTHEST)
    shrink = np.sqrt((nu + 1) / (nu + error * error))
    return shrink, slant * error * shrink
