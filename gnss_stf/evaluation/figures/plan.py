"""The track seen from above, over the reference, with its 95 % ellipses."""

import numpy as np
import pymap3d
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import to_rgba

from gnss_stf.arrays import Floats, Ints
from gnss_stf.evaluation.figures import style
from gnss_stf.evaluation.results import Result
from gnss_stf.evaluation.scoring import CHI2_95_2D
from gnss_stf.formats.references.trajectory import Trajectory

_ELLIPSES = 40
_FILL, _EDGE = to_rgba(style.SKY, 0.18), to_rgba(style.BLUE, 0.45)


def draw_track(canvas: style.Canvas, results: list[Result]) -> None:
    """Draw the whole of every track."""
    axes, east_north_m = _draw_lines(canvas, results)
    if is_moving(results[-1]):
        axes.plot(
            *east_north_m[0], "o", color=style.INK, mfc="white", ms=6, label="Start", zorder=5
        )
        _draw_ellipses(axes, results[-1], east_north_m, np.arange(len(east_north_m)))
    else:  # they would hide one another
        _draw_ellipses(axes, results[-1], east_north_m, np.array([len(east_north_m) - 1]))
    axes.set_aspect("equal", "datalim")
    style.legend_above(canvas, axes)


def draw_detail(canvas: style.Canvas, results: list[Result]) -> None:
    """Draw the surroundings of the largest error, or else of the widest ellipse."""
    main = results[-1]
    axes, east_north_m = _draw_lines(canvas, results, marker=".")
    radius_m = np.nan_to_num(_radius_m(main.trajectory))
    if main.score:
        size_m = np.nan_to_num(np.hypot(*main.score.error_enu_m[:, :2].T))
    else:  # the first epochs are always wide
        size_m = radius_m * (np.arange(len(radius_m)) >= len(radius_m) // 20)
    worst = int(np.argmax(size_m))
    reach_m = max(20, 2.5 * size_m[worst], 1.5 * radius_m[worst])
    near = np.abs(east_north_m - east_north_m[worst]).max(axis=1) < reach_m
    _draw_ellipses(axes, main, east_north_m, np.flatnonzero(near))
    if main.score:
        ends_m = east_north_m[worst] - np.outer([0, 1], main.score.error_enu_m[worst, :2])
        label = f"Largest error, {size_m[worst]:,.1f} m"
        axes.plot(*ends_m.T, "o-", color=style.PINK, ms=4, lw=1.6, label=label, zorder=5)
    axes.ignore_existing_data_limits = True
    axes.update_datalim(east_north_m[worst] + [[-reach_m], [reach_m]])
    axes.set_aspect("equal", "datalim")
    axes.margins(0)
    style.legend_above(canvas, axes)


def is_moving(result: Result) -> bool:
    """Tell a route from the scatter of a receiver that stands still."""
    if result.score and len(result.score.reference) == 1:
        return False
    low_m, high_m = np.percentile(result.trajectory.position_ecef_m, [2, 98], axis=0)
    return bool(np.linalg.norm(high_m - low_m) > 30)


def _draw_lines(
    canvas: style.Canvas, results: list[Result], marker: str = ""
) -> tuple[Axes, Floats]:
    """Return the axes, and where the last track lies in them."""
    axes, main = canvas.subplots(), results[-1]
    moving = is_moving(main)
    origin = (main.score.reference if main.score and not moving else main.trajectory).geodetic[0]

    def east_north_m(trajectory: Trajectory) -> Floats:
        enu = pymap3d.ecef2enu(*trajectory.position_ecef_m.T, *np.nan_to_num(origin))
        return np.column_stack(enu[:2])

    if main.score and len(main.score.reference) == 1:
        axes.plot(0, 0, "+", color=style.INK, ms=12, mew=1.5, label="Reference", zorder=5)
    elif main.score:
        time_s, track_s = main.score.reference.gps_time_s, main.trajectory.gps_time_s
        during = (time_s >= track_s[0] - 1) & (time_s <= track_s[-1] + 1)
        line = style.broken_at_gaps(time_s[during], east_north_m(main.score.reference)[during])
        is_long = len(line) > 10 * style.MOST_VECTOR_POINTS  # a smooth line simplifies well
        axes.plot(*line.T, color="#b4bcc5", lw=3.5, label="Reference", rasterized=is_long)
    for result in results[-4:]:  # with smoothers, they alone
        track, look = result.trajectory, style.line_style(result, results)
        look |= {"marker": marker, "ms": 3, "rasterized": len(track) > style.MOST_VECTOR_POINTS}
        if not moving:
            look |= {"marker": ".", "linestyle": "", "mew": 0, "ms": 4, "alpha": 0.6}
        axes.plot(*style.broken_at_gaps(track.gps_time_s, east_north_m(track)).T, **look)
    lat_deg, lon_deg, _ = origin
    axes.set_xlabel(f"East of {abs(lon_deg):.5f}° {'EW'[int(lon_deg < 0)]} (m)")
    axes.set_ylabel(f"North of {abs(lat_deg):.5f}° {'NS'[int(lat_deg < 0)]} (m)")
    return axes, east_north_m(main.trajectory)


def _radius_m(track: Trajectory) -> Floats:
    return np.sqrt(CHI2_95_2D * track.covariance_enu_m2[:, (0, 1), (0, 1)].max(axis=1))


def _draw_ellipses(axes: Axes, result: Result, east_north_m: Floats, rows: Ints) -> None:
    """Draw some of these rows' ellipses, evenly spaced along the way."""
    covariance = result.trajectory.covariance_enu_m2[:, :2, :2]
    rows = rows[np.isfinite(covariance[rows]).all(axis=(1, 2))]
    if not len(rows):
        return
    steps_m = np.linalg.norm(np.diff(east_north_m[rows], axis=0), axis=1)
    along_m = np.concatenate([[0], np.cumsum(steps_m)])
    typical_m = np.median(_radius_m(result.trajectory)[rows])
    spacing_m = max(along_m[-1] / _ELLIPSES, 2 * typical_m, 1e-3)
    rows = rows[np.unique(along_m // spacing_m, return_index=True)[1]]
    variances, directions = np.linalg.eigh(covariance[rows])
    minor_m, major_m = 2 * np.sqrt(CHI2_95_2D * np.maximum(variances, 0)).T
    angle_deg = np.degrees(np.arctan2(directions[:, 1, 1], directions[:, 0, 1]))
    look = {"facecolor": _FILL, "edgecolor": _EDGE, "linewidth": 0.6}
    ellipses = EllipseCollection(
        major_m, minor_m, angle_deg, units="xy", offsets=east_north_m[rows],
        offset_transform=axes.transData, zorder=1.5, **look,
    )  # fmt: skip
    axes.add_collection(ellipses, autolim=False)
    if len(rows) == 1:
        axes.update_datalim(east_north_m[rows] + np.array([[-0.5], [0.5]]) * major_m)
    axes.plot([], [], "o", ms=9, mfc=_FILL, mec=_EDGE, mew=0.6, label="95 % ellipse")
