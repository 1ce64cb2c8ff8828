"""The page's Bokeh plots. Most start empty, and the scripts fill in what is in view.

The scripts find a plot, and each of its sources, by name: `map`, `map.dots`, `east.lines`.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from bokeh import models
from bokeh.document import Document

from gnss_stf.evaluation import palette
from gnss_stf.evaluation.page.panels import Panel

# Bokeh's models take their properties as keywords that a type checker cannot follow.
bk: Any = models
Curve = tuple[Sequence[float], Sequence[float], str, bool]
"""x, y, colour, and whether it is dashed."""

MARGINS_PX = (48, 12)
"""Left and right of every time plot's frame, so that one cursor runs through them all."""
_RULE, _FONT = "#e8ebef", "system-ui, sans-serif"
_LINES = {"line_color": "colour", "line_width": "width", "line_dash": "dash", "line_join": "round"}
_WIDE_TICKS = (0, *(sign * it for it in (2, 10, 50, 200, 1000, 10_000) for sign in (1, -1)))
_SKY_TOOLTIP = '<b>@name</b> @direction<div style="white-space: pre">@signals</div>'


def serialise(plots: Iterable[Any]) -> dict[str, Any]:
    document = Document()
    with document.models.freeze():
        for plot in plots:
            document.add_root(plot)
    return dict(document.to_json(deferred=False))


def map_plot() -> Any:
    """The map, in Web Mercator. A street map shows through from behind it."""
    plot = _plot("map", background_fill_color=None, border_fill_color=None)
    for dimension, name in enumerate("xy"):
        ticker = bk.FixedTicker(ticks=[], name=f"map.{name}_ticks")
        plot.add_layout(bk.Grid(dimension=dimension, ticker=ticker, grid_line_color="#1d273314"))
    oval = {"width": "width", "height": "height", "angle": "angle", "line_color": palette.BLUE}
    _add(plot, "ellipses", bk.Ellipse(**oval, line_alpha=0.35, fill_color="#56b4e918"))
    _add(plot, "lines", bk.MultiLine(xs="xs", ys="ys", **_LINES))
    _add(plot, "whiskers", bk.Segment(line_color=palette.GREY, line_alpha=0.7))
    look = {"marker": "marker", "size": "size", "fill_color": "fill", "line_color": "edge"}
    _add(plot, "dots", bk.Scatter(**look))
    # The overlay is painted apart, so the cursor moves without the rest being drawn again.
    _add(plot, "cursor_ellipse", bk.Ellipse(**oval, line_width=1.5, fill_color=None), True)
    _add(plot, "cursor", bk.Scatter(**look, line_width=2), True)
    _use(plot, drag=bk.PanTool(), scroll=bk.WheelZoomTool(zoom_on_axis=False, speed=1 / 400))
    return plot


def sky_plot() -> Any:
    """The sky from below: the zenith in the middle, and north at the top."""
    plot = _plot("sky", x_range=bk.Range1d(-104, 104), y_range=bk.Range1d(-104, 104))
    line = {"line_color": "#d5dbe2"}
    _add(plot, "rings", bk.Circle(x=0, y=0, radius="r", fill_color=None, **line), r=[30, 60, 90])
    ends = {"x0": [-90, 0], "x1": [90, 0], "y0": [0, -90], "y1": [0, 90]}
    _add(plot, "cross", bk.Segment(**line), **ends)
    text = {"text_align": "center", "text_baseline": "middle", "text_font": {"value": _FONT}}
    compass = {"x": [0, 98, 0, -98], "y": [97, 0, -98, 0], "text": list("NESW")}
    _add(
        plot, "compass", bk.Text(**text, text_font_size="10px", text_color=palette.GREY), **compass
    )
    disc = bk.Scatter(size="size", fill_color="fill", line_color="edge")
    discs = _add(plot, "discs", disc, name=[], direction=[], signals=[])
    _add(plot, "names", bk.Text(**text, text_font_size="9px", text_color="ink"))
    plot.add_tools(bk.HoverTool(renderers=[discs], tooltips=_SKY_TOOLTIP))
    return plot


def time_plots(panels: Sequence[Panel], satellites: Sequence[str]) -> list[Any]:
    """Return the time axis, which stands alone so that it can stay in view, and the panels."""
    time = bk.Range1d(name="time", min_interval=100)
    ticker = bk.DatetimeTicker(name="time.ticker", num_minor_ticks=0)
    left, right = MARGINS_PX
    shared = {"x_range": time, "min_border_left": left, "min_border_right": right}
    clock, minutes = "%H:%M:%S", "%H:%M"
    formatter = bk.DatetimeTickFormatter(
        milliseconds="%M:%S.%3N", seconds=clock, minsec=clock, minutes=minutes, hourmin=minutes,
        hours=minutes, days="%d %b", boundary_scaling=False,
    )  # fmt: skip
    plots = [_plot("axis", **shared)]
    plots[0].add_layout(_axis(ticker=ticker, formatter=formatter), "above")
    for panel in panels:
        plot = _plot(panel.key, min_border_top=6, min_border_bottom=6, **shared)
        if panel.kind == "table":
            _fill_table(plot, satellites)
        else:
            _fill_series(plot, panel, ticker)
        zoom = bk.WheelZoomTool(dimensions="width", modifiers={"ctrl": True}, maintain_focus=False)
        _use(plot, drag=bk.BoxZoomTool(dimensions="width"), scroll=zoom)
        plots.append(plot)
    return plots


def curves_plot(
    name: str, curves: Sequence[Curve], x_label: str, y_label: str, x_end: float
) -> Any:
    """A small plot that stands apart from time, with both axes from zero."""
    y_end = 1.04 * max(np.max(curve[1]) for curve in curves)
    plot = _plot(name, x_range=bk.Range1d(0, x_end), y_range=bk.Range1d(0, y_end or 1))
    plot.min_border = 8
    for dimension, (label, side) in enumerate(((x_label, "below"), (y_label, "left"))):
        plot.add_layout(axis := _axis(axis_label=label), side)
        plot.add_layout(bk.Grid(dimension=dimension, axis=axis, grid_line_color=_RULE))
    xs, ys, colours, dashed = (list(column) for column in zip(*curves[::-1], strict=True))
    dashes = ["dashed" if it else "solid" for it in dashed]
    lines = bk.MultiLine(xs="xs", ys="ys", **_LINES)
    drawn = _add(
        plot, "lines", lines, xs=xs, ys=ys, colour=colours, dash=dashes, width=[2] * len(xs)
    )
    tooltips = [(x_label, "$snap_x{0.00}"), (y_label, "$snap_y{0.00}")]
    plot.add_tools(bk.HoverTool(renderers=[drawn], tooltips=tooltips, line_policy="nearest"))
    return plot


def _fill_series(plot: Any, panel: Panel, time_ticker: Any) -> None:
    ticker = bk.BasicTicker(desired_num_ticks=panel.height_px // 24, num_minor_ticks=0)
    ticker.min_interval = 0 if panel.decimals else 1
    labels = {}
    if panel.linear_below:
        labels = {
            math.asinh(it / panel.linear_below): f"{it:g}".replace("-", "−") for it in _WIDE_TICKS
        }
        ticker = bk.FixedTicker(ticks=[*labels])
    formatter = bk.BasicTickFormatter(precision=1)
    plot.add_layout(_axis(ticker=ticker, formatter=formatter, major_label_overrides=labels), "left")
    for dimension, ticks in enumerate((time_ticker, ticker)):
        plot.add_layout(bk.Grid(dimension=dimension, ticker=ticks, grid_line_color=_RULE))
    if panel.kind == "lines":
        _add(plot, "band", bk.Patches(xs="xs", ys="ys", fill_color="#56b4e940", line_color=None))
        _add(plot, "lines", bk.MultiLine(xs="xs", ys="ys", **_LINES))
    _add(plot, "dots", bk.Scatter(size="size", fill_color="fill", line_color=None))


def _fill_table(plot: Any, satellites: Sequence[str]) -> None:
    """The first satellite's row is at the top, between 0 and 1."""
    plot.y_range = bk.Range1d(len(satellites), 0)
    labels = {row + 0.5: name for row, name in enumerate(satellites)}
    plot.add_layout(
        _axis(ticker=bk.FixedTicker(ticks=[*labels]), major_label_overrides=labels), "left"
    )
    _add(
        plot,
        "cells",
        bk.Quad(
            left="left",
            right="right",
            top="top",
            bottom="bottom",
            fill_color="fill",
            line_color=None,
        ),
    )


def _plot(name: str, **properties: Any) -> Any:
    plain = {"x_range": bk.Range1d(), "y_range": bk.Range1d(), "outline_line_color": None}
    return bk.Plot(
        name=name, sizing_mode="stretch_both", toolbar_location=None, min_border=0,
        context_menu=None, **plain | properties,
    )  # fmt: skip


def _axis(**properties: Any) -> Any:
    return bk.LinearAxis(
        axis_line_color=None, major_tick_line_color="#aab3bd", minor_tick_line_color=None,
        major_tick_in=0, major_tick_out=3, major_label_standoff=3, major_label_text_font=_FONT,
        major_label_text_font_size="10px", major_label_text_color=palette.GREY,
        axis_label_text_font=_FONT, axis_label_text_font_size="12px",
        axis_label_text_font_style="normal", **properties,
    )  # fmt: skip


def _add(plot: Any, part: str, glyph: Any, on_top: bool = False, /, **data: Any) -> Any:
    """Add a glyph with a source of its own. Columns that it needs and `data` lacks start empty."""
    specs = (glyph.lookup(name).get_value(glyph) for name in glyph.dataspecs())
    needed: dict[str, Any] = {spec.field: [] for spec in specs if hasattr(spec, "field")}
    source = bk.ColumnDataSource(needed | data, name=f"{plot.name}.{part}")
    return plot.add_glyph(source, glyph, level="overlay" if on_top else "glyph")


def _use(plot: Any, drag: Any, scroll: Any) -> None:
    plot.add_tools(drag, scroll)
    plot.toolbar.active_drag, plot.toolbar.active_scroll = drag, scroll
