"""The particle filter against exact posteriors, and the Cramér–Rao bounds against simulation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

from gnss_stf.estimation import (
    MultivariateSkewT,
    SkewT,
    StateSpaceModel,
    cramer_rao_bounds,
    fit_skew_t,
    run_filter,
    run_particle_filter,
    run_smoother,
)
from tests.estimation.models import FILTERS, SMOOTHERS, random_model

COUPLED = MultivariateSkewT(0, [[1, 0.4], [0.4, 2]], [[3, 1], [-1, 2]], 4)


def constant_velocity(noise, design=((1, 0),)):
    return StateSpaceModel(
        initial_mean=[0, 0],
        initial_covariance=np.diag([25, 1]),
        transition=[[1, 1], [0, 1]],
        process_covariance=[[1 / 3, 1 / 2], [1 / 2, 1]],
        measurement_matrix=design,
        noise=noise,
    )


def test_particle_filter_approaches_the_kalman_filter():
    rng = np.random.default_rng(0)
    model = random_model(rng, SkewT([1, -1], rng.uniform(2, 4, (10, 2))), 3, 2, steps=10)
    _, y = model.sample(10, rng)
    y[2] = y[4, 0] = np.nan
    found, exact = run_particle_filter(model, y, particles=60_000, seed=1), run_filter(model, y)
    scale = np.sqrt(np.einsum("kii->ki", exact.covariance))
    assert np.abs((found.mean - exact.mean) / scale).max() < 0.05
    error = (found.covariance - exact.covariance) / scale[:, None] / scale[:, :, None]
    assert np.abs(error).max() < 0.06
    assert found.log_likelihood == pytest.approx(exact.lower_bound, abs=0.04)
    assert found.effective_particles.min() < 30_000  # so resampling took part


@pytest.mark.parametrize("noise", [SkewT(0, [1, 2], [5, -1], 4), COUPLED])
def test_particle_filter_matches_quadrature_under_skewed_noise(noise):
    model, y = constant_velocity(noise, [[1, 0], [1, 0]]), np.array([[6.0, 1.0]])
    x = np.linspace(-30, 30, 601)
    logs = noise.logpdf(y - x[:, None]).reshape(601, -1).sum(axis=1) + stats.norm.logpdf(x, 0, 5)
    found = run_particle_filter(model, y, particles=5000, seed=2)
    assert found.mean[0, 0] == pytest.approx(special.softmax(logs) @ x, abs=0.12)
    assert found.log_likelihood[0] == pytest.approx(special.logsumexp(logs, b=0.1), abs=0.06)
    assert np.array_equal(found.mean, run_particle_filter(model, y, particles=5000, seed=2).mean)


def test_bound_for_normal_noise_is_the_riccati_solution():
    bounds = cramer_rao_bounds(constant_velocity(SkewT(0, 5)), 50)
    assert bounds.filtering[-1, 0, 0] == pytest.approx(11.72, abs=0.005)


@pytest.mark.parametrize("noise", [SkewT(0, 1, [5, 1], 4), COUPLED])
def test_bounds_follow_the_papers_recursions(noise):
    model = constant_velocity(noise, [[1, 0], [1, 2]])
    a, q, c = model.transition, model.process_covariance, model.measurement_matrix
    missing = np.array([[0, 0], [1, 1], [0, 1], [0, 0]], bool)
    if model.independent:
        both, first = np.diag([0.140051, 0.533361]), 0.140051
    else:
        both, first = noise.fisher_information(), noise.marginal([0]).fisher_information()[0, 0]
    filtering, prior = [], model.initial_covariance
    for information in (both, 0 * both, np.diag([first, 0]), both):
        filtering.append(np.linalg.inv(np.linalg.inv(prior) + c.T @ information @ c))
        prior = a @ filtering[-1] @ a.T + q
    smoothing = [filtering[-1]]
    for bound in filtering[-2::-1]:
        prior = a @ bound @ a.T + q
        gain = bound @ a.T @ np.linalg.inv(prior)
        smoothing.insert(0, bound + gain @ (smoothing[0] - prior) @ gain.T)
    found = cramer_rao_bounds(model, 4, missing=missing)
    assert found.filtering == pytest.approx(np.array(filtering), rel=1e-4)
    assert found.smoothing == pytest.approx(np.array(smoothing), rel=1e-4)


def mean_square_error(estimate, truth):
    """Return the position's MSE on a long run, and its standard error from 20 stretches."""
    stretches = ((estimate.mean - truth)[:, 0] ** 2).reshape(20, -1).mean(axis=1)
    return stretches.mean(), stats.sem(stretches)


@pytest.mark.parametrize("noise", [SkewT(0, 5), SkewT(0, 3, 0, 4), SkewT(-3, 0.7, 3.5, 4)])
def test_no_estimator_beats_the_bound(noise):
    model, steps = constant_velocity(noise), 4000
    truth, y = model.sample(steps, seed=3)
    filtering, smoothing = (bound[:, 0, 0].mean() for bound in cramer_rao_bounds(model, steps))
    symmetric = replace(model, noise=fit_skew_t(noise.sample(2000, 0), delta=0, nu=4).distribution)
    cases = {"pf": (run_particle_filter(model, y, particles=500, seed=4), filtering)}
    for first, second in zip(FILTERS, SMOOTHERS, strict=True):
        assumed = symmetric if first == "tvbf" else model
        cases[first] = run_filter(assumed, y, first), filtering
        cases[second] = run_smoother(assumed, y, second), smoothing
    for name, (estimate, bound) in cases.items():
        mse, error = mean_square_error(estimate, truth)
        assert mse > bound - 3 * error, name
        if np.isinf(noise.nu) and name in ("stf", "sts", "pf"):
            assert mse < bound + 3 * error, name  # normal noise attains the bound
    stf, pf = (mean_square_error(cases[name][0], truth)[0] for name in ("stf", "pf"))
    assert stf < 1.1 * pf


def test_multivariate_estimators_respect_the_bound():
    model = constant_velocity(COUPLED, [[1, 0], [1, 2]])
    truth, y = model.sample(600, seed=5)
    for run, bound in zip((run_filter, run_smoother), cramer_rao_bounds(model, 600), strict=True):
        mse, error = mean_square_error(run(model, y), truth)
        assert bound[:, 0, 0].mean() - 3 * error < mse < 1.6 * bound[:, 0, 0].mean()
