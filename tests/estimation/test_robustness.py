"""Seeded properties: outputs stay finite and covariances stay covariances, on extreme input."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import stats

from gnss_stf.estimation import (
    MultivariateSkewT,
    SkewT,
    run_filter,
    run_particle_filter,
    run_smoother,
    truncated_normal_moments,
)
from tests.estimation.models import FILTERS, SMOOTHERS, random_covariance, random_model


def powers(lowest, highest):
    return st.floats(lowest, highest).map(lambda x: 10**x) | st.just(10.0**highest)


def signed(magnitudes):
    return st.builds(np.multiply, magnitudes, st.sampled_from([-1, 1]))


def nearly_singular(rng, size, condition):
    axes = stats.ortho_group.rvs(size, random_state=rng)
    return axes * np.geomspace(1, 1 / condition, size) @ axes.T


@st.composite
def problems(draw, kind):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    width, sigma = draw(st.integers(1, 8)), draw(powers(-2, 1))
    delta = 0.0 if kind.startswith("tvb") else sigma * draw(signed(powers(-1, 3)))
    nu = draw(st.sampled_from([2.5, 4, 100, np.inf]))
    noise = SkewT(0, sigma, delta, nu)
    if kind == "multivariate":
        shape = delta * (np.eye(width) + 0.3 * rng.normal(size=(width, width)))
        noise = MultivariateSkewT(0, sigma**2 * random_covariance(rng, width), shape, nu)
    prior = draw(powers(0, 6)) * nearly_singular(rng, 4, draw(powers(0, 12)))
    model = replace(random_model(rng, noise, width=width), initial_covariance=prior)
    _, y = model.sample(6, rng)
    for outlier in draw(st.lists(signed(powers(2, 7)), min_size=1, max_size=6)):
        y[rng.integers(6), rng.integers(width)] += outlier
    return model, y


def assert_sound(mean, covariance):
    assert np.isfinite(mean).all()
    assert np.isfinite(covariance).all()
    assert np.array_equal(covariance, covariance.mT)
    np.linalg.cholesky(covariance)  # raises unless positive definite


@pytest.mark.parametrize("kind", [*FILTERS, "multivariate"])
@given(data=st.data())
def test_filters(kind, data):
    model, y = data.draw(problems(kind))
    method = kind if kind in FILTERS else "stf"
    found = run_filter(model, y, method)
    assert_sound(found.mean, found.covariance)
    assert np.isfinite(found.weight).all()
    assert np.isfinite(found.lower_bound).all() == (method == "stf")


@pytest.mark.parametrize("kind", [*SMOOTHERS, "multivariate"])
@given(data=st.data())
def test_smoothers(kind, data):
    model, y = data.draw(problems(kind))
    found = run_smoother(model, y, kind if kind in SMOOTHERS else "sts")
    assert_sound(found.mean, found.covariance)
    assert np.isfinite(found.weight).all()


@given(problems("stf"))
def test_particle_filter_stays_finite(problem):
    found = run_particle_filter(*problem, particles=50, seed=0)
    assert all(np.isfinite(value).all() for value in vars(found).values())


@example(514, 2e6, 1e10, 6)  # two sweeps are far from converged
@given(st.integers(0, 2**32), powers(0, 7), powers(0, 10), st.integers(1, 6))
def test_truncated_normal(seed, distance, condition, count):
    rng = np.random.default_rng(seed)
    mean, covariance = distance * rng.normal(size=6), nearly_singular(rng, 6, condition)
    found = truncated_normal_moments(mean, covariance, range(count))
    assert_sound(found.mean, found.covariance)
    assert -np.inf < found.log_probability <= 1e-9


@pytest.mark.parametrize("outlier", [-1e7, 1e7])
@pytest.mark.parametrize("run", [run_filter, run_smoother])
def test_a_huge_outlier_ends_up_as_good_as_missing(run, outlier):
    model = random_model(np.random.default_rng(0), SkewT(0, 1, 5, 4), width=8)
    _, y = model.sample(10, seed=1)
    y[5, 0] = np.nan
    without = run(model, y, iterations=60)
    y[5, 0] = outlier
    assert run(model, y, iterations=60).mean == pytest.approx(without.mean, abs=0.01)
