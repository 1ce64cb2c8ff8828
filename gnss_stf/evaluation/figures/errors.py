"""The errors over time, their distribution, and their dependence on the iterations."""

import numpy as np
from matplotlib.ticker import NullLocator, PercentFormatter

from gnss_stf.evaluation import palette
from gnss_stf.evaluation.figures import style
from gnss_stf.evaluation.results import Result
from gnss_stf.evaluation.scoring import CHI2_95_1D, Score

_BAND = {"color": palette.SKY, "alpha": 0.28, "linewidth": 0}


def draw_errors(canvas: style.Canvas, results: list[Result]) -> None:
    """Draw the first track's error in east, north and up, inside the band that it claims."""
    main, score = results[0], _score(results[0])
    time_s = score.track.gps_time_s
    days = style.broken_at_gaps(time_s, style.days(time_s))
    variance_m2 = np.einsum("nii->ni", score.track.covariance_enu_m2)
    bands_m = style.broken_at_gaps(time_s, np.sqrt(CHI2_95_1D * variance_m2)).T
    errors_m = style.broken_at_gaps(time_s, score.error_enu_m).T
    names = ("East", "North", "Up")[: 2 + np.isfinite(errors_m[2]).any()]
    panels = canvas.subplots(len(names), sharex=True)
    is_long = len(time_s) > style.MOST_VECTOR_POINTS
    for axes, name, error_m, band_m in zip(panels, names, errors_m, bands_m, strict=False):
        # Epochs that stand alone between gaps would not show in a line.
        known = np.pad(np.isfinite(error_m), 1)
        alone = known[1:-1] & ~known[:-2] & ~known[2:]
        look = {"color": palette.BLUE, "lw": 0.8 if is_long else 1.2, "rasterized": is_long}
        axes.plot(
            days,
            error_m,
            ".-",
            markevery=alone,
            ms=3,
            label=f"{style.legend_label(main)} error",
            **look,
        )
        reach_m = np.nanmax(np.abs(error_m))
        if np.isfinite(band_m).any():
            axes.fill_between(days, -band_m, band_m, label="95 % band", rasterized=is_long, **_BAND)
            reach_m = max(reach_m, 1.2 * np.nanpercentile(band_m, 95))
        axes.axhline(0, color=palette.GREY, lw=0.6)
        axes.set(ylabel=f"{name} (m)", ylim=np.array([-1.1, 1.1]) * max(reach_m, 0.01))
    style.time_axis(panels[-1], time_s)
    style.legend_above(canvas, panels[0])
    canvas.align_ylabels(panels)


def draw_uncertainty(canvas: style.Canvas, results: list[Result]) -> None:
    """Draw what a track says without a reference: its height, and how sure it is."""
    track = results[0].trajectory
    variance_m2 = np.einsum("nii->in", track.covariance_enu_m2)
    columns = [
        style.days(track.gps_time_s),
        track.geodetic[:, 2],
        *np.sqrt(CHI2_95_1D * variance_m2),
    ]
    days, height_m, *bands_m = style.broken_at_gaps(track.gps_time_s, np.column_stack(columns)).T
    is_long = len(track) > style.MOST_VECTOR_POINTS
    above, below = canvas.subplots(2, sharex=True)
    for band_m, name, colour in zip(
        bands_m, ("East", "North", "Up"), (palette.ORANGE, palette.GREEN, palette.BLUE), strict=True
    ):
        above.plot(days, band_m, color=colour, label=name, rasterized=is_long)
    above.set(ylabel="95 % bound (m)", ylim=(0, 1.5 * np.nanpercentile(bands_m, 99) or 1))
    below.plot(days, height_m, color=palette.BLUE, rasterized=is_long)
    low_m, high_m = height_m - bands_m[2], height_m + bands_m[2]
    below.fill_between(days, low_m, high_m, rasterized=is_long, **_BAND)
    if np.isfinite(low_m).any():
        margin_m = max(1.3 * np.nanmedian(bands_m[2]), 0.01)
        below.set_ylim(np.nanmin(height_m) - margin_m, np.nanmax(height_m) + margin_m)
    below.set_ylabel("Ellipsoidal height (m)")
    style.time_axis(below, track.gps_time_s)
    style.legend_above(canvas, above)
    canvas.align_ylabels([above, below])


def draw_distribution(canvas: style.Canvas, results: list[Result], dimension: str) -> None:
    """Draw each track's empirical CDF of the horizontal or the vertical error."""
    axes, shares, reach_m = canvas.subplots(), np.linspace(0, 1, 501), 0.01
    for result, look in style.line_styles(results):
        if not len(distances_m := _score(result).distances_m(dimension)):
            continue
        quantiles_m = np.quantile(distances_m, shares)
        axes.plot(quantiles_m, shares, **look)
        reach_m = max(reach_m, min(quantiles_m[-1], 1.5 * np.interp(0.95, shares, quantiles_m)))
    axes.set(xlabel=f"{dimension.capitalize()} error (m)", ylabel="Share of epochs")
    axes.set(xlim=(0, 1.03 * reach_m), ylim=(0, 1.01), yticks=[0, 0.25, 0.5, 0.68, 0.95])
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0, symbol=" %"))
    axes.legend(loc="lower right", ncols=1 + (len(results) > 4))


def draw_iterations(canvas: style.Canvas, results: list[Result], dimension: str) -> None:
    """Draw the RMSE against the count of iterations. A method that has none is a level line."""
    axes, key = canvas.subplots(), f"{dimension}_rmse_m"
    counts = list(results[0].by_iterations)
    for result, look in style.line_styles(results):
        if result.by_iterations:
            axes.plot(
                counts, [f[key] for f in result.by_iterations.values()], marker="o", ms=3, **look
            )
        elif (rmse_m := _score(result).figures[key]) is not None:
            axes.axhline(rmse_m, **look)
    axes.set(xscale="log", xlabel="VB iterations", ylabel=f"{dimension.capitalize()} RMSE (m)")
    axes.set_xticks(counts, map(str, counts))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set_ylim(bottom=0)
    style.legend_above(canvas, axes)


def _score(result: Result) -> Score:
    assert result.score, "the catalogue lists these figures only where there is a reference"
    return result.score
