"""Wrong arguments are named, and the package's import stays light."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gnss_stf import estimation
from gnss_stf.estimation import (
    MultivariateSkewT,
    SkewT,
    cramer_rao_bounds,
    fit_skew_t,
    measurement_update,
    run_filter,
    run_particle_filter,
    run_smoother,
    truncated_normal_moments,
)
from tests.estimation.models import random_model
from tests.support import ROOT

MODEL = random_model(np.random.default_rng(0), SkewT(0, 1, 2, 4), states=2, width=3)
VARYING = replace(MODEL, transition=np.zeros((4, 2, 2)))
Y, EYE, INDEFINITE = np.ones((4, 3)), np.eye(2), [[1, 2], [2, 1]]
TRIPLE = MultivariateSkewT(0, np.eye(3), np.eye(3))

MISTAKES = {
    "sigma must be positive, not 0": lambda: SkewT(sigma=0),
    r"sigma must be positive, not -1 at index \[1\]": lambda: SkewT(sigma=[1, -1]),
    "nu must be positive, not 0": lambda: SkewT(nu=0),
    "nu must be positive, not nan": lambda: SkewT(nu=np.nan),
    "delta must be finite": lambda: SkewT(delta=np.inf),
    "mu must be an array of real numbers": lambda: SkewT(mu="zero"),
    r"mu \(2,\), sigma \(3,\)": lambda: SkewT([0, 0], [1, 1, 1]),
    "x of shape": lambda: SkewT([0, 0]).logpdf([1, 2, 3]),
    "size 3 does not fit": lambda: SkewT([0, 0]).sample(3),
    "samples must hold at least": lambda: fit_skew_t([1, 2, np.nan]),
    "samples have no spread": lambda: fit_skew_t(np.ones(9)),
    "samples must be finite": lambda: fit_skew_t([*range(9), np.inf]),
    "nu must be positive, not -2": lambda: fit_skew_t(range(9), nu=-2),
    "spread must be positive definite": lambda: MultivariateSkewT(0, np.ones((2, 2)), EYE),
    "spread is not a covariance": lambda: MultivariateSkewT(0, INDEFINITE, EYE),
    "delta must have the shape": lambda: MultivariateSkewT(0, EYE, [1, 1]),
    "nu must be positive, not -1": lambda: MultivariateSkewT(0, EYE, EYE, -1),
    "x must have the shape": lambda: TRIPLE.logpdf([1, 2]),
    "components must select": lambda: TRIPLE.marginal([3]),
    "initial_mean must have the shape": lambda: replace(MODEL, initial_mean=[[0], [0]]),
    "initial_covariance .* negative eig": lambda: replace(MODEL, initial_covariance=INDEFINITE),
    "initial_covariance .* not symmetric": lambda: replace(MODEL, initial_covariance=np.tri(2)),
    "process_covariance .* variance -1": lambda: replace(MODEL, process_covariance=-EYE),
    "process_covariance .* negative eig": lambda: replace(
        MODEL, process_covariance=[[0, 1e-6], [1e-6, 1e-6]]
    ),
    "transition must have the shape": lambda: replace(MODEL, transition=np.eye(3)),
    "measurement_matrix must have the shape": lambda: replace(MODEL, measurement_matrix=Y),
    "noise's parameters must have the shape": lambda: replace(MODEL, noise=SkewT([0, 0])),
    "noise has 2 components": lambda: replace(MODEL, noise=MultivariateSkewT(0, EYE, EYE)),
    "noise must be a SkewT": lambda: replace(MODEL, noise=np.eye(3)),
    "noise is made for 4 steps, but transition for 5": lambda: replace(VARYING, noise=SkewT(Y)),
    "transition is made for 5 steps, but measurements for 4": lambda: run_filter(VARYING, Y),
    r"measurements must have the shape \(K, 3\)": lambda: run_smoother(MODEL, Y.T),
    "measurements must be finite": lambda: run_filter(MODEL, Y * np.inf),
    "length of measurements": lambda: run_filter(MODEL, Y[:0]),
    "method must be one of sts": lambda: run_smoother(MODEL, Y, "stf"),
    "iterations must be a whole number": lambda: run_filter(MODEL, Y, iterations=0),
    "ep_sweeps must be a whole number": lambda: run_filter(MODEL, Y, ep_sweeps=1.5),
    "state_tolerance must be at least 0": lambda: run_filter(MODEL, Y, state_tolerance=-1),
    "bound_tolerance needs": lambda: run_filter(MODEL, Y, "kf", bound_tolerance=1),
    "delta of noise must be 0": lambda: run_filter(MODEL, Y, "tvbf"),
    "nu must exceed 2": lambda: run_filter(replace(MODEL, noise=SkewT(nu=2)), Y, "kf"),
    "multivariate noise needs": lambda: run_filter(replace(MODEL, noise=TRIPLE), Y, "kf"),
    "^covariance is not": lambda: measurement_update([0, 0], INDEFINITE, EYE, SkewT(), [0, 0]),
    "^measurement must have": lambda: measurement_update([0, 0], EYE, EYE, SkewT(), [0]),
    "particles must be a whole number": lambda: run_particle_filter(MODEL, Y, particles=0),
    "impossible under every particle": lambda: run_particle_filter(MODEL, Y * 1e200, particles=9),
    "missing must have the shape": lambda: cramer_rao_bounds(MODEL, 5, missing=Y),
    "but steps for 9": lambda: cramer_rao_bounds(VARYING, 9),
    "truncated must list distinct": lambda: truncated_normal_moments([0, 0], EYE, [1, 1]),
    "truncated must list": lambda: truncated_normal_moments([0, 0], EYE, [True, False]),
    "covariance must give": lambda: truncated_normal_moments([0, 0], np.diag([1, 0])),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_mistakes_are_named(message):
    with pytest.raises(ValueError, match=message):
        MISTAKES[message]()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("noise", [SkewT(), TRIPLE])
def test_a_prior_too_wide_for_double_precision_draws_a_warning(noise):
    run_filter(replace(MODEL, noise=noise, initial_covariance=1e12 * EYE), Y)
    with pytest.warns(RuntimeWarning, match="prior covariance"):
        run_filter(replace(MODEL, noise=noise, initial_covariance=1e16 * EYE), Y)


def test_tables_and_masked_arrays_are_measurements():
    y = Y.copy()
    y[1, 2] = np.nan
    expected = run_filter(MODEL, y).mean
    for form in (pd.DataFrame(y), np.ma.array(Y.astype(int), mask=np.isnan(y)), y.tolist()):
        assert np.array_equal(run_filter(MODEL, form).mean, expected)


@pytest.mark.parametrize("noise", [SkewT(), TRIPLE])
def test_with_no_measurement_at_all_the_prior_is_propagated(noise):
    for run in (run_filter, run_smoother):
        found = run(replace(MODEL, noise=noise), Y * np.nan)
        assert found.mean[1] == pytest.approx(MODEL.transition @ MODEL.initial_mean)


def test_a_model_keeps_its_own_unchangeable_copy():
    transition = np.eye(2)
    model = replace(MODEL, transition=transition)
    transition[0, 0] = 5
    assert model.transition[0, 0] == 1
    with pytest.raises(ValueError, match="read-only"):
        model.transition[0, 0] = 5


def test_every_public_name_is_documented():
    page = (ROOT / "docs" / "library.md").read_text(encoding="utf-8")
    for name in estimation.__all__:
        assert getattr(estimation, name).__doc__
        assert f"`{name}" in page


def test_the_kernels_that_positioning_needs_load_no_scipy_special():
    code = (
        "import sys; from gnss_stf.estimation import kalman, update;"
        "print({'scipy.special', 'gnss_stf.estimation.passes'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
