"""The update in whole lanes, at sizes on both sides of a lane's end."""

import numpy as np
import pytest

from gnss_stf.estimation import passes, sites, subspace


def problem(states, observed, count):
    random = np.random.default_rng([states, observed, count])
    factor = random.normal(size=(states, states))
    rows = np.zeros(count, sites.ROW)
    rows["exponent"], rows["precision"] = 1.0, random.uniform(0.5, 2, count)
    rows["target"] = random.normal(size=count)
    design = random.normal(size=(count, observed))
    return factor @ factor.T, random.permutation(states)[:observed], design, rows


def conditioned(prior, observed, design, rows, work):
    mean, covariance = np.zeros(len(prior)), prior.copy()
    passes.condition(mean, covariance, observed, design, rows, work)
    return mean, covariance


@pytest.mark.parametrize("count", [0, 1, 7, 8, 9, 33])
@pytest.mark.parametrize(("states", "size"), [(1, 1), (8, 8), (9, 4), (17, 9), (24, 17)])
def test_it_is_the_kalman_update(states, size, count):
    prior, observed, design, rows = problem(states, size, count)
    work = subspace.workspace(states, count)
    mean, covariance = conditioned(prior, observed, design, rows, work)

    whole = np.zeros((count, states))
    whole[:, observed] = design
    gain = prior @ whole.T @ np.linalg.inv(whole @ prior @ whole.T + np.diag(1 / rows["precision"]))
    np.testing.assert_allclose(mean, gain @ rows["target"], atol=1e-9)
    np.testing.assert_allclose(covariance, prior - gain @ whole @ prior, atol=1e-9)
    np.testing.assert_array_equal(covariance, covariance.T)
    np.testing.assert_allclose(work.signal_mean, whole @ mean, atol=1e-9)
    for variance, matrix in ((work.prior_variance, prior), (work.signal_variance, covariance)):
        np.testing.assert_allclose(variance, np.diag(whole @ matrix @ whole.T), atol=1e-9)


def test_neither_the_workspaces_size_nor_its_past_changes_a_bit():
    used = subspace.workspace(17, 40)
    for array in used[:-1]:
        array[...] = np.nan
    given = problem(17, 9, 11)
    np.testing.assert_equal(
        conditioned(*given, used), conditioned(*given, subspace.workspace(17, 11))
    )
