"""The multivariate skew-t, against quadrature, SciPy, sampling and the univariate one."""

import numpy as np
import pytest
from scipy import stats

from gnss_stf.estimation import MultivariateSkewT, SkewT
from tests.estimation.models import coupled_noise

LAW = MultivariateSkewT([1, -2], [[1, 0.4], [0.4, 2]], [[3, 1], [-1, 2]], 6)


@pytest.fixture(scope="module")
def grid():
    """Nodes that reach far into LAW's tails, and their probabilities."""
    t = np.linspace(-4, 4.5, 60)
    points = LAW.mu + 2 * np.stack(np.meshgrid(np.sinh(t), np.sinh(t)), axis=-1).reshape(-1, 2)
    widths = 2 * np.cosh(t) * (t[1] - t[0])
    return points, LAW.pdf(points) * np.outer(widths, widths).ravel()


def test_density_integrates_to_one_and_gives_the_moments(grid):
    points, mass = grid
    assert mass.sum() == pytest.approx(1, abs=1e-3)
    assert mass @ points == pytest.approx(LAW.mean(), abs=5e-3)
    assert np.cov(points.T, aweights=mass, ddof=0) == pytest.approx(LAW.covariance(), abs=0.02)


def test_samples_follow_the_density(grid):
    points, mass = grid
    samples = LAW.sample(300_000, seed=0)
    for centre in ([1, -2], [5, -3], [3, 2], [-1, 0]):
        near = [np.exp(-np.sum((x - centre) ** 2, axis=1) / 8) for x in (samples, points)]
        assert near[0].mean() == pytest.approx(mass @ near[1], abs=2e-3)


@pytest.mark.parametrize("size", [2, 4])
def test_density_matches_the_papers_formula_in_scipy(size):
    law = coupled_noise(np.random.default_rng(size), size)
    omega = law.spread + law.delta @ law.delta.T
    shape = np.eye(size) - law.delta.T @ np.linalg.solve(omega, law.delta)
    for x in law.sample(8, seed=1):
        pulled = np.linalg.solve(omega, x - law.mu)
        limit = law.delta.T @ pulled * np.sqrt((law.nu + size) / (law.nu + (x - law.mu) @ pulled))
        cdf = stats.multivariate_t(shape=shape, df=law.nu + size, seed=0).cdf(limit, maxpts=20_000)
        expected = 2**size * stats.multivariate_t.pdf(x, law.mu, omega, law.nu) * cdf
        assert law.pdf(x) == pytest.approx(expected, rel=0.01)


def test_log_density_holds_far_in_the_tails():
    x = np.array([-1e7, -300, -5, 0, 4, 1e7])
    for nu in (1.5, 4, 200):
        found = MultivariateSkewT(1, [[0.25]], [[20]], nu).logpdf(x[:, None])
        assert found == pytest.approx(SkewT(1, 0.5, 20, nu).logpdf(x), abs=0.01)
    pairs = np.c_[x, x[::-1], x]
    found = MultivariateSkewT(0, np.diag([1, 4, 9]), np.diag([5, 1, -2])).logpdf(pairs)
    assert found == pytest.approx(SkewT(0, [1, 2, 3], [5, 1, -2]).logpdf(pairs).sum(axis=1))


def test_marginal_is_the_integral_over_the_other_component():
    other = np.linspace(-80, 80, 801)
    for x in (-3.0, 2.0, 11.0):
        integral = np.trapezoid(LAW.pdf(np.c_[np.full_like(other, x), other]), other)
        assert LAW.marginal([0]).pdf([x]) == pytest.approx(integral, rel=5e-3)


def test_fisher_information_of_independent_components_is_diagonal():
    found = MultivariateSkewT(0, np.eye(2), 2 * np.eye(2)).fisher_information()
    assert found == pytest.approx(SkewT(0, 1, 2).fisher_information() * np.eye(2), abs=4e-3)


def test_fisher_information_matches_closed_forms():
    found = MultivariateSkewT(0, [[1]], [[5]], 4).fisher_information()
    assert found[0, 0] == pytest.approx(0.140051, rel=0.01)
    found = MultivariateSkewT(0, LAW.spread, np.zeros((2, 1)), 4).fisher_information()
    assert found == pytest.approx(6 / 8 * np.linalg.inv(LAW.spread), abs=5e-3)  # Student's t


def test_fisher_information_matches_quadrature_of_the_differenced_score(grid):
    points, mass = grid
    score = np.array([LAW.logpdf(points + h) - LAW.logpdf(points - h) for h in 0.01 * np.eye(2)])
    expected = (score * mass) @ score.T / 0.02**2
    assert LAW.fisher_information() == pytest.approx(expected, abs=3e-3)
