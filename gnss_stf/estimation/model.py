"""The linear state-space model of Section II, and the record of an estimate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gnss_stf.arrays import Bools, Floats, Ints
from gnss_stf.errors import UsageError
from gnss_stf.estimation import checks
from gnss_stf.estimation.linear_algebra import per_step, square_root
from gnss_stf.estimation.multivariate_skew_t import MultivariateSkewT
from gnss_stf.estimation.skew_t import SkewT

Noise = SkewT | MultivariateSkewT


@dataclass(frozen=True, init=False, eq=False)
class StateSpaceModel:
    """A linear model with normal process noise and skew-t measurement noise.

        x[0] ~ N(initial_mean, initial_covariance)
        x[k + 1] = transition[k] x[k] + w[k],       w[k] ~ N(0, process_covariance[k])
        y[k] = measurement_matrix[k] x[k] + e[k],   e[k] ~ noise

    Below, n counts the states, m the measurements of a step, and K the steps. Covariances may be
    singular. The first measurement is of x[0]: no prediction comes before it.
    `dataclasses.replace` makes a changed copy.

    Args:
        initial_mean: (n,).
        initial_covariance: (n, n).
        transition: A, (n, n) or (K − 1, n, n).
        process_covariance: Q, (n, n) or (K − 1, n, n).
        measurement_matrix: C, (m, n) or (K, m, n).
        noise: A `SkewT` for independent components, with parameters of the shape (), (m,), (K, 1)
            or (K, m). Or a `MultivariateSkewT`, or a list of K of those.
    """

    initial_mean: Floats
    initial_covariance: Floats
    transition: Floats
    process_covariance: Floats
    measurement_matrix: Floats
    noise: Noise | tuple[MultivariateSkewT, ...]

    def __init__(
        self,
        *,
        initial_mean: ArrayLike,
        initial_covariance: ArrayLike,
        transition: ArrayLike,
        process_covariance: ArrayLike,
        measurement_matrix: ArrayLike,
        noise: Noise | Sequence[MultivariateSkewT],
    ) -> None:
        mean = checks.finite("initial_mean", initial_mean, ("n",))
        n = checks.count("the length of initial_mean", len(mean))
        square = (n, n), ("K − 1", n, n)
        design = checks.finite("measurement_matrix", measurement_matrix, ("m", n), ("K", "m", n))
        checks.freeze(
            self,
            initial_mean=mean,
            initial_covariance=checks.covariance("initial_covariance", initial_covariance, (n, n)),
            transition=checks.finite("transition", transition, *square),
            process_covariance=checks.covariance("process_covariance", process_covariance, *square),
            measurement_matrix=design,
            noise=_checked_noise(noise, design.shape[-2]),
        )
        for name, steps in self._lengths().items():
            self._require_steps(steps, name)

    def sample(self, steps: int, seed: checks.Seed = None) -> tuple[Floats, Floats]:
        """Simulate the model. Returns the states, (K, n), and the measurements, (K, m)."""
        self._require_steps(checks.count("steps", steps), "steps")
        rng = np.random.default_rng(seed)
        states = rng.standard_normal((steps, len(self.initial_mean), 1))
        states[0] = self.initial_mean[:, None] + square_root(self.initial_covariance) @ states[0]
        states[1:] = square_root(self.process_covariance) @ states[1:]
        for k, transition in enumerate(per_step(self.transition, steps - 1)):
            states[k + 1] += transition @ states[k]
        signals = (self.measurement_matrix @ states)[..., 0]
        if isinstance(self.noise, tuple):
            errors = np.array([noise.sample(seed=rng) for noise in self.noise])
        else:
            errors = self.noise.sample(signals.shape if self.independent else steps, rng)
        return states[..., 0], signals + errors

    @property
    def independent(self) -> bool:
        """Whether the noise's components are independent, which means that it is a `SkewT`."""
        return isinstance(self.noise, SkewT)

    def noise_at(self, step: int, present: Bools) -> Noise:
        """Return the law of the errors of the measurements that are `present` at a step."""
        noise = self.noise[step] if isinstance(self.noise, tuple) else self.noise
        if isinstance(noise, MultivariateSkewT):
            return noise if present.all() else noise.marginal(present)
        if not noise.shape:
            return noise
        picked = []
        for value in (noise.mu, noise.sigma, noise.delta, noise.nu):
            row = value[step % len(value)] if value.ndim == 2 else value
            picked.append(np.broadcast_to(row, present.shape)[present] if row.ndim else row)
        return SkewT(*picked)

    def checked(self, measurements: ArrayLike, name: str = "measurements") -> Floats:
        """Return measurements as floats of the shape (K, m), or say why they do not fit."""
        values, width = checks.numbers(name, measurements), self.measurement_matrix.shape[-2]
        if values.ndim == 1 and width == 1:
            values = values[:, None]
        checks.require_shape(name, values, ("K", width))
        checks.require(name, values, ~np.isinf(values), "finite, or NaN where missing")
        self._require_steps(checks.count(f"the length of {name}", len(values)), name)
        return values

    def _lengths(self) -> dict[str, int]:
        """Return the number of steps that each time-varying part is made for."""
        extra = {"transition": 1, "process_covariance": 1, "measurement_matrix": 0}
        lengths = {
            name: len(getattr(self, name)) + more
            for name, more in extra.items()
            if getattr(self, name).ndim == 3
        }
        if isinstance(self.noise, tuple):
            lengths["noise"] = len(self.noise)
        elif isinstance(self.noise, SkewT) and self.noise.shape[:-1] not in ((), (1,)):
            lengths["noise"] = self.noise.shape[0]
        return lengths

    def _require_steps(self, steps: int, source: str) -> None:
        for name, length in self._lengths().items():
            if length != steps:
                raise UsageError(
                    f"{name} is made for {length} steps, but {source} for {steps} "
                    "(K steps take K − 1 transitions and process covariances)"
                )


def _checked_noise(noise: object, width: int) -> Noise | tuple[MultivariateSkewT, ...]:
    if isinstance(noise, SkewT):
        shapes = (), (1,), (width,), ("K", 1), ("K", width)
        checks.require_shape("noise's parameters", np.empty(noise.shape), *dict.fromkeys(shapes))
        return noise
    laws = tuple(noise) if isinstance(noise, Sequence) else (noise,)
    for law in laws:
        if not isinstance(law, MultivariateSkewT):
            raise UsageError(
                "noise must be a SkewT, a MultivariateSkewT or a list of MultivariateSkewT, "
                f"and not hold a {type(law).__name__}"
            )
        if len(law.mu) != width:
            raise UsageError(
                f"noise has {len(law.mu)} components, but measurement_matrix has {width} rows"
            )
    return noise if isinstance(noise, MultivariateSkewT) else laws


@dataclass(frozen=True)
class Estimate:
    """A normal posterior for each of K steps. That of `measurement_update` lacks the K axis."""

    mean: Floats
    """(K, n)."""
    covariance: Floats
    """(K, n, n)."""
    weight: Floats
    """(K, m). Each measurement's E[λ]: near 1 if ordinary, near 0 for an outlier, and NaN if
    missing. For the gated methods it is 1 or 0."""
    iterations: Ints
    """(K,). The variational iterations that were made."""
    lower_bound: Floats
    """(K,). STF's lower bound on log p(y[k] | y[:k]), given its prediction. NaN for the others."""
