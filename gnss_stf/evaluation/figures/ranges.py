"""The satellites in use, and what the estimator made of their ranges, by direction and by time."""

from typing import Any

import numpy as np
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.ticker import MaxNLocator

from gnss_stf.arrays import Floats
from gnss_stf.evaluation import palette
from gnss_stf.evaluation.figures import style
from gnss_stf.evaluation.palette import Quantity
from gnss_stf.evaluation.ranges import (
    by_satellite_and_time,
    means,
    satellite_rows,
    satellites_by_system,
    time_cells,
)
from gnss_stf.formats.references.trajectory import Trajectory
from gnss_stf.track import Track

_MOST_COLUMNS = 720
_LABELLED_SKY_S = 3 * 3600  # after that, the arcs cross too often


def draw_satellites(canvas: style.Canvas, track: Track | Trajectory) -> None:
    """Draw the count of satellites in use, by system where that is known."""
    axes = canvas.subplots()
    layers = {"Satellites": (track.satellites.astype(float), palette.BLUE)}
    if isinstance(track, Track):
        layers = {
            name: (count.astype(float), palette.SYSTEM_COLOURS[name])
            for name, count in satellites_by_system(track).items()
        }
    column, edges_s = time_cells(track.gps_time_s, _MOST_COLUMNS)
    base = np.zeros(len(edges_s) - 1)
    for name, (count, colour) in layers.items():
        top = base + np.nan_to_num(means(column, count, len(base)))
        axes.stairs(
            top, style.days(edges_s), baseline=base, fill=True, color=colour, alpha=0.8, label=name
        )
        base = top
    axes.set(ylabel="Satellites in use", ylim=(0, None))
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    style.time_axis(axes, track.gps_time_s)
    if isinstance(track, Track):
        style.legend_above(canvas, axes)


def draw_sky(canvas: style.Canvas, track: Track, quantity: Quantity) -> None:
    """Draw each satellite's path across the sky, with the mean of every two degrees of it."""
    ranges = track.residuals
    axes: Any = canvas.add_subplot(projection="polar", theta_offset=np.pi / 2, theta_direction=-1)
    zenith_deg, azimuth = 90 - ranges.elevation_deg, np.radians(ranges.azimuth_deg)
    east, north = zenith_deg * np.sin(azimuth), zenith_deg * np.cos(azimuth)
    names, row = satellite_rows(ranges)
    span_s = track.gps_time_s[-1] - track.gps_time_s[0]
    is_brief = span_s < 1200  # a satellite has moved less than a disc's width or two
    cell = row if is_brief else (row * 200 + (east + 100) // 2) * 200 + (north + 100) // 2
    cells, cell = np.unique(cell, return_inverse=True)
    x, y, value = (
        means(cell, v, len(cells)) for v in (east, north, getattr(ranges, quantity.column))
    )
    order = np.argsort(-value if quantity.worse_when_low else value)  # the worst on top
    discs = axes.scatter(
        np.arctan2(x, y)[order], np.hypot(x, y)[order], c=value[order], s=95 if is_brief else 12,
        edgecolors=palette.GREY, linewidths=0.5 * is_brief, rasterized=not is_brief, zorder=3,
        **_colours(quantity),
    )  # fmt: skip
    if span_s < _LABELLED_SKY_S:
        _name_satellites(axes, names, *(means(row, v, len(names)) for v in (east, north)))
    axes.set_rlim(0, 90)
    axes.set_rgrids([30, 60], ["60°", "30°"], angle=20, fontsize=7.5)
    axes.set_thetagrids(range(0, 360, 45), ["N", "", "E", "", "S", "", "W", ""])
    axes.tick_params(pad=0)
    axes.grid(color="#dde2e8")
    _colour_bar(canvas, discs, quantity)


def draw_map(canvas: style.Canvas, track: Track, quantity: Quantity) -> None:
    """Draw a row for each satellite along time. A cell is the mean over its epochs and bands."""
    axes, names = canvas.subplots(), satellite_rows(track.residuals)[0]
    values = getattr(track.residuals, quantity.column)
    image, edges_s = by_satellite_and_time(track, values, _MOST_COLUMNS)
    left, right = style.days(edges_s[[0, -1]])
    drawn = axes.imshow(
        image, extent=(left, right, len(names) - 0.5, -0.5), aspect="auto", interpolation="nearest",
        **_colours(quantity),
    )  # fmt: skip
    row_pt = 72 * (canvas.bbox.height / canvas.dpi - 1.2) / len(names)
    every = int(np.ceil(5.5 / row_pt))
    axes.set_yticks(range(0, len(names), every), names[::every], size=min(8, 0.95 * every * row_pt))
    axes.tick_params(axis="y", length=0, labelcolor=palette.INK)
    axes.hlines(np.arange(len(names)) + 0.5, left, right, color="white", lw=min(0.8, row_pt / 10))
    axes.grid(False)
    style.time_axis(axes, track.gps_time_s)
    _colour_bar(canvas, drawn, quantity, location="top")


def _colours(quantity: Quantity) -> dict[str, Any]:
    norm = BoundaryNorm(quantity.edges, len(quantity.colours), extend="both")
    return {"cmap": ListedColormap(list(quantity.colours)), "norm": norm}


def _name_satellites(axes: Any, names: list[str], east: Floats, north: Floats) -> None:
    """Put each name on the side of its satellite that has most room."""
    taken = np.column_stack([east, north])
    turns = np.pi * np.array([6, 2, 0, 4, 1, 3, 5, 7]) / 4  # below and above are tried first
    sides = np.column_stack([11.5 * np.cos(turns), 7 * np.sin(turns)])
    for index, name in enumerate(names):
        places, others = taken[index] + sides, np.delete(taken, index, axis=0)
        overlaps = np.maximum(1 - np.abs(places[:, None] - others) / [13, 6.5], 0).prod(axis=2)
        x, y = place = places[np.argmin(overlaps.sum(axis=1))]
        axes.text(np.arctan2(x, y), np.hypot(x, y), name, ha="center", va="center", size=7)
        taken = np.vstack([taken, place])


def _colour_bar(
    canvas: style.Canvas, drawn: Any, quantity: Quantity, location: str = "bottom"
) -> None:
    bar = canvas.colorbar(
        drawn, location=location, label=quantity.label, ticks=quantity.edges, format="{x:g}",
        shrink=min(0.9, 3.4 / style.width_in(canvas)), aspect=32, pad=0.015,
        extendrect=True, extendfrac="auto",
    )  # fmt: skip
    bar.outline.set_visible(False)
