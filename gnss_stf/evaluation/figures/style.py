"""What the figures share: colours, type, and the time axis."""

from typing import Any

import matplotlib.dates
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.ticker import MultipleLocator

from gnss_stf.arrays import Floats
from gnss_stf.evaluation.epochs import usual_step_s
from gnss_stf.evaluation.palette import GREY, INK, track_looks
from gnss_stf.evaluation.results import Result
from gnss_stf.satellites.timescales import DAY_S, GPS_EPOCH

Canvas = Figure | SubFigure

STYLE: dict[Any, Any] = {
    "font.size": 9,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": "#aab3bd",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e8ebef",
    "xtick.color": GREY,
    "ytick.color": GREY,
    "lines.linewidth": 1.2,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "legend.handlelength": 1.6,
    "legend.columnspacing": 1.1,
    "agg.path.chunksize": 10_000,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "gnss-stf",  # the same figure gives the same bytes
}
_TICKS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 10_800, 21_600, 43_200)
_LONGEST_LABEL = 24
MOST_VECTOR_POINTS = 2000
"""A longer series is drawn as an image, so that a file's size does not grow with the log."""


def line_styles(results: list[Result]) -> list[tuple[Result, dict[str, Any]]]:
    """Pair each result with its line's look, in the order of drawing: the featured one last."""
    styles = [
        {
            "color": colour,
            "label": legend_label(result, index),
            "linestyle": (0, (3, 1.5)) if is_dashed else "-",
            "linewidth": 0.9 if index else 1.4,
        }
        for index, (result, (colour, is_dashed)) in enumerate(
            zip(results, track_looks(results), strict=True)
        )
    ]
    return list(zip(results, styles, strict=True))[::-1]


def legend_label(result: Result, index: int = 0) -> str:
    """Keep a file's name as text. To Matplotlib, $ opens a formula and a first _ hides a label."""
    letters = get_font(findfont(FontProperties())).get_charmap()
    if not all(ord(letter) in letters for letter in result.label):
        return f"Track {index + 1}"
    label = (
        result.label
        if len(result.label) <= _LONGEST_LABEL
        else f"…{result.label[-_LONGEST_LABEL:]}"
    )
    return " " * label.startswith("_") + label.replace("$", r"\$")


def width_in(canvas: Canvas) -> float:
    return canvas.bbox.width / canvas.dpi


def legend_above(canvas: Canvas, axes: Axes) -> None:
    """Put the legend where it hides no data, in as many columns as the width takes."""
    handles, labels = axes.get_legend_handles_labels()
    column_in = max(1.1, 0.5 + 0.055 * max(map(len, labels), default=0))
    columns = max(2, int(width_in(canvas) / column_in))
    canvas.legend(handles, labels, loc="outside upper center", ncols=columns)


def days(gps_time_s: Floats) -> Floats:
    """Convert to Matplotlib's dates, which then read as GPS time."""
    return matplotlib.dates.date2num(GPS_EPOCH) + gps_time_s / DAY_S


def time_axis(axes: Axes, gps_time_s: Floats) -> None:
    """Label the x axis in GPS time, from the first epoch to the last."""
    half_step_s = usual_step_s(gps_time_s) / 2
    axes.set_xlim(*days(gps_time_s[[0, -1]] + np.array([-half_step_s, half_step_s])))
    # Matplotlib's own choice leaves a drive of ten minutes with two ticks.
    least_s = (gps_time_s[-1] - gps_time_s[0]) / width_in(axes.figure)
    tick_s = next((s for s in _TICKS_S if s >= least_s), DAY_S * np.ceil(least_s / DAY_S))
    axes.xaxis.set_major_locator(MultipleLocator(tick_s / DAY_S))
    spelling = "%H:%M:%S" if tick_s < 60 else "%H:%M" if tick_s < DAY_S else "%d %b"
    axes.xaxis.set_major_formatter(matplotlib.dates.DateFormatter(spelling))
    axes.set_xlabel(
        f"GPS time from {matplotlib.dates.num2date(days(gps_time_s[0] + 0.5)):%Y-%m-%d}"
    )


def broken_at_gaps(gps_time_s: Floats, values: Floats) -> Floats:
    """Insert a row of NaN at each gap, so that no line is drawn across it."""
    gaps = np.flatnonzero(np.diff(gps_time_s) > 3 * usual_step_s(gps_time_s))
    return np.insert(values.astype(float), gaps + 1, np.nan, axis=0)
