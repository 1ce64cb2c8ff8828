"""STF's variational lower bound, against the exact log-likelihood by quadrature."""

import numpy as np
import pytest
from scipy import special, stats

from gnss_stf.estimation import MultivariateSkewT, SkewT, measurement_update

PRIOR_SD = 2.0


def exact_log_likelihood(noise, y):
    x = np.linspace(-12 * PRIOR_SD, 12 * PRIOR_SD, 1201)
    logs = noise.logpdf(y - x[:, None]).reshape(len(x), -1).sum(axis=1)
    return special.logsumexp(logs + stats.norm.logpdf(x, 0, PRIOR_SD)) + np.log(x[1] - x[0])


def bounds(noise, y):
    prior = [0], [[PRIOR_SD**2]], np.ones((len(y), 1))
    updates = [measurement_update(*prior, noise, y, iterations=n) for n in range(1, 13)]
    return np.array([update.lower_bound for update in updates])


@pytest.mark.parametrize("y", [-60.0, -4.0, 0.0, 3.0, 25.0, 1e4])
@pytest.mark.parametrize(("delta", "nu"), [(0, 4), (1, 4), (5, 4), (20, 2.5), (-5, 10)])
def test_bound_rises_and_stays_under_the_log_likelihood(y, delta, nu):
    noise = SkewT(0.5, 1, delta, nu)
    found, exact = bounds(noise, [y]), exact_log_likelihood(noise, y)
    assert np.all(np.diff(found) > -1e-9)
    assert found[0] < found[-1] < exact
    assert exact - found[-1] < 0.6


@pytest.mark.parametrize("y", [-9.0, 0.0, 14.0])
def test_bound_is_exact_for_skew_normal_noise(y):
    noise = SkewT(0, 1, 5)
    assert bounds(noise, [y]) == pytest.approx(exact_log_likelihood(noise, y))


@pytest.mark.parametrize("y", [(1.0, 2.0), (30.0, 4.0), (-12.0, 9.0)])
def test_multivariate_bound_rises_and_stays_under_the_log_likelihood(y):
    noise = MultivariateSkewT(0, [[1, 0.4], [0.4, 2]], [[3, 1], [-1, 2]], 4)
    found, exact = bounds(noise, y), exact_log_likelihood(noise, y)
    assert np.all(np.diff(found) > -1e-3)  # EP's α is approximate in two dimensions
    assert exact - 0.6 < found[-1] < exact
