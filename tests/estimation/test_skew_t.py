"""The skew-t distribution and its fit, against quadrature, SciPy and sampling."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

from gnss_stf.estimation import SkewT, fit_skew_t, student

LAWS = [(0, 1, 0, 4), (-2.5, 0.8, 16.8, 4), (1, 2, -3, 6.5), (0, 1, 5, np.inf), (3, 0.1, 1, 40)]


def integral(function, law):
    edges = law.mu + np.array([-np.inf, -10 * law.sigma, 0, 10 * law.sigma, np.inf])
    return sum(integrate.quad(function, *edges[i : i + 2], epsabs=1e-12)[0] for i in range(4))


@pytest.mark.parametrize("parameters", [*LAWS, (0, 1, 2, 0.7)])
def test_density_integrates_to_one(parameters):
    law = SkewT(*parameters)
    assert integral(law.pdf, law) == pytest.approx(1, abs=1e-7)


@pytest.mark.parametrize("parameters", LAWS)
def test_moments_match_quadrature(parameters):
    law = SkewT(*parameters)
    mean = integral(lambda x: x * law.pdf(x), law)
    variance = integral(lambda x: (x - mean) ** 2 * law.pdf(x), law)
    third = integral(lambda x: (x - mean) ** 3 * law.pdf(x), law)
    expected = (mean, variance, third / variance**1.5)
    assert (law.mean(), law.variance(), law.skewness()) == pytest.approx(expected, abs=1e-5)


def test_moments_that_do_not_exist_are_nan():
    law = SkewT(0, 1, 1, [1, 2, 3, 4])
    missing = np.isnan([law.mean(), law.variance(), law.skewness()])
    assert np.array_equal(missing, np.tri(3, 4, dtype=bool))


def test_special_cases_match_scipy():
    x = np.linspace(-40, 40, 81)
    assert SkewT(1, 2, 0, 3.5).logpdf(x) == pytest.approx(stats.t.logpdf(x, 3.5, 1, 2))
    assert SkewT(1, 3, 4).logpdf(x) == pytest.approx(stats.skewnorm.logpdf(x, 4 / 3, 1, 5))
    assert SkewT(1, 2).logpdf(x) == pytest.approx(stats.norm.logpdf(x, 1, 2))


@pytest.mark.parametrize("nu", [1, 2, 3, 4, 5, 8, 31, 4.5, 300, 1e4, 1e9])
@pytest.mark.parametrize("x", [-1e7, -3e3, -45, -36, -7, -1, 0.3, 6])
def test_student_log_cdf_matches_quadrature_where_the_cdf_underflows(x, nu):
    rate = (nu + 1) * abs(x) / (nu + x * x) if x < -1 else 1.0
    with np.errstate(over="ignore"):
        relative = integrate.quad(
            lambda s: np.exp(
                -(nu + 1) / 2 * np.log1p(s / rate * (s / rate - 2 * x) / (nu + x * x))
            ),
            0,
            np.inf,
        )[0]
    expected = stats.t.logpdf(x, nu) + np.log(relative / rate)
    assert student.log_cdf(np.float64(x), np.float64(nu)) == pytest.approx(expected, 1e-9, 1e-7)


@given(st.floats(-1e7, 1e7), st.floats(-1e3, 1e3), st.floats(0.1, 1e12) | st.just(np.inf))
def test_log_density_is_finite_and_highest_at_the_mode(x, delta, nu):
    law = SkewT(0, 1, delta, nu)
    assert -np.inf < law.logpdf(x) <= law.logpdf(law.mode()) + 1e-9


def test_each_sample_may_have_its_own_parameters():
    x = np.array([-300.0, -4.0, 0.5, -90.0, 1e6])
    together = SkewT(*np.transpose(LAWS))
    apart = [SkewT(*parameters) for parameters in LAWS]
    assert together.logpdf(x) == pytest.approx([a.logpdf(v) for a, v in zip(apart, x, strict=True)])
    for name in ("mode", "variance", "fisher_information"):
        assert getattr(together, name)() == pytest.approx([getattr(a, name)() for a in apart])


def test_infinite_and_missing_values():
    for nu in (4, 4.5, np.inf):
        values = SkewT(0, 1, 2, nu).pdf([-np.inf, np.inf, np.nan])
        assert np.array_equal(values, [0, 0, np.nan], equal_nan=True)


@pytest.mark.parametrize("parameters", LAWS)
def test_gradient_matches_differences(parameters):
    x = np.array([-30.0, -1.0, 0.4, 9.0])
    for found, step in zip(SkewT(*parameters).logpdf_gradient(x), 1e-6 * np.eye(3, 4), strict=True):
        rise = SkewT(*(parameters + step)).logpdf(x) - SkewT(*(parameters - step)).logpdf(x)
        assert found == pytest.approx(rise / 2e-6, rel=1e-5, abs=1e-5)


def test_mode_of_the_papers_noise():
    assert SkewT(0, 0.8, [16.8, -16.8], 4).mode() == pytest.approx([2.589, -2.589], abs=5e-4)


def test_fisher_information_reference_values():
    found = SkewT(0, [1, 1, 1, 1, 2], [0, 1, 5, 3, 0], [4, 4, 4, 10, np.inf]).fisher_information()
    assert found == pytest.approx([5 / 7, 0.533361, 0.140051, 0.26831, 0.25], abs=5e-6)


@pytest.mark.parametrize("parameters", LAWS)
def test_samples_follow_the_density(parameters):
    law = SkewT(*parameters)
    levels = np.array([0.01, 0.2, 0.5, 0.8, 0.99])
    quantiles = np.quantile(law.sample(200_000, seed=1), levels)
    found = [integrate.quad(law.pdf, -np.inf, quantile)[0] for quantile in quantiles]
    assert np.all(np.abs(found - levels) < 4 * np.sqrt(levels * (1 - levels) / 200_000))


@pytest.mark.parametrize("truth", [(-2.5, 0.8, 16.8, 4), (1e6, 2e3, -3e3, 6), (0, 1e-3, 0, 2)])
def test_fit_recovers_the_parameters(truth):
    samples = SkewT(*truth).sample(5000, seed=2)
    fit = fit_skew_t(samples)
    assert fit.log_likelihood >= SkewT(*truth).logpdf(samples).sum()
    for (name, error), true in zip(fit.standard_errors.items(), truth, strict=True):
        assert abs(getattr(fit.distribution, name) - true) < 3.5 * error


def test_standard_errors_match_the_scatter_of_repeated_fits():
    fits = [fit_skew_t(row, nu=4) for row in SkewT(0, 1, 3, 4).sample((60, 600), seed=3)]
    for name in ("mu", "sigma", "delta"):
        scatter = np.std([getattr(fit.distribution, name) for fit in fits], ddof=1)
        claimed = np.mean([fit.standard_errors[name] for fit in fits])
        assert claimed == pytest.approx(scatter, rel=0.3)


def test_fit_with_held_parameters_matches_closed_forms_and_scipy():
    samples = SkewT(2, 3, 0, 5).sample(1000, seed=4)
    normal = fit_skew_t([*samples, np.nan], delta=0, nu=np.inf)
    assert normal.distribution.mu == pytest.approx(samples.mean())
    assert normal.distribution.sigma == pytest.approx(samples.std())
    error = samples.std() / np.sqrt(1000)
    expected = {"mu": error, "sigma": error / np.sqrt(2), "delta": 0, "nu": 0}
    assert normal.standard_errors == pytest.approx(expected, rel=1e-5)
    t = fit_skew_t(samples, delta=0).distribution
    assert (t.nu, t.mu, t.sigma) == pytest.approx(stats.t.fit(samples), rel=1e-3)


def test_fit_flags_a_parameter_that_runs_to_its_limit():
    fit = fit_skew_t(special.ndtri(np.linspace(0.02, 0.98, 300)), delta=0)
    assert np.isnan(fit.standard_errors["nu"])
    assert fit.standard_errors["mu"] > 0
