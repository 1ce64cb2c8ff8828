"""The maximum-likelihood fit of a skew-t distribution to independent samples."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from gnss_stf.arrays import Floats
from gnss_stf.errors import UsageError
from gnss_stf.estimation import checks
from gnss_stf.estimation.skew_t import SkewT

_NAMES = ("mu", "sigma", "delta", "nu")
_FEWEST_SAMPLES = 5
_STEP = 1e-4
# The search runs on (μ, log σ, δ, log ν), in units of the samples' spread about their median.
_LIMITS = np.array([[-np.inf, np.inf], np.log([1e-4, 1e4]), [-np.inf, np.inf], np.log([0.2, 1e3])])
_STARTS = np.array(
    [[0.0, -0.5, 0.0, 1.5], [-0.8, -1.0, 1.0, 1.5], [0.8, -1.0, -1.0, 1.5]]
)  # symmetric, and skewed to either side, since δ = 0 is nearly stationary
_SCOUTING_SAMPLES = 2000


@dataclass(frozen=True)
class SkewTFit:
    """A fitted distribution, and how well the samples determine it."""

    distribution: SkewT
    standard_errors: dict[str, float]
    """By parameter name, from the observed information. Zero for a parameter that was held, and
    NaN for one that the samples do not determine or that ran to a limit of the search."""
    log_likelihood: float


def fit_skew_t(
    samples: ArrayLike,
    *,
    mu: float | None = None,
    sigma: float | None = None,
    delta: float | None = None,
    nu: float | None = None,
) -> SkewTFit:
    """Fit ST(μ, σ², δ, ν) by maximum likelihood, holding the parameters that are given.

    `delta=0` fits Student's t, and `nu=math.inf` the skew normal. NaN samples are left out. ν is
    sought from 0.2 to 1000, and σ down to 10⁻⁴ of the interquartile range.
    """
    values = checks.numbers("samples", samples)
    checks.require_shape("samples", values, ("count",))
    checks.require("samples", values, ~np.isinf(values), "finite or NaN")
    values = np.sort(values[~np.isnan(values)])
    if len(values) < _FEWEST_SAMPLES:
        raise UsageError(f"samples must hold at least {_FEWEST_SAMPLES} values, not {len(values)}")
    low, centre, high = np.percentile(values, [25, 50, 75])
    if low == high:
        raise UsageError(f"samples have no spread: half of them or more equal {low:g}")
    spread = high - low

    given = dict(zip(_NAMES, (mu, sigma, delta, nu), strict=True))
    held = {name: value for name, value in given.items() if value is not None}
    for name, value in held.items():
        checks.require_shape(name, checks.numbers(name, value), ())
    base = SkewT(**held)
    point = np.array(
        [(base.mu - centre) / spread, np.log(base.sigma / spread), base.delta / spread, 0.0]
    )
    search = _Search(
        (values - centre) / spread, point, np.array([n not in held for n in _NAMES]), nu
    )
    point[search.free] = search.maximise()

    unit = search.distribution(point[search.free])
    found = (centre + spread * unit.mu, spread * unit.sigma, spread * unit.delta, unit.nu)
    fitted = SkewT(**(dict(zip(_NAMES, found, strict=True)) | held))
    errors = np.zeros(len(_NAMES))
    errors[search.free] = search.standard_errors(point[search.free])
    errors[search.free] *= np.array([spread, fitted.sigma, spread, fitted.nu])[search.free]
    return SkewTFit(
        fitted, dict(zip(_NAMES, errors.tolist(), strict=True)), float(fitted.logpdf(values).sum())
    )


@dataclass(frozen=True)
class _Search:
    """The likelihood of sorted, standardised samples, as a function of the free parameters."""

    samples: Floats
    held: Floats
    free: np.ndarray
    nu: float | None  # kept out of the logarithm, so that a whole number stays whole

    def distribution(self, guess: Floats, nu_factor: float = 1.0) -> SkewT:
        point = self.held.copy()
        point[self.free] = guess
        nu = np.exp(point[3]) * nu_factor if self.nu is None else self.nu
        return SkewT(point[0], np.exp(point[1]), point[2], nu)

    def cost(self, guess: Floats, stride: int = 1) -> tuple[float, Floats]:
        """Return the mean negative log-likelihood and its gradient."""
        samples, law = self.samples[stride // 2 :: stride], self.distribution(guess)
        by_mu, by_sigma, by_delta = (part.mean() for part in law.logpdf_gradient(samples))
        by_nu = 0.0
        if self.nu is None:
            above, below = (self.distribution(guess, np.exp(step)) for step in (_STEP, -_STEP))
            by_nu = (above.logpdf(samples) - below.logpdf(samples)).mean() / (2 * _STEP)
        gradient = np.array([by_mu, by_sigma * law.sigma, by_delta, by_nu])
        return -law.logpdf(samples).mean(), -gradient[self.free]

    def maximise(self) -> Floats:
        """Try every start on a few evenly spaced quantiles, and refine the best on all samples."""
        if not self.free.any():
            return np.empty(0)
        stride = max(len(self.samples) // _SCOUTING_SAMPLES, 1)
        scouts = [self._descend(start[self.free], stride) for start in _STARTS]
        return self._descend(min(scouts, key=lambda scout: scout.fun).x, 1).x

    def standard_errors(self, best: Floats) -> Floats:
        inside = (_LIMITS[self.free, 0] < best) & (best < _LIMITS[self.free, 1])
        errors = np.full(len(best), np.nan)
        if inside.any():
            # The edge at μ is σ wide, so the steps must be narrower than that.
            step = _STEP * min(float(self.distribution(best).sigma), 1.0)
            shifts = step * np.eye(len(best))[inside]
            rows = [self.cost(best + shift)[1] - self.cost(best - shift)[1] for shift in shifts]
            information = len(self.samples) * np.array(rows)[:, inside] / (2 * step)
            information = (information + information.T) / 2
            if np.linalg.eigvalsh(information)[0] > 0:
                errors[inside] = np.sqrt(np.diag(np.linalg.inv(information)))
        return errors

    def _descend(self, start: Floats, stride: int) -> optimize.OptimizeResult:
        return optimize.minimize(
            self.cost,
            start,
            args=(stride,),
            jac=True,
            method="L-BFGS-B",
            bounds=_LIMITS[self.free],
            options={"ftol": 1e-13, "gtol": 1e-7},
        )
