"""Greedy EP, against closed forms, sampling and SciPy's normal CDF."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from gnss_stf.estimation import truncated_normal_moments
from tests.estimation import dense_reference
from tests.estimation.models import random_covariance


@pytest.mark.parametrize("xi", [-1e7, -1e4, -40, -8.1, -7.9, -1, 0, 3, 9])
def test_one_truncation_is_exact_however_much_it_cuts_off(xi):
    rate = max(-xi, 1)
    mass, first, second = (
        integrate.quad(lambda s, n=n: s**n * np.exp(s / rate * (xi - s / rate / 2)), 0, 60)[0]
        for n in range(3)
    )
    found = truncated_normal_moments([2 * xi], [[4]])
    assert found.mean[0] == pytest.approx(2 * first / mass / rate, rel=1e-8, abs=0)
    variance = 4 * (second / mass - (first / mass) ** 2) / rate**2
    assert found.covariance[0, 0] == pytest.approx(variance, rel=1e-8, abs=0)
    assert found.log_probability == pytest.approx(special.log_ndtr(xi))


@pytest.mark.parametrize("seed", range(5))
def test_moments_match_rejection_sampling_and_the_normal_cdf(seed):
    rng = np.random.default_rng(seed)
    mean, covariance, cut = rng.normal(0.3, 0.5, 5), random_covariance(rng, 5), [0, 2, 3]
    draws = rng.multivariate_normal(mean, covariance, 600_000)
    draws = draws[(draws[:, cut] >= 0).all(axis=1)]
    found, scale = truncated_normal_moments(mean, covariance, cut), draws.std(axis=0)
    assert np.abs((found.mean - draws.mean(axis=0)) / scale).max() < 0.03
    assert np.abs((found.covariance - np.cov(draws.T)) / np.outer(scale, scale)).max() < 0.1
    exact = stats.multivariate_normal(cov=covariance[np.ix_(cut, cut)], seed=0).logcdf(mean[cut])
    assert found.log_probability == pytest.approx(exact, abs=0.02)


def test_moments_match_quadrature_where_nearly_all_mass_is_cut_off():
    mean, covariance = np.array([-300.0, -200.0]), np.array([[1, 0.4], [0.4, 1.5]])
    axis = (np.arange(1500) + 0.5) / 1500
    grid = np.stack(np.meshgrid(0.06 * axis, 0.3 * axis), axis=-1).reshape(-1, 2)
    logs = stats.multivariate_normal.logpdf(grid, mean, covariance)
    weights, found = special.softmax(logs), truncated_normal_moments(mean, covariance)
    assert found.mean == pytest.approx(weights @ grid, rel=1e-3)
    variance = weights @ (grid - weights @ grid) ** 2
    assert np.diag(found.covariance) == pytest.approx(variance, rel=1e-3)
    exact = special.logsumexp(logs) + np.log(0.06 * 0.3 / 1500**2)
    assert found.log_probability == pytest.approx(exact, abs=1e-3)


@pytest.mark.parametrize("sweeps", [1, 2, 5])
def test_matches_algorithm_3(sweeps):
    rng = np.random.default_rng(sweeps)
    mean, covariance, cut = rng.normal(-1, 2, 7), random_covariance(rng, 7), [6, 1, 2, 4, 5]
    found = truncated_normal_moments(mean, covariance, cut, ep_sweeps=sweeps)
    expected = dense_reference.approx_tmnd(mean, covariance, cut, sweeps)
    for ours, papers in zip(found, expected, strict=True):
        assert ours == pytest.approx(papers, rel=1e-7)
