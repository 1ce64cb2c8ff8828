"""The range errors under the three fitted densities, and against C/N0."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from gnss_stf.arrays import Floats, Records
from gnss_stf.estimation import SkewT
from gnss_stf.evaluation import palette
from gnss_stf.evaluation.figures import style
from gnss_stf.evaluation.figures.catalogue import WIDE_IN, Plot
from gnss_stf.fitting.likelihood.density import log_density
from gnss_stf.fitting.likelihood.evidence import code_likelihood
from gnss_stf.fitting.likelihood.noise import Noise, code_noise
from gnss_stf.fitting.likelihood.search import Search
from gnss_stf.fitting.likelihood.unknowns import Unknowns, code_unknowns
from gnss_stf.fitting.result import Fit

_MODELS = {
    "ekf": ("Normal", palette.RED),
    "tvbf": ("t", palette.ORANGE),
    "stf": ("Skew-t", palette.BLUE),
}
_BINS, _MIXED, _DRAWS = 90, 600, 10
_CN0_STEP_DB, _FULL_BIN = 3.0, 50
_PERCENTILES = (5, 50, 95)


def plot(fit: Fit) -> Plot:
    """Return the figure. A model that was not asked for is fitted to the errors shown."""
    noises = {method: _noise(fit, method) for method in _MODELS}
    return Plot(partial(_draw, fit, noises), WIDE_IN, 4.2)


def _noise(fit: Fit, method: str) -> Noise:
    """Each model would set the clock otherwise, so each gets an offset of its own."""
    method = "stvbf" if method == "stf" and list(fit.methods) == ["stvbf"] else method
    free = code_unknowns(fit.estimated, method, frozenset({"slopes"}))
    likelihood = code_likelihood(fit.errors, method)
    search = Search(
        lambda _: likelihood, fit.estimated, Unknowns(()) if method in fit.methods else free
    )
    config, offset = search.maximise(likelihood)
    noise = code_noise(fit.errors, config, method)
    return noise._replace(location=noise.location + offset)


def _draw(fit: Fit, noises: dict[str, Noise], canvas: style.Canvas) -> None:
    left, right = np.ravel(canvas.subplots(1, 2))
    label = "Range error (m)" if fit.true_errors else "Range less its prediction (m)"
    _draw_histogram(left, fit.errors, noises)
    left.set(xlabel=label, ylabel="Density (1/m)")
    shown = next((method for method in fit.methods if method in _MODELS), "stf")
    _draw_against_cn0(right, fit.errors, noises[shown], *_MODELS[shown])
    right.set(xlabel="C/N0 (dB-Hz)", ylabel=label)


def _draw_histogram(axes: Axes, errors: Records, noises: dict[str, Noise]) -> None:
    low, high = np.quantile(errors["error"], [0.005, 0.985])
    edges = np.linspace(low - 0.1 * (high - low), high, _BINS + 1)
    share = errors["weight"] / errors["weight"].sum()
    heights = np.histogram(errors["error"], edges, weights=share)[0] / np.diff(edges)
    axes.stairs(heights, edges, fill=True, color="#cfd6de", label="Ranges")
    points = np.linspace(edges[0], edges[-1], 3 * _BINS)
    # Each range has a density of its own, so the curve is their mixture.
    mixed = np.searchsorted(np.cumsum(share), (np.arange(_MIXED) + 0.5) / _MIXED)
    rows = np.tile(mixed, len(points))
    for method, noise in noises.items():
        each = noise.at(rows)
        density = np.exp(log_density(np.repeat(points, _MIXED), errors["variance"][rows], each))
        name, colour = _MODELS[method]
        axes.plot(points, density.reshape(-1, _MIXED).mean(axis=1), color=colour, label=name)
    axes.set(yscale="log", ylim=(0.5 * heights[heights > 0].min(), 2 * heights.max()))
    axes.legend()


def _draw_against_cn0(axes: Axes, errors: Records, noise: Noise, name: str, colour: str) -> None:
    known = errors["signal"]["cn0_dbhz"] > 0
    if not known.any():
        axes.text(0.5, 0.5, "The log has no C/N0", ha="center", transform=axes.transAxes)
        return
    rng, cn0_dbhz = np.random.default_rng(0), errors["signal"]["cn0_dbhz"][known]
    drawn = SkewT(*noise).sample((_DRAWS, len(errors)), rng)
    drawn += np.sqrt(errors["variance"]) * rng.standard_normal(drawn.shape)
    spread = cn0_dbhz + rng.uniform(-0.4, 0.4, len(cn0_dbhz))  # most logs round to 1 dB
    axes.plot(spread, errors["error"][known], ".", color="#aab3bd", ms=1.5, mew=0, rasterized=True)
    series = (errors["error"][None], palette.INK, "Ranges"), (drawn, colour, name)
    for values, shade, label in series:
        lines = axes.plot(*_percentiles(cn0_dbhz, values[:, known]), color=shade)
        lines[0].set_label(f"{label}: 5, 50 and 95 %")
    axes.set_yscale("symlog", linthresh=10.0, linscale=2.0)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.legend(loc="upper right")


def _percentiles(cn0_dbhz: Floats, values: Floats) -> tuple[Floats, Floats]:
    number = cn0_dbhz // _CN0_STEP_DB
    bins = [number == n for n in np.unique(number) if np.count_nonzero(number == n) >= _FULL_BIN]
    rows = [np.percentile(values[:, chosen], _PERCENTILES) for chosen in bins]
    return np.array([cn0_dbhz[chosen].mean() for chosen in bins]), np.reshape(rows, (-1, 3))
