"""The forward pass and the reweighing for multivariate skew-t noise (Section VI).

A full R or Δ couples the components of u, so EP runs on them jointly. Under the resulting sites
u is integrated out, as in `sites`, which leaves an ordinary Kalman update of the state.
"""

import math

import numpy as np
from scipy import special

from gnss_stf.arrays import Floats
from gnss_stf.estimation import passes, sites, subspace
from gnss_stf.estimation.linear_algebra import per_step, square_root
from gnss_stf.estimation.model import StateSpaceModel
from gnss_stf.estimation.multivariate_skew_t import MultivariateSkewT
from gnss_stf.estimation.truncated_normal import greedy_ep
from gnss_stf.estimation.update import Schedule

_NORMAL_NU = 1e7  # beyond this the bound's λ term is smaller than its rounding error


class CoupledNoise:
    """Holds one λ, and the sites on u, for each step."""

    def __init__(self, model: StateSpaceModel, measurements: Floats) -> None:
        self._present, self._steps = ~np.isnan(measurements), {}
        designs = per_step(model.measurement_matrix, len(measurements))
        for k, present in enumerate(self._present):
            if present.any():
                noise = model.noise_at(k, present)
                assert isinstance(noise, MultivariateSkewT)
                self._steps[k] = _Step(designs[k, present], noise, measurements[k, present])
        self._work = subspace.workspace(designs.shape[2], designs.shape[1])

    def forward(self, path: passes.Path, schedule: Schedule) -> None:
        for k in range(len(path.mean)):
            passes.predict(path, k)
            if k in self._steps:
                path.iterations[k], path.lower_bound[k] = self._steps[k].update(
                    path.mean[k], path.covariance[k], schedule, self._work
                )

    def reweigh(self, path: passes.Path) -> None:
        for k, step in self._steps.items():
            step.reweigh(path.mean[k], path.covariance[k])

    def weights(self) -> Floats:
        weights = np.full(self._present.shape, np.nan)
        for k, step in self._steps.items():
            weights[k, self._present[k]] = step.weight
        return weights


class _Step:
    """One step's measurements, whitened so that R = I."""

    def __init__(self, design: Floats, noise: MultivariateSkewT, measurement: Floats) -> None:
        whiten = np.linalg.inv(np.linalg.cholesky(noise.spread))
        self.design, self.delta = whiten @ design, whiten @ noise.delta
        self.value, self.log_jacobian = whiten @ (measurement - noise.mu), _log_diagonal(whiten)
        self.observed = np.flatnonzero(design.any(axis=0)).copy()
        self.nu, self.weight = noise.nu, 1.0
        self.tau = self.eta = np.zeros(noise.delta.shape[1])

    def update(
        self, mean: Floats, covariance: Floats, schedule: Schedule, work: subspace.Workspace
    ) -> tuple[int, float]:
        """Run Algorithm 2's inner loop in place. Returns the iterations made and the bound."""
        prior_mean, prior_covariance = mean.copy(), covariance.copy()
        innovation = self.value - self.design @ mean
        # Along these axes the predicted signals are independent, with these variances.
        axes, deviations, _ = np.linalg.svd(self.design @ square_root(covariance))
        variances = np.pad(deviations**2, (0, len(axes) - len(deviations)))

        bound = math.nan
        for done in range(1, schedule.iterations + 1):
            if done > 1:
                self.reweigh(mean, covariance)
            previous_bound, previous = bound, mean[self.observed]
            whiten = axes.T / np.sqrt(1 + self.weight * variances)[:, None]
            bound = self._refine_sites(whiten @ innovation, whiten @ self.delta, schedule.ep_sweeps)
            bound += self.log_jacobian - 0.5 * np.log1p(self.weight * variances).sum()
            mean[:], covariance[:] = prior_mean, prior_covariance
            self._condition(mean, covariance, innovation, work)
            moved = np.linalg.norm(mean[self.observed] - previous)
            if done > 1 and moved < schedule.state_tolerance:
                break
            if abs(bound - previous_bound) < schedule.bound_tolerance:
                break
        return done, bound

    def reweigh(self, mean: Floats, covariance: Floats) -> None:
        """Set λ = (ν + 2 n_y)/(ν + tr Ψ) from the state's posterior."""
        error = self.value - self.design @ mean
        signal = self.design @ square_root(covariance)
        coupling = self.weight * self.delta.T
        given_signal = np.linalg.inv(np.diag(self.weight + self.tau) + coupling @ self.delta)
        u = given_signal @ (self.eta + coupling @ error)
        u_signal = given_signal @ coupling @ signal
        parts = (error - self.delta @ u, u, signal - self.delta @ u_signal, u_signal)
        psi = sum(np.sum(part**2) for part in parts)
        psi += np.trace(given_signal) + np.sum(self.delta @ given_signal * self.delta)
        self.weight = (1 + sum(self.delta.shape) / self.nu) / (1 + psi / self.nu)

    def _refine_sites(self, innovation: Floats, delta: Floats, sweeps: int) -> float:
        """Run EP on u, given innovation = delta u + N(0, I/λ). Returns that model's bound."""
        size, skews = delta.shape
        root = np.linalg.inv(np.linalg.qr(np.vstack([np.eye(skews), delta]), mode="r"))
        u = root @ (root.T @ (delta.T @ innovation))
        _, _, found, log_alpha = greedy_ep(u, root / np.sqrt(self.weight), np.arange(skews), sweeps)
        self.tau, self.eta = found.T

        misfit = np.sum((innovation - delta @ u) ** 2) + u @ u
        bound = 0.5 * (size * math.log(self.weight / (2 * math.pi)) - self.weight * misfit)
        bound += _log_diagonal(root) + skews * math.log(2) + log_alpha
        if self.nu < _NORMAL_NU:
            half, shape = self.nu / 2, (self.nu + size + skews) / 2
            bound += special.gammaln(shape - half) - special.betaln(half, shape - half)
            bound += half * (math.log(self.weight * half / shape) - self.weight)
            bound += shape - (shape - half) * math.log(shape)
        return bound

    def _condition(
        self, mean: Floats, covariance: Floats, innovation: Floats, work: subspace.Workspace
    ) -> None:
        u_variance = 1 / (self.weight + self.tau)
        root = np.vstack(
            [np.eye(len(innovation)) / np.sqrt(self.weight), (self.delta * np.sqrt(u_variance)).T]
        )
        whiten = np.linalg.inv(np.linalg.qr(root, mode="r")).T
        rows = np.zeros(len(innovation), sites.ROW)
        rows["exponent"] = rows["precision"] = 1.0
        rows["target"] = whiten @ (innovation - self.delta @ (self.eta * u_variance))
        design = np.ascontiguousarray(whiten @ self.design[:, self.observed])
        passes.condition(mean, covariance, self.observed, design, rows, work)


def _log_diagonal(triangle: Floats) -> float:
    return float(np.log(np.abs(np.diag(triangle))).sum())
