"""The track seen from above, over the reference, with its 95 % ellipses."""

from typing import Any

import numpy as np
import pymap3d
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import to_rgba

from gnss_stf.arrays import Floats, Ints
from gnss_stf.evaluation import palette
from gnss_stf.evaluation.figures import style
from gnss_stf.evaluation.places import badness_m, ellipses, is_moving
from gnss_stf.evaluation.results import Result, is_comparison
from gnss_stf.formats.references.trajectory import Trajectory

_ELLIPSES = 40
_FILL, _EDGE = to_rgba(palette.SKY, 0.18), to_rgba(palette.BLUE, 0.45)


def draw_track(canvas: style.Canvas, results: list[Result]) -> None:
    """Draw the whole of every track."""
    axes, east_north_m = _draw_lines(canvas, results)
    if is_moving(results[0]):
        axes.plot(
            *east_north_m[0], "o", color=palette.INK, mfc="white", ms=6, label="Start", zorder=5
        )
        _draw_ellipses(axes, results[0], east_north_m, np.arange(len(east_north_m)))
    else:  # they would hide one another
        _draw_ellipses(axes, results[0], east_north_m, np.array([len(east_north_m) - 1]))
    axes.set_aspect("equal", "datalim")
    style.legend_above(canvas, axes)


def draw_detail(canvas: style.Canvas, results: list[Result]) -> None:
    """Draw the surroundings of the largest error, or else of the widest ellipse."""
    main = results[0]
    axes, east_north_m = _draw_lines(canvas, results, marker=".")
    radius_m, size_m = np.nan_to_num(ellipses(main.trajectory)[0]), np.nan_to_num(badness_m(main))
    worst = int(np.argmax(size_m))
    reach_m = max(20, 1.5 * size_m[worst], 1.5 * radius_m[worst])
    near = np.abs(east_north_m - east_north_m[worst]).max(axis=1) < reach_m
    _draw_ellipses(axes, main, east_north_m, np.flatnonzero(near))
    look: dict[str, Any] = {"color": palette.RED, "ms": 4, "lw": 1.6, "zorder": 5}
    if main.score:
        ends_m = east_north_m[worst] - np.outer([0, 1], main.score.error_enu_m[worst, :2])
        axes.plot(*ends_m.T, "o-", label=f"Largest error, {size_m[worst]:,.1f} m", **look)
    else:
        major_m, minor_m, angle = (column[worst] for column in ellipses(main.trajectory))
        turn = np.linspace(0, 2 * np.pi, 91)
        rim_m = (major_m * np.cos(turn) + 1j * minor_m * np.sin(turn)) * np.exp(1j * angle)
        east_m, north_m = east_north_m[worst]
        label = f"Least certain, ±{major_m:,.1f} m"
        axes.plot(east_m + rim_m.real, north_m + rim_m.imag, label=label, **look)
        axes.plot(east_m, north_m, "o", **look)
    xlim, ylim = east_north_m[worst, :, None] + [-reach_m, reach_m]
    axes.set(xlim=xlim, ylim=ylim, aspect="equal")
    style.legend_above(canvas, axes)


def _draw_lines(
    canvas: style.Canvas, results: list[Result], marker: str = ""
) -> tuple[Axes, Floats]:
    """Return the axes, and where the first track lies in them."""
    axes, main = canvas.subplots(), results[0]
    moving = is_moving(main)
    origin = (main.score.reference if main.score and not moving else main.trajectory).geodetic[0]

    def east_north_m(trajectory: Trajectory) -> Floats:
        enu = pymap3d.ecef2enu(*trajectory.position_ecef_m.T, *np.nan_to_num(origin))
        return np.column_stack(enu[:2])

    if main.score and len(main.score.reference) == 1:
        axes.plot(0, 0, "+", color=palette.INK, ms=12, mew=1.5, label="Reference", zorder=5)
    elif main.score:
        time_s, track_s = main.score.reference.gps_time_s, main.trajectory.gps_time_s
        during = (time_s >= track_s[0] - 1) & (time_s <= track_s[-1] + 1)
        line = style.broken_at_gaps(time_s[during], east_north_m(main.score.reference)[during])
        is_long = len(line) > 10 * style.MOST_VECTOR_POINTS  # a smooth line simplifies well
        axes.plot(*line.T, color=palette.REFERENCE, lw=3.5, label="Reference", rasterized=is_long)
    for result, look in style.line_styles(results):
        if is_comparison(results) and look["linestyle"] != "-":  # with smoothers, they alone
            continue
        track = result.trajectory
        look |= {"marker": marker, "ms": 3, "rasterized": len(track) > style.MOST_VECTOR_POINTS}
        if not moving:
            look |= {"marker": ".", "linestyle": "", "mew": 0, "ms": 4, "alpha": 0.6}
        axes.plot(*style.broken_at_gaps(track.gps_time_s, east_north_m(track)).T, **look)
    lat_deg, lon_deg, _ = origin
    axes.set_xlabel(f"East of {abs(lon_deg):.5f}° {'EW'[int(lon_deg < 0)]} (m)")
    axes.set_ylabel(f"North of {abs(lat_deg):.5f}° {'NS'[int(lat_deg < 0)]} (m)")
    return axes, east_north_m(main.trajectory)


def _draw_ellipses(axes: Axes, result: Result, east_north_m: Floats, rows: Ints) -> None:
    """Draw some of these rows' ellipses, evenly spaced along the way."""
    major_m, minor_m, angle = ellipses(result.trajectory)
    rows = rows[np.isfinite(major_m[rows])]
    if not len(rows):
        return
    steps_m = np.linalg.norm(np.diff(east_north_m[rows], axis=0), axis=1)
    along_m = np.concatenate([[0], np.cumsum(steps_m)])
    spacing_m = max(along_m[-1] / _ELLIPSES, 2 * np.median(major_m[rows]), 1e-3)
    rows = rows[np.unique(along_m // spacing_m, return_index=True)[1]]
    look = {"facecolor": _FILL, "edgecolor": _EDGE, "linewidth": 0.6}
    drawn = EllipseCollection(
        2 * major_m[rows], 2 * minor_m[rows], np.degrees(angle[rows]), units="xy",
        offsets=east_north_m[rows], offset_transform=axes.transData, zorder=1.5, **look,
    )  # fmt: skip
    axes.add_collection(drawn, autolim=False)
    if len(rows) == 1:
        axes.update_datalim(east_north_m[rows] + np.array([[-1], [1]]) * major_m[rows])
    axes.plot([], [], "o", ms=9, mfc=_FILL, mec=_EDGE, mew=0.6, label="95 % ellipse")
