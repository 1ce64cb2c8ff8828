"""The satellites in use, and what the estimator made of their ranges, by direction and by time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap, Normalize, PowerNorm
from matplotlib.ticker import MaxNLocator

from gnss_stf.arrays import Floats, Ints
from gnss_stf.evaluation.epochs import usual_step_s
from gnss_stf.evaluation.figures import style
from gnss_stf.formats.references.trajectory import Trajectory
from gnss_stf.satellites.observations import SYSTEM_NAMES
from gnss_stf.track import Residuals, Track

_SYSTEM_COLOURS = (style.BLUE, style.RED, style.GREEN, style.ORANGE, style.PINK)
# Pale where all is well, and darker the worse a range is. White is left for no range.
_SHADES = LinearSegmentedColormap.from_list(
    "ranges",
    [(0, "#d3e2ee"), (0.22, "#d3e2ee"), (0.32, "#f6c85f"), (0.52, "#e8602c"), (0.75, "#9c1f5e"),
     (1, "#25093f")],
)  # fmt: skip
_MOST_COLUMNS = 720
_LABELLED_SKY_S = 3 * 3600  # after that, the arcs cross too often


@dataclass(frozen=True)
class Quantity:
    """A column of the residuals. Its scale is fixed, so that drives can be compared."""

    column: str
    label: str
    exponent: float
    ticks: tuple[float, ...]
    worse_when_low: bool

    def colours(self) -> dict[str, Any]:
        norm: Normalize = PowerNorm(self.exponent, 0, self.ticks[-1], clip=True)
        return {"cmap": _SHADES.reversed() if self.worse_when_low else _SHADES, "norm": norm}


EXCESS = Quantity("excess_path_m", "Excess path δ·u (m)", 0.5, (0, 5, 10, 25, 50, 100), False)
WEIGHT = Quantity("weight", "Weight λ", 1, (0, 0.25, 0.5, 0.75, 1), True)


def draw_satellites(canvas: style.Canvas, track: Track | Trajectory) -> None:
    """Draw the count of satellites in use, by system where that is known."""
    axes = canvas.subplots()
    layers = {"Satellites": (track.satellites.astype(float), style.BLUE)}
    if isinstance(track, Track):
        ranges = track.residuals
        links = np.unique((ranges.epoch.astype(np.int64) << 16 | _keys(ranges))[ranges.weight > 0])
        epoch, system = links >> 16, links >> 8 & 255
        layers = {
            SYSTEM_NAMES[s]: (
                np.bincount(epoch[system == s], minlength=len(track)),
                _SYSTEM_COLOURS[s],
            )
            for s in np.unique(system)
        }
    column, edges_s = _columns(track.gps_time_s)
    base = np.zeros(len(edges_s) - 1)
    for name, (count, colour) in layers.items():
        top = base + np.nan_to_num(_means(column, count, len(base)))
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
    names, row = _satellite_rows(ranges)
    span_s = track.gps_time_s[-1] - track.gps_time_s[0]
    is_brief = span_s < 1200  # a satellite has moved less than a disc's width or two
    cell = row if is_brief else (row * 200 + (east + 100) // 2) * 200 + (north + 100) // 2
    cells, cell = np.unique(cell, return_inverse=True)
    x, y, value = (
        _means(cell, v, len(cells)) for v in (east, north, getattr(ranges, quantity.column))
    )
    order = np.argsort(-value if quantity.worse_when_low else value)  # the worst on top
    discs = axes.scatter(
        np.arctan2(x, y)[order], np.hypot(x, y)[order], c=value[order], s=95 if is_brief else 12,
        edgecolors=style.GREY, linewidths=0.5 * is_brief, rasterized=not is_brief, zorder=3,
        **quantity.colours(),
    )  # fmt: skip
    if span_s < _LABELLED_SKY_S:
        _name_satellites(axes, names, *(_means(row, v, len(names)) for v in (east, north)))
    axes.set_rlim(0, 90)
    axes.set_rgrids([30, 60], ["60°", "30°"], angle=20, fontsize=7.5)
    axes.set_thetagrids(range(0, 360, 45), ["N", "", "E", "", "S", "", "W", ""])
    axes.tick_params(pad=0)
    axes.grid(color="#dde2e8")
    _colour_bar(canvas, discs, quantity)


def draw_map(canvas: style.Canvas, track: Track, quantity: Quantity) -> None:
    """Draw a row for each satellite along time. A cell is the mean over its epochs and bands."""
    ranges, axes = track.residuals, canvas.subplots()
    names, row = _satellite_rows(ranges)
    column, edges_s = _columns(track.gps_time_s)
    shape = len(names), len(edges_s) - 1
    cell = np.ravel_multi_index((row, column[ranges.epoch]), shape)
    image = _means(cell, getattr(ranges, quantity.column), shape[0] * shape[1]).reshape(shape)
    left, right = style.days(edges_s[[0, -1]])
    drawn = axes.imshow(
        image, extent=(left, right, shape[0] - 0.5, -0.5), aspect="auto", interpolation="nearest",
        **quantity.colours(),
    )  # fmt: skip
    row_pt = 72 * (canvas.bbox.height / canvas.dpi - 1.2) / len(names)
    every = int(np.ceil(5.5 / row_pt))
    axes.set_yticks(range(0, len(names), every), names[::every], size=min(8, 0.95 * every * row_pt))
    axes.tick_params(axis="y", length=0, labelcolor=style.INK)
    axes.hlines(np.arange(len(names)) + 0.5, left, right, color="white", lw=min(0.8, row_pt / 10))
    axes.grid(False)
    style.time_axis(axes, track.gps_time_s)
    _colour_bar(canvas, drawn, quantity, location="top")


def count_satellites(track: Track) -> int:
    return len(np.unique(_keys(track.residuals)))


def _keys(ranges: Residuals) -> Ints:
    return ranges.system.astype(np.int64) << 8 | ranges.prn


def _satellite_rows(ranges: Residuals) -> tuple[list[str], Ints]:
    """Return the satellites' names in the order of the systems, and each range's index in them."""
    _, first, row = np.unique(_keys(ranges), return_index=True, return_inverse=True)
    return ranges.satellite[first].tolist(), row


def _columns(gps_time_s: Floats) -> tuple[Ints, Floats]:
    """Divide the span into equal columns of whole epochs. Return each epoch's, and the edges."""
    step_s, elapsed_s = usual_step_s(gps_time_s), gps_time_s - gps_time_s[0]
    # At two epochs a column, uneven steps leave none empty.
    is_even = np.all(np.abs((elapsed_s / step_s + 0.5) % 1 - 0.5) < 0.25)
    width_s = step_s * max(np.ceil(elapsed_s[-1] / step_s / _MOST_COLUMNS), 1 if is_even else 2)
    column = ((elapsed_s + step_s / 2) // width_s).astype(int)
    return column, gps_time_s[0] - step_s / 2 + width_s * np.arange(column.max() + 2)


def _means(group: Ints, values: Floats | Ints, groups: int) -> Floats:
    counts = np.bincount(group, minlength=groups)
    return np.bincount(group, values, groups) / np.where(counts, counts, np.nan)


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
        drawn, location=location, label=quantity.label, ticks=quantity.ticks, format="{x:g}",
        shrink=min(0.9, 3.4 / style.width_in(canvas)), aspect=32, pad=0.015,
    )  # fmt: skip
    bar.outline.set_visible(False)
