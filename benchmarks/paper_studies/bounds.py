"""Section VII-B: the Cramér–Rao bound beside the errors of the particle filter and STF."""

from itertools import product

import numpy as np
from scipy import stats

from benchmarks.paper_studies.study import COLOURS, Study, panels
from gnss_stf.estimation import (
    SkewT,
    StateSpaceModel,
    cramer_rao_bounds,
    run_filter,
    run_particle_filter,
)

_SLANTS = (0, 1, 2, 5, 10)  # the paper's δc = δ/σ
_NUS = (3, 4, 10, np.inf)
_STEPS = 50
_SETTLED = 20  # The paper scores the last step. All from this one on have the same bound.
_VARIANCE = 25.0


def _model(slant: float, nu: float) -> StateSpaceModel:
    unit = SkewT(0, 1, slant, nu)
    sigma = np.sqrt(_VARIANCE / unit.variance())
    return StateSpaceModel(
        initial_mean=[0, 0],
        initial_covariance=np.diag([_VARIANCE, 1]),
        transition=[[1, 1], [0, 1]],
        process_covariance=[[1 / 3, 1 / 2], [1 / 2, 1]],
        measurement_matrix=[[1, 0]],
        noise=SkewT(-sigma * unit.mean(), sigma, sigma * slant, nu),
    )


def bounds(study: Study) -> None:
    """The first state's MSE under zero-mean noise of one variance and many shapes."""
    count, shape = study.replications(400), (len(_NUS), len(_SLANTS))
    bound, squares = np.empty(shape), {name: np.empty((*shape, count)) for name in ("PF", "STF")}
    for i, j in study.track(list(product(*map(range, shape)))):
        model = _model(_SLANTS[j], _NUS[i])
        bound[i, j] = cramer_rao_bounds(model, _STEPS).filtering[-1, 0, 0]
        for run in range(count):
            truth, y = model.sample(_STEPS, study.rng)
            particles = run_particle_filter(model, y, particles=2000, seed=study.rng)
            for name, estimate in (("PF", particles), ("STF", run_filter(model, y))):
                squares[name][i, j, run] = np.mean((estimate.mean - truth)[_SETTLED:, 0] ** 2)

    kalman = cramer_rao_bounds(_model(0, np.inf), _STEPS).filtering[-1, 0, 0]
    figure, grid = panels(len(_NUS), sharey=True)
    rows = {}
    for i, (nu, axes) in enumerate(zip(_NUS, grid, strict=True)):
        title = f"ν = {nu:g}".replace("inf", "∞")
        rows[f"{title}, bound"] = bound[i]
        axes.axhline(kalman, color=COLOURS["KF"], label="Kalman filter, not gated")
        axes.plot(_SLANTS, bound[i], "k--", label="Cramér–Rao bound")
        for name, values in squares.items():
            rows[f"{title}, {name}"] = mse = values[i].mean(axis=1)
            error = 2 * stats.sem(values[i], axis=1)
            axes.errorbar(_SLANTS, mse, error, marker=".", color=COLOURS[name], label=name)
        axes.set(title=title, xlabel="δ/σ", xticks=_SLANTS)
    grid[0].set(ylabel="MSE, with two standard errors", ylim=(0, 14))
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False
    )

    margin = min(((v.mean(axis=2) - bound) / stats.sem(v, axis=2)).min() for v in squares.values())
    caption = (
        f"MSE over steps {_SETTLED + 1} to {_STEPS}, {count} replications. The Kalman filter's is "
        f"{kalman:.2f}. The lowest MSE less its bound is {margin:+.1f} standard errors."
    )
    study.table(caption, ["δ/σ", *_SLANTS], rows, ".2f")
    study.save(figure)
