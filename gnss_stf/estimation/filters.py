"""The filters and smoothers for a `StateSpaceModel`."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from gnss_stf.arrays import Floats
from gnss_stf.errors import UsageError
from gnss_stf.estimation import checks, passes
from gnss_stf.estimation.coupled_noise import CoupledNoise
from gnss_stf.estimation.independent_noise import IndependentNoise
from gnss_stf.estimation.linear_algebra import per_step
from gnss_stf.estimation.model import Estimate, Noise, StateSpaceModel
from gnss_stf.estimation.sites import GATED, STF, STVBF, TVBF
from gnss_stf.estimation.skew_t import SkewT
from gnss_stf.estimation.update import Schedule

_FILTERS = {"stf": STF, "stvbf": STVBF, "tvbf": TVBF, "kf": GATED, "ekf": GATED}
_SMOOTHERS = {"sts": STF, "stvbs": STVBF, "tvbs": TVBF, "rts": GATED}
_WIDEST_PRIOR = 1e14  # in the noise's squared scale: wider ones round the posterior away
_PAPER_ITERATIONS = {STF: 5, STVBF: 30, TVBF: 5, GATED: 1}


def run_filter(
    model: StateSpaceModel,
    measurements: ArrayLike,
    method: str = "stf",
    *,
    iterations: int | None = None,
    ep_sweeps: int = 2,
    state_tolerance: float = 0.0,
    bound_tolerance: float = 0.0,
) -> Estimate:
    """Estimate each state from the measurements up to it.

    Args:
        model: Multivariate noise needs the method "stf".
        measurements: Of the shape (K, m), with NaN where one is missing.
        method: "stf" is the skew-t filter (Algorithm 2), and "stvbf" the older variational one.
            "tvbf" is the Student's t filter, and needs δ = 0. "kf" is the Kalman filter on the
            noise's mean and variance, which drops measurements outside a 99 % gate.
            "ekf", as the command line calls it, is the same.
        iterations: The most variational iterations of a step. The paper's 5 by default, and 30
            for "stvbf".
        ep_sweeps: STF's sweeps of expectation propagation in each iteration.
        state_tolerance: Stop a step early once the states that the measurements involve move
            less than this, in Euclidean norm.
        bound_tolerance: Stop a step of STF early once its lower bound changes less than this.
    """
    schedule = _schedule(_FILTERS, method, iterations, ep_sweeps, state_tolerance)
    bound_tolerance = _tolerance("bound_tolerance", bound_tolerance)
    if bound_tolerance and schedule.method != STF:
        raise UsageError(f'bound_tolerance needs the method "stf": {method} has no lower bound')
    values = model.checked(measurements)
    noise, path = _noise(model, values, schedule.method), _path(model, len(values))
    path.lower_bound[:] = 0.0 if schedule.method == STF else np.nan
    noise.forward(path, schedule._replace(bound_tolerance=bound_tolerance))
    return Estimate(path.mean, path.covariance, noise.weights(), path.iterations, path.lower_bound)


def run_smoother(
    model: StateSpaceModel,
    measurements: ArrayLike,
    method: str = "sts",
    *,
    iterations: int | None = None,
    ep_sweeps: int = 2,
    state_tolerance: float = 0.0,
) -> Estimate:
    """Estimate each state from all the measurements.

    `method` is "sts" (Algorithm 1), "stvbs", "tvbs" or "rts": the smoothers of "stf", "stvbf",
    "tvbf" and "kf". An iteration is one pass forward and one back. They stop early once no step's
    state moves as much as `state_tolerance`. The other arguments are those of `run_filter`.
    """
    schedule = _schedule(_SMOOTHERS, method, iterations, ep_sweeps, state_tolerance)
    values = model.checked(measurements)
    noise, previous = _noise(model, values, schedule.method), np.array(np.inf)
    for done in range(1, schedule.iterations + 1):
        path = _path(model, len(values))
        noise.forward(path, schedule._replace(iterations=1))
        passes.backward(path)
        moved, previous = np.linalg.norm(path.mean - previous, axis=1).max(), path.mean
        if done == schedule.iterations or moved < schedule.state_tolerance:
            break
        noise.reweigh(path)
    path.iterations[:], path.lower_bound[:] = done, np.nan
    return Estimate(path.mean, path.covariance, noise.weights(), path.iterations, path.lower_bound)


def measurement_update(
    mean: ArrayLike,
    covariance: ArrayLike,
    measurement_matrix: ArrayLike,
    noise: Noise,
    measurement: ArrayLike,
    method: str = "stf",
    *,
    iterations: int | None = None,
    ep_sweeps: int = 2,
    state_tolerance: float = 0.0,
    bound_tolerance: float = 0.0,
) -> Estimate:
    """Condition N(mean, covariance) on one vector y = C x + e, for a filter loop of your own.

    For a nonlinear y = h(x) + e, pass the Jacobian at `mean` as C and y − h(mean) + C mean as the
    measurement. The options are those of `run_filter`.
    """
    size = len(checks.finite("mean", mean, ("n",)))
    design = checks.finite("measurement_matrix", measurement_matrix, ("m", size))
    model = StateSpaceModel(
        initial_mean=mean,
        initial_covariance=checks.covariance("covariance", covariance, (size, size)),
        transition=np.eye(size),
        process_covariance=np.zeros((size, size)),
        measurement_matrix=design,
        noise=noise,
    )
    values = np.atleast_1d(checks.numbers("measurement", measurement))
    checks.require_shape("measurement", values, (len(design),))
    estimate = run_filter(
        model,
        model.checked(values[None], "measurement"),
        method,
        iterations=iterations,
        ep_sweeps=ep_sweeps,
        state_tolerance=state_tolerance,
        bound_tolerance=bound_tolerance,
    )
    return Estimate(*(field[0] for field in vars(estimate).values()))


def _schedule(
    methods: dict[str, int], name: str, iterations: int | None, sweeps: int, tolerance: float
) -> Schedule:
    if name not in methods:
        raise UsageError(f"method must be one of {', '.join(methods)}, not {name!r}")
    method = methods[name]
    most = checks.count(
        "iterations", _PAPER_ITERATIONS[method] if iterations is None else iterations
    )
    return Schedule(
        method=method,
        iterations=1 if method == GATED else most,
        ep_sweeps=checks.count("ep_sweeps", sweeps),
        state_tolerance=_tolerance("state_tolerance", tolerance),
    )


def _tolerance(name: str, value: float) -> float:
    tolerance = checks.finite(name, value, ())
    checks.require(name, tolerance, tolerance >= 0, "at least 0")
    return float(tolerance)


def _noise(model: StateSpaceModel, values: Floats, method: int) -> IndependentNoise | CoupledNoise:
    _warn_of_wide_prior(model, values)
    if isinstance(model.noise, SkewT):
        return IndependentNoise(model.measurement_matrix, model.noise, values, method)
    if method != STF:
        raise UsageError('multivariate noise needs the method "stf" or "sts"')
    return CoupledNoise(model, values)


def _warn_of_wide_prior(model: StateSpaceModel, values: Floats) -> None:
    present = ~np.isnan(values)
    if not present.any():
        return
    first = int(present.any(axis=1).argmax())
    noise = model.noise_at(first, present[first])
    design = per_step(model.measurement_matrix, len(values))[first, present[first]]
    if isinstance(noise, SkewT):
        scale2 = noise.sigma**2 + noise.delta**2
    else:
        scale2 = np.diag(noise.spread + noise.delta @ noise.delta.T)
    ratio = np.max(design**2 @ np.diag(model.initial_covariance) / scale2)
    if ratio > _WIDEST_PRIOR:
        warnings.warn(
            f"the prior covariance is {ratio:.0e} times the noise's, which is more than double "
            f"precision can carry. Keep it under {_WIDEST_PRIOR:.0e} times",
            RuntimeWarning,
            stacklevel=4,
        )


def _path(model: StateSpaceModel, steps: int) -> passes.Path:
    size = len(model.initial_mean)
    path = passes.Path(
        transition=model.transition.reshape(-1, size, size).copy(),
        process_covariance=model.process_covariance.reshape(-1, size, size).copy(),
        mean=np.empty((steps, size)),
        covariance=np.empty((steps, size, size)),
        predicted_mean=np.empty((steps, size)),
        iterations=np.zeros(steps, np.int64),
        lower_bound=np.empty(steps),
        spare=np.empty((4, size, size)),
    )
    path.mean[0], path.covariance[0] = model.initial_mean, model.initial_covariance
    return path
