"""The filters and smoothers, against the paper's dense algorithms and a dense joint solve."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, stats

from gnss_stf.estimation import (
    MultivariateSkewT,
    SkewT,
    measurement_update,
    run_filter,
    run_smoother,
)
from tests.estimation import dense_reference
from tests.estimation.models import (
    FILTERS,
    SMOOTHERS,
    coupled_noise,
    independent_noise,
    random_covariance,
    random_model,
)

CLOSE = {"rel": 1e-7, "abs": 1e-8}
NOISES = {
    "independent": independent_noise,
    "skew normal": lambda rng, size: coupled_noise(rng, size, np.inf),
    "multivariate": coupled_noise,
}


def paper_inputs(model, measurements):
    noise = model.noise
    if model.independent:
        parts = np.diag(noise.sigma**2), np.diag(noise.delta), noise.nu
    else:
        parts = noise.spread, noise.delta, min(noise.nu, 1e15)
    dynamics = model.transition, model.measurement_matrix, model.process_covariance
    return *dynamics, *parts, model.initial_mean, model.initial_covariance, measurements - noise.mu


@pytest.mark.parametrize("kind", NOISES)
@pytest.mark.parametrize(("iterations", "sweeps"), [(1, 1), (5, 2), (3, 4)])
def test_stf_and_sts_match_the_papers_algorithms(kind, iterations, sweeps):
    rng = np.random.default_rng(iterations)
    model = random_model(rng, NOISES[kind](rng, 5))
    _, measurements = model.sample(15, rng)
    measurements[[3, 9], [0, 2]] += [40, -15]
    inputs = (*paper_inputs(model, measurements), iterations, sweeps)

    found = run_filter(model, measurements, iterations=iterations, ep_sweeps=sweeps)
    mean, covariance, bound = dense_reference.stf(*inputs)
    assert found.mean == pytest.approx(mean, **CLOSE)
    assert found.covariance == pytest.approx(covariance, **CLOSE)
    if model.independent:
        assert found.lower_bound == pytest.approx(bound, **CLOSE)

    found = run_smoother(model, measurements, iterations=iterations, ep_sweeps=sweeps)
    mean, covariance = dense_reference.sts(*inputs)
    assert found.mean == pytest.approx(mean, **CLOSE)
    assert found.covariance == pytest.approx(covariance, **CLOSE)


def joint_solve(model, values, noise_covariance):
    """Condition all states at once on y = C x + N(0, noise_covariance), leaving out NaN."""
    steps, size = len(values), len(model.initial_mean)
    difference = np.eye(steps * size)
    difference[size:, :-size] -= linalg.block_diag(*model.transition)
    spread = np.linalg.inv(difference)
    mean = spread[:, :size] @ model.initial_mean
    prior = (
        spread @ linalg.block_diag(model.initial_covariance, *model.process_covariance) @ spread.T
    )
    kept = ~np.isnan(values.ravel())
    design = linalg.block_diag(*model.measurement_matrix)[kept]
    total = design @ prior @ design.T + noise_covariance[np.ix_(kept, kept)]
    gain, innovation = (
        np.linalg.solve(total, design @ prior).T,
        values.ravel()[kept] - design @ mean,
    )
    posterior = (prior - gain @ design @ prior).reshape(steps, size, steps, size)
    return (
        (mean + gain @ innovation).reshape(steps, size),
        np.einsum("kakb->kab", posterior),
        stats.multivariate_normal.logpdf(innovation, cov=total),
    )


def with_gaps(measurements):
    measurements[0, 1] = measurements[3] = measurements[5, 1:] = np.nan
    return measurements


@pytest.mark.parametrize("multivariate", [False, True])
def test_normal_noise_gives_the_kalman_filter_and_the_joint_solve(multivariate):
    rng, steps = np.random.default_rng(0), 8
    mu = rng.normal(size=(steps, 5))
    if multivariate:
        blocks = random_covariance(rng, 5, steps)
        noise = [MultivariateSkewT(mu[k], blocks[k], np.zeros((5, 5))) for k in range(steps)]
    else:
        noise = SkewT(mu, rng.uniform(0.5, 2, (steps, 5)))
        blocks = [np.diag(sigma**2) for sigma in noise.sigma]
    model = random_model(rng, noise, steps=steps)
    model = replace(model, process_covariance=model.process_covariance * np.diag([1, 1, 1, 0]))
    measurements = with_gaps(model.sample(steps, rng)[1])
    covariance = linalg.block_diag(*blocks)

    for first, second in zip(FILTERS[: 1 if multivariate else 4], SMOOTHERS, strict=False):
        filtered = run_filter(model, measurements, first)
        used = np.where(filtered.weight == 0, np.nan, measurements - mu)  # less what was gated
        for k in range(steps):
            so_far = np.where(np.arange(steps)[:, None] <= k, used, np.nan)
            means, covariances, log_likelihood = joint_solve(model, so_far, covariance)
            assert filtered.mean[k] == pytest.approx(means[k], **CLOSE)
            assert filtered.covariance[k] == pytest.approx(covariances[k], **CLOSE)
        smoothed = run_smoother(model, measurements, second)
        assert smoothed.mean == pytest.approx(means, **CLOSE)
        assert smoothed.covariance == pytest.approx(covariances, **CLOSE)
        assert np.array_equal(np.isnan(smoothed.weight), np.isnan(measurements))
        if first == "stf":
            assert filtered.lower_bound.sum() == pytest.approx(log_likelihood)


@pytest.mark.parametrize("method", ["tvbs", "stvbs"])
def test_older_smoothers_match_their_equations_around_a_joint_solve(method):
    rng, steps, sigma, nu = np.random.default_rng(1), 8, 0.7, 4
    delta = 3.0 * (method == "stvbs")
    model = random_model(rng, SkewT(0, sigma, delta, nu), steps=steps)
    y, design = with_gaps(model.sample(steps, rng)[1]), model.measurement_matrix
    weight, u = np.ones_like(y), np.zeros_like(y)
    for _ in range(4):
        mean, covariance, _ = joint_solve(model, y - delta * u, np.diag(sigma**2 / weight.ravel()))
        error = y - np.einsum("kia,ka->ki", design, mean)
        psi = (error**2 + np.einsum("kia,kab,kib->ki", design, covariance, design)) / sigma**2
        if method == "stvbs":
            total = delta**2 + sigma**2
            centre, scale = delta * error / total, sigma / np.sqrt(total * weight)
            hazard = stats.norm.pdf(centre / scale) / stats.norm.cdf(centre / scale)
            u = centre + scale * hazard
            variance = scale**2 - scale * hazard * u
            psi += (total * (u**2 + variance) - 2 * delta * u * error) / sigma**2
        weight = (nu + 1 + (method == "stvbs")) / (nu + psi)
    found = run_smoother(model, y, method, iterations=4)
    assert found.mean == pytest.approx(mean, **CLOSE)
    assert found.covariance == pytest.approx(covariance, **CLOSE)


@pytest.mark.parametrize(("first", "second"), list(zip(FILTERS, SMOOTHERS, strict=True)))
def test_filter_is_a_chain_of_updates_and_each_is_a_smoother_of_one_step(first, second):
    rng = np.random.default_rng(2)
    model = random_model(rng, SkewT(1, 1, 0 if first == "tvbf" else 4, 4))
    measurements = with_gaps(model.sample(7, rng)[1])
    whole = run_filter(model, measurements, first)
    mean, covariance, a = model.initial_mean, model.initial_covariance, model.transition
    for k, y in enumerate(measurements):
        step = measurement_update(mean, covariance, model.measurement_matrix, model.noise, y, first)
        alone = replace(model, initial_mean=mean, initial_covariance=covariance)
        assert step.mean == pytest.approx(whole.mean[k], **CLOSE)
        assert step.mean == pytest.approx(run_smoother(alone, [y], second).mean[0], **CLOSE)
        mean, covariance = a @ step.mean, a @ step.covariance @ a.T + model.process_covariance


@pytest.mark.parametrize("name", ["kf", "ekf"])
def test_gate_is_the_99_percent_point_around_the_noises_mean(name):
    noise = SkewT(1, 1, 3, 5)
    edge = stats.norm.ppf(0.995) * np.sqrt(2 + noise.variance())
    y = noise.mean() + edge * np.array([-1.001, -0.999, 0.999, 1.001])
    found = measurement_update([0], [[2]], np.ones((4, 1)), noise, y, name)
    assert found.weight.tolist() == [0, 1, 1, 0]


@pytest.mark.parametrize(("width", "nu"), [(1, 4.0), (5, np.inf)])
def test_both_noise_forms_agree_where_they_are_the_same_law(width, nu):
    rng = np.random.default_rng(3)
    sigma, delta = rng.uniform(0.5, 5, (2, width))
    model = random_model(rng, SkewT(1, sigma, delta, nu), width=width)
    other = replace(model, noise=MultivariateSkewT(1, np.diag(sigma**2), np.diag(delta), nu))
    _, measurements = model.sample(10, rng)
    measurements[4, 0] = np.nan
    for run in (run_filter, run_smoother):
        for name, value in vars(run(model, measurements)).items():
            assert getattr(run(other, measurements), name) == pytest.approx(value, nan_ok=True)


@pytest.mark.parametrize("kind", ["independent", "multivariate"])
@pytest.mark.parametrize(
    ("run", "rule"),
    [
        (run_filter, "state_tolerance"),
        (run_filter, "bound_tolerance"),
        (run_smoother, "state_tolerance"),
    ],
)
def test_stopping_rules_stop_at_the_first_small_change(kind, run, rule):
    rng = np.random.default_rng(4)
    model = random_model(rng, NOISES[kind](rng, 5))
    y = model.sample(1 if run is run_filter else 6, rng)[1] + [30, 0, 0, 0, 0]
    stopped = run(model, y, iterations=100, **{rule: 1e-3})
    count = stopped.iterations[0]
    fixed = [run(model, y, iterations=n) for n in (count - 2, count - 1, count)]
    assert [estimate.iterations[0] for estimate in fixed] == [count - 2, count - 1, count]
    assert np.array_equal(stopped.mean, fixed[-1].mean)
    if rule == "bound_tolerance":
        changes = np.diff([estimate.lower_bound[0] for estimate in fixed])
    else:
        states = [0, 2, 3] if run is run_filter else slice(None)
        moves = np.diff([estimate.mean[:, states] for estimate in fixed], axis=0)
        changes = np.linalg.norm(moves, axis=2).max(axis=1)
    assert changes[0] >= 1e-3 > changes[1]
