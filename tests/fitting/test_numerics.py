"""The parts of a fit, each against an independent computation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from benchmarks.fitting import SKEW_T, simulated
from gnss_stf.config import load_config
from gnss_stf.estimation import SkewT
from gnss_stf.fitting.likelihood import particles
from gnss_stf.fitting.likelihood.chain import Chain, infer, linear_model
from gnss_stf.fitting.likelihood.density import log_density
from gnss_stf.fitting.likelihood.evidence import code_likelihood
from gnss_stf.fitting.likelihood.metropolis import effective_size
from gnss_stf.fitting.likelihood.noise import Noise, centred, code_noise
from gnss_stf.fitting.likelihood.propagation import left_out, refine
from gnss_stf.fitting.likelihood.samples import SAMPLE, pooled, run_filter
from gnss_stf.fitting.likelihood.search import Search
from gnss_stf.fitting.likelihood.unknowns import Unknowns
from gnss_stf.fitting.pieces import cut
from gnss_stf.positioning.records import CODE
from gnss_stf.simulation.scenario import Scenario


def constant(count, mu, sigma, delta, nu):
    return Noise(*(np.full(count, float(value)) for value in (mu, sigma, delta)), nu)


@pytest.mark.parametrize("nu", [0.7, 1.5, 4.0, 30.0, np.inf])
@pytest.mark.parametrize("delta", [0.0, 6.0])
def test_the_density_is_the_skew_t_convolved_with_a_normal(nu, delta):
    law = SkewT(-1.0, 1.5, delta, nu)
    errors = np.array([-8.0, -1.0, 0.5, 4.0, 12.0] + [-900.0, 900.0] * (nu < 10))
    noise, shifts = constant(len(errors), -1.0, 1.5, delta, nu), np.linspace(-30, 30, 6001)
    blurred = law.pdf(errors[:, None] - shifts) * stats.norm.pdf(shifts, scale=2.0)
    found = log_density(errors, np.full(len(errors), 4.0), noise)
    assert found == pytest.approx(np.log(integrate.trapezoid(blurred, shifts)), abs=3e-3)
    assert log_density(errors, 0 * errors, noise) == pytest.approx(law.logpdf(errors), abs=3e-3)


@pytest.fixture(scope="module")
def city():
    return simulated(load_config(), Scenario(duration_s=40, dual_band=True))[0]


@pytest.mark.parametrize("method", ["stf", "tvbf", "ekf", "stvbf"])
def test_the_fitted_noise_is_the_one_that_the_filter_uses(city, method):
    config = load_config("default", {"adaptation.reflections_s": 0.0, "stf.mu_m": -0.3})
    run = run_filter(city, config, method)
    code = run.select(CODE)
    code = code[run.epoch[code] == run.epoch[-1]]
    noise = code_noise(run.samples(code), config, method)
    for name in Noise._fields:
        assert run.lines[name][code] == pytest.approx(getattr(noise, name), rel=1e-5, abs=1e-6)


def test_the_linear_model_repeats_the_filter(city):
    """Only fading differs: the filter applies it after the bands' update, and the model before."""
    config = load_config("default", {"persistence.fading": 0.0})
    run = run_filter(city, config, "stf")
    means = infer(linear_model(run, config), smooth=False).means
    assert np.abs(means[:, :6] - run.log.epochs["state"][:, :6]).max() < 1e-3


def test_mu_puts_the_mode_at_zero():
    # The mode of ST(0, 0.8², 16.8, 4), from numerical maximisation.
    assert centred(load_config("paper"), "stf").stf.mu_m == pytest.approx(-2.589, abs=1e-3)
    sample = np.zeros(1, SAMPLE)
    sample["signal"]["dispersion"] = 1.0
    noise = code_noise(sample, centred(load_config(), "stf"), "stf")
    assert SkewT(*noise).mode() == pytest.approx(0.0, abs=1e-6)


def walk(epochs=5, lines=4):
    """Return a scalar random walk seen through skew-t noise, its noise, and its samples."""
    rng, count = np.random.default_rng(1), epochs * lines
    state = np.repeat(np.cumsum(2 * rng.standard_normal(epochs)), lines)
    chain = Chain(
        transition=np.ones((epochs, 1, 1)),
        shift=np.zeros((epochs, 1)),
        noise=np.full((epochs, 1, 1), 4.0),
        epoch=np.repeat(np.arange(epochs), lines),
        states=np.zeros((count, 1), int),
        coefficients=np.ones((count, 1)),
        measured=state + SkewT(*SKEW_T).sample(count, rng),
        bias=np.full(count, 3.0),
        precision=np.full(count, 0.05),
    )
    samples = np.zeros(count, SAMPLE)
    samples["share"] = 1.0
    return chain, constant(count, *SKEW_T), samples


def test_a_left_out_error_is_that_of_one_dense_solve_without_the_line():
    chain, _, _ = walk()
    prior = 4.0 * (np.minimum.outer(chain.epoch, chain.epoch) + 1)
    errors, variances = left_out(chain, np.arange(20))
    for line in (0, 9, 19):
        rest = np.arange(20) != line
        gain = np.linalg.solve(prior[np.ix_(rest, rest)] + 20 * np.eye(19), prior[rest, line])
        assert errors[line] == pytest.approx(
            chain.measured[line] - gain @ (chain.measured[rest] - 3)
        )
        assert variances[line] == pytest.approx(prior[line, line] - gain @ prior[rest, line])


@pytest.mark.parametrize("parameters", [SKEW_T, (-1.0, 2.5, 4.0, 2.5), (3.0, 5.0, 0.0, np.inf)])
def test_the_particle_filter_meets_the_likelihood_on_a_grid(parameters):
    chain, noise, samples = walk()
    refine(chain, np.arange(20), noise, np.ones(20))
    grid = np.linspace(-40, 40, 1601)
    density = (np.abs(grid) < 1e-9).astype(float)
    for epoch in range(5):
        density = stats.norm.pdf(grid[:, None], grid, 2.0) @ density * (grid[1] - grid[0])
        errors = chain.measured[chain.epoch == epoch, None] - grid
        density *= SkewT(*parameters).pdf(errors).prod(axis=0)

    (stretch,) = particles.stretches(chain, np.arange(20), samples, 5)
    noise, rng = constant(20, *parameters), np.random.default_rng(0)
    found = particles.log_likelihood(stretch, noise, particles.cdf_table(noise.nu), 100_000, rng)
    sites = infer(chain, smooth=False).evidence.sum()
    assert found + sites == pytest.approx(np.log(density.sum()), abs=0.03)


def test_the_effective_size_is_that_of_an_autoregression():
    draws, shocks = np.zeros(40_000), np.random.default_rng(0).standard_normal(40_000)
    for k in range(1, len(draws)):
        draws[k] = 0.8 * draws[k - 1] + shocks[k]
    assert effective_size(draws) == pytest.approx(len(draws) * 0.2 / 1.8, rel=0.15)
    assert effective_size(np.ones(100)) == 1


@pytest.mark.parametrize("repeats", [1, 10])
def test_an_interval_widens_for_errors_that_repeat(repeats):
    samples, paper = np.zeros((3000, 5), SAMPLE), load_config("paper", {"ekf.sigma_m": 3.0})
    errors = 3 * np.random.default_rng(0).standard_normal((3000 // repeats, 5))
    samples["error"] = np.repeat(errors, repeats, axis=0)
    samples["tag_gps_s"], samples["satellite"] = np.indices(samples.shape)
    samples["weight"] = samples["signal"]["dispersion"] = 1.0
    likelihood = code_likelihood(samples.ravel(), "ekf")
    found = Search(lambda _: likelihood, paper, Unknowns(("ekf.sigma_m",))).run(lambda _: None)
    assert (found.high - found.low) / 3.92 == pytest.approx((2 * errors.size) ** -0.5, rel=0.25)
    assert found.diagnostics["repetition"] == pytest.approx(repeats, rel=0.35)


def test_thinning_keeps_the_weight():
    samples = np.zeros(60_000, SAMPLE)
    samples["weight"], samples["row"] = 1.0, np.arange(60_000)
    thinned = pooled([samples])
    assert len(thinned) < 16_000
    assert thinned["weight"].sum() == pytest.approx(60_000, rel=0.021)  # three deviations


def test_a_long_log_is_cut_into_spread_pieces_that_keep_their_satellites():
    (piece,) = simulated(load_config(), Scenario(duration_s=200, rate_hz=10, systems="G"))
    whole = piece.measurements
    (part,) = (it.measurements for it in cut(whole, most=500))
    assert np.array_equal(part.tag_gps_s, whole.tag_gps_s[750:1250])
    rows = whole.signals[whole.epoch_start[750] : whole.epoch_start[1250]]
    assert np.array_equal(
        part.satellite_position_ecef_m[part.signals["satellite"]],
        whole.satellite_position_ecef_m[rows["satellite"]],
    )


def test_a_sparse_reference_covers_tags_that_the_clock_has_moved():
    (piece,) = simulated(load_config(), Scenario(duration_s=600, rate_hz=1 / 30), with_truth=True)
    moved = replace(piece.reference, gps_time_s=piece.reference.gps_time_s + 0.05)
    assert [len(it.measurements) for it in cut(piece.measurements, moved)] == [20]
