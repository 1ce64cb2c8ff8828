"""Section IV-A's scalar example: y = x + δ u + N(0, 0.1²) = 1, under EP and under VB."""

import numpy as np
from scipy import stats

from benchmarks.paper_studies.study import COLOURS, Study, panels
from gnss_stf.arrays import Floats
from gnss_stf.estimation import SkewT, measurement_update, truncated_normal_moments

_DELTAS = (0.1, 0.5, 1.0)
_SIGMA, _Y = 0.1, 1.0
_X, _U = np.linspace(-4, 3, 1401), 0.01 * (np.arange(-300, 500) + 0.5)  # u = 0 is between cells


def _joint_densities(delta: float) -> dict[str, Floats]:
    """Return the posteriors on the grid of u and x, up to a factor."""
    x, u = np.meshgrid(_X, _U)
    exact = np.exp(-0.5 * (x**2 + u**2 + ((_Y - x - delta * u) / _SIGMA) ** 2)) * (u >= 0)

    design = np.array([1, delta])
    gain = design / (design @ design + _SIGMA**2)
    ep = truncated_normal_moments(gain * _Y, np.eye(2) - np.outer(gain, design), [1])

    vb = measurement_update([0], [[1]], [[1]], SkewT(0, _SIGMA, delta), _Y, "stvbf", iterations=30)
    total = delta**2 + _SIGMA**2
    vb_u = stats.norm.pdf(u, delta * (_Y - vb.mean[0]) / total, _SIGMA / np.sqrt(total)) * (u >= 0)
    return {
        "Exact": exact,
        "EP": stats.multivariate_normal.pdf(np.dstack([x, u]), ep.mean, ep.covariance),
        "VB": stats.norm.pdf(x, vb.mean[0], np.sqrt(vb.covariance[0, 0])) * vb_u,
    }


def _level_holding(density: Floats, probability: float) -> float:
    falling = np.sort(density, axis=None)[::-1]
    return falling[np.searchsorted(np.cumsum(falling), probability * falling.sum())]


def scalar(study: Study) -> None:
    """The 95 % regions of (x, u), and the marginals of x."""
    figure, grid = panels(len(_DELTAS), 2, sharex="col")
    deviations = {}
    for column in study.track(range(len(_DELTAS))):
        (top, bottom), delta = grid[:, column], _DELTAS[column]
        for name, density in _joint_densities(delta).items():
            colour, mass = COLOURS.get(name, "black"), density.sum(axis=0) / density.sum()
            top.contour(_X, _U, density, [_level_holding(density, 0.95)], colors=colour)
            bottom.plot(_X, mass / (_X[1] - _X[0]), color=colour, label=None if column else name)
            deviations.setdefault(name, []).append(np.sqrt(mass @ (_X - mass @ _X) ** 2))
        top.set(title=f"δ = {delta:g}", ylabel="u", ylim=(-0.8, 2.6))
        bottom.set(xlabel="x", ylabel="p(x | y = 1)", xlim=(0.6 - 1.9 * delta, 1.3 + 0.5 * delta))
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    study.table("The posterior standard deviation of x.", ["δ", *_DELTAS], deviations, ".3f")
    study.save(figure)
