"""What the figures share: colours, type, and the time axis."""

from typing import Any

import matplotlib.dates
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MultipleLocator

from gnss_stf.arrays import Floats
from gnss_stf.evaluation.epochs import usual_step_s
from gnss_stf.evaluation.results import Result
from gnss_stf.satellites.timescales import DAY_S, GPS_EPOCH

Canvas = Figure | SubFigure

INK, GREY = "#1d2733", "#66727f"
# Okabe and Ito's palette, which holds up under colour blindness.
BLUE, SKY, GREEN, ORANGE, RED, PINK = (
    "#0072b2", "#56b4e9", "#009e73", "#e69f00", "#d55e00", "#cc79a7",
)  # fmt: skip
_COLOURS = {"EKF": RED, "RTS": RED, "TVBF": ORANGE, "TVBS": ORANGE, "STVBF": GREEN, "STVBS": GREEN}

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
MOST_VECTOR_POINTS = 2000
"""A longer series is drawn as an image, so that a file's size does not grow with the log."""


def line_style(result: Result, results: list[Result]) -> dict[str, Any]:
    """Give a smoother its filter's colour. Beside smoothers, the filters are dashed."""
    is_dashed = result.label.endswith("F") and results[-1].label.endswith("S")
    return {
        "color": _COLOURS.get(result.label, BLUE),
        "label": result.label,
        "linestyle": (0, (3, 1.5)) if is_dashed else "-",
        "linewidth": 1.4 if result is results[-1] else 0.9,
    }


def width_in(canvas: Canvas) -> float:
    return canvas.bbox.width / canvas.dpi


def legend_above(canvas: Canvas, axes: Axes) -> None:
    """Put the legend where it hides no data, in as many columns as the width takes."""
    handles, labels = axes.get_legend_handles_labels()
    columns = max(3, int(width_in(canvas) / 1.1))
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
